"""When a report is from, if it says so: in a column, its sheet's name, its title or its file's name."""

import datetime
import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.vocabulary import terms
from shelterwise.io.tables.dates import date_in_name, read_date, read_dates

_LONGEST_DATE = 7  # words


def as_of(profile: FileProfile) -> str:
    """In ISO form if it is certain, and else as it was written. Empty if it names no date."""
    for column in profile.dates[:1]:
        moments = read_dates(profile.table.columns[column]).moments
        if not np.isnat(moments).all():
            return iso(moments[~np.isnat(moments)].max().item())
    # A title may give the earthquake's date as well.
    titles = sorted(profile.table.titles, key=lambda title: terms(title).has("date"))[::-1]
    written = (*map(_date_among, (profile.table.sheet, *titles)), date_in_name(PurePath(profile.file).name))
    first = next(filter(None, written), "")
    moment = read_dates([first]).moments[0]
    return first if np.isnat(moment) else iso(moment.item())


def iso(moment: datetime.datetime) -> str:
    return moment.isoformat(" ", "minutes").removesuffix(" 00:00")


def _date_among(text: str) -> str:
    """The last of the longest runs of words that is a date."""
    words = re.sub(r"[()（）,]|現在|時点", " ", text).split()
    for size in range(min(len(words), _LONGEST_DATE), 0, -1):
        for start in reversed(range(len(words) - size + 1)):
            run = words[start : start + size]
            if _is_date(run):
                return " ".join(run)
    return ""


def _is_date(words: list[str]) -> bool:
    """A bare number may be a report's, and the words before a date belong to the title."""
    reading = read_date(" ".join(words))
    is_number = re.fullmatch(r"[\d.]{1,5}", "".join(words))
    starts_well = any(map(str.isdigit, "".join(words[:2]))) and words[0].lower() not in ("of", "at", "on")
    return starts_well and not is_number and bool(reading.day or reading.month or reading.lacks_year)


def in_order(written: Sequence[str]) -> list[int]:
    """Their places from the earliest, or none if any is no date. Dates without years start after their longest gap."""
    moments = read_dates(written).moments
    if not np.isnat(moments).any():
        return np.argsort(moments, kind="stable").tolist()
    moments = read_dates(written, start=datetime.date(2000, 1, 15)).moments
    if np.isnat(moments).any() or not all(read_date(each).lacks_year for each in written):
        return []
    order = np.argsort(moments, kind="stable")
    gaps = np.diff(moments[order], prepend=moments.max() - np.timedelta64(366, "D"))
    return np.roll(order, -int(gaps.argmax())).tolist()


def moment_of(written: object) -> datetime.datetime | None:
    """A date without a year is taken to lie in the last twelve months."""
    year_ago = datetime.date.today() - datetime.timedelta(days=330)
    moment = read_dates([written], start=None if read_date(written).day else year_ago).moments[0]
    return None if np.isnat(moment) else moment.item()
