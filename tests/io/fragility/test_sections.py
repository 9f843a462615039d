"""The [fragility] sections, and the files that they name."""

import hashlib
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shelterwise as sw
from shelterwise.io.findings import Findings
from shelterwise.io.fragility import sections
from shelterwise.io.study import reader_in
from shelterwise.models.fragility.index import GRADES, IndexCurves
from shelterwise.models.fragility.library import library_set, set_names
from tests.town import assert_mentions

LONG = "class,state,measure,unit,median,beta\nx,yield,PGA,g,0.2,0.5\nx,collapse,PGA,g,0.6,0.5\n"
TABULATED = "class,PGA (g),yield,collapse\nx,0.2,0.4,0.1\nx,0.6,0.8,0.5\n"
NRML = """<?xml version="1.0"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5"><fragilityModel lossCategory="structural">
<limitStates>yield collapse</limitStates>
<fragilityFunction id="x" format="continuous" shape="logncdf">
<imls imt="PGA " minIML="0.01" maxIML="1" noDamageLimit="0.05"/>
<params ls="collapse" mean="0.6" stddev="0.3"/><params ls="yield" mean="0.2" stddev="0.1"/></fragilityFunction>
<fragilityFunction id="t" format="discrete"><imls imt="PGA" noDamageLimit="0.1">0.2 0.6</imls>
<poes ls="yield">0.4 0.8</poes><poes ls="collapse">0.1 0.5</poes></fragilityFunction>
</fragilityModel></nrml>"""
OLD_NRML = """<nrml xmlns="http://openquake.org/xmlns/nrml/0.4"><fragilityModel format="continuous">
<limitStates>yield collapse</limitStates>
<ffs type="lognormal" noDamageLimit="5"><taxonomy> x </taxonomy><IML IMT="PGA" imlUnit="%g" minIML="1" maxIML="100"/>
<ffc ls="yield"><params mean="20" stddev="10"/></ffc><ffc ls="collapse"><params mean="60" stddev="30"/></ffc></ffs>
<ffs noDamageLimit="0.1"><taxonomy>t</taxonomy><IML IMT="PGA" imlUnit="g">0.2 0.6</IML>
<ffd ls="yield"><poEs>0.4 0.8</poEs></ffd><ffd ls="collapse"><poEs>0.1 0.5</poEs></ffd></ffs>
</fragilityModel></nrml>"""
MASONRY = {"library": "patras-masonry"}


@pytest.fixture
def load(tmp_path):
    """From sections a, b, … to the models of some classes, and every notice. `files` are written first."""

    def models(*given, classes=("x",), files=None):
        for name, content in (files or {}).items():
            (tmp_path / name).write_text(content, encoding="utf-8")
        findings = Findings()
        fragility = sections.read_fragility(dict(zip("abc", given, strict=False)), reader_in(tmp_path), findings)
        found, notices = fragility.models(classes)
        return found, findings.notices + notices

    return models


@pytest.fixture
def refusal(load):
    def message(*given, **options):
        with pytest.raises(sw.StudyError) as caught:
            load(*given, **options)
        return str(caught.value)

    return message


def damage(model, *levels):
    """Shares by (level, state), with every measure at that level."""
    return model.damage({name: np.array([levels], float) for name in model.measures}, np.full((1, 6), 0.5))[:, 0].T


def consequences(model, level):
    shaking = {name: np.array([[level]], float) for name in model.measures}
    found = model.consequences(shaking, model.damage(shaking, np.full((1, 6), 0.5)))
    return {name: values.item() for name, values in found.items()}


def published(name, label, level):
    return library_set(name).entries[label].curves.shares(level)


