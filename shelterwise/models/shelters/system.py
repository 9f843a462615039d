"""What shelters add to a scenario: access to them."""

from collections.abc import Mapping
from typing import ClassVar

from shelterwise.arrays import Floats
from shelterwise.indicators.name_index import NameIndex
from shelterwise.models.lifelines.places import Places
from shelterwise.models.lifelines.systems import Aftermath, System
from shelterwise.models.shelters import DEPENDS_ON
from shelterwise.models.shelters.sites import Shelters
from shelterwise.models.study import Study


class ShelterSystem(System[Shelters, None]):
    """The shelters as a system. No shaking harms them, so they have no state."""

    name = "shelters"
    depends_on = DEPENDS_ON
    addable = ("capacity",)
    change_codes: ClassVar = {
        "closed": "shelters.change_closed",
        "open": "shelters.change_open",
        "added": "shelters.change_added",
    }

    @property
    def name_indexes(self) -> Mapping[str, NameIndex]:
        return {self.name: self.part.name_index}

    @property
    def destinations(self) -> Places:
        return self.part.places

    def access(self, aftermath: Aftermath) -> Mapping[str, tuple[Floats, str]]:
        if not self.part.supplies_access:
            return {}
        # From the sites as listed, over the roads as they were: a closure must not lower anyone's need.
        districts = aftermath.lifelines.districts
        access = aftermath.memo.get("shelter_access", lambda: self.part.access(aftermath.travel, districts))
        return {"shelter_access": access}


def shelters_of(study: Study) -> Shelters | None:
    return ShelterSystem.part_in(study.lifelines)
