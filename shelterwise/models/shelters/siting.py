"""Which of the candidate sites to open, and what each gains."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd

from shelterwise.arrays import is_number, ratio
from shelterwise.messages import Notice, StudyError, counted, listing
from shelterwise.models.analysis.draws import Progress, no_progress
from shelterwise.models.lifelines.changes import Changes
from shelterwise.models.result import Result
from shelterwise.models.shelters.choosing import SiteChoice, choose
from shelterwise.models.shelters.placing import NOISE
from shelterwise.models.shelters.situation import Situation

SECONDS, MOST_PROPOSED = 20.0, 100


@dataclass(frozen=True, eq=False, repr=False)
class BestSites:
    """`sites` are in the order in which to open them, each with its gain over those above it.

    `shortfall` and `mean_minutes` are before any is opened. `method` says in words whether the choice is `optimal`.
    """

    figure: str
    sites: pd.DataFrame
    shortfall: float
    mean_minutes: float
    optimal: bool
    method: str
    notices: tuple[Notice, ...]

    @property
    def changes(self) -> dict[str, dict[str, list[str]]]:
        """The what-if that opens them."""
        return {"open": {"shelters": self.sites.index.tolist()}}

    def __repr__(self) -> str:
        return (
            f"<Proposal for the {self.figure} figure: open {listing(self.sites['name']) or 'no site'}\n"
            f"  {self.method}\n  {counted(len(self.notices), 'count.notice')} in .notices; see .sites and .changes>"
        )


def propose(
    result: Result,
    count: int,
    figure: str = "central",
    longest_trip: float | None = None,
    changes: Changes | None = None,
    seconds: float = SECONDS,
    progress: Progress = no_progress,
) -> BestSites:
    """The best `count` candidates: those that place the most people, then the higher need, then at the least travel.

    The search for a better choice stops after `seconds`. The other arguments are those of `allocate`.
    """
    situation = Situation.of(result, figure, longest_trip, changes)
    if not (is_number(count) and isinstance(count, Integral) and 1 <= count <= MOST_PROPOSED):
        raise StudyError(f"Cannot propose {count!r} sites. Give a whole number from 1 to {MOST_PROPOSED}.")
    if not (is_number(seconds) and seconds >= 0):
        raise StudyError(f"The search cannot take {seconds!r} seconds. Give a number of 0 or more.")
    candidates = situation.shelters.candidate & ~situation.closed
    if not candidates.any():
        raise StudyError(
            "There is no candidate site to propose. Mark some with yes in a column of the shelters' table, and name "
            'it in [shelters], as in candidate = "proposed".'
        )
    if np.isnan(result.totals.shelter_seekers):
        raise StudyError("No district is assessed in this scenario, so the need for more sites is unknown.")
    offered = np.where(candidates & situation.countable, situation.capacity, 0.0)
    choice = choose(situation.demand, situation.room, offered, count, seconds, progress)
    method = _method(choice, seconds)
    message = "These candidates have no known capacity or place, so they cannot be proposed"
    notices = [
        *situation.notices(),
        *situation.about_sites("missing", message, candidates & ~situation.countable),
        Notice("assumed", f"We propose the sites that place the most people, then save the most travel. {method}"),
    ]
    if len(choice.sites) < count:
        found = counted(len(choice.sites), "count.candidate")
        notices.append(Notice("capped", f"{found} would place more people or shorten trips, of the {count} asked for."))
    table, before = _table(situation, choice), choice.placings[0]
    mean = float(ratio(before.travelled, before.people.sum()))
    optimal = choice.exact and choice.finished
    return BestSites(figure, table, float(before.shortfall.sum()), mean, optimal, method, tuple(notices))


def _method(choice: SiteChoice, seconds: float) -> str:
    how = "by mixed-integer programming" if choice.exact else "one at a time, and then improved by swaps"
    if not choice.finished:
        return f"They were chosen {how}, which was stopped after {seconds:g} s: a better choice may exist."
    if choice.exact:
        return "The choice is exact: no other as large does better."
    return f"They were chosen {how}, as the study is too large for an exact search: a better choice may exist."


def _table(situation: Situation, choice: SiteChoice) -> pd.DataFrame:
    sites, placings = np.array(choice.sites, np.intp), choice.placings
    places = situation.shelters.places.take(sites)
    placed = np.array([placing.people.sum() for placing in placings])
    travelled = np.array([placing.travelled for placing in placings])
    columns = {
        "name": places.name_index.names,
        "capacity": situation.capacity[sites],
        "people": np.minimum(placings[-1].guests, situation.capacity)[sites],
        "more_placed": np.where(np.diff(placed) > NOISE, np.diff(placed), 0.0),
        "minutes_saved": -np.diff(travelled),
        "shortfall": np.array([placing.shortfall.sum() for placing in placings[1:]]),
        "mean_minutes": ratio(travelled, placed)[1:],
        "longitude": places.longitude,
        "latitude": places.latitude,
    }
    return pd.DataFrame(columns, places.name_index.ids.rename("id"))