def said(notices, words):
    (found,) = [notice for notice in notices if words in notice.message]
    return found


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (LONG, {}),
        ("Taxonomy;Damage state;Median PGA (m/s²);Dispersion\nX;Collapse;5,88399;0,5\nx;Yield;1,96133;0,5\n", {}),
        (
            "Our curves\n\nclass,median_yield,median_collapse,beta\nx,20,60,0.5\nTotal,20,60,0.5\n",
            {"measure": "pga", "unit": "%g"},
        ),
        ("class,imt,unit,yield median,yield beta,collapse median,collapse beta\nx,PGA,g,0.2,0.5,0.6,0.5\n", {}),
        (
            "class,state,median_pga_g,beta_ln,by\nx,yield,0.2,0.5,us\nx,collapse,0.6,0.5,us\nx,yield,1,1,them\n",
            {"where": {"by": "us"}},
        ),
        (
            "class,state,mean,stddev\nx,yield,0.2266297,0.1207801\nx,collapse,0.6798891,0.3623403\n",
            {"measure": "PGA", "unit": "g"},
        ),
        (LONG + "x,yield,PGA,g,0.2,0.5\n", {}),
    ],
)
def test_lognormal_tables_in_every_layout_agree(load, content, keys):
    (model,), _ = load({"file": "c.csv"} | keys, files={"c.csv": content})
    first, second = stats.lognorm.cdf(0.3, 0.5, scale=[0.2, 0.6])
    assert damage(model, 0.3)[0] == pytest.approx([1 - first, first - second, second], abs=1e-6)


@pytest.mark.parametrize(
    "content",
    [
        TABULATED,
        "class,measure,unit,level,yield,collapse,remark\nx,PGA,%g,60,80%,50%,ours\nx,PGA,%g,20,40%,10%,\n",
        "class,state,PGA [g],probability\nx,yield,0.2,0.4\nx,yield,0.6,0.8\nx,collapse,0.6,0.5\nx,collapse,0.2,0.1\n",
    ],
)
def test_tabulated_curves_run_from_nothing_and_hold_their_end(load, content):
    (model,), _ = load({"file": "c.csv"}, files={"c.csv": content})
    assert damage(model, 0.1, 0.4, 2) == pytest.approx(np.array([[0.8, 0.15, 0.05], [0.4, 0.3, 0.3], [0.2, 0.3, 0.5]]))


def test_a_table_by_intensity_starts_one_degree_down(load):
    (model,), _ = load({"file": "c.csv"}, files={"c.csv": "class,intensity,yield,collapse\nx,6,0.2,0\nx,7,0.5,0.1\n"})
    assert damage(model, 3, 5, 5.5)[:, 0] == pytest.approx([1, 1, 0.9])


