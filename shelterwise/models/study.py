"""A study and its scenarios: checked, frozen and shared among viewers. A what-if is a changed copy."""

import dataclasses
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shelterwise.arrays import Floats, Mask, read_only
from shelterwise.indicators.name_index import NameIndex
from shelterwise.indicators.scaling import value_range
from shelterwise.indicators.tree import Criterion
from shelterwise.indicators.weights import Weights, resolve_weights
from shelterwise.messages import Notice, StudyError, counted
from shelterwise.models.checks import QUANTITIES, scenario_problems, study_problems
from shelterwise.models.damage.buildings import Buildings
from shelterwise.models.damage.modelled import modelled_impact
from shelterwise.models.damage.scales import SCALES
from shelterwise.models.damage.simulation import Simulation
from shelterwise.models.damage.updating import PRIOR_STRENGTH
from shelterwise.models.fragility.protocol import Fragility
from shelterwise.models.hazard.earthquake import Hazard
from shelterwise.models.impact import Impact
from shelterwise.models.lifelines.aftermath import Aftermath, shaken_by
from shelterwise.models.lifelines.changes import Changes
from shelterwise.models.lifelines.systems import Lifelines, check_changes
from shelterwise.models.needs.hazus import Hazus
from shelterwise.models.risk.hazard_curves import DesignBasis
from shelterwise.models.risk.seismicity import Seismicity

TREES = {
    "displacement": "Likely to leave home",
    "shelter_seeking": "Few other places to go",
    "health": "Health vulnerability",
}
_Value = TypeVar("_Value")


class _Frozen:
    """Makes a frozen dataclass's arrays and mappings read-only too."""

    def __post_init__(self: Any) -> None:
        for member in dataclasses.fields(self):
            object.__setattr__(self, member.name, _freeze(getattr(self, member.name), member.name))

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]

    def __reduce__(self: Any) -> tuple[Any, ...]:
        return type(self), tuple(_thaw(getattr(self, member.name)) for member in dataclasses.fields(self))


def _freeze(value: Any, name: str) -> Any:
    if isinstance(value, Mapping):
        return MappingProxyType({key: _freeze(item, name) for key, item in value.items()})
    if isinstance(value, pd.Series | pd.DataFrame):  # `table` is in rank order, so its columns would land astray
        advice = "values.reindex(study.districts.index).to_numpy()"
        raise StudyError(f"`{name}` needs an array in the study's order of districts, such as {advice}.")
    if isinstance(value, list):
        value = tuple(value) if name in ("notices", "sources") else np.array(value)
    return read_only(value) if isinstance(value, np.ndarray) and value.flags.writeable else value


def _recent(cache: dict[Hashable, Any], most: int, key: Hashable, compute: Callable[[], _Value]) -> _Value:
    if (value := cache.pop(key, None)) is None:
        value = compute()
    cache[key] = value
    for stale in list(cache)[:-most]:
        cache.pop(stale, None)
    return value


def _thaw(value: Any) -> Any:
    return {key: _thaw(item) for key, item in value.items()} if isinstance(value, Mapping) else value


@dataclass(frozen=True)
class Source:
    """One input as it was read, so that a result can be traced and rerun."""

    name: str
    file: str
    description: str
    sha256: str = ""
    join: str = ""


