"""Sampled earthquakes as a source of shaking: each realisation is another event."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from shelterwise.arrays import Floats, Ints
from shelterwise.indicators.name_index import NameIndex
from shelterwise.messages import StudyError, quoted, suggestion
from shelterwise.models.damage.buildings import Buildings
from shelterwise.models.damage.simulation import Simulation
from shelterwise.models.fragility.protocol import Fragility
from shelterwise.models.hazard.earthquake import USUAL_DEPTH, Earthquake
from shelterwise.models.hazard.ground_motion import MODELS
from shelterwise.models.hazard.medians import Medians, supply_of
from shelterwise.models.hazard.residuals import Residuals, realised
from shelterwise.models.hazard.settings import Hazard
from shelterwise.models.hazard.shaking import Fields, Remark, Shaking, Sites, placing_remarks
from shelterwise.models.lifelines.systems import Lifelines
from shelterwise.models.risk.seismicity import MOST_EVENTS, SAMPLINGS, Drawn, Seismicity
from shelterwise.models.risk.sources import Area

EVENT_KEYS = ("event", "seed", "sampling")
NO_SOURCES = "Long-term risk needs seismic sources. Add [risk.sources.NAME] to the study file."


@dataclass(frozen=True, eq=False)
class Events:
    """`count` events from number `first` on. As their fields are drawn, `pga` fills up at the `watched` sites."""

    seismicity: Seismicity
    hazard: Hazard
    first: int
    count: int
    seed: int = 0
    sampling: str = "plain"
    watched: Ints = field(default_factory=lambda: np.arange(0))

    @cached_property
    def drawn(self) -> Drawn:
        return self.seismicity.draw(self.first, self.count, self.seed, self.sampling)

    @cached_property
    def pga(self) -> Floats:
        return np.full((self.count, len(self.watched)), np.nan)

    @property
    def magnitude(self) -> Floats:
        return self.drawn.ruptures.magnitude

    @property
    def description(self) -> str:
        return f"earthquakes sampled from the study's sources, by {self.hazard.description}"

    def offers(self, measure: str) -> bool:
        return supply_of(self.hazard).offers(measure)

    def simulation(
        self,
        name_index: NameIndex,
        buildings: Buildings,
        fragility: Fragility,
        lifelines: Lifelines | None,
        shown_as: Shaking | None = None,
    ) -> Simulation:
        shaking, time = shown_as or self, self.seismicity.time
        return Simulation(name_index, buildings, fragility, shaking, self.count, self.seed, time, lifelines, self.first)

    def fields(self, sites: Sites, measures: Sequence[str], count: int, seed: int) -> Fields:
        hazard, remarks = self.hazard, placing_remarks(sites, "Long-term risk")
        plan = supply_of(hazard).plan(sorted({*measures, "PGA"}))
        where = b"".join(values.tobytes() for values in vars(sites).values())
        medians, residuals = self.seismicity.memo.get(
            (hazard, where, *plan.needs, self.seed),
            lambda: (Medians(hazard, sites, plan.needs), Residuals(hazard, sites, plan.needs, self.seed)),
        )

        def draw(start: int, stop: int) -> dict[str, Floats]:
            expected = medians.predict(self.drawn.ruptures.take(slice(start, stop)))
            scatter = residuals.draw(self.first + start, self.first + stop)
            motion = plan.make({name: realised(name, each, scatter[name]) for name, each in expected.items()})
            self.pga[start:stop] = motion["PGA"][:, self.watched]
            return {name: motion[name] for name in measures}

        remarks += [*self._remarks(), *medians.remarks, *plan.remarks, *residuals.remarks]
        return Fields(self.count, draw, sites.placed, remarks=remarks)

    def _remarks(self) -> Iterator[Remark]:
        sources, model = self.seismicity.sources, MODELS[self.hazard.model]
        low, high = model.magnitudes
        if beyond := [own.name for own in sources if own.low < low or own.high > high]:
            message = f"{model.label} holds for magnitudes {low} to {high}, and is extrapolated for {quoted(beyond)}."
            yield Remark("doubtful", message)
        if areas := [own.name for own in sources if isinstance(own.geometry, Area)]:
            depth = f", {USUAL_DEPTH:g} km deep unless they give a `depth`" * (self.hazard.model == "allen")
            message = f"We take the earthquakes of {quoted(areas)} as points{depth}"
            yield Remark("assumed", f"{message}, so the shaking near large ones is too low.")
        if self.hazard.model != "allen" and (unknown := [own.name for own in sources if np.isnan(own.rake)]):
            yield Remark("assumed", f"With no `mechanism` or `rake`, {quoted(unknown)} shake as a strike-slip does.")
        if self.hazard.scatter != "both":
            yield Remark("doubtful", "Some of the shaking's scatter is left out, which understates rare losses.")


@dataclass(frozen=True, eq=False)
class Event(Earthquake):
    """One sampled earthquake, with the very shaking that it had in a long-term run. `keys` give its rupture alone."""

    events: Events

    @classmethod
    def numbered(cls, keys: Mapping[str, Any], seismicity: Seismicity | None, hazard: Hazard) -> "Event":
        """From the keys `event`, `seed` and `sampling`. Raises StudyError."""
        if seismicity is None:
            raise StudyError(NO_SOURCES)
        if problems := list(_problems(keys)):
            raise StudyError(*problems)
        events = Events(seismicity, hazard, int(keys["event"]), 1, keys.get("seed", 0), keys.get("sampling", "plain"))
        rupture = events.drawn.ruptures
        own = {name: float(values[0]) for name, values in rupture._asdict().items() if not np.isnan(values[0])}
        plane = () if own["length"] else ("strike", "dip", "length", "width")
        return cls(hazard, {name: value for name, value in own.items() if name not in plane}, rupture, events)

    @property
    def title(self) -> str:
        source = self.events.seismicity.sources[self.events.drawn.source[0]]
        return f"magnitude {self.magnitude:.1f} on {source.name} (sampled event {self.events.first})"

    def fields(self, sites: Sites, measures: Sequence[str], count: int, seed: int) -> Fields:
        found = self.events.fields(sites, measures, count, seed)
        message = (
            "This is one sampled earthquake, with its own luck in the shaking. Others of the same total strike other "
            "districts, so site shelters by an average year, or by several events."
        )
        return replace(found, remarks=[*found.remarks, Remark("assumed", message)])


def _problems(keys: Mapping[str, Any]) -> Iterator[str]:
    if stray := [key for key in keys if key not in EVENT_KEYS]:
        yield f"{quoted(stray)} has no effect beside `event`, which comes with its own rupture. Keep one or the other."
    for key, most in (("event", MOST_EVENTS - 1), ("seed", 2**63 - 1)):
        value = keys.get(key, 0)
        if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) <= most:
            yield f"`{key}` cannot be {value!r}. Give a whole number from 0 to {most:,}."
    if (sampling := keys.get("sampling", "plain")) not in SAMPLINGS:
        yield f"`sampling` cannot be {sampling!r}. {suggestion(sampling, SAMPLINGS)}"
