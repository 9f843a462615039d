"""Networks over the first screen's map, and choosing one of their components to close or keep open."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from shelterwise.app.lifelines import changes
from shelterwise.app.maps.classes import Classes
from shelterwise.app.maps.overlays import Overlay, Tap
from shelterwise.app.networks.layers import utility_overlays
from shelterwise.app.networks.summary import describe_component, indicators_job, utility_notices
from shelterwise.app.roads.layers import closure_overlays
from shelterwise.app.roads.summary import connectivity_job, describe_road, road_notices, roads_job
from shelterwise.app.state import ViewerState
from shelterwise.app.views.base import Action, View
from shelterwise.app.views.map import RankingMap
from shelterwise.indicators.name_index import NameIndex
from shelterwise.messages import Notice, StudyError
from shelterwise.models.networks.network import ORDER
from shelterwise.models.result import Result
from shelterwise.models.study import Study

MOST_FOUND = 6


class SystemOverlay(NamedTuple):
    """A system that a map can show. Its overlays are named "system" or "system:part", and their keys are its ids.

    `describe` tells one component's state. `summary` names a template, which is shown on demand and filled by `work`.
    """

    label: str
    noun: str
    legend: str
    overlays: Callable[[ViewerState], list[Overlay]]
    describe: Callable[[ViewerState, str], list[str]]
    notices: Callable[[Result], list[Notice]]
    summary_label: str
    summary: str
    work: Callable[[ViewerState], Any]
    verbs: tuple[str, str] = ("Close it", "Keep it open")


NETWORKS = {
    "roads": SystemOverlay(
        "Roads",
        "road or bridge",
        "Chance that a road is closed",
        closure_overlays,
        describe_road,
        road_notices,
        "Connectivity loss",
        "connectivity.html",
        connectivity_job,
    ),
} | {
    utility: SystemOverlay(
        utility.capitalize(),
        f"{utility} component",
        "Chance that a component fails",
        partial(utility_overlays, utility),
        partial(describe_component, utility),
        partial(utility_notices, utility),
        "Losses",
        "utility_losses.html",
        indicators_job,
        ("Fail it", "Harden it"),
    )
    for utility in ORDER
}


def name_indexes(study: Study) -> dict[str, NameIndex]:
    return study.lifelines.name_indexes if study.lifelines else {}


def search(name_index: NameIndex, text: str) -> tuple[list[tuple[str, str]], int]:
    """The first few ids and names that hold the text, with an exact match first; and how many do."""
    wanted = text.strip().casefold()
    ids, names = name_index.ids.str.casefold(), name_index.names.str.casefold()
    holds = ids.str.contains(wanted, regex=False) | names.str.contains(wanted, regex=False)
    found = np.flatnonzero(holds) if wanted else np.arange(0)
    exact = (2 * (ids == wanted) + (names == wanted))[found]
    first = found[np.argsort(-exact, kind="stable")[:MOST_FOUND]]
    return list(zip(name_index.ids[first], name_index.names[first], strict=True)), len(found)


def pick(viewer: ViewerState, tap: Tap) -> bool:
    """Choose the component under a tap, if there is one."""
    if tap.overlay is None or (system := tap.overlay.partition(":")[0]) not in name_indexes(viewer.model.study):
        return False
    viewer.component = f"{system}:{tap.key}"
    return True


def paled(classes: Classes) -> Classes:
    """So that thin lines can be read over the darkest class."""
    mixed = ([(value + 2 * 255) // 3 for value in bytes.fromhex(colour[1:])] for colour in classes.colours)
    return replace(classes, colours=[f"#{bytes(colour).hex()}" for colour in mixed])


class OverlayControls(View):
    """The actions of the macros in networks.html."""

    wanted = ""
    opened = ""  # "summary" or "notices"

    def network_context(self, system: str) -> dict[str, Any]:
        layer = NETWORKS[system]
        found, count = search(name_indexes(self.model.study)[system], self.wanted) if self.wanted else ([], 0)
        work = layer.work(self.viewer) if self.opened == "summary" else None
        searched = {"wanted": self.wanted, "found": found, "count": count}
        notices = layer.notices(self.viewer.result)
        return {"system": system, "layer": layer, "opened": self.opened, "work": work, "notices": notices, **searched}

    def component(self, system: str) -> dict[str, Any] | None:
        """The chosen component, if it is one of this network's. A link may name one that does not exist."""
        own, _, key = self.viewer.component.partition(":")
        if own != system or key not in (name_index := name_indexes(self.model.study)[system]).ids:
            return None
        title = name_index.label(int(np.argmax(name_index.ids == key)))
        title = f"{NETWORKS[system].noun.capitalize()} {key}" if title == key else title
        lines = NETWORKS[system].describe(self.viewer, key)
        state = changes.state_of(self.viewer, system, key)
        return {"title": title, "lines": lines, "state": state, "added": False, "verbs": NETWORKS[system].verbs}

    def on_find(self, action: Action) -> None:
        self.wanted = str(action.value)

    def on_pick(self, action: Action) -> None:
        self.viewer.component = action.key

    def on_open(self, action: Action) -> None:
        self.opened, self.wanted = "" if action.key == self.opened else action.key, ""

    def on_state(self, action: Action) -> None:
        system, _, key = self.viewer.component.partition(":")
        if not key:
            raise StudyError("Choose what to close or keep open first.")
        changes.set_state(self.viewer, system, key, action.key or None)

    def on_save_roads(self, action: Action) -> None:
        if not (job := roads_job(self.viewer)).ready:
            raise StudyError("The roads are still being worked out. Try again in a moment.")
        links = job.value.links.set_index("id")
        self.download_figures(
            action, f"roads.{action.key}", links.drop(columns="geometry"), links["geometry"].to_numpy()
        )


class SystemOverlayMap(OverlayControls, RankingMap):
    """The first screen's map."""

    template = "network_map"

    @property
    def _offered(self) -> dict[str, str]:
        return {system: layer.label for system, layer in NETWORKS.items() if system in name_indexes(self.model.study)}

    @property
    def _system(self) -> str | None:
        return self.viewer.network if self.viewer.network in self._offered else None

    def context(self) -> dict[str, Any]:
        system = self._system
        own = {"network": system and self.network_context(system), "component": system and self.component(system)}
        return super().context() | own | {"networks": self._offered}

    def classes(self) -> Classes:
        return paled(super().classes()) if self._system else super().classes()

    def overlays(self) -> list[Overlay]:
        return [*(NETWORKS[self._system].overlays(self.viewer) if self._system else []), *super().overlays()]

    def tapped(self, tap: Tap) -> None:
        if self.aiming or not pick(self.viewer, tap):
            super().tapped(tap)

    def on_network(self, action: Action) -> None:
        self.wanted = self.opened = ""
        self.viewer.network = str(action.value)
