"""Dates as a reader says them."""

import datetime

from shelterwise.models.response.series import Report, Series
from shelterwise.models.study import Study


def short_date(date: datetime.date) -> str:
    return f"{date.day} {date:%b}"


def long_date(date: datetime.date) -> str:
    return f"{date:%a} {date.day} {date:%B %Y}"


def time_of(report: Report) -> str:
    """What a report's name adds to its date, where its day has several."""
    return report.series.names[report.position].removeprefix(report.date.isoformat()).lstrip(" T")


def series_of(study: Study) -> Series | None:
    return next((scenario.report.series for scenario in study.scenarios.values() if scenario.report), None)
