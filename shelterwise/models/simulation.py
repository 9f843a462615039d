"""From shaking and buildings to damage by district. Curves are applied to each field, and only then averaged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from shelterwise.arrays import Floats, Ints, Mask, ratio
from shelterwise.indicators.roster import Roster
from shelterwise.messages import Notice, StudyError, quoted
from shelterwise.models.buildings import Buildings
from shelterwise.models.damage import SCALES
from shelterwise.models.fragility.protocol import CONSEQUENCES, Fragility
from shelterwise.models.hazard.shaking import Fields, Shaking

REALISATIONS = 500
MOST_OUTCOMES = 20_000_000  # realisations times districts
_BATCH_CELLS = 250_000  # realisations times sites: bounds the memory, whatever the number of fields


@dataclass(frozen=True, eq=False)
class Outcome:
    """Arrays run over (realisation, district), and then the states. NaN is unknown.

    `homes` is damage by residents, and `indoors` by the occupants at the time, if those are known. `by_class` holds the
    mean number of buildings (or of residents, if buildings are not counted) by (class, district, state).
    """

    homes: Floats
    indoors: Floats | None
    by_class: Floats
    quantities: Mapping[str, Floats]
    consequences: Mapping[str, Floats]
    weights: Floats | None
    notices: tuple[Notice, ...]


class _Class(NamedTuple):
    """One class's sites, and for each way of counting it, what each site (column) holds of each district (row)."""

    sites: Ints
    districts: Ints
    amounts: dict[str, sparse.csr_array]

    def total(self, by: str, values: Floats) -> Floats:
        """Values with sites along the last axis, summed into districts along the first."""
        rows = values.reshape(-1, len(self.sites))
        return (self.amounts[by] @ rows.T).reshape(len(self.districts), *values.shape[:-1])


