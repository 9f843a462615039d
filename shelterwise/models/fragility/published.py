"""The bundled coefficient tables. data/fragility/SOURCE.md gives their origin."""

import csv
import io
from functools import cache
from importlib.resources import files


def text(file: str) -> str:
    return files("shelterwise").joinpath("data", "fragility", file).read_text(encoding="utf-8")


@cache
def rows(name: str) -> tuple[dict[str, str], ...]:
    return tuple(csv.DictReader(io.StringIO(text(f"{name}.csv"))))
