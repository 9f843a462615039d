"""Power, water and gas: who goes without, the weak points, and who is affected when a component fails or holds."""

import json
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import param

from shelterwise.app.analysis.robustness import waiting_classes
from shelterwise.app.background import Job
from shelterwise.app.earthquakes import can_try
from shelterwise.app.lifelines import changes
from shelterwise.app.lifelines.overlay import OverlayControls, OverlayState, SystemOverlay, pick
from shelterwise.app.maps.classes import Classes
from shelterwise.app.maps.overlays import Overlay, Tap
from shelterwise.app.networks.layers import change_classes, leaving_classes, outage_classes, utility_overlays
from shelterwise.app.networks.outages import Outages, outages_job, signed, utilities_of
from shelterwise.app.networks.summary import (
    DEPENDENCY_WORDS,
    components_job,
    critical_job,
    dependencies_job,
    describe_component,
    indicators_job,
    key_components,
    kind,
    utility_notices,
)
from shelterwise.app.state import ViewerState
from shelterwise.app.views.base import Action
from shelterwise.app.views.map import Choropleth
from shelterwise.app.views.map_tab import MapTab
from shelterwise.io.export import shapes_for
from shelterwise.messages import StudyError
from shelterwise.models.lifelines.changes import SWITCH
from shelterwise.models.networks.network import ORDER
from shelterwise.models.networks.performance import component_table

PAGE, MOST_CRITICAL, MOST_KEY, MOST_SCENARIOS = 40, 10, 12, 3


OVERLAYS = {
    utility: SystemOverlay(
        label=utility.capitalize(),
        noun=f"{utility} component",
        legend="Chance that a component fails",
        overlays=partial(utility_overlays, utility),
        describe=partial(describe_component, utility),
        notices=partial(utility_notices, utility),
        summary_label="Losses",
        summary="networks/losses.html",
        work=indicators_job,
        verbs=("Fail it", "Harden it"),
    )
    for utility in ORDER
}


class NetworksTabState(param.Parameterized):
    """What a viewer has chosen under "Utilities"."""

    utility: Any = param.String(default="", doc="The network on the map.")
    outage_layer: Any = param.String(default="outage", doc="What the districts show on the map.")


def chosen_utility(viewer: ViewerState) -> str:
    offered = utilities_of(viewer.model.study)
    wanted = viewer.state(NetworksTabState).utility
    return wanted if wanted in offered else offered[0]


def _done(job: Job) -> Any:
    if not job.ready:
        raise StudyError(job.problem or "The figures are still being worked out. Try again in a moment.")
    return job.value


class NetworksMap(Choropleth):
    template = "networks/map"
    styles = ("networks/tab.css",)

    @property
    def state(self) -> NetworksTabState:
        return self.viewer.state(NetworksTabState)

    @property
    def layer(self) -> str:
        return str(self.state.outage_layer) if self.state.outage_layer in self._choices() else "outage"

    def _choices(self) -> dict[str, str]:
        utility = chosen_utility(self.viewer)
        changed = {"change": f"Change in people without {utility}", "displaced": "Change in the displaced"}
        now = {"outage": f"Residents without {utility}", "leaving": "People who leave sound homes"}
        return now | (changed if self.model.changes else {})

    def layers(self) -> dict[str, dict[str, str]]:
        return {f"By {self.viewer.ranked.noun}": self._choices()}

    def context(self) -> dict[str, Any]:
        self._job = outages_job(self.viewer)
        own = {"utilities": utilities_of(self.model.study), "utility": chosen_utility(self.viewer)}
        return super().context() | own | {"shown_layer": self.layer}

    def classes(self) -> Classes:
        job, layer, utility = self._job, self.layer, chosen_utility(self.viewer)
        if not job.ready:
            return replace(waiting_classes(job, self.viewer.ranked, "Working out the outages…"), colours=["#e9e5dc"])
        if layer in ("change", "displaced"):
            column = "displaced" if layer == "displaced" else f"without_{utility}"
            return change_classes(job.value, column, f"People {column.replace('_', ' ')}")
        return leaving_classes(job.value) if layer == "leaving" else outage_classes(job.value, utility)

    def overlays(self) -> list[Overlay]:
        return [*utility_overlays(chosen_utility(self.viewer), self.viewer), *super().overlays()]

    def _describe(self, at: int) -> list[str]:
        return self._job.value.lines(at) if self._job.ready else ["Not yet known"]

    def tapped(self, tap: Tap) -> None:
        if self.aiming or not pick(self.viewer, tap):
            self.viewer.state(OverlayState).component = ""
            super().tapped(tap)

    def on_layer(self, action: Action) -> None:
        self.state.outage_layer = str(action.value)

    def on_utility(self, action: Action) -> None:
        self.state.utility = action.key


