"""When a report is from, if it says so: in a column, its sheet's name, its title or its file's name."""

import datetime
import re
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
            return _iso(moments[~np.isnat(moments)].max().item())
    # A title may give the earthquake's date as well.
    titles = sorted(profile.table.titles, key=lambda title: terms(title).has("date"))[::-1]
    written = (*map(_date_among, (profile.table.sheet, *titles)), date_in_name(PurePath(profile.file).name))
    first = next(filter(None, written), "")
    moment = read_dates([first]).moments[0]
    return first if np.isnat(moment) else _iso(moment.item())


def _iso(moment: datetime.datetime) -> str:
    return moment.isoformat(" ", "minutes").removesuffix(" 00:00")


def _date_among(text: str) -> str:
    """The last of the longest runs of words that is a date."""
    words = re.sub(r"[()（）,]|現在|時点", " ", text).split()
    for size in range(min(len(words), _LONGEST_DATE), 0, -1):
        for start in reversed(range(len(words) - size + 1)):
            run = words[start : start + size]
            reading = read_date(" ".join(run))
            ends_well = any(map(str.isdigit, run[0] + "".join(run[1:2]))) and not re.fullmatch(
                r"[\d.]{1,5}", "".join(run)
            )
            if (
                ends_well
                and run[0].lower() not in ("of", "at", "on")
                and (reading.day or reading.month or reading.lacks_year)
            ):
                return " ".join(run)
    return ""


def moment_of(written: object) -> datetime.datetime | None:
    """A date without a year is taken to lie in the last twelve months."""
    year_ago = datetime.date.today() - datetime.timedelta(days=330)
    moment = read_dates([written], start=None if read_date(written).day else year_ago).moments[0]
    return None if np.isnat(moment) else moment.item()
