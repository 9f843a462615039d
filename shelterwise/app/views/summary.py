"""The scenario, the weather and the totals."""

from typing import Any

import numpy as np

from shelterwise.app.views.base import Action, View
from shelterwise.messages import StudyError
from shelterwise.models.result import Result


def casualty_basis(result: Result, name: str) -> str:
    """Whether deaths or injuries were given or estimated, in words."""
    counted = result.losses.assessed & (result.study.population > 0)
    estimated = np.isnan(result.scenario.impact.quantity(name)[:, counted])
    if not estimated.any():
        return "as the scenario gives" if counted.any() else "unknown"
    return "estimated from damage" if estimated.all() else "part given, part estimated"


def totals_context(result: Result) -> dict[str, Any]:
    totals, impact = result.totals, result.scenario.impact
    causes = [
        ("by damage", totals.displaced_by_damage),
        ("by outages", totals.displaced_by_outage if impact.outage else np.nan),
        ("by order", totals.displaced_by_order),
    ]
    return {
        "totals": totals,
        "causes": [(label, people) for label, people in causes if people or label != "by order"],
        "basis": {name: casualty_basis(result, name) for name in ("deaths", "injured")},
        "provisional": int((impact.provisional & result.losses.assessed).sum()),
    }


class Summary(View):
    template = "summary"

    def context(self) -> dict[str, Any]:
        return totals_context(self.board.result)

    def on_scenario(self, action: Action) -> None:
        self.model.update(scenario=action.value)

    def on_weather(self, action: Action) -> None:
        self.model.update(weather=action.key)

    def on_rate(self, action: Action) -> None:
        rate = action.number("The share who seek shelter")
        if not 0 <= rate <= 100:
            raise StudyError(f"The share who seek shelter cannot be {rate:g}%. Give 0 to 100.")
        self.model.update(shelter_rate=rate / 100)