@pytest.mark.parametrize(
    ("content", "parts"),
    [
        ("class,state,median,beta\nx,yield,0.2,0.5\n", ["which shaking", 'measure = "PGA"']),
        (LONG.replace(",g,", ",,"), ["unit of PGA is not stated", "'m/s2'"]),
        (LONG.replace(",g,", ",cm/s,"), ["'cm/s' is not a unit of PGA"]),
        (LONG.replace(",g,0.2", ",gal,0.2"), ["unit is given as 'cm/s2', 'g'"]),
        (LONG.replace("PGA,g,0.2", "PGV,g,0.2"), ["measure is given as 'PGV', 'PGA'"]),
        (LONG.replace("PGA", "SA03"), ["'SA03' is not a known measure"]),
        (LONG.replace("0.2", "196").replace("0.6", "588"), ["196 g", "Check the unit"]),
        (LONG.replace("0.6", "0.1"), ["class 'x'", "median of 'collapse' is below", "row 2, 3"]),
        (LONG.replace("0.6", ""), ["median of 'collapse' is blank"]),
        (LONG.replace("0.6,0.5", "0.6,0"), ["beta of 'collapse'"]),
        (LONG.replace("0.5", "50"), ["beta of 50"]),
        (LONG.replace("0.6", "high"), ["column 'median'", "'high'", "row 3"]),
        (LONG + "x,yield,PGA,g,0.25,0.5\n", ["different figures for 'yield'"]),
        (LONG.replace("x,collapse", ",collapse"), ["column 'class'", "row 3"]),
        (LONG.replace("beta", "spread"), ["'spread'", "class, state, median and beta"]),
        (LONG.splitlines()[0], ["no rows"]),
        ("class,measure,unit,median_D4,beta_D4,median_D5\nx,PGA,g,1,1,2\n", ["no column 'beta_D5'"]),
        ("class,measure,unit,median_D4,beta_D4,median_D5,beta_D5\nx,PGA,g,,1,2,1\n", ["median of 'D4' is blank"]),
        (TABULATED.replace("0.8", "80"), ["not from 0 to 1"]),
        (TABULATED.replace("0.8", "0.3"), ["'yield' falls", "not the share in it"]),
        (TABULATED.replace("0.4,0.1", "0.1,0.4"), ["'collapse' is likelier than 'yield'"]),
        (TABULATED.replace("yield", "none"), ["'none' is no damage"]),
        (TABULATED.replace("x,0.6", "x,0.2"), ["repeated"]),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(refusal, content, parts):
    assert_mentions(refusal({"file": "c.csv"}, files={"c.csv": content}), "[fragility.a]", "c.csv", *parts)


@pytest.mark.parametrize("content", [NRML, OLD_NRML], ids=["0.5", "0.4"])
def test_nrml_gives_moments_limits_and_tables(load, content):
    (lognormal, table), _ = load({"file": "c.xml"}, classes=["x", "t"], files={"c.xml": content})
    law = stats.lognorm(np.log(1.25) ** 0.5, scale=0.6 / 1.25**0.5)
    assert (law.mean(), law.std()) == pytest.approx((0.6, 0.3))
    assert damage(lognormal, 0.3, 4)[:, 2] == pytest.approx(law.cdf([0.3, 1]))
    assert damage(lognormal, 0.05)[0, 0] == 1
    assert damage(table, 0.09, 0.15, 0.4, 2)[:, 2] == pytest.approx([0, 0.05, 0.3, 0.5])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("</nrml>", "", "not valid XML"),
        ("<nrml ", '<!DOCTYPE nrml [<!ENTITY a "b">]><nrml ', "entities"),
        ("fragilityModel", "vulnerabilityModel", "loss and not damage"),
        ("fragilityModel", "exposureModel", "not an OpenQuake fragility model"),
        ("yield collapse<", "<", "no <limitStates>"),
        ('<poes ls="yield">', '<poes ls="other">', "'other', 'collapse'"),
        ("0.4 0.8", "0.4", "2 levels of shaking, and 1 chance of"),
        ("0.4 0.8", "0,4 0,8", "decimal points"),
        ('stddev="0.1"', 'stddev="0"', "above 0"),
        ('mean="0.2"', 'mean="nan"', "must hold numbers"),
        ('minIML="0.01"', 'minIML="2"', "minIML"),
        ("logncdf", "weibull", "'weibull'"),
        ('id="t"', 'id="x"', "two different sets of curves for 'x'"),
        ('imt="PGA "', 'imt="PGD"', "no usable curves for 'x': 'PGD' is not a known measure"),
        ('imt="PGA "', 'imt="PGA" imlUnit="m"', "'m' is not a unit of PGA"),
        ('"structural"', '"contents"', "'contents' loss"),
    ],
)
def test_faulty_nrml_is_refused_with_its_cause(refusal, old, new, words):
    assert old in NRML
    assert_mentions(refusal({"file": "c.xml"}, files={"c.xml": NRML.replace(old, new)}), "c.xml", words)


def test_curves_that_damage_without_shaking_warn(load):
    files = {"c.xml": NRML.replace('noDamageLimit="0.1"', "")}
    assert said(load({"file": "c.xml"}, classes=["t"], files=files)[1], "40% of buildings").kind == "doubtful"
    assert load({"file": "c.xml"}, classes=["x"])[1] == []


