"""The optional subjects, in the order of their tabs. No other module of the app's core names one."""

from shelterwise.app.hospitals.subject import HOSPITALS
from shelterwise.app.networks.subject import NETWORKS
from shelterwise.app.risk.subject import RISK, Risk, stored_runs
from shelterwise.app.roads.subject import ROADS
from shelterwise.app.shelters.subject import SHELTERS

# `Risk` and `stored_runs` serve the public argument `risk` of `dashboard`.
__all__ = ["SUBJECTS", "Risk", "stored_runs"]

SUBJECTS = (SHELTERS, ROADS, HOSPITALS, NETWORKS, RISK)
