"""`[districts.revised."SOURCE"]`: residents that replace those of the files, and districts that the files lack."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from shelterwise.arrays import Floats, Mask
from shelterwise.indicators.name_index import NameIndex
from shelterwise.io.tables.keys import Cells, text
from shelterwise.messages import MOST_LISTED, Message, Notice, listing

Revisions = Mapping[str, Mapping[Any, float]]


def added_ids(revisions: Revisions, ids: Cells) -> Cells:
    """Those that are not among `ids`, in the order in which they are first named."""
    known = set(ids)
    named = dict.fromkeys(text(key) for residents in revisions.values() for key in residents)
    return np.array([key for key in named if key not in known], object)


def revise(
    population: Floats, revisions: Revisions, name_index: NameIndex, is_added: Mask
) -> tuple[Floats, list[Notice]]:
    """The residents after each source in turn, and a notice for each that changes any. NaN changes nothing."""
    population = population.copy()
    unannounced = set(name_index.ids[is_added])
    notices = []
    for source, residents in revisions.items():
        changes = {}
        for key, people in zip(map(text, residents), residents.values(), strict=True):
            at = int(name_index.ids.get_loc(key))
            before, name = population[at], name_index.label(at)
            if not np.isnan(people):
                population[at] = people
            if key in unannounced:
                unannounced.remove(key)
                code = "study_file.added_unknown" if np.isnan(population[at]) else "study_file.added"
                changes[key] = Message(code, name=name, after=population[at])
            elif not np.isnan(people) and people != before:
                code = "study_file.revised_from_unknown" if np.isnan(before) else "study_file.revised_from"
                changes[key] = Message(code, name=name, before=before, after=people)
        if changes:
            shown = listing(changes.values(), most=3 * MOST_LISTED)
            notices.append(Notice("read", Message("study_file.revised", source=source, changes=shown), tuple(changes)))
    return population, notices
