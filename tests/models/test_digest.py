"""Stored runs and random draws rest on digests. The values here are a snapshot of the first release."""

import dataclasses
import importlib
import pkgutil
from pathlib import Path

import numpy as np
import pytest

import shelterwise as sw
from shelterwise import models
from shelterwise.models.digest import _RELEASED_NAMES, digest
from shelterwise.models.fragility.classes import MixtureModel, PlacedEntry
from shelterwise.models.fragility.ensembles import combine
from shelterwise.models.fragility.library import library_set
from shelterwise.models.risk.fingerprint import fingerprints

SAMPLES = Path(__file__).parents[1] / "samples"
CITY = {
    "population": "fe06b0165fa20263",
    "buildings": "bd8a043b40109029",
    "fragility": "4974785507aa1b40",
    "hazard": "9927327d80b5a478",
    "sources": "91b2207e17e1e722",
    "roads": "80133909fb9d8e43",
    "hospitals": "4c4715faa3ac23f0",
    "power": "02db47b7b4ae103a",
    "water": "c67993071b842af7",
    "gas": "e45ce955c10da1ff",
}
SMALL = {
    "population": "535b3346735b13a4",
    "buildings": "658153a9e99d4c0b",
    "fragility": "b3f3237c0487e8f9",
    "hazard": "51ea47fa3fce93ac",
    "sources": "cf27c03733b3fd31",
}
# The hashed fields of each class, as released. A class's own name is not hashed, and may change.
HASHED = {
    "buildings": "sites classes site_of class_of residents number occupants value",
    "sites": "district longitude latitude vs30",
    "an ensemble": "models weights",
    "a blend": "members weights scale",
    "its members": "entry scale placing cost",
    "a set's entry": "curves unit status note reference repair_cost fatality",
    "index curves": "measure states index formula distribution",
    "lognormal curves": "measure states medians betas bounds harmless to_shares",
    "tabulated curves": "measure states levels chances harmless to_shares",
    "curves of loss": "measure states b0 b1 theta0 theta1 theta0_precision",
    "the hazard": "model intensity_from amplification vs30 site_factor scatter truncation correlation pgv_correlation "
    "ground",
    "the ground": "conditions magnitude",
    "seismicity": "sources time casualty_model",
    "a source": "name rate b low high rake geometry",
    "a fault": "shape dip top bottom",
    "an area": "shape depth",
    "places": "roster longitude latitude district",
    "a vulnerability": "classes class_of",
    "a failure": "curves state",
    "roads": "streets districts named road kind twin bridges debris closure slowing negligible states",
    "bridges": "places link blocks vulnerability",
    "debris": "district plots built restricting closing",
    "streets": "layout minutes forward backward sealed walkable walk_metres walk_speed",
    "a layout": "start end row lines km",
    "hospitals": "places resources damage method",
    "their curves": "hospital theatre",
    "their residual capacity": "pga shares class_of",
    "their settings": "hours severe_per_light surgical_share injured_are_severe informed unlimited_beds "
    "generator_reliability care_barrier half_minutes cut_off_barrier",
    "their resources": "beds theatres generator water_tank occupied surge plan staffing operation_hours",
    "a network": "utility components roles shut graph link_of lines consumers serves residents demand capacity "
    "equipment vulnerability pipes powered hospitals",
    "its graph": "start end sources",
    "its powered components": "component bus backup",
    "its pipes": "links link sites km k1 k2 ground relation",
}


@pytest.mark.parametrize(
    ("study", "released"), [("demo-city", CITY), (SAMPLES / "study-1", CITY), (SAMPLES / "risk-1", SMALL)]
)
def test_a_study_has_the_fingerprints_that_its_stored_runs_hold(study, released):
    found = fingerprints(sw.load_study(study))
    assert [(name, value[:16]) for name, value in found.items()] == list(released.items())


def test_a_random_fragility_model_keeps_the_digest_that_seeds_its_draws():
    entries = [library_set("tunnels").entries[name] for name in ("M1_C", "M2_C")]
    members = [PlacedEntry(entry, "ems98", np.eye(len(entry.curves.states) + 1, 6)) for entry in entries]
    model = combine([MixtureModel([member], [1], "ems98") for member in members], [0.7, 0.3])
    assert model.is_random
    assert digest(model)[:16] == "effea809b0ee3ac6"


def fields_of_each_class():
    for found in pkgutil.walk_packages(models.__path__, "shelterwise.models."):
        for kind in vars(importlib.import_module(found.name)).values():
            if isinstance(kind, type):
                is_data = dataclasses.is_dataclass(kind)
                names = [each.name for each in dataclasses.fields(kind)] if is_data else getattr(kind, "_fields", ())
                yield {_RELEASED_NAMES.get(name, name) for name in names}


def test_hashed_fields_keep_their_released_names():
    classes = list(fields_of_each_class())
    lost = {what: min((set(names.split()) - fields for fields in classes), key=len) for what, names in HASHED.items()}
    assert {what: names for what, names in lost.items() if names} == {}, (
        "These fields are hashed, so users' stored runs would be out of date without them. "
        "If one was renamed, add its new and its released name to _RELEASED_NAMES in models/digest.py."
    )


def test_wording_and_a_new_field_at_its_default_change_no_digest():
    old = dataclasses.make_dataclass("Old", ["size", "label"])
    new = dataclasses.make_dataclass("New", ["size", "label", ("depth", float, 0.0)])
    assert digest(old(2, "one")) == digest(new(2, "other"))
    assert digest(old(2, "one")) not in (digest(old(3, "one")), digest(new(2, "one", 5.0)))
