"""What column headers tend to mean, in English, Turkish, Italian and Spanish, and in loss software's exports."""

import re
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import pandas as pd

from shelterwise.io.keys import fold

# Patterns match whole words of a header without case or accents.
MEANINGS = {
    "id": r"id|code|codice|codigo|kod|kodu|uavt|fips|geoid|tract|istat|pcode|key",
    "name": r"name|adi|ad|nome|nombre|district|neighbou?rhood|mahalle|comune|municipio|municipality|ward",
    "parent": r"parent|region|regione|province|provincia|borough|county|ilce",
    "population": r"pop|population|residents|inhabitants|people|nufus|popolazione|abitanti|residenti|poblacion|habitantes|night",
    "total": r"total|homes|buildings|dwellings|houses|units|toplam|totale|edifici|viviendas",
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
_NONE = r"none|no damage|undamaged|intact|hasarsiz|dmg 0"
# Earlier states are tried first, so that "very heavy" is not taken for "heavy".
STATES = {
    "hazus": {
        "none": _NONE,
        "complete": r"complete|destroyed|collapsed?|very heavy|cok agir|yikik|dmg 4|ds ?4",
        "extensive": r"extensive|extreme|major|heavy|severe|agir|grave|dmg 3|ds ?3",
        "moderate": r"moderate|minor|orta|moderado|medio|dmg 2|ds ?2",
        "slight": r"slight|light|affected|hafif|az hasarli|leve|lieve|dmg 1|ds ?1",
    },
    "ems98": {f"D{grade}": rf"(d|ds|dg|grade) ?{grade}" for grade in range(6)},
    "syner-g": {
        "none": _NONE,
        "collapse": r"collapsed?|destroyed|yikik|distrutt[ie]|crollat[ie]|destruidas|ls ?2",
        "yield": r"yield|yielded|damaged|hasarli|danneggiat[ie]|danadas|ls ?1",
    },
    "tags": {
        "green": r"green|verde|yesil",
        "yellow": r"yellow|amber|giall[oi]|amarillo|sari",
        "red": r"red|ross[oi]|rojo|kirmizi",
    },
    "aedes": {letter: rf"^((esito|aedes|class) )?{letter.lower()}$" for letter in "ABCDEF"},
}


def words(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d]{3})(?=\d)", " ", header)
    return " ".join(map(fold, re.findall(r"[^\W_]+", spaced)))


def matches(pattern: str, header: str) -> bool:
    return re.search(rf"\b(?:{pattern})\b", words(header)) is not None


def meaning(name: str, headers: list[str]) -> list[str]:
    """The headers that may mean this, the plainest first."""
    return sorted(
        (header for header in headers if matches(MEANINGS[name], header)), key=lambda header: len(words(header).split())
    )


def best_scale(headers: list[str]) -> tuple[str, dict[str, list[str]]]:
    """The scale that accounts for most of these headers, and the headers of each of its states."""
    headers = [header for header in headers if not meaning("injured", [header])]  # as in "severe injuries"
    found: dict[str, dict[str, list[str]]] = {}
    for scale, patterns in STATES.items():
        found[scale] = {}
        for header in headers:
            if state := next((state for state, pattern in patterns.items() if matches(pattern, header)), None):
                found[scale].setdefault(state, []).append(header)
    scale = max(found, key=lambda scale: (len(found[scale]), -len(STATES[scale])))
    return scale, found[scale]


class BookEntry(NamedTuple):
    """A group has no `direction`."""

    label: str
    direction: str
    unit: str


@cache
def book_indicators() -> dict[str, BookEntry]:
    with files("shelterwise").joinpath("data", "book-indicators.csv").open(encoding="utf-8") as file:
        return {path: BookEntry(*rest) for path, *rest in pd.read_csv(file, na_filter=False).itertuples(index=False)}
