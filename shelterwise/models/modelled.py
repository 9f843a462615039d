"""A simulated scenario's Impact: the model's outcome, brought up to date with whatever has been reported."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from shelterwise.arrays import Floats, ratio
from shelterwise.models.damage import SCALES, USABILITY, can_convert, convert, inspected_usability, state_mapping
from shelterwise.models.impact import Impact
from shelterwise.models.updating import BASES, counts_by_state, updated

if TYPE_CHECKING:
    from shelterwise.models.study import Scenario


def modelled_impact(scenario: "Scenario", given: Impact) -> Impact:
    """`given` holds what the scenario says itself, which overrides the model."""
    simulation = scenario.simulation
    assert simulation is not None
    outcome, scale = simulation.outcome(), simulation.fragility.scale
    quantities = dict(outcome.quantities)
    for name, values in given.quantities.items():
        quantities[name] = np.where(np.isnan(values), quantities.get(name, np.nan), values)
    impact = replace(
        given,
        scale=scale,
        damage=outcome.homes,
        indoors=None if outcome.indoors is None else (scale, outcome.indoors),
        quantities=quantities,
        consequences=outcome.consequences,
        weights=outcome.weights,
        basis=np.where(np.isnan(outcome.homes[0, :, 0]), -1, 0),
        provisional=np.zeros(len(simulation.roster), bool),
        notices=outcome.notices,
    )
    return impact if scenario.inspected is None else _with_reports(impact, scenario)


def _with_reports(impact: Impact, scenario: "Scenario") -> Impact:
    simulation, inspected, scale = scenario.simulation, scenario.inspected, scenario.scale
    assert simulation is not None
    assert inspected is not None
    assert impact.basis is not None
    roster, stock, found = simulation.roster, simulation.buildings, scenario.damage
    if scale in USABILITY:
        scale, found = "tags", inspected_usability(found, scale)
    elif not can_convert(impact.scale, scale):
        scale, found = impact.scale, convert(found, scale, impact.scale)
    counts = np.nan_to_num(found * inspected[:, None])
    reported, modelled = counts.any(axis=1), impact.basis == 0

    total = np.full(len(roster), np.nan) if stock.number is None else stock.by_district(stock.number, len(roster))
    if scenario.total is not None:
        total = np.where(np.isnan(scenario.total), total, scenario.total)
    seen = np.minimum(np.nan_to_num(ratio(inspected, total)), 1)
    count = impact.realisations if impact.realisations > 1 else simulation.realisations
    weights = np.full(count, 1 / count) if impact.weights is None else impact.weights

    def sharpened(shares: Floats, counts: Floats) -> Floats:
        shares, both = np.array(np.broadcast_to(shares, (count, *shares.shape[1:]))), reported & modelled
        shares[:, both] = updated(
            shares[:, both], weights, counts[both], seen[both], scenario.prior_strength, simulation.seed
        )
        shares[:, reported & ~modelled] = ratio(counts, counts.sum(axis=1, keepdims=True))[reported & ~modelled]
        return shares

    mapping, indoors = state_mapping(impact.scale, scale), None
    if impact.indoors or scale != impact.scale:  # casualties stay on the model's scale, which says more of collapse
        own = impact.occupied.damage
        prior = np.nan_to_num(impact.mean(own), nan=1 / len(SCALES[impact.scale]))
        indoors = impact.scale, sharpened(own, counts_by_state(counts, prior, mapping))
    basis = np.where(reported, np.where(seen > 1 - 1e-9, BASES.index("surveyed"), BASES.index("updated")), impact.basis)
    partial = basis == BASES.index("updated")
    message = "Part inspected: the other homes follow the model, updated as if those inspected were chosen at random"
    notices = (
        *roster.notice("assumed", message, partial & modelled),
        *roster.notice("missing", "The number of buildings is unknown: give `total`", reported & ~(total > 0)),
        *roster.notice(
            "doubtful",
            "More buildings were inspected than there are, so the survey is taken as complete",
            reported & (total > 0) & (inspected > 1.01 * total + 1),
            inspected,
        ),
    )
    return replace(
        impact,
        scale=scale,
        damage=sharpened(impact.damage @ mapping, counts),
        indoors=indoors,
        # These follow from the shaking alone, so a report leaves them stale.
        consequences={name: np.where(reported, np.nan, values) for name, values in impact.consequences.items()},
        weights=weights,
        basis=basis,
        provisional=partial & ~modelled,
        notices=(*impact.notices, *notices),
    )
