"""The daily situation brief: one A4 page."""

from typing import Any

from shelterwise.app.timeline.dates import long_date, short_date
from shelterwise.models.assessment import Assessment


def daily_context(model: Assessment) -> dict[str, Any]:
    """What "timeline/brief" needs beyond what every report is given."""
    return {"sections": []}


WORDS = {"short_date": short_date, "long_date": long_date}
