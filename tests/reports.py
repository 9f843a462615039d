"""Series of situation reports on invented districts, made without any file."""

import datetime

import numpy as np

from shelterwise.models.response import decay
from shelterwise.models.response.series import Report, Series
from shelterwise.models.scenario import Scenario

START = datetime.date(2027, 3, 2)


def with_reports(study, reports, **others):
    """`reports` has, by day, any of `counts`, `damage` (syner-g shares), `ungraded`, `water`, `power`, `deaths`."""
    size = len(study.population)
    dates = tuple(START + datetime.timedelta(days=day) for day in reports)

    def by_report(key):
        return np.array([np.broadcast_to(report.get(key, np.nan), size) for report in reports.values()], float)

    def carried(key):
        values = by_report(key)
        return np.array([decay.at_positions(values, positions) for positions in decay.last_known(values)])

    outage = {name: carried(name) for name in ("water", "power") if not np.isnan(by_report(name)).all()}
    series = Series(START, False, tuple(map(str, dates)), dates, by_report("counts"), outage)
    scenarios = {}
    for at, report in enumerate(reports.values()):
        name = series.names[at]
        arrays = {key: np.array(report[key], float) for key in ("ungraded", "capacity") if key in report}
        usual = {"lifelines": study.lifelines, "scale": "syner-g"} | others
        scenarios[name] = Scenario(
            name,
            name,
            damage=np.array(report.get("damage", np.full((size, 3), np.nan)), float),
            outage={utility: shares[at] for utility, shares in outage.items()},
            deaths=carried("deaths")[at],
            observed=series.counts[at],
            as_of=name,
            report=Report(series, at, **arrays),
            **usual,
        )
    return study.replace(scenarios=dict(reversed(scenarios.items())))
