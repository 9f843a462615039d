"""Proposals beyond `shelterwise init`: files of any shape."""

import tomllib

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from shelterwise.io.proposal.propose import propose
from shelterwise.io.proposal.writing import study_text
from shelterwise.io.tables.readers import table_from_frame

HEADERS = st.sampled_from(
    [
        *("id", "code", "name", "borough", "population", "homes", "total", "year", "lon", "lat", "tag", "a:b"),
        *("damaged", "collapsed", "slight", "damaged %", "no water", "deaths", "women", "Occupancy", "damage grade"),
        *("asset_id", "taxonomy", "number", "loss_type", "no_damage", "structural-no_damage", "structural-collapsed"),
    ]
)
CELLS = st.sampled_from(
    [range(1, 9), range(101, 109), "12121212", "abcdefgh", "aabbccdd", [0.5] * 8, [""] * 8, ["red", "green"] * 4]
)
FRAMES = st.builds(
    lambda columns, rows: pd.DataFrame({name: list(cells)[:rows] for name, cells in columns.items()}),
    st.dictionaries(HEADERS, CELLS, min_size=1, max_size=8),
    st.sampled_from([0, 1, 4, 8]),
)


@settings(max_examples=150)
@given(st.lists(FRAMES, min_size=1, max_size=3))
def test_any_tables_give_a_study_or_reasons_and_the_text_says_the_same(frames):
    def read(name, options, expected):
        return table_from_frame(frames[int(name)], name, options)

    draft = propose([str(at) for at in range(len(frames))], read)
    findings = draft.check(read)
    assert findings.study or findings.problems
    assert tomllib.loads(study_text(draft)) == draft.sections
