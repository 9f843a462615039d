"""Curves from plain tables, in every layout."""

import numpy as np
import pytest
from scipy import stats

from shelterwise.models.digest import digest
from shelterwise.models.hazard.measures import ACCELERATIONS
from tests.io.fragility.samples import LONG, TABULATED, damage, in_class, in_file, suspect
from tests.messages import refused


def fault(code, rows=(2, 3), **fields):
    """The code and fields of a fault in the rows of class x."""
    places = ["[fragility.a]", ("curves.classes_in_file", {"file": "c.csv", "classes": ["x"]})]
    return "curves.see_rows", {"problem": (code, fields), "rows": list(rows), "places": places}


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
    ("content", "expected"),
    [
        ("class,state,median,beta\nx,yield,0.2,0.5\n", in_file("curves.no_measure_column", "c.csv")),
        (
            LONG.replace(",g,", ",,"),
            in_class("x", "curves.no_unit", "c.csv", measure="PGA", choices=list(ACCELERATIONS)),
        ),
        (LONG.replace(",g,", ",cm/s,"), in_class("x", "curves.unknown_unit", "c.csv", value="cm/s", measure="PGA")),
        (LONG.replace(",g,0.2", ",gal,0.2"), fault("curves.several_units", units=["cm/s2", "g"])),
        (LONG.replace("PGA,g,0.2", "PGV,g,0.2"), fault("curves.several_measures", measures=["PGV", "PGA"])),
        (LONG.replace("PGA", "SA03"), fault("curves.unknown_measure", value="SA03")),
        (LONG.replace("0.2", "196").replace("0.6", "588"), fault("curves.too_strong", level=196, unit="g")),
        (
            LONG.replace("0.6", "0.1"),
            fault("curves.out_of_order", fault=("curves.median_falls", {"state": "collapse"})),
        ),
        (LONG.replace("0.6", ""), fault("curves.bad_median", states=["collapse"])),
        (LONG.replace("0.6,0.5", "0.6,0"), fault("curves.bad_beta", states=["collapse"])),
        (LONG.replace("0.5", "50"), fault("curves.beta_too_wide", value=50)),
        (
            LONG.replace("0.6", "high"),
            in_file("cell.not_a_number", "c.csv", column="median", cases="'high' for 'x' in row 3"),
        ),
        (LONG + "x,yield,PGA,g,0.25,0.5\n", fault("curves.figures_differ", rows=(2, 3, 4), states=["yield"])),
        (LONG.replace("x,collapse", ",collapse"), in_file("curves.blank_cells", "c.csv", column="class", rows=[3])),
        (
            LONG.replace("beta", "spread"),
            in_file(
                "curves.unknown_layout",
                "c.csv",
                columns=["class", "state", "measure", "unit", "median", "spread"],
                advice="curves.layouts",
            ),
        ),
        (LONG.splitlines()[0], in_file("curves.no_rows", "c.csv")),
        (
            "class,measure,unit,median_D4,beta_D4,median_D5\nx,PGA,g,1,1,2\n",
            in_file("curves.no_column", "c.csv", column="beta_D5"),
        ),
        (
            "class,measure,unit,median_D4,beta_D4,median_D5,beta_D5\nx,PGA,g,,1,2,1\n",
            fault("curves.bad_median", rows=[2], states=["D4"]),
        ),
        (TABULATED.replace("0.8", "80"), fault("curves.bad_chance", state="yield")),
        (
            TABULATED.replace("0.8", "0.3"),
            fault("curves.out_of_order", fault=("curves.chance_falls", {"state": "yield"})),
        ),
        (
            TABULATED.replace("0.4,0.1", "0.1,0.4"),
            fault("curves.out_of_order", fault=("curves.heavier_likelier", {"state": "collapse", "lighter": "yield"})),
        ),
        (TABULATED.replace("yield", "none"), fault("curves.undamaged_state", state="none")),
        (TABULATED.replace("x,0.6", "x,0.2"), fault("curves.bad_levels")),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(load, content, expected):
    code, fields = expected
    with refused(code, **fields):
        load({"file": "c.csv"}, files={"c.csv": content})


def test_a_table_that_never_collapses_warns(load):
    notices = load({"file": "c.csv"}, files={"c.csv": TABULATED.replace("0.1\n", "0\n").replace("0.5\n", "0\n")})[1]
    assert suspect(notices, "curves.state_never_reached", state="collapse").kind == "doubtful"


def test_a_suspect_table_keeps_the_digest_of_the_first_release(load):
    content = "class,PGA (g),yield,collapse,note\nx,0.2,0.4,0,mine.\nx,0.6,0.8,0,\n"
    assert digest(load({"file": "c.csv"}, files={"c.csv": content})[0])[:16] == "5a56a273b8aba57e"
