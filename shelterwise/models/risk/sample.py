"""What a long-term run found, event by event. No weight touches it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from shelterwise.arrays import Floats, Ints, Mask
from shelterwise.messages import Notice
from shelterwise.models.risk.batch import Batch
from shelterwise.models.risk.recipe import Recipe


class Figure(NamedTuple):
    label: str
    is_share: bool = False


FIGURES = {
    "deaths": Figure("Dead"),
    "displaced": Figure("Displaced"),
    "shelter_seekers": Figure("Seeking shelter"),
    "injured": Figure("Injured"),
    "displaced_by_outage": Figure("Displaced by outages"),
    "without_care": Figure("Injured without care"),
    "cut_off": Figure("Residents with no road to a hospital"),
    "power_loss": Figure("Residents without power", True),
    "water_loss": Figure("Residents without water", True),
    "gas_loss": Figure("Residents without gas", True),
    "roads_loss": Figure("Road length closed", True),
    "hospitals_loss": Figure("Hospital capacity lost", True),
}


@dataclass(frozen=True, eq=False)
class Sample:
    """Arrays are as a Batch's, over events 0 and on. `sources` names those that `events["source"]` points to.

    `rate` is the earthquakes a year, and `inputs` holds a digest of each part of the study that the run rests on.
    """

    recipe: Recipe
    rate: float
    sources: tuple[str, ...]
    inputs: Mapping[str, str]
    events: Mapping[str, Floats]
    totals: Mapping[str, Floats]
    districts: Mapping[str, Floats]
    partial: frozenset[str]
    notices: tuple[Notice, ...]
    remarks: tuple[Notice, ...] = ()  # on how it was stored

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def weights(self) -> Floats:
        return self.events["weight"]

    @property
    def assessed(self) -> Mask:
        return ~np.isnan(self.districts["displaced"][0])

    def in_order(self, order: Ints) -> "Sample":
        """With the districts in another order."""
        return replace(self, districts={name: values[:, order] for name, values in self.districts.items()})


def gathered(
    batches: Iterable[Batch], count: int, recipe: Recipe, rate: float, sources: Iterable[str], inputs: Mapping[str, str]
) -> Sample:
    """From batches in any order that together hold the first `count` events. Only one is held at a time."""
    groups: list[dict[str, Floats]] = [{}, {}, {}]
    partial: set[str] = set()
    said: dict[str, tuple[int, int, Notice]] = {}
    for batch in batches:
        size = min(batch.size, count - batch.first)
        for whole, part in zip(groups, (batch.events, batch.totals, batch.districts), strict=True):
            for name, values in part.items():
                if name not in whole:
                    whole[name] = np.empty((count, *values.shape[1:]), values.dtype)
                whole[name][batch.first : batch.first + size] = values[:size]
        partial |= batch.partial
        for at, notice in enumerate(batch.notices):  # the same notice may name other districts in another batch
            key, entry = notice.message.partition(": ")[0], (batch.first, at, notice)
            if key not in said or entry[0] < said[key][0]:
                said[key] = entry
            elif entry[0] == said[key][0]:
                said[notice.message] = entry
    notices = tuple(notice for *_, notice in sorted(said.values(), key=lambda entry: entry[:2]))
    events, totals, districts = groups
    return Sample(recipe, rate, tuple(sources), inputs, events, totals, districts, frozenset(partial), notices)
