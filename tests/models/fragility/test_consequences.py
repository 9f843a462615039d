"""What damage costs, against values worked out apart from this code."""

import numpy as np
from scipy import stats

from shelterwise.models.fragility import index
from shelterwise.models.fragility.consequences import non_structural_factors
from shelterwise.models.fragility.library import library_set
from tests.models.fragility.published import curves, near


def test_non_structural_damage_has_a_share_that_never_falls():
    shares, factors = index.IndexCurves.of(0.74).shares(np.array([8, 10])), non_structural_factors("ems98")
    assert factors["mostly_non_structural"] @ shares == near([0.598, 0.261], 6e-4)
    assert factors["non_structural"] @ shares == near(1 - shares[0] - shares[1], 1e-12)
    assert list(non_structural_factors("hazus")["non_structural"]) == [0, 0, 1, 1, 1]


def test_groningen_deaths_inside_outside_and_by_chimneys():
    fatality = library_set("groningen").entries["URM3L"].fatality
    assert list(fatality.rates(0.5).values()) == near([0.01206, 0.02211], 6e-6)
    assert fatality.outside.at(0.5) == near(0.01914, 6e-6)
    chimneys = stats.lognorm.sf(1.2, 0.41, scale=0.99) * stats.lognorm.cdf(0.75, 2.2, scale=205)
    assert fatality.rates(1.2)["death_rate_outside"] - fatality.outside.at(1.2) == near(chimneys, 1e-12)


def test_icelands_loss_model():
    model = curves("iceland-loss", "rc")
    assert (model.chance_of_loss(0.3), model.mean_if_loss(0.3)) == near([0.5207, 0.1052])
    assert model.precision == near(5.181, 6e-4)
    chance, mean = model.chance_of_loss(0.3), model.mean_if_loss(0.3)
    variance = chance * mean * (1 - mean) / (model.precision + 1) + chance * (1 - chance) * mean**2
    assert (model.mean_loss(0.3), variance**0.5) == near([0.0548, 0.1034])
    assert model.exceedance(0.3) == near([0.5207, 0.4150, 0.2288, 0.0928, 0.0027])
    assert (model.mean_loss(0.049), model.shares(0.049)[0]) == (0, 1)
