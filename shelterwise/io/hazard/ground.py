"""How the ground may fail: the keys of `[hazard]` for it, which a pipe's own columns share."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, is_number
from shelterwise.indicators.name_index import NameIndex
from shelterwise.io import spec
from shelterwise.io.findings import Findings
from shelterwise.io.hazard.by_district import bounded
from shelterwise.io.joins.values import Catalogue, Value
from shelterwise.io.tables.keys import Cells, fold
from shelterwise.messages import Notice, StudyError, quoted
from shelterwise.models.hazard.ground_failure import LANDSLIDE_CLASSES, SUSCEPTIBILITIES, Ground

_UNKNOWN = ("", "?", "n/a", "na", "#n/a", "unknown")
_DEEP_METRES = 30  # ours: ground so far above its water is not mapped as likely to liquefy


class Condition(NamedTuple):
    """Numbers from `low` to `high` are taken as they are, and `words` stand for numbers."""

    low: float
    high: float
    meaning: str
    words: Mapping[str, float] = {}

    def checked(self, value: Value, name_index: NameIndex) -> Floats:
        return bounded(value, self.low, self.high, self.meaning, name_index).numbers


GROUND = {
    "liquefaction": Condition(
        np.nan, np.nan, f"one of {quoted(SUSCEPTIBILITIES)}", {word: at for at, word in enumerate(SUSCEPTIBILITIES)}
    ),
    "water_table": Condition(0, 1000, "a depth in metres"),
    "landslide": Condition(
        0.001,
        0.99,  # so that a class written as 1 is refused
        "a yield acceleration in g, from 0.001 to 0.99, a class from 'I' to 'X', or 'none'",
        {**LANDSLIDE_CLASSES, "none": np.inf},
    ),
    "landslide_share": Condition(0, 1, "the share of such ground that can slide"),
}
GROUND_KEYS = {
    "liquefaction": spec.Kind(spec.TEXT.accepts, f"Give a column, or {GROUND['liquefaction'].meaning}."),
    "water_table": spec.VALUE,
    "landslide": spec.Kind(lambda value: isinstance(value, str) or is_number(value), "Give a column, a class or g."),
    "landslide_share": spec.VALUE,
    "magnitude": spec.Kind(lambda value: is_number(value) and 3 <= value <= 9.5, "Give a number from 3 to 9.5."),
}


def ground_of_cells(key: str, cells: Cells, where: str, name_index: NameIndex) -> Floats:
    low, high, meaning, words = GROUND[key]
    meanings = dict.fromkeys(map(fold, _UNKNOWN), np.nan) | {fold(word): value for word, value in words.items()}
    codes, distinct = pd.factorize(cells)
    numbers = pd.to_numeric(pd.Series(distinct, dtype=object).str.replace(",", "."), errors="coerce")
    pairs = zip(distinct, numbers, strict=True)
    values = np.array([number if low <= number <= high else meanings.get(fold(cell), -1) for cell, number in pairs])
    if (odd := values[codes] < 0).any():
        raise StudyError(
            f"{where} has '{cells[odd][0]}' for {name_index.listing(cells == cells[odd][0])}. Give {meaning}."
        )
    return values[codes].astype(float)


def _deep_water(conditions: Mapping[str, Any], name_index: NameIndex, where: str) -> Iterable[Notice]:
    if "water_table" not in conditions:
        return ()
    prone = np.asarray(conditions.get("liquefaction", 0)) >= SUSCEPTIBILITIES.index("moderate")
    message = (
        f"{where}: ground that liquefies readily has a `water_table` over {_DEEP_METRES} m down, so few of its pipes "
        "break. Check that it is in metres"
    )
    return name_index.notice("doubtful", message, prone & (conditions["water_table"] > _DEEP_METRES))


def read_ground(keys: Mapping[str, Any], where: str, catalogue: Catalogue, findings: Findings, base: Ground) -> Ground:
    conditions, name_index = dict(base.conditions), catalogue.name_index
    for key, condition in ((key, condition) for key, condition in GROUND.items() if key in keys):
        with findings.attempt(f"{where} `{key}`"):
            if not condition.words:
                conditions[key] = condition.checked(catalogue.value(keys[key], "amount"), name_index)
            elif is_number(keys[key]) or fold(keys[key]) in map(fold, condition.words):
                cells = np.full(len(name_index), str(keys[key]), object)
                conditions[key] = ground_of_cells(key, cells, "the study file", name_index)
            else:
                conditions[key] = ground_of_cells(key, catalogue.texts(keys[key]), f"'{keys[key]}'", name_index)
    if {"liquefaction", "water_table"} & keys.keys():
        findings.note(*_deep_water(conditions, name_index, where))
    if "landslide" in keys and "landslide_share" not in (*keys, *conditions):
        findings.refuse(f"{where}: `landslide` needs `landslide_share`: {GROUND['landslide_share'].meaning}.")
    return replace(base, conditions=conditions, magnitude=keys.get("magnitude", base.magnitude))
