"""What column headers tend to mean, in English, Turkish, Italian and Spanish, and in loss software's exports."""

import re
from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple

import pandas as pd

from shelterwise.io.tables.keys import fold

# Patterns match whole words of a header without case or accents.
MEANINGS = {
    "id": r"id|code|codice|codigo|kod|kodu|uavt|fips|geoid|tract|istat|pcode|key",
    "name": r"name|adi|ad|nome|nombre|district|neighbou?rhood|mahalle|comune|municipio|municipality|ward",
    "parent": r"parent|region|regione|province|provincia|borough|county|ilce",
    "population": r"pop|totpop|population|residents?|inhabitants|people|persons|night"
    r"|nufus|nufusu|popolazione|abitanti|residenti|poblacion|habitantes",
    "homes": r"homes|buildings?|dwellings?|houses|units|bina|konut|edifici|abitazioni|viviendas|edificios",
    "total": r"total|tot|toplam|totale",
    "share": r"pct|perc|percent|percentage|per cent|share|ratio|rate|fraction|proportion|yuzde|orani?|tasa|tasso",
    "average": r"mean|average|avg|median|density|per|index|score|size|expectancy|ortalama|skoru|media",
    "building kind": r"material|occupancy|taxonomy|class|type|use|usosuelo|height|storeys",
    "inspected": r"inspected|surveyed",
    "deaths": r"deaths?|dead|killed|fatalities(?! day)|can kaybi|morti|vittime|muertos|fallecidos",
    "injured": r"injured|injuries|injury night level ?[123]|yarali|hastanede tedavi|feriti|heridos",
    "observed": r"observed|sheltered|in shelters",
    "water": r"(no|without) water|water outage",
    "power": r"(no|without) (power|electricity)|power outage",
    "gas": r"(no|without) gas|gas outage",
    "year": r"year|yil|anno|ano",
    "longitude": r"lon|long|lng|longitude|boylam|x",
    "latitude": r"lat|latitude|enlem|y",
}
# Other words make a header a part of the whole, as in "population over 65" or "damaged homes".
_WHOLES = ("population", "homes", "total")
_FILLER = (
    r"(19|20)\d\d|number|num|no|nr|n|e|of|all|count|the|at|in|census|est|estimated?|usual|residential|housing|stock"
    r"|occupants|value|sayisi|numero|di|de|residente"
)
_NONE = r"none|no damage|(un|not |non )damaged|intact|hasarsiz|dmg 0"
_WHOLLY = r"(totally|fully|completely) damaged"
_NOT_HOMES = r"schools?|hospitals?|clinics?|bridges?|roads?|pipes?|shops?|churche?s?|mosques?|vehicles?|cars?"
# Earlier states are tried first, so that "very heavy" is not taken for "heavy".
STATES = {
    "hazus": {
        "none": _NONE,
        "complete": rf"{_WHOLLY}|complete(ly)?|destroyed|collapsed?|very heav(y|ily)|cok agir|yikik|dmg 4|ds ?4",
        "extensive": r"extensive(ly)?|extreme|major|heav(y|ily)|severe(ly)?|agir|grave|dmg 3|ds ?3",
        "moderate": r"moderate(ly)?|minor|orta|moderado|medio|dmg 2|ds ?2",
        "slight": r"s?light(ly)?|affected|hafif|az hasarli|leve|lieve|dmg 1|ds ?1",
    },
    "ems98": {f"D{grade}": rf"(d|ds|dg|grade) ?{grade}" for grade in range(6)},
    "syner-g": {
        "none": _NONE,
        "collapse": rf"{_WHOLLY}|collapsed?|destroyed|yikik|distrutt[ie]|crollat[ie]|destruidas|ls ?2",
        "yield": r"yield|yielded|damaged|hasarli|danneggiat[ie]|danadas|ls ?1",
    },
    "tags": {
        "green": r"green|verde|yesil",
        "yellow": r"yellow|amber|giall[oi]|amarillo|sari",
        "red": r"red|ross[oi]|rojo|kirmizi",
    },
    "aedes": {letter: rf"^((esito|aedes|class) )?{letter.lower()}$" for letter in "ABCDEF"},
}


@lru_cache(4096)
def words(header: str) -> str:
    header = header.replace("%", " pct ")
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d]{3})(?=\d)", " ", header)
    return " ".join(map(fold, re.findall(r"[^\W_]+", spaced)))


def matches(pattern: str, header: str) -> bool:
    return re.search(rf"\b(?:{pattern})\b", words(header)) is not None


def meaning(name: str, headers: list[str]) -> list[str]:
    """The headers that may mean this, the plainest first."""
    found = [header for header in headers if matches(MEANINGS[name], header)]
    if name in _WHOLES:
        plain = rf"((?:{MEANINGS[name]}|{MEANINGS['total']}|{_FILLER}) )+"
        found = [header for header in found if re.fullmatch(plain, f"{words(header)} ")]
    return sorted(found, key=lambda header: len(words(header).split()))


def without_shares(headers: list[str]) -> list[str]:
    return [header for header in headers if not matches(MEANINGS["share"], header)]


def state_headers(headers: list[str]) -> list[str]:
    """The headers that name a state of any scale. "Severe injuries" and "schools damaged" do not."""
    others = "|".join([_NOT_HOMES, *(MEANINGS[name] for name in ("injured", "deaths", "population"))])
    states = "|".join(pattern for patterns in STATES.values() for pattern in patterns.values())
    return [header for header in headers if matches(states, header) and not matches(others, header)]


def best_scale(headers: list[str]) -> tuple[str, dict[str, list[str]]]:
    """The scale that accounts for most of these headers, and the headers of each of its states."""
    headers = state_headers(headers)
    headers = without_shares(headers) or headers  # a count is often followed by its per cent
    found: dict[str, dict[str, list[str]]] = {}
    for scale, patterns in STATES.items():
        found[scale] = {}
        for header in headers:
            if state := next((state for state, pattern in patterns.items() if matches(pattern, header)), None):
                found[scale].setdefault(state, []).append(header)
    moderate = found["hazus"].get("moderate", [])
    minor = [header for header in moderate if matches("minor", header)]
    if 0 < len(minor) < len(moderate):  # only in Hazus's exports does "minor" stand for moderate
        found["hazus"]["moderate"] = [header for header in moderate if header not in minor]
        found["hazus"].setdefault("slight", []).extend(minor)
    scale = max(found, key=lambda scale: (len(found[scale]), -len(STATES[scale])))
    return scale, found[scale]


class BookEntry(NamedTuple):
    """An indicator of the SYNER-G book's list, or a group of them, which has no `direction`."""

    label: str
    direction: str
    unit: str


@cache
def book_indicators() -> dict[str, BookEntry]:
    with files("shelterwise").joinpath("data", "book-indicators.csv").open(encoding="utf-8") as file:
        return {path: BookEntry(*rest) for path, *rest in pd.read_csv(file, na_filter=False).itertuples(index=False)}
