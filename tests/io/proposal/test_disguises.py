"""A clean study, disguised as clerks do, gives the same figures or a question, and never other figures in silence.

`python -m tests.io.proposal.test_disguises FIRST LAST` tries more seeds than the suite has time for.
"""

import contextlib
import io
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import shelterwise as sw
from shelterwise.cli import main
from tests.io.proposal.disguises import Case

SEEDS = range(40)
LEAST_RIGHT = 0.9
WORKBOOKS = Path(__file__).with_name("workbooks")


class Verdict(NamedTuple):
    """What `init` made of some files: why its study does not run, how its figures differ, and what it asks."""

    refusal: str = ""
    difference: str = ""
    checks: tuple[str, ...] = ()

    @property
    def kind(self):
        if self.refusal:
            return "does not run"
        if self.difference:
            return "wrong, and asks" if self.checks else "wrong in silence"
        return "right, and asks" if self.checks else "right"


def judge(folder, files, clean, spellings=None, any_scale=False):
    said = io.StringIO()
    with contextlib.chdir(folder), contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        status = main(["init", *files])
    if status:
        return Verdict(refusal=said.getvalue()[-400:] or f"status {status}")
    lines = (folder / "study.toml").read_text(encoding="utf-8").splitlines()
    checks = tuple(line.strip() for line in lines if "# CHECK" in line)
    try:
        model = sw.Assessment(sw.load_study(folder), level="district")
    except sw.StudyError as error:
        return Verdict(refusal=str(error), checks=checks)
    return Verdict(difference=difference(model, sw.Assessment(clean), spellings or {}, any_scale), checks=checks)


def difference(model, clean, spellings, any_scale):
    """In words; empty if there is none. With `any_scale`, the grades belong to no scale that the study file has."""
    names = pd.Index([spellings.get(name, name) for name in model.study.name_index.names])
    wanted = clean.study.name_index.ids
    if sorted(names) != sorted(wanted):
        return (
            f"districts: {len(names)} for {len(wanted)}, differing in {names.symmetric_difference(wanted).tolist()[:4]}"
        )
    order = names.get_indexer(wanted)
    table = model.table.loc[model.study.name_index.ids[order]]
    for column in ("population", "deaths", "injured", *([] if any_scale else ["displaced", "shelter_seekers"])):
        found, right = table[column].to_numpy(float), clean.table.loc[wanted, column].to_numpy(float)
        if not np.allclose(found, right):
            return f"{column}: {np.nansum(found):,.0f} for {right.sum():,.0f}, with {np.isnan(found).sum()} unknown"
    if any_scale and not keeps_the_grades(model.result.scenario.damage[order], clean.result.scenario.damage):
        return "damage: its grades are lost, or out of order"
    return ""


def keeps_the_grades(found, right):
    """The same homes are damaged, and each further step of severity falls between two of the clean grades."""
    steps, right_steps = (np.cumsum(shares[:, :0:-1], axis=1).T for shares in (found, right))
    steps = [step for step in steps if step.any()]
    fit = all(any(np.allclose(step, other) for other in right_steps) for step in steps)
    return fit and bool(steps) and np.allclose(steps[-1], right_steps[-1]) and not np.allclose(steps[0], steps[-1])


def verdicts(seeds, folder, settled=False):
    found = {}
    for seed in seeds:
        case = Case(seed, settled)
        files = case.write(folder / str(seed))
        # A country's own two grades have no agreed place on our scales either.
        any_scale = case.grades == "local" or (case.language, case.grades) == ("Japanese", "two")
        found[str(case)] = judge(folder / str(seed), files, case.clean_study(), case.spellings, any_scale)
    return found


def test_any_disguise_gives_the_same_figures_or_a_question_and_mostly_the_same(tmp_path):
    found = verdicts(SEEDS, tmp_path)
    assert {case: each for case, each in found.items() if each.kind in ("does not run", "wrong in silence")} == {}
    wrong = {case: each for case, each in found.items() if each.difference}
    assert len(wrong) <= (1 - LEAST_RIGHT) * len(found) + 1e-9, wrong


def test_what_the_data_settles_is_right_without_a_question(tmp_path):
    found = verdicts(SEEDS, tmp_path, settled=True)
    assert {case: each for case, each in found.items() if each.kind != "right"} == {}


def test_other_figures_are_noticed(tmp_path):
    case = Case(0, settled=True)
    clean = sw.Assessment(case.clean_study())
    case.districts[0][case.states[-1]] += 5
    other = sw.Assessment(case.clean_study())
    assert difference(clean, clean, {}, any_scale=True) == ""
    assert difference(other, clean, {}, any_scale=False)
    assert difference(other, clean, {}, any_scale=True)


@pytest.mark.parametrize("file", ["merged.xlsx", "merged.ods", "merged.xls", "rounds.xlsx", "merged-dates.xlsx"])
def test_workbooks_that_libreoffice_saved(tmp_path, file):
    """scripts/make_clerks_workbooks.py makes them."""
    wards = {
        "name": ["Ashwick", "Dunford", "Fernleigh", "Larkhaven", "Millstead", "Rushcombe"],
        "residents": [5200, 11800, 3100, 7600, 14300, 2400],
        "homes": [2100, 4500, 1250, 2900, 5600, 980],
        "damaged": [310, 640, 420, 150, 1210, 35],
        "destroyed": [85, 40, 230, 12, 390, 0],
        "dead": [3, 1, 12, 0, 16, 0],
        "injured": [28, 14, 61, 6, 117, 2],
    }
    scenario = {"scale": "syner-g", "total": "homes", "deaths": "dead", "injured": "injured"}
    spec = {
        "districts": {"file": "clean", "id": "name", "population": "residents"},
        "scenarios": {"clean": scenario | {"damage": {"yield": "damaged", "collapse": "destroyed"}}},
    }
    shutil.copy(WORKBOOKS / file, tmp_path)
    assert judge(tmp_path, [file], sw.build_study(spec, {"clean": pd.DataFrame(wards)})) == Verdict()


if __name__ == "__main__":
    for is_settled in (False, True):
        with tempfile.TemporaryDirectory() as scratch:
            survey = verdicts(range(int(sys.argv[1]), int(sys.argv[2]) + 1), Path(scratch), is_settled)
        print("Settled:" if is_settled else "Any:", dict(Counter(each.kind for each in survey.values())))
        for name, verdict in survey.items():
            if verdict.refusal or verdict.difference or (is_settled and verdict.checks):
                print(f"  {verdict.kind}: {name}", *filter(None, (*verdict[:2], *verdict.checks)), sep="\n      ")
