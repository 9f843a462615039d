"""Long-term risk: how many people once in so many years, where, how precisely, and what a measure would save."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from shelterwise.app.background import Job
from shelterwise.app.maps.classes import UNKNOWN, Classes
from shelterwise.app.maps.overlays import Overlay, Tap
from shelterwise.app.ranked import MEASURES
from shelterwise.app.risk import measures
from shelterwise.app.risk.charts import amount
from shelterwise.app.risk.layers import DESIGN_LAYERS, YEAR_LAYERS, design_classes, year_classes
from shelterwise.app.risk.outlook import Order, Outlook
from shelterwise.app.risk.reading import STATISTICS, RiskSummary
from shelterwise.app.risk.runs import FEWEST_EVENTS, USUAL_EVENTS, most_events
from shelterwise.app.state import ViewerState
from shelterwise.app.views.base import Action, View
from shelterwise.app.views.map import Choropleth
from shelterwise.app.views.summary import set_rate
from shelterwise.app.views.weights import WeightsView
from shelterwise.formatting import whole
from shelterwise.io.export import shapes_for
from shelterwise.messages import StudyError
from shelterwise.models.risk.practice import RANGES, Parameters, chance
from shelterwise.models.risk.recipe import Recipe, physical_settings
from shelterwise.models.risk.risk import RETURN_PERIODS
from shelterwise.models.risk.sample import FIGURES, Sample
from shelterwise.models.risk.seismicity import SAMPLINGS

PAGE = 60
_OF_THE_RUN = ("bands", "curves", "annual", "districts", "events", "convergence")
_OF_THE_MEASURE = {"saved-by-period": "table", "saved-annual": "annual", "saved-by-district": "districts"}


def _done(job: Job | None) -> Any:
    if job is None or not job.ready:
        raise StudyError((job and job.problem) or "The figures are still being worked out. Try again in a moment.")
    return job.value


class RiskMap(Choropleth):
    chosen = ""

    def __init__(self, outlook: Outlook, **options: Any) -> None:
        self.outlook = outlook
        super().__init__(outlook.viewer, **options)

    def _choices(self) -> dict[str, str]:
        return {key: own[0] for key, own in DESIGN_LAYERS.items()} if self.outlook.pane == "design" else YEAR_LAYERS

    @property
    def layer(self) -> str:
        return self.chosen if self.chosen in self._choices() else next(iter(self._choices()))

    def layers(self) -> dict[str, dict[str, str]]:
        return {"A new building" if self.outlook.pane == "design" else "An average year": self._choices()}

    def context(self) -> dict[str, Any]:
        return super().context() | {"shown_layer": self.layer}

    def classes(self) -> Classes:
        if self.outlook.pane == "design":
            if (job := self.outlook.design()) and job.ready:
                return design_classes(job.value, self.layer, self.viewer.result.level)
        elif reading := self.outlook.reading()[0]:
            return year_classes(reading.ranked, self.layer)
        rows = np.zeros(len(self.viewer.ranked.name_index), int)
        return Classes("Working it out…", rows, ["#e9e5dc"], ["not yet known"], lambda _: "Not yet known")

    def overlays(self) -> list[Overlay]:
        return []  # the scenario's earthquake has no part in these figures

    @property
    def aiming(self) -> bool:
        return False

    def tapped(self, tap: Tap) -> None:
        self.viewer.select(None if tap.row is None else self.viewer.ranked.name_index.ids[tap.row])

    def _describe(self, at: int) -> list[str]:
        classes, residents = self._classes, whole(self.viewer.result.level.population[at])
        return [f"{residents} residents", classes.unknown if classes.of[at] == UNKNOWN else classes.describe(at)]

    def on_layer(self, action: Action) -> None:
        self.chosen = str(action.value)


class RiskView(View):
    template = "risk/page"
    styles = ("risk/tab.css",)
    sampling, statistic, rows, asking = "plain", "in_100_years", PAGE, False

    def __init__(self, viewer: ViewerState, shown: bool = True, **layout: Any) -> None:
        self.outlook = Outlook(viewer)
        self.events = min(USUAL_EVENTS, most_events(viewer.model.study))
        self.form: dict[str, str] = {}
        self.map = RiskMap(self.outlook, shown=False, sizing_mode="stretch_both")
        self.weights = WeightsView(viewer, shown=False, sizing_mode="stretch_both")
        super().__init__(viewer, [self.map, self.weights], shown, **{"sizing_mode": "stretch_both"} | layout)

    @staticmethod
    def suits(viewer: ViewerState) -> bool:
        study = viewer.model.study
        has_curves = study.design is not None and study.design.curves is not None
        return study.seismicity is not None or has_curves or bool(viewer.stored)

    def set_shown(self, shown: bool) -> None:
        if not shown:
            self.map.set_shown(False)
            self.weights.set_shown(False)
        super().set_shown(shown)

    def context(self) -> dict[str, Any]:
        outlook, pane = self.outlook, self.outlook.pane
        running, (reading, job), sample = outlook.running(), outlook.reading(), outlook.sample()
        design = outlook.design() if pane == "design" else None
        has_map = design is not None or (pane == "districts" and sample is not None)
        self.map.set_shown(has_map)
        self.weights.set_shown(has_map and pane == "districts")
        context = {
            "view": self,
            "outlook": outlook,
            "pane": pane,
            "has_map": has_map,
            "running": running,
            "sample": sample,
            "reading": reading,
            "job": job,
            "runs": [(key, self._label(own), own is sample) for key, own in outlook.offered().items()],
            "doubts": self._doubts(reading) if reading else [],
            "bounds": (FEWEST_EVENTS, most_events(self.model.study)),
            "figures": FIGURES,
            "periods": RETURN_PERIODS,
            "statistics": STATISTICS,
            "amount": amount,
        }
        if pane == "design":
            return context | self._design(design)
        if reading and pane in ("districts", "worth"):
            return context | (self._worth(reading) if pane == "worth" else self._districts(reading))
        return context

    def _label(self, sample: Sample) -> str:
        recipe, any_weather = sample.recipe, {"weather": None}
        parts = [
            f"{len(sample):,} events" + " by importance" * (recipe.sampling == "importance"),
            f"{recipe.weather} weather",
            f"seed {recipe.seed}" * bool(recipe.seed),
            "other settings"
            * (dict(recipe.settings) | any_weather != physical_settings(self.model.settings) | any_weather),
            measures.in_words(recipe, self.model.study),
            "stored" * (sample in self.viewer.stored),
            "out of date" * self.outlook.is_stale(sample),
        ]
        return ", ".join(filter(None, parts))

    def _doubts(self, reading: RiskSummary) -> list[object]:
        """What makes the run other than the viewer would take it for. These stand over every pane."""
        risk, recipe = reading.risk, reading.risk.sample.recipe
        urgent = ("This run", "Every number")
        doubts: list[object] = [own for own in risk.cautions if own.message.startswith(urgent)]
        doubts += risk.sample.remarks
        if recipe.measures:
            doubts.append(f"This run is not of the place as it stands: {measures.in_words(recipe, risk.result.study)}.")
        elif self.model.changes:
            doubts.append("Your what-if changes are not in this run. Try them under “What is it worth?”.")
        return doubts

    def _listed(self, order: list[int], selected: int | None) -> list[int]:
        shown = order[: self.rows]
        return shown if selected is None or selected in shown else [*shown, selected]

    def _districts(self, reading: RiskSummary) -> dict[str, Any]:
        year = reading.ranked
        rows = year.rows(self._listed(year.result.order.tolist(), year.position(self.viewer.selected)))
        largest = np.nanmax(year.people if year.in_people else year.index, initial=0) or 1
        return {"year": year, "rows": rows, "largest": largest, "families": MEASURES}

    def _worth(self, reading: RiskSummary) -> dict[str, Any]:
        study, tried = self.model.study, self.outlook.measures(reading.risk.sample)
        job = self.outlook.saving()
        remarks = job.value.after.sample.remarks if job and job.ready else ()
        return {
            "doubts": [*self._doubts(reading), *(f"With the measure: {remark}" for remark in remarks)],
            "classes": study.buildings.classes if study.buildings else (),
            "components": measures.components(study),
            "dependencies": measures.dependencies(study),
            "tried": {key: measures.in_words(own.recipe, study) for key, own in tried.items()},
            "saving": job,
            "gainers": job.value.worth.districts.head(5).to_dict("records") if job and job.ready else [],
        }

    def _design(self, job: Job | None) -> dict[str, Any]:
        context = {"design": job, "parameters": self._parameters(self.outlook.design_choices), "small": chance}
        if job is None or not job.ready:
            return context
        table = job.value.table
        order = np.argsort(-table["collapse_probability"].to_numpy(float), kind="stable").tolist()
        selected = self.viewer.ranked.position(self.viewer.selected) if self.model.level == "district" else None
        rows = table.iloc[self._listed(order, selected)].rename_axis("id").reset_index()
        return context | {"rows": rows.to_dict("records")}

    def _parameters(self, choices: dict[str, Any]) -> Parameters:
        basis = self.model.study.design
        return Parameters.chosen("", basis.parameters if basis else {}, choices)

    def _sample(self) -> Sample:
        if (sample := self.outlook.sample()) is None:
            raise StudyError("There is no run yet. Start one first.")
        return sample

    def _start_beside(self, role: str, recipe: Recipe) -> None:
        """A run to set against the shown one, which must then be of the study as it is now."""
        if self.outlook.is_stale(sample := self._sample()):
            raise StudyError(
                "The study has changed since this run, so a new one cannot be set against it. Run it anew."
            )
        self.outlook.start(Order(role, recipe, min(len(sample), most_events(self.model.study))))

    def on_pane(self, action: Action) -> None:
        self.rows, self.outlook.state.outlook = PAGE, action.key

    def on_choose(self, action: Action) -> None:
        self.outlook.state.run = str(action.value)

    def on_ask(self, action: Action) -> None:
        self.asking = not self.asking

    def on_events(self, action: Action) -> None:
        events, most = action.whole("The number of earthquakes"), most_events(self.model.study)
        if not isinstance(events, int) or not FEWEST_EVENTS <= events <= most:
            raise StudyError(
                f"Give a whole number of earthquakes from {FEWEST_EVENTS} to {most:,}. "
                "A longer run is made with the command “shelterwise risk”, and opened here from its store."
            )
        self.events = events

    def on_sampling(self, action: Action) -> None:
        self.sampling = Recipe(sampling=action.key).sampling

    def on_weather(self, action: Action) -> None:
        self.model.update(weather=action.key)

    def on_rate(self, action: Action) -> None:
        set_rate(self.model, action)

    def on_run(self, action: Action) -> None:
        recipe = Recipe(0, self.sampling, physical_settings(self.viewer.result.settings))
        self.outlook.start(Order("shown", recipe, self.events))
        self.asking = False
        self.viewer.announce()

    def on_twin(self, action: Action) -> None:
        recipe = self._sample().recipe
        self._start_beside("twin", replace(recipe, sampling=next(own for own in SAMPLINGS if own != recipe.sampling)))

    def on_stop(self, action: Action) -> None:
        self.outlook.stop()

    def on_event(self, action: Action) -> None:
        risk = _done(self.outlook.reading()[1]).risk
        recipe, period = risk.sample.recipe, action._replace(value=action.key).number("The return period")
        if recipe.retrofit:
            raise StudyError("This run has retrofitted buildings, so its events cannot be opened on this page.")
        settings = {"weather": recipe.weather} | recipe.casualties.values() | recipe.habitability.values()
        settings |= {"earthquake": risk.earthquake(period), "changes": recipe.changes}
        self.viewer.ask(f"Opening the event of once in {period:,g} years", **settings)
        self.viewer.param.update(tab="ranking", draft=None, placing=False)

    def on_statistic(self, action: Action) -> None:
        self.statistic = action.key if action.key in STATISTICS else self.statistic

    def on_family(self, action: Action) -> None:
        self._rank_by(action.key, self.viewer.ranked.in_people)

    def on_order(self, action: Action) -> None:
        self._rank_by(self.viewer.ranked.family, action.key == "people")

    def _rank_by(self, family: str, in_people: bool) -> None:
        measure = MEASURES.get(family, MEASURES["shelter"])
        self.model.update(by=measure.people if in_people else measure.index)

    def on_level(self, action: Action) -> None:
        self.model.update(level=action.value)

    def on_more(self, action: Action) -> None:
        self.rows += 5 * PAGE

    def on_field(self, action: Action) -> None:
        if action.key in measures.FIELDS:
            self.form[action.key] = str(action.value)

    def on_measure(self, action: Action) -> None:
        self._start_beside("measure", measures.with_measures(self._sample().recipe, self.form, self.model.study))

    def on_tried(self, action: Action) -> None:
        self.outlook.measure = action.key

    def on_practice(self, action: Action) -> None:
        self._design_with({"practice": action.key})

    def on_parameter(self, action: Action) -> None:
        if action.key not in RANGES:
            raise StudyError("That is not a parameter of the design.")
        value = None if action.value == "" else action.number("A design parameter")
        self._design_with(self.outlook.design_choices | {action.key: value})

    def _design_with(self, choices: dict[str, Any]) -> None:
        self._parameters(choices)
        self.outlook.design_choices = choices
        self.viewer.announce()

    def on_curves(self, action: Action) -> None:
        self.outlook.simulated_curves = action.key == "run"
        self.viewer.announce()

    def on_save(self, action: Action) -> None:
        name, _, suffix = action.key.partition(".")
        if suffix not in ("csv", "xlsx", "gpkg") or name not in ("design", *_OF_THE_RUN, *_OF_THE_MEASURE):
            raise StudyError("There is no such table to download.")
        table, level = self._table(name), "district" if name == "design" else self.model.level
        shapes = shapes_for(table, self.model.study, level) if name in ("design", "districts") else None
        self.download_table(action, f"risk-{action.key}", table, shapes)

    def _table(self, name: str) -> pd.DataFrame:
        """Every row says which run it is of, since rows get copied on their own."""
        if name == "design":
            return _done(self.outlook.design()).stated
        if name in _OF_THE_MEASURE:
            saving = _done(self.outlook.saving())
            table, risk = getattr(saving.worth, _OF_THE_MEASURE[name]), saving.after
        else:
            risk = _done(self.outlook.reading()[1]).risk
            table = getattr(risk, name)
        return table.assign(run=risk.description)
