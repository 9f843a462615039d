"""From shaking and buildings to damage by district. Curves are applied to each field, and only then averaged."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from shelterwise.arrays import Floats, Ints, Mask, ratio
from shelterwise.indicators.roster import Roster
from shelterwise.messages import Notice, StudyError, quoted
from shelterwise.models.buildings import TIMES, Buildings
from shelterwise.models.damage import SCALES
from shelterwise.models.fragility.protocol import CONSEQUENCES, ClassModel, Fragility
from shelterwise.models.hazard.shaking import Fields, Shaking

REALISATIONS = 500
MOST_REALISATIONS = 100_000
MOST_OUTCOMES = 10_000_000  # realisations times districts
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
    """Checked when it is made, and run when its outcome is first asked for."""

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
        lacking: dict[str, list[str]] = {}
        for name, model in zip(self.buildings.classes, self._models[0], strict=True):
            for measure in (measure for measure in model.measures if not self.shaking.offers(measure)):
                lacking.setdefault(measure, []).append(name)
        if lacking:
            advice = f"The shaking ({self.shaking.description}) cannot give that. Choose other curves, or other shaking"
            raise StudyError(*(f"The curves of {quoted(names)} need {of}. {advice}." for of, names in lacking.items()))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_lock", "_models")}

    @cached_property
    def _models(self) -> tuple[list[ClassModel], list[Notice]]:
        return self.fragility.models(self.buildings.classes)

    @property
    def origins(self) -> dict[str, str]:
        stock = self.buildings.origins
        return {
            "shaking": self.shaking.description,
            "curves": self.fragility.description,
            **{f"buildings.{name}": origin for name, origin in stock.items() if name not in TIMES or name == self.time},
            "seed": str(self.seed),
        }

    def outcome(self, progress: Callable[[float], None] = lambda _: None) -> Outcome:
        """Worked out once, for all viewers."""
        with vars(self).setdefault("_lock", threading.Lock()):
            if "_outcome" not in vars(self):
                vars(self)["_outcome"] = self._run(progress)
        return vars(self)["_outcome"]

    def check_size(self, count: int) -> None:
        if count * (size := len(self.roster)) > MOST_OUTCOMES:
            raise StudyError(
                f"{count:,} realisations of {size:,} districts pass the limit of {MOST_OUTCOMES:,} outcomes. "
                "Lower `realisations`, or give fewer fields."
            )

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
        models, said = self._models
        measures = {measure for model in models for measure in model.measures}
        measures |= {"intensity"} if self.shaking.offers("intensity") else set()
        fields = self.shaking.fields(stock.sites, sorted(measures), self.realisations, self.seed)
        count = self.realisations if fields.count == 1 and any(model.is_random for model in models) else fields.count
        self.check_size(count)
        unequal = fields.weights if fields.count > 1 else None
        weights = np.full(count, 1 / count) if unequal is None else unequal
        # Classes with the same curves share their doubt about them, which would otherwise average out.
        random = np.random.default_rng([self.seed, 1])
        draws = {key: random.random((count, states)) for key in dict.fromkeys(map(id, models))}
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
                shares = model.damage(felt, draws[id(model)][batch])
                for by, total in damage.items():
                    total[own.districts, :, batch] += own.total(by, shares)
                by_class[at, own.districts] += own.total("number", weights[batch] @ shares)
                for name, values in (felt | model.consequences(felt, shares)).items():
                    if name in sums:
                        sums[name][own.districts, batch] += own.total(_weighed_by(name), values)
                        covered[name][at] = True
            progress(batch.stop / count)

        totals = {by: stock.by_district(values, size) for by, values in amounts.items()}
        peopled = (amounts["residents"] > 0) | (amounts["occupants"] > 0)
        unshaken = stock.by_district(~fields.known[stock.site_of] & peopled, size) > 0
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
        for shared in (homes, homes if indoors is None else indoors, by_class, *quantities.values(), *means.values()):
            shared.flags.writeable = False
        notices = (*self._notices(fields, count, unshaken, ~(totals["residents"] > 0)), *stock.notices, *said)
        return Outcome(homes, indoors, by_class, quantities, means, unequal, notices)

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
