"""What to send, and Hazus's second opinion on how many need it."""

import math
from typing import Any

import numpy as np

from shelterwise.app.rendering import large
from shelterwise.app.views.base import Action
from shelterwise.app.views.settings import SettingsForm, fields
from shelterwise.formatting import UNKNOWN, whole
from shelterwise.indicators.ranking import rank
from shelterwise.messages import StudyError
from shelterwise.models.assessment import Assessment
from shelterwise.models.needs.supplies import ITEMS, Standards

PAGE = 20


def amounts(model: Assessment, people: float) -> list[str]:
    """Each item for so many people. What cannot be split is rounded up."""
    if math.isnan(people):
        return [UNKNOWN] * len(ITEMS)
    needs = model.standards.needs(people)
    return [
        whole(math.ceil(needs[name] - 1e-9)) if item.indivisible else large(needs[name]) for name, item in ITEMS.items()
    ]


def supplies_context(model: Assessment) -> dict[str, Any]:
    totals = model.totals
    people = {"Central": totals.shelter_seekers, "Low": totals.shelter_seekers_low, "High": totals.shelter_seekers_high}
    return {
        "items": ITEMS.values(),
        "estimates": {name: (count, amounts(model, count)) for name, count in people.items()},
    }


class Supplies(SettingsForm):
    """The "What to send" tab."""

    template = "supplies"
    length = PAGE

    def context(self) -> dict[str, Any]:
        seekers = self.viewer.result.values("shelter_seekers")
        order = np.argsort(rank(seekers), kind="stable")
        rows = self.viewer.ranked.rows(order[: self.length])
        for row in rows:
            row |= {"seekers": seekers[row["position"]], "amounts": amounts(self.model, seekers[row["position"]])}
        return supplies_context(self.model) | {
            "rows": rows,
            "count": len(order),
            "fields": fields(self.model, Standards.names()),
            "refused": self.refused,
            "hazus": self._second_opinion(),
        }

    def _second_opinion(self) -> dict[str, Any]:
        try:
            table = self.model.second_opinion
        except StudyError as error:
            return {"reason": error.message}
        # Totals over different districts would differ for that reason alone.
        pairs = {name: table[[name, f"hazus_{name}"]].dropna() for name in ("displaced", "shelter_seekers")}
        return {
            "reason": "",
            "totals": {name: pair.sum(min_count=1).tolist() for name, pair in pairs.items()},
            "left_out": len(table) - len(pairs["displaced"]),
        }

    def on_more(self, action: Action) -> None:
        self.length *= 3

    def on_save(self, action: Action) -> None:
        table = self.model.second_opinion if action.key == "second-opinion" else self.model.supplies
        name = "second-opinion" if action.key == "second-opinion" else "supplies"
        self.download_figures(action, f"{name}.xlsx", table)
