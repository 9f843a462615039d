"""A long-term run under one viewer's weights, as tables. docs/risk.md lists their columns."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, is_number
from shelterwise.formatting import about, figure, percent
from shelterwise.messages import Notice, StudyError, counted, listing, quoted, suggestion
from shelterwise.models.assessment import Assessment
from shelterwise.models.needs.shelter import shelter_seekers
from shelterwise.models.result import Result
from shelterwise.models.risk.exceedance import DEVIATIONS, Exceedance, annual_mean
from shelterwise.models.risk.fingerprint import changed_parts
from shelterwise.models.risk.hazard_curves import HazardCurves
from shelterwise.models.risk.own_hazard import own_hazard_curves
from shelterwise.models.risk.recipe import physical_settings
from shelterwise.models.risk.reduction import RiskReduction, worth
from shelterwise.models.risk.sample import FIGURES, Sample
from shelterwise.models.risk.yearly import average_year

RETURN_PERIODS = (10, 25, 50, 100, 250, 500, 1000, 2500)
HEADLINE = ("deaths", "displaced", "shelter_seekers")
_CURVE_POINTS, _STEPS = 80, 20
_FAINT = 0.05  # g. Ours: about intensity VI, where damage begins


@dataclass(frozen=True, eq=False, repr=False)
class Risk:
    """Get one from `simulate_risk` or `load_risk`. It never changes: for other weights, call `under`."""

    sample: Sample
    result: Result

    def under(self, model: Assessment) -> "Risk":
        """The same events under a model's present weights, shelter rate, `by` and `level`. Nothing is run again."""
        if not model.study.name_index.ids.equals(self.result.study.name_index.ids):
            raise StudyError("This run is of other districts than the model's.")
        return Risk(self.sample, model.result)

    @cached_property
    def year(self) -> Result:
        return average_year(self.sample, self.result)

    def _seekers(self, rate: float) -> Floats:
        share = shelter_seekers(np.ones(len(self.result.study.name_index)), rate, self.year.chain.propensity)
        displaced, assessed = self.sample.districts["displaced"], self.sample.assessed
        blocks = (displaced[at : at + 1000, assessed] for at in range(0, len(displaced), 1000))
        return np.concatenate([(block * share[assessed]).sum(axis=1) for block in blocks])

    @cached_property
    def figures(self) -> dict[str, Exceedance]:
        """Those of FIGURES that the study has, and then the shelter seekers at the low and the high rate."""
        sample, (low, central, high) = self.sample, self.year.chain.given.rates
        totals = {**sample.totals, "shelter_seekers": self._seekers(central)}
        totals = {name: totals[name] for name in FIGURES if name in totals}
        if not ({"power_loss", "water_loss", "gas_loss"} & totals.keys() or totals["displaced_by_outage"].any()):
            del totals["displaced_by_outage"]  # no outage was modelled, so it is unknown and not 0
        totals |= {"shelter_seekers_low": self._seekers(low), "shelter_seekers_high": self._seekers(high)}
        return {name: Exceedance(values, sample.weights, sample.rate) for name, values in totals.items()}

    def is_partial(self, name: str) -> bool:
        """Whether a figure leaves something unknown out, and so is a lower bound."""
        of_people = not FIGURES.get(name, FIGURES["shelter_seekers"]).is_share
        return name in self.sample.partial or (of_people and not self.sample.assessed.all())

    @property
    def table(self) -> pd.DataFrame:
        """The figures that are passed once in each return period. One that the sample cannot support is empty."""
        columns = {name: self.figures[name].levels(RETURN_PERIODS)[0] for name in HEADLINE}
        return pd.DataFrame(columns, pd.Index(RETURN_PERIODS, name="return_period"))

    @property
    def bands(self) -> pd.DataFrame:
        """Every figure by return period, with its 90% band of sampling error and the events that it needs."""
        tables = {}
        for name, own in self.figures.items():
            columns = dict(zip(("value", "p05", "p95"), own.levels(RETURN_PERIODS), strict=True))
            needs = {"events_needed": own.needed(RETURN_PERIODS).astype(int), "complete": not self.is_partial(name)}
            tables[name] = pd.DataFrame(columns | needs, RETURN_PERIODS)
        return pd.concat(tables, names=["figure", "return_period"])

    @property
    def curves(self) -> pd.DataFrame:
        """How often a year each figure passes each level, as far as the sample supports it."""
        tables = {}
        for name, own in self.figures.items():
            places = np.unique(np.geomspace(1, len(own.values), _CURVE_POINTS).round().astype(int)) - 1
            levels = np.unique(own.values[own.order[places]])
            rate, low, high, supported = own.rates(levels)
            table = pd.DataFrame({"rate": rate, "rate_p05": low, "rate_p95": high}, levels)[supported]
            tables[name] = table.assign(return_period=1 / table["rate"])
        return pd.concat(tables, names=["figure", "level"])

    @property
    def annual(self) -> pd.DataFrame:
        """Each figure's mean for a year, and its standard error."""
        rows = {
            name: (*map(float, annual_mean(own.values, own.weights, own.rate)), not self.is_partial(name))
            for name, own in self.figures.items()
        }
        return pd.DataFrame(rows.values(), pd.Index(list(rows), name="figure"), ["mean", "error", "complete"])

    @property
    def districts(self) -> pd.DataFrame:
        """An average year, with the columns and the order of `Assessment.table`."""
        return self.year.table()

    @property
    def events(self) -> pd.DataFrame:
        """Each event's source, rupture, weight and totals."""
        sample = self.sample
        columns = {**sample.events, "source": np.array(sample.sources, object)[sample.events["source"].astype(int)]}
        totals = {name: own.values for name, own in self.figures.items()}
        return pd.DataFrame(columns | totals).rename_axis("event")

    @property
    def convergence(self) -> pd.DataFrame:
        """The annual mean and the 100- and 500-year levels, with their bands, as the events add up."""
        counts, rows = np.unique(np.linspace(0, len(self.sample), _STEPS + 1)[1:].round().astype(int)), {}
        for name in HEADLINE:
            whole = self.figures[name]
            for count in counts[counts > 0].tolist():
                own = Exceedance(whole.values[:count], whole.weights[:count], whole.rate)
                mean, error = map(float, annual_mean(own.values, own.weights, own.rate))
                ends = np.maximum(mean + DEVIATIONS * error * np.array([-1, 1]), 0)
                rows[name, count] = [mean, *ends, *np.transpose(own.levels((100, 500))).ravel()]
        columns = [
            f"{kind}{end}" for kind in ("annual", "in_100_years", "in_500_years") for end in ("", "_p05", "_p95")
        ]
        return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=["figure", "events"]), columns)

    @property
    def hazard_curves(self) -> HazardCurves:
        """How often a year the PGA passes each level, at the site of each district where most people live."""
        return replace(own_hazard_curves(self.sample, self.result.study), notices=tuple(self._input_notices()))

    def earthquake(self, return_period: float, figure: str = "shelter_seekers") -> dict[str, int | str]:
        """The `earthquake` keys of the sampled event whose `figure` is that of the return period."""
        if figure not in self.figures:
            raise StudyError(f"There is no figure {figure!r}. {suggestion(figure, list(self.figures))}")
        if not is_number(return_period) or return_period <= 0:
            raise StudyError(f"The return period cannot be {return_period!r}. Give a number of years.")
        own, recipe = self.figures[figure], self.sample.recipe
        if (needed := own.needed([return_period])[0]) > len(self.sample):
            raise StudyError(self._too_few(return_period, return_period, needed))
        if (number := own.event(return_period)) is None:
            raise StudyError(self._too_rare(return_period))
        if changed := changed_parts(self.sample.inputs, self.result.study):
            raise StudyError(
                f"The study's {listing(changed)} changed after this run, and so would its event. Rerun it."
            )
        keys = {"event": number, "seed": recipe.seed, "sampling": recipe.sampling}
        return {key: value for key, value in keys.items() if key == "event" or value not in (0, "plain")}  # type: ignore[misc]

    def event(self, return_period: float, figure: str = "shelter_seekers") -> Assessment:
        """That event as an ordinary assessment: one realisation, with the losses that it had in the run."""
        recipe = self.sample.recipe
        settings = {**self.result.settings, "weather": recipe.weather, "changes": recipe.changes}
        settings |= recipe.casualties.values() | recipe.habitability.values()
        settings["earthquake"] = self.earthquake(return_period, figure)
        return Assessment(recipe.applied_to(self.result.study), **settings)

    def worth(self, after: "Risk") -> RiskReduction:
        """What a run with a retrofit or other changes saves against this one, on the same random draws."""
        return worth(self, Risk(after.sample, self.result), RETURN_PERIODS)

    def _too_few(self, shortest: float, longest: float, needed: float) -> str:
        advice = ", or importance sampling" if self.sample.recipe.sampling == "plain" else ""
        return (
            f"{counted(len(self.sample), 'count.event')} cannot support a return period of {shortest:,g} years or more, as "
            f"too few pass such a level (SYNER-G book, Eq. 2.12). For {longest:,g} years it takes about "
            f"{about(needed)} events{advice}."
        )

    def _too_rare(self, period: float) -> str:
        once = figure(1 / self.sample.rate)
        return f"The sources give an earthquake once in {once} years, so say nothing of {period:,g} years or less."

    def _input_notices(self) -> Iterator[Notice]:
        if changed := changed_parts(self.sample.inputs, self.result.study):
            yield Notice("doubtful", f"This run is out of date: the study's {listing(changed)} changed after it.")

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(dict.fromkeys([*self.cautions, *self.sample.notices, *self.year.notices]))

    @cached_property
    def cautions(self) -> tuple[Notice, ...]:
        """Those of the notices that are about the run itself."""
        return (*self._input_notices(), *self.sample.remarks, *self._sample_notices())

    def _faint_share(self) -> float:
        sample, faint, total = self.sample, 0.0, 0.0
        for at in range(0, len(sample), 1000):
            pga, displaced = (sample.districts[name][at : at + 1000] for name in ("pga", "displaced"))
            weighed = np.nan_to_num(displaced) * sample.weights[at : at + 1000, None]
            faint, total = faint + weighed[pga < _FAINT].sum(), total + weighed.sum()
        return faint / total if total else 0.0

    def _sample_notices(self) -> Iterator[Notice]:
        sample, periods = self.sample, np.array(RETURN_PERIODS)
        now, then = physical_settings(self.result.settings), sample.recipe.settings
        if differing := sorted(name for name in {*now, *then} if now.get(name) != then.get(name)):
            names = listing(f"`{name}`" for name in differing)
            yield Notice("doubtful", f"This run keeps the {names} that it was made with, and not the present choice.")
        needed = np.max([self.figures[name].needed(periods) for name in HEADLINE], axis=0)
        if (short := needed > len(sample)).any():
            yield Notice("missing", self._too_few(periods[short][0], periods[-1], needed[-1]))
        if (calm := periods * sample.rate <= 1).any():
            yield Notice("missing", f"{self._too_rare(periods[calm][-1])} Smaller earthquakes are left out.")
        drawn = np.bincount(sample.events["source"].astype(np.intp), minlength=len(sample.sources))
        if absent := [name for name, count in zip(sample.sources, drawn, strict=True) if not count]:
            message = f"No sampled earthquake is on {quoted(absent)}, so neither the figures nor their bands count any"
            yield Notice("missing", f"{message} there. A rare, large one can weigh on an average year. Add events.")
        if left_out := self.year.totals.left_out:
            yield Notice("missing", f"Every number of people leaves out {left_out}, and is a lower bound.")
        if sample.partial:
            yield Notice("missing", f"Something unknown may make {quoted(sorted(sample.partial))} larger than shown.")
        if (faint := self._faint_share()) > 0.1:
            message = (
                f"{percent(faint)} of an average year's displaced come from shaking under {_FAINT:g} g, where damage "
                "curves are extrapolated and may overstate. Short return periods rest on it too."
            )
            yield Notice("doubtful", message)
        if then.get("evacuated"):
            yield Notice(
                "doubtful", "`evacuated` orders people out after every earthquake, however small. Set it to 0."
            )
        if self.result.settings["rule"] == "sum":
            yield Notice("doubtful", "An average year's losses are small, so the `sum` rule all but ignores them.")
        yield Notice(
            "assumed",
            f"{self.description}. Bands show the sampling error alone, and not the doubt in the sources or the models. "
            "Each earthquake meets an undamaged place, and has no aftershocks.",
        )

    @property
    def description(self) -> str:
        sample, recipe, seismicity = self.sample, self.sample.recipe, self.result.study.seismicity
        how = "sampled by importance" if recipe.sampling == "importance" else "sampled"
        when = f" by {seismicity.time}" if seismicity and seismicity.time in ("night", "day") else ""
        return (
            f"{counted(len(sample), 'count.earthquake')} {how} (seed {recipe.seed}) from "
            f"{counted(len(sample.sources), 'count.source')} that give {figure(sample.rate)} a year; in {recipe.weather} "
            f"weather{when}" + (f"; {recipe.measures}" if recipe.measures else "")
        )

    def __repr__(self) -> str:
        seekers, least = self.table["shelter_seekers"].dropna(), "at least " * self.is_partial("shelter_seekers")
        levels = [f"{least}{about(seekers[period])} in {period} years" for period in (100, 500) if period in seekers]
        return (
            f"<Risk: {self.description}\n  seeking shelter: {'; '.join(levels) or 'too few events to say'}\n"
            "  see .table, .bands, .curves, .annual, .districts, .events, .convergence and .notices>"
        )
