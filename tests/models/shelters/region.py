"""Invented districts along a line, with sites and one situation report."""

import datetime

import numpy as np
import pandas as pd

import shelterwise as sw
from tests.reports import START, with_reports

DAY = 5
TODAY = START + datetime.timedelta(days=DAY)


def on(ahead):
    return (TODAY + datetime.timedelta(days=ahead)).isoformat()


def study_with(sites, parents="PPQ", occupancy=None, **keys):
    """Districts A, B, … of 10,000 residents, 2.5 minutes apart. `sites` are (id, district, places, opens, closes)."""
    ids = [chr(65 + at) for at in range(len(parents))]
    districts = pd.DataFrame({"id": ids, "parent": list(parents), "people": 10_000, "lat": 42.0})
    districts["lon"] = 13 + np.arange(len(ids)) / 100
    rows = [(*site, None, None)[:5] for site in sites]
    listed = pd.DataFrame(rows, columns=["id", "district", "places", "opens", "closes"]).dropna(axis=1, how="all")
    listed = listed.assign(places=listed.get("places", np.nan))
    keys |= {key: key for key in ("opens", "closes") if key in listed}
    tables = {"districts": districts, "sites": listed}
    if occupancy is not None:
        tables["counts"] = pd.DataFrame(occupancy, columns=["site", "date", "people"])
        keys["occupancy"] = {"file": "counts", "key": "site", "date": "date", "people": "people"}
    columns = {"id": "id", "parent": "parent", "population": "people", "longitude": "lon", "latitude": "lat"}
    spec = {
        "districts": {"file": "districts", **columns},
        "scenarios": {"main": {"scale": "syner-g", "total": 1, "damage": {"collapse": 0.01}}},
        "shelters": {"file": "sites", "id": "id", "key": "district", "capacity": "places", **keys},
    }
    return sw.build_study(spec, tables)


def reported(counts, sites, report=None, **keys):
    return sw.Assessment(with_reports(study_with(sites, **keys), {DAY: {"counts": counts, **(report or {})}}))


def flows(allocation):
    """People by (district, site), with None for no site."""
    table = allocation.flows.dropna(subset="people")
    sites = [site if isinstance(site, str) else None for site in table["shelter"]]
    return dict(zip(zip(table.index, sites, strict=True), table["people"].round(6), strict=True))
