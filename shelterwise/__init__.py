"""Which districts need shelter and medical help first after an earthquake, by the SYNER-G method."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from shelterwise.app.dashboard import dashboard
    from shelterwise.io.study import build_study, load_study
    from shelterwise.io.weights import read_weights, write_weights
    from shelterwise.messages import Notice, StudyError
    from shelterwise.models.assessment import Assessment
    from shelterwise.models.study import Scenario, Study

__all__ = [
    "Assessment",
    "Notice",
    "Scenario",
    "Study",
    "StudyError",
    "build_study",
    "dashboard",
    "load_study",
    "read_weights",
    "write_weights",
]

# Imported on first use, so that `shelterwise --help` and scripts without pages start quickly.
_HOMES = {
    "Assessment": "models.assessment",
    "Notice": "messages",
    "Scenario": "models.study",
    "Study": "models.study",
    "StudyError": "messages",
    "build_study": "io.study",
    "dashboard": "app.dashboard",
    "load_study": "io.study",
    "read_weights": "io.weights",
    "write_weights": "io.weights",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'shelterwise' has no attribute {name!r}")
    return getattr(import_module(f"shelterwise.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
