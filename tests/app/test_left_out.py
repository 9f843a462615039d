"""The first screen and the briefs tell of people who are in no district, and of figures that are older."""

import pytest

from shelterwise.app.report import report
from shelterwise.app.state import ViewerState
from shelterwise.app.views.district import District
from shelterwise.app.views.summary import Summary
from tests.app.test_places import text
from tests.town import Town


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path / "town")


def test_the_first_screen_and_every_brief_give_the_people_and_the_file(town):
    rows = "".join(f"{code},10,5,2,1,0,0\n" for code in ("007", "012", "NA", "110"))
    town.write("damage.csv", f"code,residents,homes,damaged,collapsed,dead,no_water\n{rows}<Quay>,1234,500,20,9,1,0\n")
    model = town.assess()
    briefs = [report(model, audience=audience) for audience in ("manager", "public", "daily")]
    for page in (Summary(ViewerState(model)).fragment.html, *briefs):
        assert "1,234 people in damage.csv" in text(page)
        assert "every district is counted" not in text(page)
        assert "<Quay>" not in page


def test_carried_figures_show_their_date(town):
    town.edit("study.toml", "[scenarios.night]", "[scenarios.night]\nas_of = 2027-03-01")
    town.write("later.csv", "code,homes,collapsed\n007,400,300\n")
    keys = 'file = "later.csv"\nkey = "code"\nscale = "syner-g"\ntotal = "homes"\ndamage.collapse = "collapsed"'
    town.append("study.toml", f'[scenarios.day]\ncarry = "night"\n{keys}')
    viewer = ViewerState(town.assess(scenario="day"))
    assert "damage is partly carried forward from 1 Mar" in text(Summary(viewer).fragment.html)
    viewer.selected = "012"
    assert text(District(viewer).fragment.html).count("carried forward from 1 Mar") == 3  # damage, deaths, water
