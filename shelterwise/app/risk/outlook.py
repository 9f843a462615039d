"""One viewer's long-term runs: which is shown, which is under way, and what has been worked out from them."""

from typing import Any, NamedTuple

import param

from shelterwise.app.background import Job
from shelterwise.app.risk.reading import RiskSummary, compare, read
from shelterwise.app.risk.runs import is_measure_on, is_twin, key_of, run_key, shared_run, shared_runs
from shelterwise.app.state import ViewerState
from shelterwise.models.risk.design import risk_targeted_design
from shelterwise.models.risk.fingerprint import changed_parts
from shelterwise.models.risk.recipe import Recipe, physical_settings
from shelterwise.models.risk.risk import Risk
from shelterwise.models.risk.sample import Sample

RUN_JOB = "long-term run"
PANES = {
    "answer": "How many?",
    "districts": "Where?",
    "curves": "Every loss",
    "precision": "How precise?",
    "worth": "What is it worth?",
    "design": "Design",
}


class RiskTabState(param.Parameterized):
    """What a viewer has chosen under "Long-term risk"."""

    outlook: Any = param.String(default="", doc="Which question is open.")
    run: Any = param.String(default="", doc="The key of the run that is shown, if the server has it.")


class Order(NamedTuple):
    """A run that was asked for. Its `role` is "shown", "twin" or "measure"."""

    role: str
    recipe: Recipe
    events: int


class Outlook:
    def __init__(self, viewer: ViewerState) -> None:
        self.viewer, self.study = viewer, viewer.model.study
        self.state = viewer.state(RiskTabState)
        self.order: Order | None = None
        self.failure = ""
        self.measure = ""  # the key of the run that is set against the shown one
        self.design_choices: dict[str, Any] = {}
        self.simulated_curves = False
        self._held: dict[str, Sample] = {}  # by role, so that other viewers' runs do not push them out
        self._last: RiskSummary | None = None

    @property
    def has_own_curves(self) -> bool:
        return self.study.design is not None and self.study.design.curves is not None

    @property
    def panes(self) -> dict[str, str]:
        return PANES if self.study.seismicity or self.viewer.stored else {"design": PANES["design"]}

    @property
    def pane(self) -> str:
        return str(self.state.outlook) if self.state.outlook in self.panes else next(iter(self.panes))

    def is_stale(self, sample: Sample) -> bool:
        return bool(changed_parts(sample.inputs, self.study))

    def runs(self) -> dict[str, Sample]:
        """By key. Of two with the same key, one that is up to date wins."""
        found: dict[str, Sample] = {}
        for sample in (*self.viewer.stored, *self._held.values(), *list(shared_runs(self.study).values())):
            if (key := key_of(sample)) not in found or self.is_stale(found[key]):
                found[key] = sample
        return found

    def offered(self) -> dict[str, Sample]:
        """A measure that was tried on the page is shown only against its base."""
        return {key: own for key, own in self.runs().items() if own in self.viewer.stored or not own.recipe.measures}

    def start(self, order: Order) -> None:
        self.stop()
        known = self.runs().get(run_key(order.recipe, order.events))
        if known is None or self.is_stale(known):
            self.order = order
        else:
            self._take(order.role, known)

    def stop(self) -> None:
        self.order, self.failure = None, ""
        self.viewer.background.drop(RUN_JOB)

    def running(self) -> Job | None:
        """The run under way. One that has ended is taken up."""
        if (order := self.order) is None:
            return None
        study = self.study
        job = self.viewer.background.get(RUN_JOB, order, lambda done: shared_run(study, *order[1:], done))
        if not job.done:
            return job
        self.stop()
        self.failure = job.problem
        if job.ready:
            self._take(order.role, job.value)
        return None

    def _take(self, role: str, sample: Sample) -> None:
        self._held[role] = sample
        if role == "measure":
            self.measure = key_of(sample)
        elif role == "shown":
            with param.discard_events(self.state):  # the views are being filled already
                self.state.run = key_of(sample)

    def sample(self) -> Sample | None:
        """The chosen run; or else the best for the present settings, which then stays."""
        self.running()
        runs, wanted = self.offered(), physical_settings(self.viewer.result.settings)

        def flaws(own: Sample) -> tuple[Any, ...]:
            return bool(own.recipe.measures), self.is_stale(own), own.recipe.settings != wanted, -len(own)

        sample = runs.get(self.state.run) or self._held.get("shown") or min(runs.values(), key=flaws, default=None)
        if sample is not None:
            self._held["shown"] = sample
        return sample

    def reading(self) -> tuple[RiskSummary | None, Job | None]:
        """While its job is under way, the reading is the last one of the same run and rows, if there is one."""
        if (sample := self.sample()) is None:
            return None, None
        twin = max((own for own in self.runs().values() if is_twin(sample, own)), key=len, default=None)
        inputs = sample, twin, self.viewer.result
        job = self.viewer.background.get("long-term reading", inputs, lambda _: read(*inputs))
        last = self._last
        if job.done or not last or (last.risk.sample, last.risk.result.level.name) != (sample, inputs[2].level.name):
            self._last = job.value
        return self._last, job

    def measures(self, base: Sample) -> dict[str, Sample]:
        return {key: own for key, own in self.runs().items() if is_measure_on(base, own)}

    def saving(self) -> Job | None:
        if (base := self.sample()) is None or (measured := self.measures(base).get(self.measure)) is None:
            return None
        self._held["measure"] = measured
        inputs = base, measured, self.viewer.result
        return self.viewer.background.get("long-term saving", inputs, lambda _: compare(*inputs))

    def design(self) -> Job | None:
        """From the study's own curves, or else from the shown run's."""
        study, result, choices = self.study, self.viewer.result, dict(self.design_choices)
        sample = self.sample() if self.simulated_curves or not self.has_own_curves else None
        if sample is None and not self.has_own_curves:
            return None

        def work(_: object) -> Any:
            if sample is None:
                return risk_targeted_design(study, **choices)
            curves = study.cached((sample, "hazard curves"), lambda: Risk(sample, result).hazard_curves, "risk", 16)
            return risk_targeted_design(study, curves, **choices)

        return self.viewer.background.get("design", (sample, choices), work)