def test_where_nrml_curves_cross_the_heavier_holds_as_in_openquake(load):
    (model,), notices = load({"file": "c.xml"}, classes=["t"], files={"c.xml": NRML.replace("0.1 0.5<", "0.1 1<")})
    assert damage(model, 0.2, 0.4, 0.6) == pytest.approx(np.array([[0.6, 0.3, 0.1], [0.4, 0.05, 0.55], [0, 0, 1]]))
    assert said(notices, "'collapse' is likelier than 'yield'").kind == "doubtful"


def test_a_table_that_never_collapses_warns(load):
    notices = load({"file": "c.csv"}, files={"c.csv": TABULATED.replace("0.1\n", "0\n").replace("0.5\n", "0\n")})[1]
    assert said(notices, "no shaking ever brings 'collapse'").kind == "doubtful"


def with_states(*names):
    rows = (f"x,{name},PGA,g,{at / 10},0.5\n" for at, name in enumerate(names, 1))
    return {"c.csv": LONG.splitlines(keepends=True)[0] + "".join(rows)}


@pytest.mark.parametrize(
    ("names", "states", "groups"),
    [
        (["Slight", "Moderate", "extreme", "Collapse"], None, [[0], [1], [2], [3], [4]]),
        (["DS1", "DS2", "DS3", "DS4", "DS5"], None, [[0], [1], [2], [3], [4], [5]]),
        (["D1", "D2", "D3", "D4+D5"], None, [[0, 1], [2, 3], [4]]),
        (["D2", "D3", "D4", "D5"], None, [[0], [], [1], [2], [3], [4]]),
        (["LS1", "LS2", "LS3"], {"LS1": "none", "ls2": "yield", "LS3": "collapse"}, [[0, 1], [2], [3]]),
    ],
)
def test_states_find_their_place(load, names, states, groups):
    (model,), notices = load({"file": "c.csv"} | ({"states": states} if states else {}), files=with_states(*names))
    own = -np.diff([1, *stats.lognorm.cdf(0.3, 0.5, scale=np.arange(1, len(names) + 1) / 10), 0])
    assert damage(model, 0.3)[0] == pytest.approx([own[group].sum() for group in groups])
    assert len(notices) == (states is None)  # whatever we chose is said


def test_a_merged_state_can_be_split(load):
    keys = {"library": "luchon", "states": {"D4+D5": {"D4": 0.75, "D5": 0.25}}, "period": {"*H:1": 0.1, "*": 0.25}}
    (low, model), _ = load(keys, classes=["MCF/LWAL+CDN/H:1", "W/LWAL+CDN/H:2"])
    assert (low.measures, model.measures) == (("SAavg(0.1)",), ("SAavg(0.25)",))
    assert damage(model, 1.5882)[0, 4:] == pytest.approx([0.375, 0.125])


@pytest.mark.parametrize(
    ("names", "states", "words"),
    [
        (["LS1", "LS2"], None, 'states = { LS1 = "yield", LS2 = "collapse" }'),
        (["ds1", "ds2", "ds3", "ds4"], None, 'ds4 = "complete"'),
        (["LS1", "LS2"], {"LS1": "D1", "LS2": "collapse"}, "not all on one scale"),
        (["LS1", "LS2"], {"LS1": "collapse", "LS2": "yield"}, "another order"),
        (["LS1", "LS2"], {"LS3": "yield"}, "'LS3', which the curves do not have"),
        (["slight", "moderate", "extensive"], None, "never reaches 'complete' for 'x'"),
    ],
)
def test_unclear_states_are_asked_for(refusal, names, states, words):
    assert words in refusal({"file": "c.csv"} | ({"states": states} if states else {}), files=with_states(*names))


def test_a_missing_middle_state_warns_of_low_need(load):
    assert said(load({"file": "c.csv"}, files=with_states("collapse"))[1], "need may be too low").kind == "doubtful"


