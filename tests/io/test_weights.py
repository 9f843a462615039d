import pytest

import shelterwise as sw
from tests.messages import notice, refused


def read(town, content):
    return sw.read_weights(town.write("w.csv", content).folder / "w.csv", town.load())


@pytest.mark.parametrize("name", ["w.csv", "w.xlsx"])
def test_saved_weights_come_back_exactly(town, name):
    study, changes = town.load(), {"displacement.elderly": 1 / 3, "shelter_seeking": 1.125, "displacement.renting": 0}
    sw.write_weights(town.folder / name, study, changes)
    assert sw.read_weights(town.folder / name, study) == ({**study.weights, **changes}, [])


def test_a_changed_range_gives_a_notice(town):
    sw.write_weights(town.folder / "w.csv", town.load(), {})
    assert town.read("w.csv").startswith("criterion,weight,low,high\n")
    (changed,) = sw.read_weights(town.folder / "w.csv", town.edit("census.csv", "43.5", "90").load())[1]
    ranges = {"low": 12.5, "high": 43.5, "new_low": 12.5, "new_high": 90}
    notice([changed], "weights_file.changed_range", file="w.csv", criterion="shelter_seeking.income", **ranges)


@pytest.mark.parametrize(
    "content",
    [
        "criterion,weight\ndisplacement.elderly,0.25",
        "Our weights\n\nWeight;Criterion;Why\n0,25;Displacement.Elderly;frail\n".encode("utf-16"),
        "criterion\tweight\n displacement.elderly \t25%\nTotal\t25%",
    ],
)
def test_weights_as_people_type_them(town, content):
    assert read(town, content)[0] == {"displacement.elderly": 0.25}


@pytest.mark.parametrize(
    ("rows", "code", "fields"),
    [
        (
            "displacement.elderly,-1",
            "cell.negative",
            {"column": "weight", "cases": "'-1' for 'displacement.elderly' in row 2", "advice": "cell.correct"},
        ),
        (
            "displacement.elderly,high",
            "cell.not_a_number",
            {"cases": "'high' for 'displacement.elderly' in row 2", "advice": "cell.correct"},
        ),
        ("displacement.elderly,", "weights_file.blank", {"criteria": ["displacement.elderly"]}),
        ("health,1\nhealth,2", "table.repeated_key", {"keys": ["health"], "advice": "table.keep_one_row"}),
        ("health,1\n,2", "weights_file.bad_rows", {}),
        ("", "table.no_keys", {}),
    ],
)
def test_a_bad_file(town, rows, code, fields):
    with refused(code, file="w.csv", **fields):
        read(town, f"criterion,weight\n{rows}\n")


def test_weights_that_do_not_fit_the_study_are_placed_in_their_file(town):
    nearest = ("list.nearest", {"nearest": "displacement.elderly"})
    with refused("weights.no_criterion", places=["w.csv"], suggestion=nearest):
        read(town, "criterion,weight\ndisplacement.elderli,1\n")
    with refused("weights.all_zero", places=["w.csv"], criterion=("criterion.named", {"path": "displacement"})):
        read(town, "criterion,weight\ndisplacement.elderly,0\ndisplacement.renting,0\n")
