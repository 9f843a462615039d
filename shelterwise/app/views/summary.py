"""The scenario or the what-if, the weather and the totals."""

from typing import Any

import numpy as np

from shelterwise.app.earthquakes import FIELDS, can_try, earthquake_of, edit, first_draft, form_keys
from shelterwise.app.lifelines import changes
from shelterwise.app.views.base import Action, View
from shelterwise.messages import StudyError
from shelterwise.models.assessment import Assessment
from shelterwise.models.damage.updating import BASES
from shelterwise.models.hazard.earthquake import USUAL_DEPTH
from shelterwise.models.hazard.rupture import RAKES
from shelterwise.models.result import Result


def casualty_basis(result: Result, name: str) -> str:
    """Whether deaths or injuries were given or estimated, in words."""
    counted = result.losses.assessed & (result.study.population > 0)
    estimated = np.isnan(result.scenario.impact.quantity(name)[:, counted])
    if not estimated.any():
        return "as the scenario gives" if counted.any() else "unknown"
    return "estimated from damage" if estimated.all() else "part given, part estimated"


def evidence(result: Result) -> dict[str, int]:
    """How many districts are modelled, updated and surveyed. Empty where damage is given."""
    basis = result.impact.basis
    counts = (
        {} if basis is None else {name: (basis[result.losses.assessed] == at).sum() for at, name in enumerate(BASES)}
    )
    return {name: int(count) for name, count in counts.items() if count}


def totals_context(result: Result) -> dict[str, Any]:
    totals, impact = result.totals, result.scenario.impact
    causes = [
        ("by damage", totals.displaced_by_damage),
        ("by outages", totals.displaced_by_outage if impact.outage else np.nan),
        ("by order", totals.displaced_by_order),
    ]
    return {
        "totals": totals,
        "evidence": evidence(result),
        "causes": [(label, people) for label, people in causes if people or label != "by order"],
        "basis": {name: casualty_basis(result, name) for name in ("deaths", "injured")},
        "provisional": int((impact.provisional & result.losses.assessed).sum()),
    }


def set_rate(model: Assessment, action: Action) -> None:
    rate = action.number("The share who seek shelter")
    if not 0 <= rate <= 100:
        raise StudyError(f"The share who seek shelter cannot be {rate:g}%. Give 0 to 100.")
    model.update(shelter_rate=rate / 100)


class Summary(View):
    template = "summary"

    def context(self) -> dict[str, Any]:
        viewer, result = self.viewer, self.viewer.result
        doubts = [notice for notice in result.impact.notices if notice.kind == "doubtful"]
        return totals_context(result) | {
            "can_try": can_try(self.model.study),
            "what_if": earthquake_of(result.scenario) if self.model.earthquake else None,
            "changes": changes.in_words(result),
            "keys": form_keys(viewer),
            "mechanisms": RAKES,
            "usual_depth": USUAL_DEPTH,
            "cautions": doubts if self.model.earthquake else [],
        }

    def on_scenario(self, action: Action) -> None:
        self.viewer.param.update(draft=None, placing=False)
        self.viewer.show(action.value, {})

    def on_try(self, action: Action) -> None:
        viewer = self.viewer
        has_map = viewer.tab in ("ranking", "trust", "compare")
        viewer.param.update(draft=first_draft(viewer), placing=True, tab=viewer.tab if has_map else "ranking")

    def on_quake(self, action: Action) -> None:
        if action.key not in FIELDS:
            raise StudyError("That is not a field of the earthquake.")
        value = action.value or None
        if action.key == "magnitude" or (value and action.key != "mechanism"):
            value = action.number(f"The {action.key}")
        edit(self.viewer, **{action.key: value})

    def on_simulate(self, action: Action) -> None:
        edit(self.viewer)

    def on_placing(self, action: Action) -> None:
        self.viewer.placing = bool(action.value)

    def on_back(self, action: Action) -> None:
        self.on_scenario(action._replace(value=self.model.scenario))

    def on_undo(self, action: Action) -> None:
        changes.undo(self.viewer, action.key)

    def on_undo_all(self, action: Action) -> None:
        changes.clear(self.viewer)

    def on_stop(self, action: Action) -> None:
        self.viewer.stop_waiting()

    def on_weather(self, action: Action) -> None:
        self.model.update(weather=action.key)

    def on_rate(self, action: Action) -> None:
        set_rate(self.model, action)
