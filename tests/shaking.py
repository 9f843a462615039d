"""Invented sites and shaking, in the open Pacific."""

import numpy as np
import pandas as pd

import shelterwise as sw
from shelterwise.io.findings import Findings
from shelterwise.io.hazard.sections import read_shaking
from shelterwise.io.study import reader_in
from shelterwise.messages import Message
from shelterwise.models.hazard.earthquake import Earthquake
from shelterwise.models.hazard.settings import Hazard
from shelterwise.models.hazard.shaking import Sites
from tests.messages import problem

KM = 180 / np.pi / 6371  # degrees, along a great circle
WEST = -135.0
SECTION = "[scenarios.main.shaking]"
VILLAGES = {"id": ["A", "B", "C"], "people": 1000, "lon": [WEST, WEST + 0.15, WEST + 0.4], "lat": [0.0, 0.05, 0.2]}


def sites_at(longitude, latitude=0.0, vs30=np.nan, district=None):
    longitude, latitude, vs30 = np.broadcast_arrays(np.array(longitude, float, ndmin=1), latitude, vs30)
    district = np.arange(len(longitude)) if district is None else np.array(district)
    return Sites(district, longitude, latitude.astype(float), vs30.astype(float))


def east_by(km, **more):
    return sites_at(WEST + np.multiply(km, KM), **more)


def quake(hazard=None, **keys):
    return Earthquake.from_keys({"magnitude": 6.5, "longitude": WEST, "latitude": 0} | keys, Hazard(**hazard or {}))


def drawn(shaking, sites, *measures, count=1, seed=0):
    fields = shaking.fields(sites, measures, count, seed)
    motion = fields.draw(0, fields.count)
    return motion[measures[0]] if len(measures) == 1 else motion


def remark(source, code, /, **fields):
    """The one remark with this code and these fields."""
    messages = [Message(each.code, districts="some", **each.fields) for each in source.remarks]
    return source.remarks[messages.index(problem(messages, code, **fields))]


def nearest(word):
    """A `suggestion` of this word."""
    return "list.nearest", {"nearest": word}


def likely(unit):
    """The `advice` that shaking is in this unit."""
    return "shaking.likely_unit", {"unit": unit}


def villages(scenario, columns=None, files=None, **sections):
    """A study of three villages with one class of building. `scenario` says what shakes them."""
    spec = {
        "districts": {"file": "villages", "id": "id", "population": "people"},
        "buildings": {"classes": {"B": 100}, "longitude": "lon", "latitude": "lat"},
        "fragility": {"homes": {"library": "ems98-index"}},
        "scenarios": {"main": scenario},
    }
    return sw.build_study(spec | sections, {"villages": pd.DataFrame(VILLAGES | (columns or {}))} | (files or {}))


def read_in(folder, hazard=None, **keys):
    """Shaking from published files, with no buildings."""
    return read_shaking("main", {"shaking": keys}, None, None, reader_in(folder), Hazard(**hazard or {}), Findings())


def shaking_of(study):
    return study.scenarios["main"].simulation.shaking


def fields_of(study, *measures, count=1):
    return shaking_of(study).fields(study.buildings.sites, measures, count, 0)


def felt(study, measure, count=1):
    """By (field, village), with NaN where it is unknown."""
    fields = fields_of(study, measure, count=count)
    values = np.where(fields.known, fields.draw(0, fields.count)[measure], np.nan)
    return values[:, np.argsort(study.buildings.sites.district)]
