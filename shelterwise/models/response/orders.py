"""What to order, and by when."""

import pandas as pd

from shelterwise.models.needs.supplies import Standards
from shelterwise.models.response.forecast import Forecast
from shelterwise.models.result import Result


def supplies(result: Result, standards: Standards) -> pd.DataFrame:
    people = result.values("shelter_seekers")
    return result.frame({**result.names, "shelter_seekers": people, **standards.needs(people)})


def orders(forecast: Forecast, standards: Standards) -> pd.DataFrame:
    raise NotImplementedError


def temporary_homes(result: Result, standards: Standards) -> pd.DataFrame:
    raise NotImplementedError
