"""Risk-targeted design for a study's districts: how often a new building collapses, and what to design it for."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, Mask
from shelterwise.formatting import figure, percent
from shelterwise.indicators.name_index import NameIndex
from shelterwise.messages import Notice, StudyError, counted
from shelterwise.models.risk import targeting
from shelterwise.models.risk.hazard_curves import DesignBasis, HazardCurves
from shelterwise.models.risk.practice import Parameters, chance
from shelterwise.models.study import Study

FIGURES = (
    "design_motion",
    "collapse_probability",
    "targeted_motion",
    "risk_coefficient",
    "extrapolated_share",
    "targeted_extrapolated_share",
    "collapse_probability_least",
    "tail_slope",
)
MOSTLY, ALL_BUT = 0.5, 0.99  # ours: extrapolated shares that bring a notice, and a warning
FLATTEST = (
    0.5  # ours: published curves fall with slopes of about 1.5 to 5, and a flatter tail is no guide beyond itself
)
# What `unknown_because` says, and how a notice goes on from "These districts' curves".
_REASONS = {
    "no curve": "are missing",
    "no shaking": "give no chance of reaching any of their levels",
    "too few points": "have under two points with a probability between 0 and 1",
    "curve ends too soon": "end before the design return period. Give stronger levels, or simulate more events",
    "curve starts too late": "start beyond the design return period. Even their weakest motion is rarer than that",
    "tail too flat": "hardly fall at their end, so cannot be extrapolated",
    "target out of reach": f"meet the target at no motion within {targeting.WIDEST:,} times the code's, up or down",
}


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """`table` has a row for each district, in the study's order. Motions are in g, and probabilities annual."""

    table: pd.DataFrame
    parameters: Parameters
    curves: HazardCurves
    notices: tuple[Notice, ...]

    @property
    def stated(self) -> pd.DataFrame:
        """The table with the parameters and the curves' origin in every row, for a file that travels alone."""
        return self.table.assign(**asdict(self.parameters), curves=self.curves.origin)

    @property
    def verdict(self) -> str:
        """The findings in a few sentences."""
        table = self.table
        known = table[table["collapse_probability"].notna()]
        if known.empty:
            return "No district's collapse probability is known."
        above, surely = (known[["collapse_probability", "collapse_probability_least"]] > self.parameters.target).sum()
        spans = {
            name: " to ".join(dict.fromkeys(map(show, known[name].agg(["min", "max"]))))
            for name, show in (
                ("collapse_probability", chance),
                ("risk_coefficient", figure),
                ("extrapolated_share", percent),
            )
        }
        return (
            f"Designed to the code, a building misses the target in {above:,} of {counted(len(known), 'count.district')}"
            + (f" (in {surely:,} without extrapolation)" if above else "")
            + (f", and {len(table) - len(known):,} more cannot be judged" if len(known) < len(table) else "")
            + f". Its annual collapse probability is {spans['collapse_probability']}, of which "
            f"{spans['extrapolated_share']} is extrapolated. The risk coefficient is {spans['risk_coefficient']}."
        )

    def __repr__(self) -> str:
        lines = [f"<Design from {self.curves.origin}", self.parameters.sentence, self.verdict]
        return "\n  ".join([*lines, f"figures in .table; {counted(len(self.notices), 'count.notice')} in .notices>"])


def risk_targeted_design(
    study: Study,
    curves: HazardCurves | None = None,
    *,
    practice: str | None = None,
    beta: float | None = None,
    collapse_at_design: float | None = None,
    target: float | None = None,
    return_period: float | None = None,
) -> Design:
    """Each district's annual collapse probability for a new building, and the design motion that meets a target.

    What is not given comes from the study's `[design]`, and then from the `practice`: "europe" (the default) or "us".
    """
    basis = study.design or DesignBasis()
    curves = _checked(basis.curves if curves is None else curves, study.name_index)
    given = {"beta": beta, "collapse_at_design": collapse_at_design, "target": target, "return_period": return_period}
    parameters = Parameters.chosen(curves.measure, basis.parameters, {"practice": practice, **given})
    figures, reasons = _solve(curves, parameters)
    table = study.districts[["name", "parent"]].assign(**figures, unknown_because=reasons)
    notices = [*parameters.notices, *curves.notices, *_notices(study.name_index, table, curves)]
    return Design(table, parameters, curves, tuple(notices))


