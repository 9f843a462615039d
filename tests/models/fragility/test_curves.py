"""Curves, the index method, the census route and consequences, against values worked out apart from this code."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from shelterwise.messages import StudyError
from shelterwise.models.damage.scales import convert
from shelterwise.models.fragility import census, index
from shelterwise.models.fragility.consequences import non_structural_factors, published_repair_cost
from shelterwise.models.fragility.curves import Lognormal, Tabulated, from_moments
from shelterwise.models.fragility.library import library_set, set_names
from shelterwise.models.fragility.measures import levels, measure_named, unit_named, unit_size
from shelterwise.models.losses.casualties import coburn_spence_rates, selena_rates


def near(expected, within=6e-5):
    return pytest.approx(np.array(expected), abs=within)


def curves(name, label):
    return library_set(name).entries[label].curves


def test_patras_masonry_gives_damage_casualties_and_cost():
    adobe = curves("patras-masonry", "A_L")
    assert adobe.exceedance(0.25) == near([0.8458, 0.6552, 0.4772, 0.3332, 0.1307])
    shares, rates = adobe.shares(0.25), coburn_spence_rates()
    assert shares == near([0.1542, 0.1906, 0.1780, 0.1440, 0.2025, 0.1307])
    assert 1000 * shares @ rates.deaths == near(29.85, 0.006)
    assert 1000 * shares @ rates.injured == near(88.85 + 23.40 + 16.99, 0.02)
    assert shares @ published_repair_cost("masonry") == near(0.3626)


def test_greek_concrete_is_lognormal_in_intensity():
    assert curves("patras-rc", "RC2a_L_SS").exceedance(8) == near([0.5513, 0.1893, 0.0010, 0])


def test_bucharest_converts_to_grades_and_the_casualty_models_differ():
    shares = curves("bucharest-sd", "CR/LFM/HBET:8,16/YBET:1941,1962").shares(0.03)
    assert shares == near([0.0284, 0.2195, 0.2079, 0.3345, 0.2097])
    grades, selena = convert(shares, "hazus", "ems98"), selena_rates(0.1)
    assert grades[3:] == near([0.1672, 0.2721, 0.1049])
    assert 1000 * shares @ selena.deaths == near(9.68, 0.006)
    assert 1000 * shares @ selena.injured == near(33.23 + 19.97 + 9.68, 0.02)
    assert 1000 * grades @ coburn_spence_rates().deaths == near(24.5, 0.06)


def test_medians_published_in_other_units_are_converted():
    assert curves("bucharest-pga", "CR/LWAL/HEX:11/YEX:1968").exceedance(6.86 / 9.80665)[-1] == near(0.5, 1e-9)
    assert curves("port", "crane").exceedance(24.7)[0] == near(0.5, 1e-9)


def test_lognormal_curves_are_accurate_far_into_their_tails():
    shaking, medians = np.geomspace(0.004, 40, 40_000), np.array([0.2, 0.5])
    found = Lognormal("PGA", ("a", "b"), medians, np.full(2, 0.7)).exceedance(shaking)
    exact = stats.lognorm.cdf(shaking, 0.7, scale=medians[:, None])
    assert np.abs(found - exact).max() < 1e-7
    assert np.abs(found / exact - 1).max() < 1e-5


def test_crossing_curves_give_no_negative_share():
    crossing = Lognormal("PGA", ("a", "b"), np.array([0.3, 0.4]), np.array([0.2, 0.9]))
    first = stats.lognorm.cdf(0.2, 0.2, scale=0.3)
    assert stats.lognorm.cdf(0.2, 0.9, scale=0.4) > first
    assert crossing.shares(0.2) == near([1 - first, 0, first], 1e-7)


def test_shaking_is_held_in_bounds_and_harmless_up_to_the_limit():
    def chances(**limits):
        return Lognormal("PGA", ("a",), np.array([0.3]), np.array([0.8]), **limits).exceedance([0, 0.05, 0.2, 3])[0]

    law = stats.lognorm(0.8, scale=0.3).cdf
    assert chances(bounds=(0.1, 1)) == near([0, *law([0.1, 0.2, 1])], 1e-7)
    assert chances(harmless=0.2) == near([0, 0, 0, law(3)], 1e-7)


@pytest.mark.parametrize(
    ("harmless", "expected"),
    [
        (0, [0, 0.2, 0.2, 0.2, 0.3, 0.5, 0.6]),
        (0.05, [0, 0, 0.1, 0.2, 0.3, 0.5, 0.6]),
        (0.1, [0, 0, 0, 0.2, 0.3, 0.5, 0.6]),
        (0.15, [0, 0, 0, 0, 0.3, 0.5, 0.6]),
    ],
)
def test_a_table_is_interpolated_as_openquake_does(harmless, expected):
    table = Tabulated("PGA", ("a",), np.array([0.1, 0.3]), np.array([[0.2, 0.6]]), harmless)
    assert table.exceedance([0, 0.04, 0.075, 0.1, 0.15, 0.25, 9])[0] == near(expected, 1e-12)


def test_moments_give_the_law_that_has_them():
    median, beta = from_moments(np.array(0.381), np.array(0.334))
    assert (median, beta) == near([0.2865, 0.7551])
    law = stats.lognorm(beta, scale=median)
    assert (law.mean(), law.std()) == near([0.381, 0.334], 1e-12)


@pytest.mark.parametrize("name", set_names())
def test_every_built_in_curve_gives_shares_that_worsen_with_shaking(name):
    for label, entry in pickle.loads(pickle.dumps(library_set(name))).entries.items():
        own = entry.curves
        shaking = np.append(0, levels(own.measure, 60))
        shares = own.shares(shaking)
        assert shares.min() >= 0, label
        assert np.abs(shares.sum(axis=0) - 1).max() < 1e-12, label
        assert shares[0, 0] > 0.998, label  # the index method has a long tail
        assert np.diff(own.exceedance(shaking)).min() > -1e-12, label
        assert np.isnan(own.shares(np.full((2, 3), np.nan))).all(), label


def test_the_index_method():
    mean = index.mean_grade(8, 0.74)
    assert mean == near(1.9909)
    assert index.beta_shares(mean) == near([0.0552, 0.2699, 0.3596, 0.2381, 0.0726, 0.0046])
    assert index.beta_shares(mean) == near(np.diff(stats.beta.cdf(np.arange(7) / 6, 3.3563, 8 - 3.3563)), 2e-5)
    assert index.binomial_shares(mean) == near([0.0789, 0.2612, 0.3456, 0.2287, 0.0756, 0.0100])
    assert index.beta_shares(np.array([0, 5])) == near(np.eye(6)[:, [0, 5]], 1e-12)


def test_the_etna_variant_never_grows_as_shaking_drops():
    assert index.etna_mean_grade([8, 6], 0.74) == near([2.4250, 0.4855])
    means = index.etna_mean_grade(np.linspace(1, 12, 100), [[0.08], [0.4], [0.88]])
    assert (np.diff(means) >= 0).all()
    assert (means.min(), means.max()) == (0, 5)


@pytest.mark.parametrize("formula", index.MEAN_GRADES)
@pytest.mark.parametrize("distribution", index.DISTRIBUTIONS)
def test_the_lookup_is_within_a_millionth(formula, distribution):
    intensity = np.random.default_rng(0).uniform(0, 14, 3000)
    exact = index.DISTRIBUTIONS[distribution](index.MEAN_GRADES[formula](intensity, 0.8))
    found = index.IndexCurves("intensity", index.GRADES, 0.8, formula, distribution).shares(intensity)
    assert np.abs(found - exact).max() < 1e-6


@pytest.mark.parametrize(
    ("inventory", "total", "first", "second"),
    [("SERA", 344.9, 31.2, "CIERP"), ("INSEE", 351.6, 83.7, "BOUTX"), ("field", 162.0, 37.7, "MAMET")],
)
def test_heavy_damage_in_the_luchon_valley(shared_data, inventory, total, first, second):
    table = pd.read_csv(shared_data.parent / "methods" / "tables" / "turnkey_6_01_luchon_municipalities.csv")
    table = table[table["inventory"] == inventory].set_index("name")
    heavy = [index.IndexCurves.of(value).exceedance(8)[3] for value in table["vulnerability_index"]]
    buildings = (table["buildings_count"] * heavy).sort_values(ascending=False)
    assert len(buildings) == 53
    assert (buildings.sum(), buildings.iloc[0]) == near([total, first], 0.06)
    assert "BAGNERES" in buildings.index[0]
    assert second in buildings.index[1]


def test_patras_indices_add_modifiers_and_soil():
    features = {"irregular": 0.5, "adjacent": 1}
    assert index.patras_index("RC1", "high", features, "D") == near(0.644 + 0.08 + 0.02 + 0.04 + 0.26, 1e-12)
    assert curves("patras-index", "M6_L").index == near(0.616 - 0.04, 1e-12)
    assert [index.height_of("M3", n) for n in (2, 3, 5, 6)] == ["low", "medium", "medium", "high"]
    assert [index.height_of("RC2", n) for n in (3, 4, 7, 8)] == ["low", "medium", "medium", "high"]
    assert "".join(map(index.soil_class, (801, 800, 361, 360, 181, 180))) == "ABBCCD"
    with pytest.raises(StudyError, match="`adjacent` for RC2 is unreadable"):
        index.patras_index("RC2", "low", features)


def test_non_structural_damage_has_a_share_that_never_falls():
    shares, factors = index.IndexCurves.of(0.74).shares(np.array([8, 10])), non_structural_factors("ems98")
    assert factors["mostly_non_structural"] @ shares == near([0.598, 0.261], 6e-4)
    assert factors["non_structural"] @ shares == near(1 - shares[0] - shares[1], 1e-12)
    assert list(non_structural_factors("hazus")["non_structural"]) == [0, 0, 1, 1, 1]


def test_a_census_record_gets_its_class():
    age, form = census.age_band(1930), census.typology(2, True)
    points = census.score(census.STRUCTURES.index("masonry"), age, form, True, False)
    assert (age, form, points) == (2, 4, 36)
    assert census.CLASS_INDEX[census.CLASSES[census.vulnerability_class(points)]] == 0.72
    assert census.score([1, 0], [6, 1], [6, 1], [1, 0], [1, 0]).tolist() == [45 - 20 - 15 - 10 - 20, 50]


def test_census_bands_and_their_edges():
    years = [1918, 1919, 1945, 1946, 1961, 1962, 1971, 1972, 1981, 1982]
    assert census.age_band(years).tolist() == [1, 2, 2, 3, 3, 4, 4, 5, 5, 6]
    assert census.typology([5, 4, 5, 2, 3, 1], [1, 1, 0, 1, 0, 0]).tolist() == [1, 2, 3, 4, 5, 6]
    assert census.vulnerability_class([51, 50, 30, 10, -10, -30]).tolist() == [0, 1, 2, 3, 4, 5]


def test_an_unknown_census_record_stays_unknown():
    age, form = census.age_band([np.nan, 1950, 1950]), census.typology([2, np.nan, 2], [1, 1, np.nan])
    assert census.vulnerability_class(census.score(2, age, form, 0, 0)).tolist() == [-1] * 3


def test_groningen_deaths_inside_outside_and_by_chimneys():
    fatality = library_set("groningen").entries["URM3L"].fatality
    assert list(fatality.rates(0.5).values()) == near([0.01206, 0.02211], 6e-6)
    assert fatality.outside.at(0.5) == near(0.01914, 6e-6)
    chimneys = stats.lognorm.sf(1.2, 0.41, scale=0.99) * stats.lognorm.cdf(0.75, 2.2, scale=205)
    assert fatality.rates(1.2)["death_rate_outside"] - fatality.outside.at(1.2) == near(chimneys, 1e-12)


def test_groningen_weights_give_its_averaged_classes():
    groningen = library_set("groningen")
    assert len(groningen.mixtures) == 4
    for name, mixture in groningen.mixtures.items():
        medians = sum(share * curves("groningen", member).medians for member, share in mixture.items())
        assert medians == near(curves("groningen", name.replace("mix", "avg")).medians, 0.0075)
    assert curves("groningen-residential", "CR/LWAL+CDN/H:2") is curves("groningen", "RC1L")
    assert curves("groningen-commercial", "CR/LWAL+CDN/H:2") is curves("groningen", "RC3L")


def test_icelands_loss_model():
    model = curves("iceland-loss", "rc")
    assert (model.chance_of_loss(0.3), model.mean_if_loss(0.3)) == near([0.5207, 0.1052])
    assert model.precision == near(5.181, 6e-4)
    chance, mean = model.chance_of_loss(0.3), model.mean_if_loss(0.3)
    variance = chance * mean * (1 - mean) / (model.precision + 1) + chance * (1 - chance) * mean**2
    assert (model.mean_loss(0.3), variance**0.5) == near([0.0548, 0.1034])
    assert model.exceedance(0.3) == near([0.5207, 0.4150, 0.2288, 0.0928, 0.0027])
    assert (model.mean_loss(0.049), model.shares(0.049)[0]) == (0, 1)


def test_icelands_curves_at_selfoss():
    pga = 10 ** (-1.038 + 0.387 * 6.5 - 1.159 * np.log10(np.hypot(15, 2.6))) / 9.80665
    assert pga == near(0.1304)
    assert curves("iceland", "rc_pre1980").exceedance(pga) == near([0.149, 0.042], 6e-4)


@pytest.mark.parametrize(
    ("typed", "unit", "measure", "size"),
    [
        ("pga", "m/s²", "PGA", 1 / 9.80665),
        ("Sa (1,0 s)", "% g", "SA(1.0)", 0.01),
        ("SA0.30", "gal", "SA(0.3)", 1 / 980.665),
        ("AvgSA(0.5)", "g", "SAavg(0.5)", 1),
        ("PGV", "m/sec", "PGV", 100),
        ("Sd(0.4)", "cm", "SD(0.4)", 0.01),
        ("EMS-98", "", "intensity", 1),
    ],
)
def test_measures_and_units_as_people_type_them(typed, unit, measure, size):
    assert measure_named(typed) == measure
    assert unit_size(measure, unit_named(measure, unit)) == pytest.approx(size)
