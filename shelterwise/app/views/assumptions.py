"""Every setting of the method, and everything known about the data."""

from typing import Any

from shelterwise.app.views.base import Action
from shelterwise.app.views.settings import SettingsForm, fields
from shelterwise.app.views.summary import is_given
from shelterwise.models.assessment import PARTS, Assessment

TITLES = {
    "shelter": "Who seeks shelter",
    "habitability": "Which homes are lost",
    "casualties": "Deaths and injuries",
    "health": "Health impact",
    "indicators": "Scaling the indicators",
    "standards": "Supplies",
    "response": "After a situation report",
}
NOTICE_TITLES = {
    "missing": "Missing",
    "doubtful": "Doubtful",
    "unmatched": "Unmatched",
    "capped": "Capped",
    "assumed": "Assumed",
    "read": "How files were read",
}


def method_settings() -> dict[str, list[str]]:
    names = {part: group.names() for part, group in PARTS.items()}
    names["shelter"].append("rule")
    return names


class Assumptions(SettingsForm):
    """The tab with the method's settings, the notices, and the origin of every figure."""

    template = "assumptions"

    def context(self) -> dict[str, Any]:
        result = self.viewer.result
        remarks = {}
        if not result.scenario.impact.outage:
            remarks["habitability"] = "This scenario has no outage data, so services and tolerances change nothing."
        if is_given(result, "deaths") and is_given(result, "injured"):
            remarks["casualties"] = "This scenario gives its own casualties, so these settings change nothing."
        else:
            remarks["casualties"] = (
                f"In use: the {result.losses.casualty_model} model. Others' settings change nothing."
            )
        return {
            "groups": [
                (TITLES[part], remarks.get(part), fields(self.model, names))
                for part, names in method_settings().items()
            ],
            "refused": self.refused,
            "kinds": NOTICE_TITLES,
        }

    def on_reset(self, action: Action) -> None:
        usual = Assessment(self.model.study).settings
        self.model.update(**{name: usual[name] for names in method_settings().values() for name in names})
