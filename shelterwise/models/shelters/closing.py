"""Which shelters can close by a date, and who must move."""

import datetime

from shelterwise.models.result import Result


class Closing:
    """The shelters that can close by a date."""


def closing(result: Result, date: datetime.date | str) -> Closing:
    raise NotImplementedError
