"""The study file's keys, and what each may hold."""

import datetime
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from shelterwise.arrays import is_number
from shelterwise.indicators.scaling import SCALINGS
from shelterwise.indicators.weights import is_weight
from shelterwise.io.findings import Findings
from shelterwise.io.tables.encodings import decode
from shelterwise.messages import StudyError, quoted, suggestion
from shelterwise.models.checks import QUANTITIES
from shelterwise.models.damage.buildings import TIMES
from shelterwise.models.damage.scales import SCALES
from shelterwise.models.damage.simulation import MOST_REALISATIONS
from shelterwise.models.lifelines.changes import SWITCH, VERBS
from shelterwise.models.losses.casualties import MODELS

FORMAT = 1
_PASTED_FENCE = re.compile(r"\A```\w*$|^```\s*\Z", re.MULTILINE)


class Kind(NamedTuple):
    accepts: Callable[[Any], bool]
    advice: str


def _is_cell(value: Any) -> bool:
    return isinstance(value, str | bool | datetime.date) or is_number(value)


def _one_or_more(accepts: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: bool(value) and all(map(accepts, value)) if isinstance(value, list | tuple) else accepts(value)


def _is_value(value: Any) -> bool:
    if isinstance(value, Mapping):
        return "column" in value and set(value) <= {"column", "per"} and all(map(TERM.accepts, value.values()))
    return TERM.accepts(value)


def _is_range(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2 and all(map(is_number, value)) and value[0] < value[1]


def _table_of(accepts: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, Mapping) and all(map(accepts, value.values()))


def _whole(least: int, most: int) -> Kind:
    advice = f"Give a whole number from {least:,} to {most:,}."
    return Kind(lambda value: isinstance(value, Integral) and is_number(value) and least <= int(value) <= most, advice)


def one_of(options: Sequence[str]) -> Kind:
    return Kind(lambda value: isinstance(value, str) and value in options, f"Choose from {quoted(options)}.")


TEXT = Kind(lambda value: isinstance(value, str), "Give text in quotes.")
NUMBER = Kind(is_number, "Give a number, without quotes.")
SECTION = Kind(lambda value: isinstance(value, Mapping), "Write it as a section, in single square brackets.")
COLUMNS = Kind(_one_or_more(TEXT.accepts), "Give a column's name in quotes, or a list of them.")
TERM = Kind(lambda value: is_number(value) or COLUMNS.accepts(value), "Give a number, a column or a list of columns.")
VALUE = Kind(_is_value, "Give a number, a column, a list of columns, or { column = …, per = … }.")

TOP = {
    "format": NUMBER,
    "title": TEXT,
    "credit": TEXT,
    **dict.fromkeys(("districts", "tables", "buildings", "fragility", "hazard"), SECTION),
    **dict.fromkeys(("scenarios", "criteria", "settings", "hazus", "risk", "design"), SECTION),
    **dict.fromkeys(("shelters", "roads", "hospitals", "networks"), SECTION),
}
FILE = {
    "file": TEXT,
    "sheet": Kind(_is_cell, "Give the sheet's name."),
    "layer": TEXT,
    "crs": TEXT,
    "encoding": TEXT,
    "decimal": one_of((".", ",")),
    "where": Kind(_table_of(_one_or_more(_is_cell)), 'Give columns and values, as in { "year" = 2023 }.'),
    "skip": Kind(lambda value: type(value) is int and value >= 0, "Give the number of rows to skip under the header."),
    "missing": Kind(lambda value: value == [] or _one_or_more(_is_cell)(value), "Give codes, as in [-999]."),
    "blank": NUMBER,
    "combine": one_of(("sum",)),
    "tally": COLUMNS,
}
JOINED = FILE | {
    "key": COLUMNS,
    "match": COLUMNS,
    "join": one_of(("points", "area", "population")),
    "longitude": TEXT,
    "latitude": TEXT,
    "rates": COLUMNS,
    "aliases": Kind(_table_of(_is_cell), 'Give this file\'s keys and the districts\', as in { "7" = "007" }.'),
}
DISTRICTS = FILE | {
    "id": COLUMNS,
    "population": VALUE,
    **dict.fromkeys(("name", "parent", "longitude", "latitude"), TEXT),
}
OPENQUAKE = {"format": one_of(("openquake",)), **dict.fromkeys(("exposure", "residents", "loss_type", "peril"), TEXT)}
SIMULATED = {
    **dict.fromkeys(("earthquake", "shaking", "hazard"), SECTION),
    "updates": TEXT,
    "time": one_of(TIMES),
    "realisations": _whole(2, MOST_REALISATIONS),
    "seed": _whole(0, 2**63 - 1),
    "prior_strength": Kind(lambda value: is_number(value) and value > 0, "Give a number of buildings above 0."),
}
SCENARIO = (
    JOINED
    | OPENQUAKE
    | SIMULATED
    | {
        "label": TEXT,
        "as_of": Kind(lambda value: isinstance(value, str | datetime.date), "Give a date, a time or text."),
        "scale": one_of(list(SCALES)),
        "damage": SECTION,
        "outage": SECTION,
        **dict.fromkeys(VERBS, SECTION),
        SWITCH: Kind(lambda value: isinstance(value, str | list | tuple), 'Give a list, as in ["water_on_power"].'),
        "single_family_damage": SECTION,
        "multi_family_damage": SECTION,
        "weather": one_of(("good", "bad")),
        "casualty_model": one_of(list(MODELS)),
        **dict.fromkeys(("total", "inspected", *QUANTITIES), VALUE),
    }
)
GROUP = {"label": TEXT, "description": TEXT, "weight": Kind(is_weight, "Give a number of 0 or more.")}
INDICATOR = GROUP | {
    "column": VALUE,
    "per": TERM,
    "direction": one_of(("higher", "lower")),
    "unit": TEXT,
    "source": TEXT,
    "proxy": Kind(lambda value: isinstance(value, bool | str), "Give true, or say what it stands in for."),
    "scaling": one_of(SCALINGS),
    "bounds": Kind(_is_range, "Give the low and the high end, as in [0, 100]."),
}


def parse(content: bytes, name: str) -> dict[str, Any]:
    source = decode(content, name)[0].replace("\r\n", "\n").replace("\r", "\n")
    source = _PASTED_FENCE.sub("", source).replace("\xa0", " ")  # both come with text copied from a web page
    try:
        spec = tomllib.loads(source)
    except RecursionError as error:
        raise StudyError(f"{name} nests its brackets too deeply to be a study file.") from error
    except tomllib.TOMLDecodeError as error:
        raise StudyError(f"{name} is not valid TOML: {error}.{_syntax_hint(source)}") from error
    if "format" not in spec:
        raise StudyError(f"{name} has no `format`. If it is a study file, start it with the line: format = {FORMAT}")
    return spec


def _syntax_hint(source: str) -> str:
    if any(quote in source for quote in "“”„"):
        return ' Use straight quotes ("), not curly ones.'
    if "\\" in source:
        return " In paths, write / in place of \\."
    return " Text needs quotes, decimals a point, and each key or section may stand only once."


def check_format(spec: Mapping[str, Any]) -> None:
    version = spec.get("format", FORMAT)
    if is_number(version) and version > FORMAT:
        raise StudyError(f"The study has format = {version}, and this Shelterwise reads up to {FORMAT}. Upgrade it.")
    if version != FORMAT or version is True:
        raise StudyError(f"The study has format = {version!r}. Write format = {FORMAT}.")


def checked(
    section: Any, kinds: Mapping[str, Kind], where: str, findings: Findings, required: Sequence[str] = ()
) -> dict[str, Any]:
    """The usable keys of a section. Each other key is a problem; without a required one, this raises."""
    if not isinstance(section, Mapping):
        raise StudyError(f"{where} cannot be {section!r}. {SECTION.advice}")
    usable = {}
    for key, value in section.items():
        if key not in kinds:
            findings.refuse(f"{where} has the unknown key '{key}'. {suggestion(key, list(kinds))}")
        elif not kinds[key].accepts(value):
            findings.refuse(f"{where}: `{key}` cannot be {value!r}. {kinds[key].advice}")
        else:
            usable[key] = value
    if any(key not in usable for key in required):
        raise StudyError(*(f"{where} needs `{key}`. {kinds[key].advice}" for key in required if key not in section))
    return usable
