"""Who gets care: the answer, the hospitals, the districts, the roads, and a field hospital to try."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from shelterwise.app.analysis.robustness import waiting_classes
from shelterwise.app.hospitals.layers import (
    BY_DISTRICT,
    BY_ROAD,
    cut_off_overlay,
    district_classes,
    hospital_overlays,
    isochrone_overlays,
)
from shelterwise.app.hospitals.summary import (
    Care,
    care_job,
    care_notices,
    district_lines,
    district_row,
    hospital_lines,
    hospital_row,
    hospital_states,
)
from shelterwise.app.lifelines import changes
from shelterwise.app.lifelines.overlay import NetworkControls, pick, rosters
from shelterwise.app.maps.classes import Classes
from shelterwise.app.maps.overlays import Overlay, Tap
from shelterwise.app.roads.layers import closure_overlays
from shelterwise.app.roads.summary import aftermath_of, likeliest_closed, likeliest_fallen, roads_job
from shelterwise.app.state import Board
from shelterwise.app.views.base import Action
from shelterwise.app.views.map import Choropleth
from shelterwise.app.views.map_tab import Desk
from shelterwise.io.export import shapes_for
from shelterwise.messages import StudyError
from shelterwise.models.study import Study

PAGE = 40
FIELD_HOSPITAL = {"beds": 60.0, "theatres": 2.0}  # ours: only a start for the form
_NOTES = {
    "care:reach_after": "To the hospitals that more likely work than not (our rule). Each road is slowed by its chance "
    "of closure to ambulances, and shut above 75%."
}


class CareMap(Choropleth):
    def __init__(self, board: Board, **options: Any) -> None:
        self.placing = False
        self.field: dict[str, Any] = dict(FIELD_HOSPITAL)
        super().__init__(board, **options)

    @property
    def layer(self) -> str:
        wanted = self.board.care_layer
        return wanted if any(wanted in group for group in self.layers().values()) else "care"

    @property
    def aiming(self) -> bool:
        return self.placing or super().aiming

    def context(self) -> dict[str, Any]:
        self._job = care_job(self.board)
        return super().context() | {"shown_layer": self.layer}

    def layers(self) -> dict[str, dict[str, str]]:
        by_road = {"By road": BY_ROAD} if "roads" in rosters(self.model.study) else {}
        return {f"By {self.board.standing.noun}": BY_DISTRICT} | by_road

    def classes(self) -> Classes:
        if (layer := self.layer) in BY_ROAD:
            of = np.zeros(len(self.board.standing.roster), np.intp)
            return Classes(BY_ROAD[layer], of, ["#f0ece3"], [], str, note=_NOTES.get(layer, ""))
        if not self._job.ready:
            waiting = waiting_classes(self._job, self.board.standing, "Sending the injured to hospitals…")
            return replace(waiting, colours=["#e9e5dc"])
        return district_classes(self._job.value, layer)

    def overlays(self) -> list[Overlay]:
        board, layer, care = self.board, self.layer, self._job.value if self._job.ready else None
        overlays = closure_overlays(board) if layer == "care:roads" else []
        if layer.startswith("care:reach_"):
            overlays = isochrone_overlays(board, layer.removeprefix("care:reach_"))
        if care and not layer.endswith("before"):
            overlays.append(cut_off_overlay(board, care))
        return [*overlays, *super().overlays(), *hospital_overlays(board, care)]

    def _describe(self, at: int) -> list[str]:
        return district_lines(self._job.value, at) if self._job.ready else ["Not yet known"]

    def tapped(self, tap: Tap) -> None:
        if self.placing:
            self.add(round(tap.longitude, 5), round(tap.latitude, 5))
        elif self.aiming or not pick(self.board, tap):
            self.board.component = ""
            super().tapped(tap)

    def add(self, longitude: float, latitude: float) -> None:
        count = sum(change[:2] == ("added", "hospitals") for change in changes.asked(self.board))
        keys = {"name": f"Field hospital {count + 1}", **self.field, "longitude": longitude, "latitude": latitude}
        key = changes.add(self.board, "hospitals", **keys)
        self.placing = False
        self.board.component = f"hospitals:{key}"

    def on_layer(self, action: Action) -> None:
        self.board.care_layer = str(action.value)


class HealthCareView(NetworkControls, Desk):
    template = "care"
    map: CareMap
    pane = "hospitals"
    rows = PAGE
    where = ""  # the district to put a field hospital in, for those without a pointer

    @staticmethod
    def suits(study: Study) -> bool:
        return "hospitals" in rosters(study)

    def make_map(self, board: Board, **options: Any) -> CareMap:
        return CareMap(board, **options)

    def context(self) -> dict[str, Any]:
        board, job, travel = self.board, care_job(self.board), aftermath_of(self.board.result).travel
        care: Care | None = job.value if job.ready else None
        panes = {"hospitals": "Hospitals", "districts": f"{board.standing.noun.capitalize()}s"}
        panes |= {"roads": "Roads"} if travel.by_road else {}
        pane = self.pane if self.pane in (*panes, "notices") else "hospitals"
        context = {
            "job": job,
            "care": care,
            "travel": travel,
            "panes": panes,
            "pane": pane,
            "notices": care_notices(board.result, care) if care else [],
            "component": self._hospital(care) or (self.component("roads") if travel.by_road else None),
            "form": self._form() if self.map.placing else None,
            "cut_off": [district_row(care, at) for at in care.cut_off[: self.rows]] if care else [],
        }
        if pane == "roads":
            roads = roads_job(board)
            worst = likeliest_closed(roads.value, 12) if roads.ready else None
            bridges = likeliest_fallen(roads.value, 6) if roads.ready else []
            return context | {"network": self.network_context("roads"), "worst": worst, "bridges": bridges}
        if care is None:
            return context
        at = board.standing.position(board.selected)
        chosen = None if at is None else district_row(care, at) | {"lines": district_lines(care, at)}
        return context | {"chosen": chosen} | (self._districts(care) if pane == "districts" else self._hospitals(care))

    def _hospitals(self, care: Care) -> dict[str, Any]:
        table = care.found.hospitals
        worst = np.fmax(table["p_out_low"], table["p_overwhelmed_high"]).fillna(1).to_numpy()
        order = np.lexsort((-worst, ~table["added"].to_numpy()))
        return {"rows": [hospital_row(care, at) for at in order[: self.rows]], "count": len(table)}

    def _districts(self, care: Care) -> dict[str, Any]:
        """A few unknown rows lead, or they would pass for the least in need. Many would hide the rest."""
        order = np.argsort(-care.districts["without_care_high"].fillna(np.inf).to_numpy(), kind="stable")
        unknown = int(care.districts["without_care_high"].isna().sum())
        order = np.roll(order, -unknown) if unknown > PAGE // 4 else order
        return {"rows": [district_row(care, at) for at in order[: self.rows]], "count": len(order), "unknown": unknown}

    def _hospital(self, care: Care | None) -> dict[str, Any] | None:
        (system, _, key), roster = self.board.component.partition(":"), hospital_states(self.board.result).places.roster
        if system != "hospitals" or key not in roster.ids:
            return None
        at = int(np.argmax(roster.ids == key))
        return {
            "title": roster.names[at],
            "lines": hospital_lines(care, at) if care else ["Working it out…"],
            "state": changes.state_of(self.board, system, key),
            "added": changes.is_added(self.board, system, key),
        }

    def _form(self) -> dict[str, Any]:
        districts = aftermath_of(self.board.result).lifelines.districts
        roster = districts.take(districts.placed).roster
        choices = sorted(zip(roster.names, roster.ids, strict=True))
        where = self.where or (self.board.selected if self.board.selected in roster.ids else "")
        return {**self.map.field, "districts": choices, "where": where}

    def on_pane(self, action: Action) -> None:
        self.pane, self.rows = action.key, PAGE
        if action.key == "roads" and self.map.layer not in BY_ROAD:
            self.board.care_layer = "care:roads"
        elif action.key == "districts" and self.map.layer in BY_ROAD:
            self.board.care_layer = "care"

    def on_select(self, action: Action) -> None:
        self.board.component = ""
        super().on_select(action)

    def on_more(self, action: Action) -> None:
        self.rows += 5 * PAGE

    def on_placing(self, action: Action) -> None:
        self.map.placing, self.where = not self.map.placing, ""
        self.map.refresh()

    def on_field(self, action: Action) -> None:
        if action.key not in FIELD_HOSPITAL or (amount := action.number(f"The count of {action.key}")) < 0:
            raise StudyError(f"A field hospital needs 0 or more {action.key}.")
        self.map.field[action.key] = amount

    def on_where(self, action: Action) -> None:
        self.where = str(action.value)

    def on_add(self, action: Action) -> None:
        districts = aftermath_of(self.board.result).lifelines.districts
        own = districts.take(districts.placed & (districts.roster.ids == self._form()["where"]))
        if not len(own):
            raise StudyError("Choose a district for the field hospital, or click the map.")
        self.map.add(round(float(own.longitude[0]), 5), round(float(own.latitude[0]), 5))

    def on_remove(self, action: Action) -> None:
        changes.remove(self.board, "hospitals", self.board.component.removeprefix("hospitals:"))
        self.board.component = ""

    def on_save(self, action: Action) -> None:
        if not (job := care_job(self.board)).ready:
            raise StudyError("The figures are still being worked out. Try again in a moment.")
        care, result = job.value, self.board.result
        if action.key.startswith("hospitals."):
            table = care.found.hospitals
            shapes = shapely.points(table[["longitude", "latitude"]].to_numpy())
        else:
            table = care.districts.iloc[result.order]
            shapes = shapes_for(table, result.study, result.level.name)
        table = table.assign(caveat=care.caveat) if care.uncounted else table
        self.download_figures(action, f"care-{action.key}", table, shapes)
