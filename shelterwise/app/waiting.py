"""Changes that need a simulation first. It runs off the event loop, and the change then finds it done."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from shelterwise.messages import StudyError
from shelterwise.models.analysis.draws import Progress
from shelterwise.models.assessment import Assessment
from shelterwise.models.study import Study
from shelterwise.models.what_if import what_if


def _event(study: Study, settings: Mapping[str, Any]) -> tuple[Any, Any]:
    return settings.get("scenario") or next(iter(study.scenarios)), settings.get("earthquake", {})


def needs_simulating(study: Study, settings: Mapping[str, Any]) -> bool:
    """Whether an Assessment with these settings may have to simulate. Those that it would refuse do not."""
    name, earthquake = _event(study, settings)
    if not isinstance(name, str) or name not in study.scenarios or not isinstance(earthquake, Mapping):
        return False
    scenario = study.scenarios[name]
    is_modelled = scenario.simulation is not None or scenario.lifelines is not None
    return bool(earthquake or settings.get("changes")) or (is_modelled and "impact" not in vars(scenario))


@dataclass(frozen=True, eq=False)
class Wait:
    """`then` makes the change, once each of `settings` has been simulated on `study`. It may raise StudyError.

    `event` is the scenario and what-if that were asked for, and `search` the link that is being opened, if any.
    """

    label: str
    study: Study
    settings: Sequence[Mapping[str, Any]]
    then: Callable[[], None]
    event: Mapping[str, Any] = field(default_factory=dict)
    search: str = ""

    @property
    def slow(self) -> list[Mapping[str, Any]]:
        return [settings for settings in self.settings if needs_simulating(self.study, settings)]

    def work(self, progress: Progress) -> list[object]:
        """Gives what it made, since a what-if is only sure to be found again while something holds it."""
        made: list[object] = []
        slow = self.slow
        for done, settings in enumerate(slow):

            def overall(share: float, done: int = done) -> None:
                progress((done + share) / len(slow))

            with suppress(StudyError, TypeError):  # `then` meets the same refusal at once, and knows what to say
                made.append(what_if(self.study, *_event(self.study, settings), overall))
                made.append(Assessment(self.study, **settings))
        return made
