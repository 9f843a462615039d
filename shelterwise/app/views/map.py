"""The map of the ranking, or of any input behind it."""

from typing import Any

import numpy as np
import panel as pn

from shelterwise.app.board import Board
from shelterwise.app.maps.canvas import MapCanvas
from shelterwise.app.maps.classes import UNKNOWN, Classes
from shelterwise.app.maps.layers import input_classes, input_layers, ranking_classes
from shelterwise.app.maps.outlines import outlines
from shelterwise.app.rendering import ordinal
from shelterwise.app.trust import robustness_job, tier_classes, waiting_classes
from shelterwise.app.views.base import Action, View
from shelterwise.formatting import whole


class Choropleth(View):
    """A map of whatever `classes` gives, sharing the board's selection. It is built when first shown."""

    template = "map"
    tiles = False

    def __init__(self, board: Board, **options: Any) -> None:
        self.canvas: MapCanvas | None = None
        self._holder = pn.Column(sizing_mode="stretch_both", margin=0)
        super().__init__(board, slots=[self._holder], **options)

    def classes(self) -> Classes:
        raise NotImplementedError

    def layers(self) -> dict[str, dict[str, str]]:
        """The choices for what to show, by group."""
        return {}

    def context(self) -> dict[str, Any]:
        standing, drawn = self.board.standing, outlines(self.model.study, self.model.level)
        if drawn is None:
            return {"drawn": None}
        if self.canvas is None:
            self.canvas = MapCanvas(self._describe, self._select)
            self._holder.objects = [self.canvas]
        self._classes = self.classes()
        marked = (standing.position(key) for key in (self.board.selected, self.board.beside))
        self.canvas.paint(
            drawn.json,
            self._classes,
            selected=[at for at in marked if at is not None],
            leaders=np.sort(standing.result.order[: min(self.board.top, 100)]).tolist(),
            tiles=self.tiles,
        )
        return {"drawn": drawn, "classes": self._classes, "layers": self.layers(), "tiles": self.tiles}

    def _describe(self, at: int) -> list[str]:
        (row,), classes = self.board.standing.rows([at]), self._classes
        lines = [
            " · ".join(filter(None, [row["parent"], f"{whole(row['population'])} residents"])),
            classes.unknown if classes.of[at] == UNKNOWN else classes.describe(at),
        ]
        ranks = f"{ordinal(row['index_rank'])} per resident, {ordinal(row['people_rank'])} in people"
        return [*lines, ranks] if row["assessed"] else lines

    def _select(self, at: int) -> None:
        ids = self.board.standing.roster.ids
        self.board.select(ids[at] if 0 <= at < len(ids) else None)

    def on_tiles(self, action: Action) -> None:
        self.tiles = bool(action.value)


class RankingMap(Choropleth):
    def layers(self) -> dict[str, dict[str, str]]:
        groups = {"Results": {"ranking": "The ranking", "tiers": f"Who is surely in the top {self.board.top}"}}
        for key, layer in input_layers(self.board.result).items():
            groups.setdefault(layer.group, {})[key] = layer.label
        return groups

    def classes(self) -> Classes:
        board = self.board
        if board.layer == "tiers":
            job = robustness_job(board)
            return tier_classes(job.value) if job.ready else waiting_classes(job, board.standing)
        if layer := input_layers(board.result).get(board.layer):
            return input_classes(board.result, layer)
        return ranking_classes(board.standing, board.usual)

    def on_layer(self, action: Action) -> None:
        self.board.layer = str(action.value)
