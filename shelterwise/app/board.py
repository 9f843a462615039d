"""What one viewer's views share beside the model: the selection, the baseline and the weights' history."""

from collections.abc import Callable, Mapping
from typing import Any

import param

from shelterwise.app.standing import Standing
from shelterwise.models.assessment import Assessment
from shelterwise.models.result import Result

_MOST_UNDONE = 200


class Board(param.Parameterized):
    selected: Any = param.String(default=None, allow_None=True, doc="The id of the selected row.")
    beside: Any = param.String(default=None, allow_None=True, doc="The id of a row to show next to the selected one.")
    pinned: Any = param.Dict(default=None, doc="The settings of the pinned baseline.")
    tab: Any = param.String(default="ranking")
    panel: Any = param.Selector(objects=["weights", "district"], doc="Which is in front, where only one fits.")
    layer: Any = param.String(default="ranking", doc="What the map shows.")
    comparison: Any = param.String(default="", doc="What the Compare view sets against the present figures.")
    top: Any = param.Integer(default=10, bounds=(1, None), doc="How many districts can be helped first.")

    def __init__(self, model: Assessment) -> None:
        super().__init__()
        self.model = model
        self.standing = Standing(model.result)
        self.has_address = False  # whether a link can lead here, which it cannot in a notebook
        self.history: list[Mapping[str, float]] = []
        self._gesture: str | None = None
        self._last_gesture: str | None = None
        self._variants: dict[str, Standing] = {}
        self._listeners: list[Callable[[], None]] = []
        model.param.watch(self._on_result, "table")
        self.param.watch(self.announce, [name for name in self.param if name != "name"])

    @property
    def result(self) -> Result:
        return self.standing.result

    def listen(self, listener: Callable[[], None]) -> None:
        self._listeners.append(listener)

    def announce(self, *_: object) -> None:
        for listener in self._listeners:
            listener()

    def _on_result(self, *_: object) -> None:
        before, self.standing = self.result, Standing(self.model.result)
        if before.weights != self.result.weights:
            if self._gesture is None or self._gesture != self._last_gesture:
                self.history = [*self.history[-_MOST_UNDONE:], before.settings["weights"]]
            self._last_gesture = self._gesture
        if before.level.name != self.result.level.name:
            with param.discard_events(self):
                self.param.update(selected=None, beside=None, panel="weights")
        self.announce()

    def set_weights(self, weights: Mapping[str, float], gesture: str | None = None) -> None:
        """Changes within one `gesture`, such as a drag, are undone together."""
        usual = self.model.study.weights
        self._gesture = gesture
        try:
            self.model.update(weights={path: weight for path, weight in weights.items() if weight != usual.get(path)})
        finally:
            self._gesture = None

    def undo(self) -> None:
        if self.history:
            self._last_gesture = "undo"
            self.set_weights(self.history.pop(), "undo")

    def select(self, key: str | None) -> None:
        key = key if self.standing.position(key) is not None else None
        beside = self.beside if key else None
        self.param.update(selected=key, beside=beside, panel="district" if key else "weights")

    def variant(self, name: str, /, study: Any = None, **changes: Any) -> Standing:
        """The present figures after some changes. The last under each `name` is kept."""
        settings, study = {**self.result.settings, **changes}, study or self.model.study
        last = self._variants.get(name)
        if last is None or last.result.study is not study or last.result.settings != settings:
            last = self._variants[name] = Standing(Assessment(study, **settings).result)
        return last

    @property
    def usual(self) -> Standing:
        """The present figures under the study's own weights."""
        return self.variant("usual", weights={}) if self.model.weights else self.standing

    @property
    def baseline(self) -> Standing:
        """What moves are measured against: the pinned figures, or else the study's own weights."""
        if self.pinned is None:
            return self.usual
        return self.variant("baseline", **{**self.pinned, "by": self.model.by, "level": self.model.level})
