"""One district under two spellings in one file, which would count its people twice."""

from collections import Counter

import pandas as pd

from shelterwise.io.proposal.damage.states import UNITS
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.files.keys import MOST_COMPARED
from shelterwise.io.proposal.files.names import close_names
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.vocabulary import bare_names
from shelterwise.io.tables.keys import fold
from shelterwise.messages import Message, listing

_MOST_ALIKE = 5  # so many names with one count of residents share a default, and no place


def unify_spellings(draft: Draft, profile: FileProfile, column: str) -> None:
    """Names that differ only in case or spacing are one. Close names with the same residents likely are, so we ask."""
    if column not in profile.labels or len(profile.table) > MOST_COMPARED or profile.is_respelt:
        return
    names = profile.table.texts(column)
    typed = Counter(names)
    usual: dict[str, str] = {}
    aliases = {name: usual.setdefault(fold(name), name) for name, _ in typed.most_common() if name}
    pairs: dict[str, str] = {}
    wholes = profile.wholes(profile.figures, "population", *UNITS)
    parents = profile.wholes(set(profile.labels) - {column}, "parent")
    if wholes:
        rows = pd.DataFrame(
            {"name": [aliases.get(name) for name in names], "counts": profile.groups([*wholes, *parents])}
        )
        rows = rows[profile.numbers(wholes[0]) > 0].dropna().drop_duplicates()
        for alike in rows[rows.duplicated("counts", keep=False)].groupby("counts")["name"].agg(list):
            if len(alike) <= _MOST_ALIKE:
                first, *others = sorted(alike, key=lambda name: -typed[name])
                pairs |= close_names(others, [first], bare_names(alike), one_each=False)
    if pairs:
        shown = listing(Message("question.pair", theirs=name, ours=other) for name, other in pairs.items())
        text = Message("question.spelt_twice", file=profile.name, pairs=shown)
        choices = {"pair": Message("choice.same_places"), "apart": Message("choice.other_places")}
        if draft.ask(f"spellings:{profile.name}", text, choices, "pair") == "pair":
            aliases = {name: pairs.get(spelt, spelt) for name, spelt in aliases.items()}
    profile.respell({name: spelt for name, spelt in aliases.items() if name != spelt})