@pytest.mark.parametrize(
    ("name", "label", "words"),
    [("patras-rc", "RC3", "can collapse"), ("iceland", "pumice", "bands of"), ("iceland-loss", "rc", "bands of")],
)
def test_sets_that_cannot_give_deaths_are_refused_or_loud(load, refusal, name, label, words):
    assert_mentions(refusal({"library": name}, classes=[label]), words, "use_anyway")
    notice = said(load({"library": name, "use_anyway": True}, classes=[label])[1], "Do not plan by these figures")
    assert (notice.kind, words in notice.message) == ("doubtful", True)


def test_classes_go_by_name_and_then_by_the_first_pattern(load):
    classes = {"MUR*H:1": "A_L", "MUR*": "A_MH", "MUR/[x]/H:1": "B_L", "CR*": "C_L", "*_MH": "C_L"}
    found, notices = load(MASONRY | {"classes": classes}, classes=["MUR/H:1", "MUR/H:3", "MUR/[x]/H:1", "C_MH", "b_l"])
    for model, label in zip(found, ["A_L", "A_MH", "B_L", "C_MH", "B_L"], strict=True):
        assert damage(model, 0.3)[0] == pytest.approx(published("patras-masonry", label, 0.3))
    assert found[2] is found[4]  # so they share a draw
    assert "'CR*', '*_MH'" in said(notices, "no class of buildings is left").message


def test_a_mixture_is_the_weighted_mean_and_draws_nothing(load):
    files = {"m.csv": "\ufefftaxonomy,conversion,weight,peril\ny,A_L,0.7,*\ny,C_L,0.3,\ny,other,1,liquefaction\n"}
    keys = MASONRY | {"classes": {"x": {"A_L": 0.7, "C_L": 0.3}}, "mapping": "m.csv"}
    expected = 0.7 * published("patras-masonry", "A_L", 0.3) + 0.3 * published("patras-masonry", "C_L", 0.3)
    for model in load(keys, classes=["x", "y"], files=files)[0]:
        assert not model.is_random
        assert damage(model, 0.3)[0] == pytest.approx(expected)


def test_a_class_without_curves_gets_the_nearest_names(refusal):
    message = refusal({"library": "groningen"}, classes=["RC1L", "URM3", "???", *(f"other {n}" for n in range(30))])
    assert_mentions(
        message, "'URM3' has no curves", "nearest names are 'URM3L'", "curves for 'RC1L'", "24 more classes"
    )


def test_a_class_that_is_left_out_is_explained_unless_another_set_has_it(load, refusal):
    timber = ["W/LWAL+CDN/H:1"]
    assert_mentions(refusal({"library": "luchon"}, classes=timber), "two rows seem merged", "'W/LWAL+CDN/H:2'")
    (model,), notices = load({"library": "luchon"}, {"library": "groningen-residential"}, classes=timber)
    assert model.measures == ("PGA",)
    assert said(notices, "[fragility.a] covers none")


def test_only_suspect_curves_that_are_used_warn(load):
    notices = load({"library": "groningen"}, classes=["S1H", "URM3L"])[1]
    assert [notice.message[:32] for notice in notices if notice.kind == "doubtful"] == [
        "'groningen' is suspect for 'S1H'"
    ]


def test_sets_on_different_scales_meet_on_the_coarser(load):
    label = "CR/LFM/HBET:8,16/YBET:1941,1962"
    (model, _), notices = load({"library": "bucharest-sd", "repair_cost": "concrete"}, MASONRY, classes=[label, "A_L"])
    grades = [0.0284, 0.2195, 0.2079, 0.1672, 0.2721, 0.1049]
    assert damage(model, 0.03)[0] == pytest.approx(grades, abs=6e-5)
    assert consequences(model, 0.03)["repair_cost"] == pytest.approx(
        np.dot(grades, [0, 0.005, 0.05, 0.2, 0.45, 0.8]), abs=1e-4
    )
    assert "Table 3.2" in said(notices, "from the 'hazus' scale to 'ems98'").message


