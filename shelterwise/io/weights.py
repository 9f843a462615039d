"""Weights files: plain tables with the columns `criterion` and `weight`, and in ours `low` and `high` too."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from shelterwise.indicators.weights import Weights
from shelterwise.io.export import write_table
from shelterwise.io.tables.keyed import KeyedTable
from shelterwise.io.tables.keys import fold
from shelterwise.io.tables.readers import read_file, table_from_bytes
from shelterwise.messages import Message, Notice, StudyError
from shelterwise.models.study import Study


def read_weights(path: str | os.PathLike[str], study: Study) -> tuple[dict[str, float], list[Notice]]:
    """The weights in a file, by dotted path, and a notice for each indicator whose range has since changed."""
    file = Path(path)
    return weights_from_bytes(read_file(file, file.name), file.name, study)


def write_weights(path: str | os.PathLike[str], study: Study, weights: Weights) -> None:
    """Save every weight of a study, after the changes in `weights`, as CSV or xlsx."""
    write_table(weights_table(study, weights), Path(path))


def weights_table(study: Study, weights: Weights) -> pd.DataFrame:
    rows = {path: (weight, *study.indicator_range(path)) for path, weight in study.resolve_weights(weights).items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["weight", "low", "high"]).rename_axis("criterion")


def weights_from_bytes(content: bytes, name: str, study: Study) -> tuple[dict[str, float], list[Notice]]:
    keyed = KeyedTable(table_from_bytes(content, name, {}, ["criterion", "weight"]), ["criterion"], {"missing": []})
    spelt = {fold(path): path for path in study.criteria}
    paths = [key if key in study.criteria else spelt.get(fold(key), key) for key in keyed.keys]
    if not paths or len(keyed.keyless_rows) or len(set(paths)) < len(paths):
        raise StudyError.of("weights_file.bad_rows", file=name)

    def numbers(column: str, kind: str) -> list[float]:
        return keyed.numbers(column, kind, np.ones(len(paths), bool), lambda at: f"'{paths[at]}'")[0].tolist()

    weights = dict(zip(paths, numbers("weight", "amount"), strict=True))
    if blank := [path for path, weight in weights.items() if np.isnan(weight)]:
        raise StudyError.of("weights_file.blank", file=name, criteria=blank)
    try:
        study.resolve_weights(weights)
    except StudyError as error:
        raise error.at(name) from None

    notices = []
    if all(keyed.table.find(column, loosely=True) for column in ("low", "high")):
        for path, low, high in zip(paths, numbers("low", "any"), numbers("high", "any"), strict=True):
            new_low, new_high = study.indicator_range(path)
            if np.isnan([low, high]).any() or np.allclose((new_low, new_high), (low, high), 0, 1e-3 * abs(high - low)):
                continue
            ranges = {"low": low, "high": high, "new_low": new_low, "new_high": new_high}
            message = Message("weights_file.changed_range", file=name, criterion=path, **ranges)
            notices.append(Notice("doubtful", message))
    return weights, keyed.notices + notices
