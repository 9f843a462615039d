"""OpenQuake's fragility models, in NRML 0.4 and 0.5."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shelterwise as sw
from shelterwise.models.digest import digest
from shelterwise.models.risk.fingerprint import fingerprints
from tests.io.fragility.samples import NRML, damage, in_class, in_file, suspect
from tests.messages import codes, refused

OLD_NRML = """<nrml xmlns="http://openquake.org/xmlns/nrml/0.4"><fragilityModel format="continuous">
<limitStates>yield collapse</limitStates>
<ffs type="lognormal" noDamageLimit="5"><taxonomy> x </taxonomy><IML IMT="PGA" imlUnit="%g" minIML="1" maxIML="100"/>
<ffc ls="yield"><params mean="20" stddev="10"/></ffc><ffc ls="collapse"><params mean="60" stddev="30"/></ffc></ffs>
<ffs noDamageLimit="0.1"><taxonomy>t</taxonomy><IML IMT="PGA" imlUnit="g">0.2 0.6</IML>
<ffd ls="yield"><poEs>0.4 0.8</poEs></ffd><ffd ls="collapse"><poEs>0.1 0.5</poEs></ffd></ffs>
</fragilityModel></nrml>"""


@pytest.mark.parametrize("content", [NRML, OLD_NRML], ids=["0.5", "0.4"])
def test_nrml_gives_moments_limits_and_tables(load, content):
    (lognormal, table), _ = load({"file": "c.xml"}, classes=["x", "t"], files={"c.xml": content})
    law = stats.lognorm(np.log(1.25) ** 0.5, scale=0.6 / 1.25**0.5)
    assert (law.mean(), law.std()) == pytest.approx((0.6, 0.3))
    assert damage(lognormal, 0.3, 4)[:, 2] == pytest.approx(law.cdf([0.3, 1]))
    assert damage(lognormal, 0.05)[0, 0] == 1
    assert damage(table, 0.09, 0.15, 0.4, 2)[:, 2] == pytest.approx([0, 0.05, 0.3, 0.5])


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("</nrml>", "", in_file("curves.invalid_xml")),
        ("<nrml ", '<!DOCTYPE nrml [<!ENTITY a "b">]><nrml ', in_file("geometry.entities")),
        ("fragilityModel", "vulnerabilityModel", in_file("curves.vulnerability_model")),
        ("fragilityModel", "exposureModel", in_file("curves.other_xml")),
        ("yield collapse<", "<", in_file("curves.no_limit_states")),
        ('<poes ls="yield">', '<poes ls="other">', in_class("t", "curves.other_states", found=["other", "collapse"])),
        ("0.4 0.8", "0.4", in_class("t", "curves.chance_count", levels=("count.level", {"count": 2}), count=1)),
        ("0.4 0.8", "0,4 0,8", in_class("t", "curves.not_numbers", part="<poes>", value="0,4 0,8")),
        ('stddev="0.1"', 'stddev="0"', in_class("x", "curves.bad_moments")),
        ('mean="0.2"', 'mean="nan"', in_class("x", "curves.not_numbers", part="mean", value="nan")),
        ('minIML="0.01"', 'minIML="2"', in_class("x", "curves.bad_range", low=2, high=1)),
        ("logncdf", "weibull", in_class("x", "curves.unknown_shape", shape="weibull")),
        ('id="t"', 'id="x"', in_file("curves.class_twice", name="x")),
        ('imt="PGA "', 'imt="PGA" imlUnit="m"', in_class("x", "curves.unknown_unit", value="m", measure="PGA")),
        (
            '"structural"',
            '"contents"',
            ("fragility.unfit", {"set": "c.xml", "objections": [("curves.not_structural", {"category": "contents"})]}),
        ),
    ],
)
def test_faulty_nrml_is_refused_with_its_cause(load, old, new, expected):
    assert old in NRML
    code, fields = expected
    with refused(code, **fields):
        load({"file": "c.xml"}, files={"c.xml": NRML.replace(old, new)})


@pytest.mark.parametrize(
    ("measure", "reason"),
    [
        ("PGD", ("curves.reason_unknown_measure", {"value": "PGD"})),
        ("", "curves.reason_no_measure"),
        ("-", "curves.reason_blank_measure"),
    ],
)
def test_an_nrml_class_without_a_known_measure_is_left_out(load, measure, reason):
    unusable = "fragility.class_unusable", {"set": "c.xml", "name": "x", "reason": reason}
    with refused("fragility.name_another", problem=unusable):
        load({"file": "c.xml"}, files={"c.xml": NRML.replace('imt="PGA "', f'imt="{measure}"')})


@pytest.mark.parametrize("limit", ["", 'noDamageLimit="0"'])
def test_without_a_limit_discrete_curves_start_from_no_shaking(load, limit):
    files = {"c.xml": NRML.replace('noDamageLimit="0.1"', limit)}
    (model,), notices = load({"file": "c.xml"}, classes=["t"], files=files)
    # A quarter of the way to the first level, 0.2 g, where the chances are 0.4 and 0.1.
    assert damage(model, 0.05, 0.2) == pytest.approx(np.array([[0.9, 0.075, 0.025], [0.6, 0.3, 0.1]]))
    assert notices == []


def test_curves_that_damage_without_shaking_warn(load):
    files = {"c.xml": NRML.replace(' noDamageLimit="0.1">0.2', ">0")}
    notices = load({"file": "c.xml"}, classes=["t"], files=files)[1]
    assert suspect(notices, "curves.damage_without_shaking", share=pytest.approx(0.4, abs=0.001)).kind == "doubtful"
    assert load({"file": "c.xml"}, classes=["x"])[1] == []


def test_where_nrml_curves_cross_the_heavier_holds_as_in_openquake(load):
    (model,), notices = load({"file": "c.xml"}, classes=["t"], files={"c.xml": NRML.replace("0.1 0.5<", "0.1 1<")})
    assert damage(model, 0.2, 0.4, 0.6) == pytest.approx(np.array([[0.6, 0.3, 0.1], [0.4, 0.05, 0.55], [0, 0, 1]]))
    assert suspect(notices, "curves.heavier_likelier", state="collapse", lighter="yield").kind == "doubtful"


@pytest.mark.parametrize(
    ("old", "new", "snapshot"),
    [
        ('mean="0.6"', 'mean="0.1"', "b3510c182ae83eee"),
        ("0.4 0.8", "0.8 0.6", "fe15f218bde5f988"),
        ("0.1 0.5<", "0.1 1<", "f277e9d28bd6a8bb"),
        (' noDamageLimit="0.1">0.2', ">0", "cf54d56f5647a007"),
        ("0.1 0.5<", "0 0<", "00db88ac18e8c5a0"),
        ('maxIML="1"', 'maxIML="0.2"', "2409e230fd6b18ad"),
        ('0.8</poes><poes ls="collapse">0.1 0.5', '0.45</poes><poes ls="collapse">0.1 0.2', "fda7956210a807aa"),
    ],
)
def test_suspect_nrml_curves_keep_their_digest(load, old, new, snapshot):
    """Their note is hashed, so its wording must stay for stored runs to stay valid."""
    models, notices = load({"file": "c.xml"}, classes=["x", "t"], files={"c.xml": NRML.replace(old, new)})
    assert codes(notices) == ["fragility.suspect"]
    assert digest(models)[:16] == snapshot


def test_nrml_curves_serve_an_ensemble_and_a_long_term_run(tmp_path):
    """Both take a digest of the curves."""
    (tmp_path / "c.xml").write_text(NRML, encoding="utf-8")
    spec = {
        "districts": {"file": "towns", "id": "id", "population": 1000},
        "buildings": {"classes": {"x": 1}},
        "fragility": {"a": {"file": "c.xml"}, "b": {"library": "patras-masonry", "classes": {"x": "A_L"}}},
        "scenarios": {"given": {"shaking": {"pga": 0.3, "unit": "g"}}},
    }
    study = sw.build_study(spec, {"towns": pd.DataFrame({"id": ["a"]}), "c.xml": tmp_path / "c.xml"})
    assert sw.Assessment(study).table["displaced"].item() > 0
    assert "fragility" in fingerprints(study)