def test_indices_are_given_or_built_from_a_type(load):
    kind = {"type": "RC1", "floors": 5, "irregular": 0.5, "adjacent": True, "soil": 300}
    keys = {"index": {"x": 0.74, "y": kind}, "distribution": "binomial", "mean_grade": "etna"}
    (given, built), notices = load(keys, classes=["x", "y"])
    assert damage(given, 8)[0] == pytest.approx(stats.binom.pmf(range(6), 5, 2.4250 / 5), abs=1e-4)
    same = IndexCurves("intensity", GRADES, 0.644 + 0.02 + 0.04 + 0.15, "etna", "binomial")
    assert damage(built, 8)[0] == pytest.approx(same.shares(8))
    assert said(notices, "the soil counts twice")


def test_each_source_gives_its_own_consequences(load):
    (adobe,), _ = load(MASONRY, classes=["A_L"])
    expected = {"repair_cost": 0.3626, "non_structural": 0.6552, "mostly_non_structural": 0.3220}
    assert consequences(adobe, 0.25) == pytest.approx(expected, abs=1e-4)
    (house,), _ = load({"library": "iceland-loss", "use_anyway": True}, classes=["rc"])
    assert consequences(house, 0.3)["repair_cost"] == pytest.approx(0.0548, abs=6e-5)
    found, _ = load({"library": "groningen"}, classes=["URM3L", "URM4L", "mixURML:3&4"])
    first, second, mixed = (consequences(model, 0.5) for model in found)
    assert (first["death_rate_inside"], first["death_rate_outside"]) == pytest.approx((0.01206, 0.02211), abs=6e-6)
    assert mixed == pytest.approx({name: 0.83 * first[name] + 0.17 * second[name] for name in first})
    assert "repair_cost" not in first


@pytest.mark.parametrize("cost", [{"yield": 0.25, "collapse": 1}, {"file": "k.csv"}])
def test_repair_cost_may_be_the_users(load, cost):
    files = {"c.csv": TABULATED, "k.csv": "risk_id,consequence,yield,collapse\nx,losses,0.25,1\nx,fatalities,0,0.1\n"}
    (model,), _ = load({"file": "c.csv", "repair_cost": cost}, files=files)
    assert consequences(model, 0.4)["repair_cost"] == pytest.approx(0.3 * 0.25 + 0.3)


def test_rivals_are_combined_and_low_collapse_is_flagged(load):
    (model,), notices = load({"index": {"x": 0.8}, "weight": 3}, {"index": {"x": 0.78}})
    assert pickle.loads(pickle.dumps(model)).is_random
    assert_mentions(*notices, "[fragility.a] (75%), [fragility.b] (25%)", "Selva")
    assert said(load({"index": {"x": 0.8}}, {"index": {"x": 0.5}})[1], "Deaths may be too low").kind == "doubtful"
    assert said(load({"index": {"x": 0.8}}, MASONRY | {"classes": {"x": "A_L"}})[1], "different measures")
    (alone,), notices = load({"index": {"x": 0.8}}, {"index": {"x": 0.5}, "weight": 0})
    assert (alone.is_random, notices) == (False, [])


