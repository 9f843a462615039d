import numpy as np
import pandas as pd
import pytest
import shapely

import shelterwise as sw
from tests import risk as made
from tests.risk import LAW, POINT, WEST

SQUARE = [[WEST, 0], [WEST + 1, 0], [WEST + 1, 1], [WEST, 1]]
FAULT = {"trace": SQUARE[:2], "dip": 60, "bottom": 15}


def without(keys, *names):
    return {key: value for key, value in keys.items() if key not in names}


def test_an_a_value_gives_the_rate_between_the_magnitudes():
    (source,) = made.study(without(LAW, "rate") | POINT | {"a": 4}).seismicity.sources
    assert source.rate == pytest.approx(0.1 - 0.001)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (LAW, "needs one place"),
        (LAW | POINT | {"area": SQUARE}, "needs one place"),
        (without(LAW, "rate") | POINT, "needs one of `rate`, `return_period` and `a`"),
        (LAW | POINT | {"return_period": 5}, "needs one of `rate`"),
        (without(LAW, "b") | POINT, "needs 'b'"),
        (LAW | POINT | {"b": 2.303}, "looks like β"),
        (LAW | POINT | {"rate": -1}, "`rate` cannot be -1"),
        (LAW | POINT | {"rate": "0,2"}, "Give a number"),
        (LAW | POINT | {"max_magnitude": 5}, "must be under"),
        (LAW | POINT | {"magnitude": 6}, "no effect beside one `magnitude`"),
        (LAW | POINT | {"mechanism": "strike slip"}, "Did you mean 'strike-slip'"),
        (LAW | POINT | {"max_mag": 7}, "Did you mean 'max_magnitude'"),
        (LAW | POINT | {"dip": 45}, "describes a fault"),
        (LAW | {"area": [SQUARE[at] for at in (0, 2, 1, 3)]}, "crosses itself"),
        (LAW | {"area": [[0, 0], [0, 0], [0, 0]]}, "next to no area"),
        (LAW | {"area": SQUARE[:2]}, "at least 3 places"),
        (LAW | {"area": [[368000, 4690000], [369000, 4690000], [369000, 4691000]]}, "in degrees"),
        (LAW | without(FAULT, "dip"), "A fault needs 'dip'"),
        (LAW | FAULT | {"top": 15}, "deeper than its `top`"),
        (LAW | FAULT | {"trace": [SQUARE[0]] * 2}, "a trace with two ends"),
        (LAW | FAULT | {"bottom": 15000}, "`bottom` cannot be 15000"),
        (LAW | FAULT | {"depth": 5}, "no effect on a fault"),
        (LAW | POINT | {"longitude": 135}, "wrong sign"),
    ],
)
def test_a_slip_in_a_source_is_named(source, message):
    with pytest.raises(sw.StudyError, match=message) as caught:
        made.study(source)
    assert all(problem.startswith("[risk") for problem in caught.value.problems)


@pytest.mark.parametrize(
    ("risk", "message"),
    [
        ({}, "needs seismic sources"),
        ({"sources": {"a": 3}}, "Write it as a section"),
        ({"sources": {"a": LAW | POINT}, "time": "night"}, "no occupants for that time"),
        ({"sources": {"a": LAW | POINT}, "casualty_model": "selena"}, "selena"),
    ],
)
def test_a_slip_in_the_section_is_named(risk, message):
    with pytest.raises(sw.StudyError, match=message):
        made.study(risk=risk)


def test_sources_need_buildings_and_a_run_needs_sources():
    tables = {"districts.csv": made.villages()}
    with pytest.raises(sw.StudyError, match=r"\[risk\] has no effect without \[buildings\]"):
        sw.build_study(without(made.sections(), "buildings", "fragility", "hazard"), tables)
    study = sw.build_study(without(made.sections(), "buildings", "fragility", "hazard", "risk"), tables)
    with pytest.raises(sw.StudyError, match="needs seismic sources"):
        sw.simulate_risk(sw.Assessment(study))