def _checked(curves: object, name_index: NameIndex) -> HazardCurves:
    if curves is None:
        raise StudyError("The study has no hazard curves. Name their `file` under [design], or give `curves`.")
    if not isinstance(curves, HazardCurves):
        raise StudyError(f"`curves` must be HazardCurves, not {type(curves).__name__}. Name a file under [design].")
    if len(curves.rates) != len(name_index):
        raise StudyError(
            f"There are {counted(len(curves.rates), 'count.curve')} for {counted(len(name_index), 'count.district')}."
        )
    if (rising := curves.rising).any():
        raise StudyError(f"These curves from {curves.origin} rise with the shaking: {name_index.listing(rising)}.")
    return curves


def _solve(curves: HazardCurves, parameters: Parameters) -> tuple[dict[str, Floats], np.ndarray]:
    usable, beta = curves.usable, parameters.beta
    figures = {name: np.full(len(usable), np.nan) for name in FIGURES}
    reasons = np.full(len(usable), None)
    reasons[usable.sum(axis=1) < 2] = "too few points"
    reasons[~(curves.rates > 0).any(axis=1)] = "no shaking"
    reasons[np.isnan(curves.rates + curves.levels).all(axis=1)] = "no curve"

    rows = np.flatnonzero(usable.sum(axis=1) >= 2)
    if not len(rows):
        return figures, reasons
    levels = np.broadcast_to(curves.levels, usable.shape)
    laws = targeting.PowerLaws.through(levels[rows], curves.rates[rows], usable[rows])
    design_rate = float(targeting.rate_of_period(parameters.return_period))
    figures["design_motion"][rows], figures["tail_slope"][rows] = laws.motion_at(design_rate), laws.tail_slope
    reasons[rows[laws.tail_slope < FLATTEST]] = "tail too flat"
    reasons[rows[laws.ends_above(design_rate)]] = "curve ends too soon"
    reasons[rows[laws.starts_below(design_rate)]] = "curve starts too late"

    sound: Mask = pd.isna(reasons[rows])
    rows, laws = rows[sound], laws.take(sound)
    motion = figures["design_motion"][rows]
    median = targeting.median_capacity(motion, beta, parameters.collapse_at_design)
    coefficient = targeting.risk_coefficient(
        laws, median, beta, float(targeting.rate_of_probability(parameters.target))
    )
    found = {
        "collapse_probability": targeting.probability_of_rate(targeting.collapse_rate(laws, median, beta)),
        "targeted_motion": coefficient * motion,
        "risk_coefficient": coefficient,
        "extrapolated_share": targeting.extrapolated_share(laws, median, beta),
        "targeted_extrapolated_share": targeting.extrapolated_share(laws, coefficient * median, beta),
        "collapse_probability_least": targeting.probability_of_rate(targeting.least_collapse_rate(laws, median, beta)),
    }
    for name, values in found.items():
        figures[name][rows] = values
    reasons[rows[np.isnan(coefficient)]] = "target out of reach"
    return figures, reasons


def _notices(name_index: NameIndex, table: pd.DataFrame, curves: HazardCurves) -> list[Notice]:
    told = {key for notice in curves.notices if notice.kind == "unmatched" for key in notice.districts}
    notices = []
    for reason, fault in _REASONS.items():
        where = (table["unknown_because"] == reason).to_numpy(bool, na_value=False) & ~name_index.ids.isin(told)
        notices += name_index.notice(
            "missing", f"These districts' hazard curves {fault}. Their figures are unknown", where
        )
    share = np.fmax(table["extrapolated_share"].to_numpy(), table["targeted_extrapolated_share"].to_numpy())
    message = (
        "Over half of the collapse probability comes from beyond the hazard curve's ends, where we assume that it "
        "goes on as a power law. Real curves bend down, so this tends to overstate the risk"
    )
    warning = (
        f"Over {ALL_BUT:.0%} of the risk at the code's or the targeted motion is extrapolated here, so it may be "
        "several times too high. Do not design by it: give curves that reach stronger motion"
    )
    notices += name_index.notice("assumed", message, share > MOSTLY)
    return notices + name_index.notice("doubtful", warning, share > ALL_BUT)