@dataclass(frozen=True, eq=False)
class Simulation:
    roster: Roster
    buildings: Buildings
    fragility: Fragility
    shaking: Shaking
    realisations: int = REALISATIONS
    seed: int = 0
    time: str | None = None

    def __post_init__(self) -> None:
        if self.time is not None and self.time not in self.buildings.occupants:
            known = f" They have {quoted(self.buildings.occupants)}." if self.buildings.occupants else ""
            raise StudyError(f"`time` is '{self.time}', but the buildings have no occupants for that time.{known}")

    def outcome(self, progress: Callable[[float], None] = lambda _: None) -> Outcome:
        """Worked out once, for all viewers."""
        if "_outcome" not in vars(self):
            vars(self)["_outcome"] = self._run(progress)
        return vars(self)["_outcome"]

    def _amounts(self) -> dict[str, Floats]:
        """The ways of counting an asset. Ours: without values, cost is spread as the residents are."""
        stock = self.buildings
        amounts = {"residents": stock.residents, "number": stock.number, "value": stock.value}
        amounts["occupants"] = stock.occupants[self.time] if self.time else None
        # Where the stock has buildings and nobody in them, the buildings must stand for the district's people.
        empty = (stock.by_district(stock.residents, len(self.roster)) == 0)[stock.district_of]
        people = stock.residents if stock.number is None else np.where(empty, stock.number, stock.residents)
        return {name: people if values is None or name == "residents" else values for name, values in amounts.items()}

    def _classes(self, amounts: Mapping[str, Floats]) -> list[_Class]:
        stock, found = self.buildings, []
        order = np.argsort(stock.class_of, kind="stable")
        for assets in np.split(order, np.cumsum(np.bincount(stock.class_of, minlength=len(stock.classes)))[:-1]):
            sites, column = np.unique(stock.site_of[assets], return_inverse=True)
            districts, row = np.unique(stock.sites.district[sites], return_inverse=True)
            shape = len(districts), len(sites)
            held = {by: sparse.csr_array((of[assets], (row[column], column)), shape) for by, of in amounts.items()}
            found.append(_Class(sites, districts, held))
        return found

    def _run(self, progress: Callable[[float], None]) -> Outcome:
        stock, size, states = self.buildings, len(self.roster), len(SCALES[self.fragility.scale])
        models, notices = self.fragility.models(stock.classes)
        measures = {measure for model in models for measure in model.measures}
        measures |= {"intensity"} if self.shaking.offers("intensity") else set()
        fields = self.shaking.fields(stock.sites, sorted(measures), self.realisations, self.seed)
        count = self.realisations if fields.count == 1 and any(model.is_random for model in models) else fields.count
        if count * size > MOST_OUTCOMES:
            raise StudyError(
                f"{count:,} realisations of {size:,} districts pass the limit of {MOST_OUTCOMES:,} outcomes. "
                "Lower `realisations`, or give fewer fields."
            )
        weights = np.full(count, 1 / count) if fields.weights is None or fields.count < count else fields.weights
        draws = np.random.default_rng([self.seed, 1]).random((len(models), count, states))
        amounts = self._amounts()
        classes = self._classes(amounts)

        damage = {by: np.zeros((size, states, count)) for by in ("residents", "occupants")[: 1 + bool(self.time)]}
        by_class = np.zeros((len(models), size, states))
        sums = {name: np.zeros((size, count)) for name in ("intensity", *CONSEQUENCES)}
        covered = {name: np.zeros(len(models), bool) for name in sums}
        step = max(1, _BATCH_CELLS // len(stock.sites))
        for start in range(0, count, step):
            batch = slice(start, min(start + step, count))
            motion = _draw(fields, batch)
            for at, (model, own) in enumerate(zip(models, classes, strict=True)):
                if not len(own.sites):
                    continue
                felt = {measure: values.take(own.sites, axis=1) for measure, values in motion.items()}
                shares = model.damage(felt, draws[at, batch])
                for by, total in damage.items():
                    total[own.districts, :, batch] += own.total(by, shares)
                by_class[at, own.districts] += own.total("number", weights[batch] @ shares)
                for name, values in (felt | model.consequences(felt, shares)).items():
                    if name in sums:
                        sums[name][own.districts, batch] += own.total(_weighed_by(name), values)
                        covered[name][at] = True
            progress(batch.stop / count)

        totals = {by: stock.by_district(values, size) for by, values in amounts.items()}
        unshaken = stock.by_district(~fields.known[stock.site_of] * amounts["residents"], size) > 0
        unknown = unshaken | ~(totals["residents"] > 0)
        by_class[:, unknown] = np.nan
        means = {}
        for name in (name for name in sums if covered[name].any()):
            by = _weighed_by(name)
            lacking = stock.by_district(~covered[name][stock.class_of] * amounts[by], size) > 0
            means[name] = np.where(unknown | lacking, np.nan, ratio(sums[name].T, totals[by]))
        homes, indoors = _shares(damage["residents"], unknown), None
        quantities = {"intensity": np.clip(means.pop("intensity"), 1, 12)} if "intensity" in means else {}
        if self.time:
            indoors = np.where(totals["occupants"][:, None] > 0, _shares(damage["occupants"], unknown), homes)
            quantities["occupancy"] = ratio(totals["occupants"], stock.by_district(stock.residents, size))[None]
        notices += self._notices(fields, count, unshaken, ~(totals["residents"] > 0))
        return Outcome(homes, indoors, by_class, quantities, means, weights if count > 1 else None, tuple(notices))

    def _notices(self, fields: Fields, count: int, unshaken: Mask, unbuilt: Mask) -> list[Notice]:
        spread = f"Figures are means of {count:,} realisations." if count > 1 else "No scatter is given or modelled."
        message = (
            f"Damage is modelled, and not observed. Shaking: {self.shaking.description}. "
            f"Curves: {self.fragility.description}. {spread}"
        )
        notices = [Notice("assumed", message)]
        for kind, message, sites in fields.remarks:
            if sites is None:
                notices.append(Notice(kind, message))
            else:
                where = np.bincount(self.buildings.sites.district[sites], minlength=len(self.roster)) > 0
                notices += self.roster.notice(kind, message, where)
        return [
            *notices,
            *self.roster.notice("missing", "The shaking is unknown at some homes, so no damage is modelled", unshaken),
            *self.roster.notice("missing", "The buildings are unknown, so no damage is modelled", unbuilt),
        ]


def _weighed_by(name: str) -> str:
    return CONSEQUENCES[name].weighed_by if name in CONSEQUENCES else "residents"


def _draw(fields: Fields, batch: slice) -> dict[str, Floats]:
    """A batch of fields, with no shaking where it is unknown. A single field serves every realisation."""
    motion = fields.draw(0, 1) if fields.count == 1 else fields.draw(batch.start, batch.stop)
    shape = batch.stop - batch.start, len(fields.known)
    if not fields.known.all():
        motion = {measure: np.where(fields.known, values, 0.0) for measure, values in motion.items()}
    return {measure: np.broadcast_to(values, shape) for measure, values in motion.items()}


def _shares(people: Floats, unknown: Mask) -> Floats:
    """From people by (district, state, realisation) to shares by (realisation, district, state)."""
    shares = np.ascontiguousarray(people.transpose(2, 0, 1))
    shares = ratio(shares, shares.sum(axis=-1, keepdims=True))
    shares[:, unknown] = np.nan
    return shares