class NetworksView(OverlayControls, MapTab):
    template = "networks/tab"
    styles = ("networks/tab.css",)
    systems = OVERLAYS
    pane = "components"
    rows = PAGE

    def __init__(self, viewer: ViewerState, **options: Any) -> None:
        # The last lists' names stay while their figures are worked out again, so that the keyboard keeps its place.
        self._weak: list[dict[str, Any]] = []
        self._dependencies: list[str] = []
        self._listed_for: Any = None
        super().__init__(viewer, **options)

    @property
    def state(self) -> NetworksTabState:
        return self.viewer.state(NetworksTabState)

    @staticmethod
    def suits(viewer: ViewerState) -> bool:
        return bool(utilities_of(viewer.model.study))

    def make_map(self, viewer: ViewerState, **options: Any) -> NetworksMap:
        return NetworksMap(viewer, **options)

    def context(self) -> dict[str, Any]:
        viewer, study, job, utility = (
            self.viewer,
            self.model.study,
            outages_job(self.viewer),
            chosen_utility(self.viewer),
        )
        outages: Outages | None = job.value if job.ready else None
        districts = "Who is affected" if self.model.changes else f"{viewer.ranked.noun.capitalize()}s"
        panes = {"components": "Weak points", "districts": districts, "dependencies": "Dependencies", "more": "Losses"}
        pane, at = self.pane if self.pane in panes else "components", viewer.ranked.position(viewer.selected)
        simulated = {name: own.label for name, own in study.scenarios.items() if own.simulation is not None}
        context = {
            "job": job,
            "picked": self.overlay.component,
            "outages": outages,
            "utility": utility,
            "panes": panes,
            "pane": pane,
            "signed": signed,
            "component": next(filter(None, map(self.component, utilities_of(study))), None),
            "chosen": outages.row(at) | {"lines": outages.lines(at)} if outages and at is not None else None,
            "simulated": [own for own in simulated.items() if own[0] != self.model.scenario][:MOST_SCENARIOS],
            "can_try": can_try(study) and not self.model.earthquake,
        }
        if pane == "components":
            return context | self._components(utility)
        if pane == "dependencies":
            return context | self._switches()
        if pane == "more":
            notices = (notice for name in utilities_of(study) for notice in utility_notices(name, viewer.result))
            return context | {"indicators": indicators_job(viewer), "notices": list(dict.fromkeys(notices))}
        return context | (self._districts(outages, utility) if outages else {})

    def _districts(self, outages: Outages, utility: str) -> dict[str, Any]:
        people = outages.rows[f"without_{utility}"].to_numpy()
        order = outages.affected if outages.before else np.argsort(-people, kind="stable")
        rows = [outages.row(at) for at in order[: self.rows]]
        return {"rows": rows, "count": len(order), "unknown": int(np.isnan(people).sum())}

    def _components(self, utility: str) -> dict[str, Any]:
        trials, components = critical_job(self.viewer), components_job(self.viewer)
        if self._listed_for != (event := (self.model.scenario, self.model.earthquake)):
            self._weak, self._listed_for = [], event
        if trials.ready:
            self._weak = self._weak_points(trials.value)
        weak = [row | {"on": changes.state_of(self.viewer, row["network"], row["id"]) == "open"} for row in self._weak]
        keys, count = key_components(components.value[utility], MOST_KEY) if components.ready else ([], 0)
        listed = {"trials": trials, "weak": weak, "key_parts": keys, "key_count": count}
        return listed | {"network": self.network_context(utility)}

    def _weak_points(self, critical: pd.DataFrame) -> list[dict[str, Any]]:
        """One that was hardened from this list keeps its place in it, to be undone there."""
        worth = critical[critical["spared"] >= 0.5].head(MOST_CRITICAL).reset_index()
        rows: list[Any] = worth.to_dict("records")
        rows = [row | {"kind": kind(row["network"], row["role"])} for row in rows]
        for at, row in enumerate(self._weak):
            if row["id"] in self.viewer.result.scenario.changes.ids(row["network"], "open"):
                rows.insert(at, row | {"spared": np.nan})
        return [row | {"key": json.dumps([row["network"], row["id"]])} for row in rows]

    def _switches(self) -> dict[str, Any]:
        trials, asked = dependencies_job(self.viewer), changes.asked(self.viewer)
        if trials.ready:
            self._dependencies = list(trials.value.index)
        mine = {change.what for change in asked if change.verb == SWITCH}
        fixed = self.model.study.scenarios[self.model.scenario].changes.switched_off
        switches = [
            {
                "name": name,
                "words": DEPENDENCY_WORDS[name],
                "on": name not in mine | fixed,
                "fixed": name in fixed,
                "cost": trials.value.loc[name] if trials.ready else None,
            }
            for name in self._dependencies
        ]
        return {"trials": trials, "switches": switches}

    def on_pane(self, action: Action) -> None:
        self.pane, self.rows = action.key, PAGE

    def on_more(self, action: Action) -> None:
        self.rows += 5 * PAGE

    def on_select(self, action: Action) -> None:
        self.overlay.component = ""
        super().on_select(action)

    def on_pick(self, action: Action) -> None:
        with self.viewer.together():
            super().on_pick(action)
            self.state.utility = action.key.partition(":")[0] or self.state.utility

    def on_state(self, action: Action) -> None:
        super().on_state(action)
        self.pane = "districts" if action.key else self.pane
        self.state.param.update(utility=self.overlay.component.partition(":")[0], outage_layer="change")

    def on_harden(self, action: Action) -> None:
        if not (row := next((own for own in self._weak if own["key"] == action.key), None)):
            raise StudyError("That component is no longer in the list. Choose it again.")
        utility, key = row["network"], row["id"]
        changes.set_state(
            self.viewer, utility, key, None if changes.state_of(self.viewer, utility, key) == "open" else "open"
        )
        self.state.param.update(utility=utility, outage_layer="displaced")

    def on_depend(self, action: Action) -> None:
        changes.switch(self.viewer, SWITCH, action.key, not action.value)
        self.state.outage_layer = "displaced"

    def on_scenario(self, action: Action) -> None:
        self.viewer.show(action.key, {})

    def on_save(self, action: Action) -> None:
        name, result, shapes = action.key.partition(".")[0], self.viewer.result, None
        if name == "districts":
            table = _done(outages_job(self.viewer)).table().iloc[result.order]
            shapes = shapes_for(table, result.study, result.level.name)
        elif name == "components":
            _done(components_job(self.viewer))  # which makes the next line quick
            table = component_table(result)
            shapes = table.pop("geometry").to_numpy()
        else:
            job = {"critical": critical_job, "dependencies": dependencies_job}.get(name, indicators_job)
            table = _done(job(self.viewer))
        self.download_figures(action, f"utilities-{action.key}", table, shapes)
