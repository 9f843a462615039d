"""A full-page tab: headline figures over a large map and a side panel. Its template extends map_tab.html."""

from typing import Any

from shelterwise.app.state import ViewerState
from shelterwise.app.views.base import View
from shelterwise.app.views.map import Choropleth


class MapTab(View):
    """A tab with a map. A subclass gives `make_map`.

    What both it and the map show belongs in the tab's state, since a change to that refreshes both.
    """

    def __init__(self, viewer: ViewerState, shown: bool = True, **layout: Any) -> None:
        self.map = self.make_map(viewer, shown=shown, sizing_mode="stretch_both")
        super().__init__(viewer, slots=[self.map], shown=shown, **{"sizing_mode": "stretch_both"} | layout)

    def make_map(self, viewer: ViewerState, **options: Any) -> Choropleth:
        raise NotImplementedError

    def set_shown(self, shown: bool) -> None:
        self.map.set_shown(shown)
        super().set_shown(shown)
