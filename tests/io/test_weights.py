import pytest

import shelterwise as sw
from tests.town import assert_mentions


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
    (notice,) = sw.read_weights(town.folder / "w.csv", town.edit("census.csv", "43.5", "90").load())[1]
    assert_mentions(notice, "w.csv", "'shelter_seeking.income'", "12.5 to 43.5", "12.5 to 90")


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
    ("rows", "words"),
    [
        ("displacement.elderly,-1", ["'weight'", "'-1' for 'displacement.elderly' in row 2", "Correct it."]),
        ("displacement.elderly,high", ["'high' for 'displacement.elderly'", "Correct it."]),
        ("displacement.elderly,", ["blank for 'displacement.elderly'"]),
        ("displacement.elderli,1", ["mean 'displacement.elderly'"]),
        ("displacement.elderly,0\ndisplacement.renting,0", ["(displacement) is 0", "Raise one"]),
        ("health,1\nhealth,2", ["'health'", "Keep one row."]),
        ("health,1\n,2", ["its own `criterion`"]),
        ("", ["no row"]),
    ],
)
def test_bad_weights(town, rows, words):
    with pytest.raises(sw.StudyError) as caught:
        read(town, f"criterion,weight\n{rows}\n")
    assert_mentions(caught.value, "w.csv", *words)
