"""The built-in sets of curves, against values worked out apart from this code."""

import pickle

import numpy as np
import pytest

from shelterwise.models.damage.scales import convert
from shelterwise.models.fragility.consequences import published_repair_cost
from shelterwise.models.fragility.library import library_set, set_names
from shelterwise.models.fragility.measures import levels
from shelterwise.models.losses.casualties import coburn_spence_rates, selena_rates
from tests.models.fragility.published import curves, near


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


def test_groningen_weights_give_its_averaged_classes():
    groningen = library_set("groningen")
    assert len(groningen.mixtures) == 4
    for name, mixture in groningen.mixtures.items():
        medians = sum(share * curves("groningen", member).medians for member, share in mixture.items())
        assert medians == near(curves("groningen", name.replace("mix", "avg")).medians, 0.0075)
    assert curves("groningen-residential", "CR/LWAL+CDN/H:2") is curves("groningen", "RC1L")
    assert curves("groningen-commercial", "CR/LWAL+CDN/H:2") is curves("groningen", "RC3L")


def test_icelands_curves_at_selfoss():
    pga = 10 ** (-1.038 + 0.387 * 6.5 - 1.159 * np.log10(np.hypot(15, 2.6))) / 9.80665
    assert pga == near(0.1304)
    assert curves("iceland", "rc_pre1980").exceedance(pga) == near([0.149, 0.042], 6e-4)