@dataclass(frozen=True, eq=False)
class Boundaries(_Frozen):
    """Shapely polygons in WGS 84: one for each district (or None), and those that matched no district."""

    shapes: NDArray[np.object_]
    strays: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(_Frozen):
    """One earthquake, or one report on it.

    `damage` holds each district's shares of homes by state of `scale`, or NaN where they are unknown. The values in
    `outage` and the quantities after it are one number, or one for each district in the study's order.

    With a `simulation`, `damage` is what was found in the `inspected` buildings, of their `total`, and updates it.
    """

    name: str
    label: str
    scale: str
    damage: Floats
    outage: Mapping[str, Floats | float] = field(default_factory=dict)
    deaths: Floats | float | None = None
    injured: Floats | float | None = None
    intensity: Floats | float | None = None
    evacuated: Floats | float | None = None
    evacuation_factor: Floats | float | None = None
    shelter_access: Floats | float | None = None
    care_barrier: Floats | float | None = None
    occupancy: Floats | float | None = None
    dwelling_damage: Mapping[str, Floats] = field(default_factory=dict)
    observed: Floats | float | None = None
    provisional: Mask | bool = False
    as_of: str = ""
    weather: str | None = None
    casualty_model: str | None = None
    origins: Mapping[str, str] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    simulation: Simulation | None = None
    inspected: Floats | None = None
    total: Floats | None = None
    prior_strength: float = PRIOR_STRENGTH
    lifelines: Lifelines | None = None
    changes: Changes = field(default_factory=Changes)

    @classmethod
    def simulated(cls, name: str, label: str, simulation: Simulation, **others: Any) -> "Scenario":
        """One that says nothing beyond its simulation."""
        scale = simulation.fragility.scale
        damage = np.full((len(simulation.name_index), len(SCALES[scale])), np.nan)
        usual = cls(name, label, scale, damage, origins=simulation.origins, simulation=simulation)
        return usual.replace(**{"lifelines": simulation.lifelines, **others})

    @cached_property
    def impact(self) -> Impact:
        return self._of_buildings if self.aftermath is None else self.aftermath.impact

    @cached_property
    def _of_buildings(self) -> Impact:
        return self.given if self.simulation is None else modelled_impact(self, self.given)

    @cached_property
    def aftermath(self) -> Aftermath | None:
        """What becomes of the study's shelters, roads and hospitals, if it has any."""
        if self.lifelines is None:
            return None
        shaken = shaken_by(self.simulation, self._of_buildings)
        return Aftermath(self.lifelines, self._of_buildings, shaken, self.changes, partial(_recent, self._kept, 24))

    @cached_property
    def _kept(self) -> dict[Hashable, Any]:
        return {}

    def with_changes(self, changes: Changes) -> "Scenario":
        """A what-if, which shares whatever work the changes do not touch."""
        check_changes(both := self.changes.then(changes), self.lifelines)
        changed = self.replace(changes=both)
        vars(changed).update(_of_buildings=self._of_buildings, _kept=self._kept)
        return changed

    @property
    def outline(self) -> Impact:
        """The impact's scale and the names of its quantities, to check a scenario by without simulating it."""
        given, simulation = self.given, self.simulation
        if simulation is None:
            return given
        felt = {"intensity": given.quantity("intensity")} if simulation.shaking.offers("intensity") else {}
        return dataclasses.replace(given, scale=simulation.fragility.scale, quantities={**given.quantities, **felt})

    @cached_property
    def given(self) -> Impact:
        """What the scenario says itself, without any model."""
        size = len(self.damage)

        def realised(values: Floats | float) -> Floats:
            return np.broadcast_to(np.asarray(values, float), (1, size))

        return Impact(
            scale=self.scale,
            damage=self.damage[None],
            outage={utility: realised(share) for utility, share in self.outage.items()},
            quantities={name: realised(getattr(self, name)) for name in QUANTITIES if getattr(self, name) is not None},
            provisional=np.broadcast_to(self.provisional, size),
            origins=self.origins,
        )

    def __repr__(self) -> str:
        kind = "damage" if self.simulation is None else "modelled damage"
        return f"<Scenario {self.name!r}: {self.label}; {kind} on the {self.outline.scale} scale>"