def test_the_repair_cost_of_rivals_follows_the_draw(load):
    costs = dict.fromkeys(("D1", "D2", "D3", "D4"), 0)
    first, second = ({"index": {"x": v}, "repair_cost": costs | {"D5": top}} for v, top in ((0.9, 1), (0.7, 0.5)))
    (model,), _ = load(first, second)
    assert consequences(model, 9)["repair_cost"] == pytest.approx(0.75 * damage(model, 9)[0, -1])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "Give one of `library`, `file` and `index`"),
        (MASONRY | {"index": {"x": 0.5}}, "`library` and `index`"),
        ({"library": "patras-masonery"}, "Did you mean 'patras-masonry'?"),
        ({"libary": "luchon"}, "Did you mean 'library'?"),
        ({"library": "bridges"}, "is for bridges"),
        ({"file": "absent.csv"}, "no such file"),
        (MASONRY | {"unit": "g"}, "`unit` has no effect"),
        (MASONRY | {"period": 0.3}, "`period` has no effect"),
        (MASONRY | {"distribution": "beta"}, "`distribution` has no effect"),
        (MASONRY | {"weight": 0}, "`weight` of 0"),
        (MASONRY | {"weight": -1}, "`weight` cannot be -1"),
        (MASONRY | {"classes": {"x": "A_M"}}, "no class 'A_M'. The nearest names are 'A_MH'"),
        (MASONRY | {"classes": {"x": {"A_L": 0.5, "B_L": 0.3}}}, "add up to 0.8"),
        (MASONRY | {"classes": {"x": ["A_L"]}}, "`classes` cannot be"),
        (MASONRY | {"mapping": "m.csv"}, "m.csv, 'x' in row 2, 3"),
        (MASONRY | {"mapping": {"file": "m.csv", "shet": 1}}, "Did you mean 'sheet'?"),
        (MASONRY | {"repair_cost": {"D1": 5}}, "`repair_cost` cannot be"),
        (MASONRY | {"repair_cost": {"D1": 0.1}}, "no figure for 'D2'"),
        (MASONRY | {"repair_cost": {"file": "m.csv"}}, "It needs class and 'D1'"),
        ({"library": "luchon", "repair_cost": "masonry"}, "needs finer states"),
        ({"index": {"x": 74}}, "gives 74 for 'x'"),
        ({"index": {"x": {"type": "M3"}}}, "needs `floors`"),
        ({"index": {"x": {"type": "RC4", "floors": 2}}}, "no building type 'RC4'"),
    ],
)
def test_a_faulty_section_is_refused_with_its_cause(refusal, keys, words):
    assert words in refusal(keys, files={"m.csv": "taxonomy,risk_id,weight\nx,A_L,0.5\nx,B_L,0.2\n"})


def test_every_file_is_recorded_with_its_checksum(tmp_path):
    files = {"c.xml": NRML, "m.csv": "taxonomy,risk_id\ny,x\n", "k.csv": "class,yield,collapse\nx,0.2,1\n"}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content.encode())
    findings, keys = Findings(), {"file": "c.xml", "mapping": "m.csv", "repair_cost": {"file": "k.csv"}}
    sections.read_fragility({"a": keys}, reader_in(tmp_path), findings)
    checksums = {name: hashlib.sha256(content.encode()).hexdigest() for name, content in files.items()}
    assert {source.file: source.sha256 for source in findings.sources} == checksums
    assert said(findings.notices, "no repair cost for 't'")


def test_a_study_takes_its_curves_from_a_dataframe():
    spec = {
        "districts": {"file": "towns", "id": "id", "population": "people"},
        "buildings": {"classes": {"x": 1}},
        "fragility": {"own": {"file": "curves"}},
        "scenarios": {"given": {"shaking": {"pga": "pga", "unit": "g"}}},
    }
    towns = pd.DataFrame({"id": ["a", "b"], "people": 1000, "pga": [0.2, 0.6]})
    curves = pd.DataFrame({"class": "x", "PGA (g)": [0.2, 0.6], "yield": [0.4, 0.8], "collapse": [0.1, 0.5]})
    study = sw.build_study(spec, {"towns": towns, "curves": curves})
    found = study.scenarios["given"].simulation.outcome().homes[0]
    assert found == pytest.approx(np.array([[0.6, 0.3, 0.1], [0.2, 0.3, 0.5]]))


def test_the_manual_names_every_key_and_set_and_its_tables_are_read(load):
    text = (Path(__file__).parents[3] / "docs" / "fragility.md").read_text(encoding="utf-8")
    assert [
        name for name in (*sections.FRAGILITY, *sections.BUILDING_TYPE, *set_names()) if f"`{name}`" not in text
    ] == []
    blocks = re.findall(r"```csv\n(.*?)```", text, re.DOTALL)
    halves = [
        damage(load({"file": "c.csv"}, classes=["stone"], files={"c.csv": block})[0][0], 0.5)[0, -1] for block in blocks
    ]
    assert halves == pytest.approx([0.5] * 3)
