"""Changing a study's text, whatever its layout."""

import codecs
import tomllib
from copy import deepcopy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shelterwise.io import spec
from shelterwise.io.folders.text import rewritten, unconfirmed, with_unconfirmed
from shelterwise.io.study import examples

HEADERS = """# Ours.
format = 1
title = 'Old'  # as agreed

[districts]
file = "d.csv"
note = \"\"\"
[scenarios.fake]
id = 1\"\"\"

# The night's report.
[scenarios.night]
file = "n.csv"  # by fax
blank = 0

[[risk.sources]]
file = "a.csv"

[[risk.sources]]
file = "b.csv"

[scenarios.night.damage]
collapse = "lost"
"""
DOTTED = """# Ours.
format = 1
title = 'Old'  # as agreed
districts.file = "d.csv"
# The night's report.
scenarios.night.file = "n.csv"  # by fax
scenarios . "night".blank = 0
scenarios.night.damage.collapse = "lost"
risk.sources = [{ file = "a.csv" }, { file = "b.csv" }]"""
INLINE = """# Ours.
format = 1
title = 'Old'  # as agreed
districts = { file = "d.csv" }
risk = { sources = [{ file = "a.csv" }, { file = "b.csv" }] }
# The night's report.
scenarios = { night = { file = "n.csv", blank = 0, damage.collapse = "lost" } }  # by fax
"""
UNDER = INLINE.replace("scenarios = { night", "[scenarios]\nnight").replace("} }  #", "}  #")
LAYOUTS = [HEADERS, DOTTED, INLINE, UNDER, HEADERS.replace("\n", "\r\n"), f"```toml\n{HEADERS}```\n"]


@pytest.mark.parametrize("text", LAYOUTS, ids=["headers", "dotted", "inline", "under", "crlf", "pasted"])
def test_new_scenarios_go_first_and_every_comment_stays(text):
    sections = spec.parse(text.encode(), "")
    report = {"file": "t.csv", "damage": {"collapse": ["a", "b"]}, "aliases": {"St. Ann's": "Αγία Άννα"}}
    sections["scenarios"] = {"wed": report, "tue": report} | sections["scenarios"]
    sections["scenarios"]["night"]["aliases"] = {"a.b": "c"}
    del sections["scenarios"]["night"]["blank"]
    sections["risk"]["sources"][1]["file"] = "c.csv"
    sections |= {"title": "New", "credit": "Us", "tables": {"census": {"file": "c.csv"}}}
    content = rewritten(text.encode(), sections)
    assert spec.parse(content, "") == sections
    assert list(spec.parse(content, "")["scenarios"]) == ["wed", "tue", "night"]
    for kept in ("# Ours.", 'title = "New"  # as agreed', "# The night's report.", "# by fax"):
        assert kept in content.decode()
    assert content.count(b"\r\n") == (content.count(b"\n") if "\r" in text else 0)


def test_a_section_that_is_removed_takes_only_its_own_comments():
    sections = tomllib.loads(HEADERS)
    sections["scenarios"] = {}
    text = rewritten(HEADERS.encode(), sections).decode()
    assert tomllib.loads(text) == sections
    assert [line for line in text.splitlines() if "#" in line] == ["# Ours.", "title = 'Old'  # as agreed"]


def test_a_list_keeps_its_lines_when_it_grows():
    text = 'format = 1\n[reports]\nfile = [\n  "a.csv",  # late\n]\n'
    content = rewritten(text.encode(), {"format": 1, "reports": {"file": ["a.csv", "b.csv"]}})
    assert content.decode() == text.replace("late\n", 'late\n  "b.csv",\n')


@pytest.mark.parametrize("name", examples())
def test_one_change_touches_one_line_and_none_touches_no_byte(name):
    content = codecs.BOM_UTF8 + examples()[name].read_bytes()
    sections = spec.parse(content, "")
    assert rewritten(content, sections) == content
    changed = rewritten(content, sections | {"title": "Other"})
    assert [new for old, new in zip(content.split(b"\n"), changed.split(b"\n"), strict=True) if old != new] == [
        b'title = "Other"'
    ]


NAMES = st.sampled_from(["night", "day", "damage", "file", "a b"])
VALUES = st.none() | st.integers(0, 2) | st.just(["x", "y"]) | st.dictionaries(NAMES, st.just("v"), max_size=2)
EDITS = st.tuples(
    st.sampled_from(["scenarios", "districts", "criteria"]), st.lists(NAMES, min_size=1, max_size=3), VALUES
)


@settings(max_examples=150, deadline=None)
@given(st.sampled_from(LAYOUTS), st.lists(EDITS, max_size=4), st.booleans())
def test_any_edits_are_written(text, edits, reverse):
    sections = spec.parse(text.encode(), "")
    for top, path, value in edits:
        node = sections.setdefault(top, {})
        for key in path[:-1]:
            if not isinstance(node.get(key), dict):
                node[key] = {}
            node = node[key]
        node.pop(path[-1], None)
        if value is not None:
            node[path[-1]] = deepcopy(value) if top != "scenarios" or path[1:] else {"file": "v"}
    if reverse:
        sections["scenarios"] = dict(reversed(sections["scenarios"].items()))
    written = spec.parse(rewritten(text.encode(), sections), "")
    assert (written, list(written["scenarios"])) == (sections, list(sections["scenarios"]))


def test_doubts_are_kept_as_comments_until_they_are_settled():
    content = with_unconfirmed(HEADERS.encode(), ["Is it\nso?", "Or not?"])
    assert unconfirmed(content) == ["Is it so?", "Or not?"]
    assert unconfirmed(with_unconfirmed(content, ["Or not?"])) == ["Or not?"]
    assert with_unconfirmed(content, []) == HEADERS.encode()