@dataclass(frozen=True, eq=False, repr=False)
class Study(_Frozen):
    """Districts, scenarios and criteria. Get one from `load_study` or `build_study`."""

    title: str
    name_index: NameIndex
    population: Floats
    scenarios: Mapping[str, Scenario]
    trees: Mapping[str, Criterion]
    indicator_values: Mapping[str, Floats]
    parents: pd.Index | None = None
    boundaries: Boundaries | None = None
    credit: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    hazus: Hazus | None = None
    buildings: Buildings | None = None
    fragility: Fragility | None = None
    hazard: Hazard = field(default_factory=Hazard)
    lifelines: Lifelines | None = None
    seismicity: Seismicity | None = None
    design: DesignBasis | None = None
    sources: tuple[Source, ...] = ()
    notices: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        problems = study_problems(self.name_index, self.population)
        if not self.scenarios:
            problems.append("The study has no scenario. Give it at least one.")
        for scenario in () if problems else self.scenarios.values():
            problems += scenario_problems(scenario, self.name_index, self.population)
        if problems:
            raise StudyError(*problems)

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed. Its simulations follow a change of buildings or curves."""
        if stock := {name: changes[name] for name in ("buildings", "fragility") if changes.get(name) is not None}:
            changes["scenarios"] = {
                name: old.replace(simulation=old.simulation and dataclasses.replace(old.simulation, **stock))
                for name, old in changes.get("scenarios", self.scenarios).items()
            }
        return super().replace(**changes)

    @property
    def districts(self) -> pd.DataFrame:
        """Each district's name, parent and population, by id."""
        columns = {"name": self.name_index.names, "parent": self.parents, "population": self.population}
        return pd.DataFrame(columns, index=self.name_index.ids)

    @property
    def indicators(self) -> pd.DataFrame:
        """Each district's raw indicator values, by criterion path."""
        return pd.DataFrame(dict(self.indicator_values), index=self.name_index.ids)

    @cached_property
    def known_population(self) -> Floats:
        """Residents, and 0 where they are unknown: the weights of a study-wide mean."""
        return read_only(np.nan_to_num(self.population))

    @cached_property
    def criteria(self) -> Mapping[str, Criterion]:
        """Every tree, group and indicator, by dotted path."""
        return MappingProxyType({node.path: node for tree in self.trees.values() for node in tree.walk()})

    @cached_property
    def weights(self) -> Weights:
        """The study's own weights, by dotted path."""
        return MappingProxyType({path: node.weight for path, node in self.criteria.items()})

    @cached_property
    def shelter_need(self) -> Criterion:
        """The group that weighs the two shelter trees against each other."""
        return shelter_need(self.trees)

    @cached_property
    def groups(self) -> tuple[Criterion, ...]:
        """Every set of siblings whose weights count."""
        return self.shelter_need.groups + self.trees["health"].groups

    def resolve_weights(self, changes: Weights) -> dict[str, float]:
        return resolve_weights(self.weights, changes, self.groups)

    def indicator_range(self, path: str) -> tuple[float, float]:
        """The raw values that score 0 and 1, which is the swing that a weight is about. NaN for a group."""
        indicator = self.criteria[path].indicator
        if indicator is None:
            return np.nan, np.nan
        return indicator.bounds or value_range(self.indicator_values[path])

    def cached(self, key: Hashable, compute: Callable[[], _Value], shelf: str = "", most: int = 64) -> _Value:
        """Work that depends on the study alone, done once for all viewers. A shelf keeps its `most` recently used."""
        return _recent(self.__dict__.setdefault(f"_cache {shelf}", {}), most, key, compute)

    def __repr__(self) -> str:
        lines = [
            f"<Study {self.title!r}",
            f"  {counted(len(self.name_index), 'count.district')}, {np.nansum(self.population):,.0f} residents, "
            + ("with a map" if self.boundaries else "no map"),
            f"  scenarios: {', '.join(self.scenarios)}",
            "  indicators: " + ", ".join(f"{name} {len(tree.leaves)}" for name, tree in self.trees.items()),
            f"  {counted(len(self.notices), 'count.notice')} in .notices>",
        ]
        return "\n".join(lines)


def shelter_need(trees: Mapping[str, Criterion]) -> Criterion:
    return Criterion("", "Shelter need", children=(trees["displacement"], trees["shelter_seeking"]))
