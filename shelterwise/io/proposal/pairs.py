"""Pairing a file's names with the districts', where they are spelt in another way. Each pair is ours, and is asked."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from rapidfuzz import fuzz, process
from rapidfuzz.distance import OSA

from shelterwise.io.proposal.damage.states import UNITS
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.trial import Trial
from shelterwise.io.proposal.vocabulary import bare_names, terms
from shelterwise.io.tables.keys import as_list, fold, join_keys
from shelterwise.messages import Message, StudyError, listing

_LEAST_LIKENESS = 80
_MARGIN = 5  # by which a pair must beat the next best
_MOST_COMPARISONS = 50_000_000
_LEAST_TELLING = 100  # a smaller count may be equal by chance


def with_pairs(trial: Trial, profile: FileProfile, keys: dict[str, Any]) -> dict[str, Any]:
    """A section's keys, with `aliases` for those of its names that are likely to be a district's."""
    catalogue = trial.catalogue
    key = tuple(as_list(keys.get("key", [])))
    if catalogue is None or not key or profile.is_openquake or not set(key) <= set(profile.table.columns):
        return keys
    try:
        wanted = catalogue.match_keys(keys)
    except StudyError:
        return keys
    known = keys.get("aliases", {})
    given = np.where(profile.has_key(key), join_keys([profile.table.texts(column) for column in key]), "")
    ours = [name for name in pd.unique(wanted) if name]
    theirs = [name for name in pd.unique(given) if name]
    our_spellings = set(map(fold, ours))
    left_out = as_list(keys.get("without", {}).get(key[-1], []))
    spare = [name for name in theirs if fold(name) not in our_spellings and name not in known and name not in left_out]
    if not spare:
        return keys
    their_spellings = {fold(str(known.get(name, name))) for name in theirs}
    lost = [name for name in ours if fold(name) not in their_spellings]

    sure = _alike_by(spare, lost, lambda name: name.lstrip("0"), lambda name: name.lstrip("0"))
    spare = [name for name in spare if name not in sure]
    lost = [name for name in lost if name not in sure.values()]
    pairs = _by_figures(trial, profile, given, wanted, spare, lost)
    lost = [name for name in lost if name not in pairs.values()]
    is_typed_often = not profile.is_unique(key)  # so a name may be misspelt in one row and right in the next
    bare = bare_names(theirs) | bare_names(ours)
    rest = [name for name in spare if name not in pairs]
    pairs |= close_names(rest, ours if is_typed_often else lost, bare, one_each=not is_typed_often)
    if pairs:
        shown = listing(Message("question.pair", theirs=name, ours=pairs[name]) for name in spare if name in pairs)
        text = Message("question.same_places", file=profile.name, count=len(pairs), pairs=shown)
        choices = {"pair": Message("choice.same_places"), "apart": Message("choice.other_places")}
        if trial.draft.ask(f"pairs:{profile.name}", text, choices, "pair") == "pair":
            sure |= pairs
    return keys | {"aliases": known | sure} if sure else keys


def _alike_by(
    theirs: list[str], ours: list[str], of_theirs: Callable[[str], Hashable], of_ours: Callable[[str], Hashable]
) -> dict[str, str]:
    """Their names to ours, where some trait of the two is equal, and is no other's."""
    counts = Counter(map(of_theirs, theirs)), Counter(map(of_ours, ours))
    only = {of_ours(name): name for name in ours if counts[0][of_ours(name)] == counts[1][of_ours(name)] == 1}
    return {name: only[of_theirs(name)] for name in theirs if of_theirs(name) in only}


def _by_figures(
    trial: Trial, profile: FileProfile, given: np.ndarray, wanted: np.ndarray, spare: list[str], lost: list[str]
) -> dict[str, str]:
    """Two names that both files give the same residents are one place, if the files agree on those elsewhere."""
    base = trial.draft.joined["districts"]
    for meaning in ("population", *UNITS):
        own, other = (each.wholes(each.figures, meaning) for each in (profile, base))
        if own and other and lost:
            theirs = dict(zip(given, profile.numbers(own[0]), strict=True))
            ours = dict(zip(wanted, trial.value(other[0]), strict=True))
            agreeing = [theirs[name] == ours[name] for name in theirs if name and name in ours]
            if np.mean(agreeing or [True]) > 0.8:
                large = [name for name in spare if theirs[name] >= _LEAST_TELLING]
                return _alike_by(large, lost, theirs.__getitem__, ours.__getitem__)
    return {}


def close_names(theirs: list[str], ours: list[str], bare: Mapping[str, str], one_each: bool = True) -> dict[str, str]:
    """Their names to ours: the same without "Ward" and the like, or else nearly so and far closer than any other."""
    found = _alike_by(theirs, ours, lambda name: fold(bare[name]), lambda name: fold(bare[name]))
    theirs = [name for name in theirs if name not in found and not name.isdigit()]
    ours = [name for name in ours if not (one_each and name in set(found.values()))]
    if not theirs or not ours or len(theirs) * len(ours) > _MOST_COMPARISONS:
        return found
    spelt = [[fold(bare[name]) for name in names] for names in (theirs, ours)]
    scores = process.cdist(*spelt, scorer=fuzz.ratio, dtype=np.int16)
    for at, name in enumerate(theirs):
        best = int(scores[at].argmax())
        rivals = np.r_[np.delete(scores[at], best), np.delete(scores[:, best], at) if one_each else 0]
        if scores[at, best] >= rivals.max(initial=0) + _MARGIN and _may_be_one(name, ours[best], bare):
            found[name] = ours[best]
    return found


def _may_be_one(name: str, other: str, bare: Mapping[str, str]) -> bool:
    """Ward 1 is not Ward 11, nor North Hill South Hill; and each part of "province / town" must be close."""
    if re.findall(r"\d+", name) != re.findall(r"\d+", other):
        return False
    one, two = ({word.text for word in terms(each).phrases if "contrast" in word.meanings} for each in (name, other))
    if one - two and two - one and OSA.distance(" ".join(sorted(one)), " ".join(sorted(two))) > 1:
        return False
    parts = zip(name.split(" / "), other.split(" / "), strict=False) if " / " in name else [(bare[name], bare[other])]
    return all(_is_close(fold(first), fold(second)) for first, second in parts)


def _is_close(name: str, other: str) -> bool:
    is_one_slip = min(len(name), len(other)) > 3 and OSA.distance(name, other) == 1
    return is_one_slip or fuzz.ratio(name, other) >= _LEAST_LIKENESS