def test_a_far_source_among_near_ones_is_noticed():
    study = made.study(risk={"sources": {"near": LAW | POINT, "far": LAW | POINT | {"latitude": 9}}})
    assert any("use up events: 'far'" in str(notice) for notice in study.notices)


def test_an_area_may_cross_the_date_line():
    area = [[179, -1], [-179, -1], [-179, 1], [179, 1]]
    events = sw.simulate_risk(made.model(LAW | {"area": area}, made.villages(x=179.9)), 200).events
    assert events["longitude"].abs().between(179, 180).all()
    assert 70 < (events["longitude"] < 0).sum() < 130


COLUMNS = {"name": "name", "rate": "rate", "b": "b", "min_magnitude": 5, "max_magnitude": "top", "mechanism": "style"}


def test_a_file_of_zones_and_faults_gives_the_events_of_the_same_written_out():
    rows = pd.DataFrame({"name": ["zone", "fault"], "rate": [0.2, 0.01], "b": 1, "top": 7, "dip": [np.nan, 60]})
    rows = rows.assign(style=["Strike Slip", "normal"], bottom=[np.nan, 15])
    rows["geometry"] = [shapely.Polygon(SQUARE), shapely.MultiLineString([SQUARE[:2]])]
    keys = COLUMNS | {"file": "sources", "crs": "EPSG:4326", "dip": "dip", "bottom": "bottom"}
    written = {
        "zone": LAW | {"area": SQUARE, "mechanism": "strike-slip"},
        "fault": LAW | FAULT | {"rate": 0.01, "mechanism": "normal"},
    }
    from_file = made.model(keys, tables={"sources": rows})
    one, other = (sw.simulate_risk(own, 300).events for own in (from_file, made.model(risk={"sources": written})))
    pd.testing.assert_frame_equal(one, other)
    assert "sources" in [source.file for source in from_file.study.sources]


def test_a_table_of_points_is_read_as_saved_and_a_blank_names_its_row(tmp_path):
    text = "Invented sources\n\nname;rate;b;top;style;lon;lat\nÄ;0,2;1;7;normal;-134,9;0,1\nB;{};1;6,5;;-134,8;0\n"
    keys, path = COLUMNS | {"file": "sources", "longitude": "lon", "latitude": "lat"}, tmp_path / "sources.csv"
    path.write_text(text.format("0,05"), encoding="cp1252")
    sources = made.study(keys, tables={"sources": path}).seismicity.sources
    assert [(own.rate, own.high, own.geometry.shape.x) for own in sources] == [(0.2, 7, -134.9), (0.05, 6.5, -134.8)]
    path.write_text(text.format(""), encoding="cp1252")
    with pytest.raises(sw.StudyError, match=r"\[risk.sources.only\], 'B' in sources: It needs one of `rate`"):
        made.study(keys, tables={"sources": path})


def test_a_study_file_may_keep_a_sampled_event_as_a_scenario():
    risk = sw.simulate_risk(made.model(), 600, seed=2, sampling="importance")
    model = made.model(scenarios={"hundred": {"earthquake": risk.earthquake(100)}})
    assert model.totals.displaced == pytest.approx(risk.table["displaced"][100])
    ordinary = model.copy(earthquake=POINT | {"magnitude": 6})
    assert (model.result.impact.realisations, ordinary.result.impact.realisations) == (1, 500)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"earthquake": {"event": 1.5}}, "`event` cannot be 1.5"),
        ({"earthquake": {"event": 1, "magnitude": 6}}, "no effect beside `event`"),
        ({"earthquake": {"event": 1, "sampling": "any"}}, "`sampling` cannot be"),
        ({"earthquake": {"event": 1}, "seed": 4}, "no effect on a sampled `event`"),
    ],
)
def test_a_slip_in_a_sampled_event_is_named(scenario, message):
    with pytest.raises(sw.StudyError, match=message):
        made.study(scenarios={"main": scenario})
