"""A simulated scenario's Impact: the model's outcome, brought up to date with whatever has been reported."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from shelterwise.arrays import Floats, Mask, ratio
from shelterwise.messages import Notice
from shelterwise.models.damage.scales import USABILITY, can_convert, convert, inspected_usability, state_mapping
from shelterwise.models.damage.simulation import Simulation
from shelterwise.models.damage.updating import BASES, counts_by_state, prior_strength, updated
from shelterwise.models.impact import Impact

if TYPE_CHECKING:
    from shelterwise.models.study import Scenario

_MODELLED, _UPDATED, _SURVEYED = range(len(BASES))


def modelled_impact(scenario: "Scenario", given: Impact) -> Impact:
    """`given` holds what the scenario says itself, which overrides the model."""
    simulation = scenario.simulation
    assert simulation is not None
    outcome = simulation.outcome()
    quantities = dict(outcome.quantities)
    for name, values in given.quantities.items():
        quantities[name] = np.where(np.isnan(values), quantities.get(name, np.nan), values)
    impact = replace(
        given,
        scale=simulation.fragility.scale,
        damage=outcome.homes,
        indoors=outcome.indoors,
        quantities=quantities,
        consequences=outcome.consequences,
        weights=outcome.weights,
        basis=np.where(np.isnan(outcome.homes[0, :, 0]), -1, _MODELLED),
        provisional=np.zeros(len(simulation.name_index), bool),
        notices=outcome.notices,
    )
    return impact if scenario.inspected is None else _with_reports(impact, scenario, simulation, scenario.inspected)


def _with_reports(impact: Impact, scenario: "Scenario", simulation: Simulation, inspected: Floats) -> Impact:
    scale, found = scenario.scale, scenario.damage
    if scale in USABILITY:
        scale, found = "tags", inspected_usability(found, scale)
    elif not can_convert(impact.scale, scale):
        scale, found = impact.scale, convert(found, scale, impact.scale)
    counts = np.nan_to_num(found * inspected[:, None])
    reported, modelled, total = counts.sum(axis=1) > 0, impact.damage_known, _total(scenario, simulation)
    seen = np.where(reported, np.minimum(np.nan_to_num(ratio(inspected, total)), 1), 0.0)

    # A model without scatter would leave the uninspected districts looking the most certain, so they get the prior's.
    is_plain = impact.realisations == 1
    count = simulation.realisations if is_plain else impact.realisations
    simulation.check_size(count)
    weights = np.full(count, 1 / count) if impact.weights is None else impact.weights
    drawn = modelled & (reported | is_plain)
    mapping = state_mapping(impact.scale, scale)
    strength = prior_strength(impact.damage[:, drawn], np.ones(1) if is_plain else weights, scenario.prior_strength)

    def sharpened(shares: Floats, counts: Floats) -> Floats:
        shares = np.array(np.broadcast_to(shares, (count, *shares.shape[1:])))
        shares[:, drawn] = updated(shares[:, drawn], weights, strength, counts[drawn], seen[drawn], simulation.seed)
        shares[:, reported & ~modelled] = ratio(counts, counts.sum(axis=1, keepdims=True))[reported & ~modelled]
        return shares

    def on_own_scale(shares: Floats) -> Floats:
        return sharpened(shares, counts_by_state(counts, impact.mean(shares), mapping))

    inspections = None
    if (mapping % 1).any():  # the model's states do not settle the reported ones, so usability follows the reports
        inspections = scale, np.where(reported[:, None], sharpened(impact.damage @ mapping, counts), np.nan)
    basis = np.select([seen > 1 - 1e-9, reported, modelled], [_SURVEYED, _UPDATED, _MODELLED], -1)
    return replace(
        impact,
        damage=on_own_scale(impact.damage),
        indoors=None if impact.indoors is None else on_own_scale(impact.indoors),
        inspections=inspections,
        # These follow from the shaking alone, so a report leaves them stale.
        consequences={name: np.where(reported, np.nan, values) for name, values in impact.consequences.items()},
        basis=basis,
        provisional=(basis == _UPDATED) & ~modelled,
        notices=(*impact.notices, *_notices(impact, scenario, reported, (basis == _UPDATED) & modelled, total)),
    )


def _standing(simulation: Simulation) -> Floats:
    stock, size = simulation.buildings, len(simulation.name_index)
    return np.full(size, np.nan) if stock.number is None else stock.by_district(stock.number, size)


def _total(scenario: "Scenario", simulation: Simulation) -> Floats:
    total = _standing(simulation)
    return total if scenario.total is None else np.where(np.isnan(scenario.total), total, scenario.total)


def _notices(impact: Impact, scenario: "Scenario", reported: Mask, mixed: Mask, total: Floats) -> list[Notice]:
    assert scenario.simulation is not None
    assert scenario.inspected is not None
    name_index, inspected = scenario.simulation.name_index, scenario.inspected
    standing = _standing(scenario.simulation)
    notices = [
        *name_index.notice(
            "assumed",
            "Part inspected: the other homes follow the model, updated as if those inspected were chosen at random",
            mixed,
        ),
        *name_index.notice(
            "missing",
            "The number of buildings is unknown, so no survey counts as complete. Give `total`",
            reported & ~(total > 0),
        ),
        *name_index.notice(
            "doubtful",
            "More buildings were inspected than [buildings] has, so the survey is taken as complete. If the report "
            "counts homes, give `total`",
            reported & (total > 0) & (inspected > 1.01 * total + 1),
            inspected,
        ),
        *name_index.notice(
            "doubtful",
            "`total` is under half of the buildings in [buildings], so a part may pass for the whole. If it counts "
            "those seen so far, give it as `inspected`",
            reported & (total > 1) & (total < standing / 2),
            total,
        ),
    ]
    if scenario.scale != impact.scale and reported.any():
        how = (
            "converted to"
            if scenario.scale not in USABILITY and can_convert(scenario.scale, impact.scale)
            else "shared by Bayes' rule among"
        )
        message = f"The report is on the '{scenario.scale}' scale, and is {how} the model's '{impact.scale}' states."
        notices.append(Notice("assumed", f"{message} Estimated casualties rest on that."))
    if impact.realisations == 1:
        worth = f"we take it to be as sure as {scenario.prior_strength:g} inspections in each district"
        notices.append(Notice("assumed", f"The model has no scatter of its own, so {worth} (`prior_strength`)."))
    return notices
