"""What hospitals add to the dashboard."""

from shelterwise.app.declaration import Subject, Tab
from shelterwise.app.hospitals.view import HospitalsTabState, HospitalsView
from shelterwise.app.lifelines.overlay import OverlayState

HOSPITALS = Subject(tab=Tab("care", "Health care", HospitalsView), states=[OverlayState, HospitalsTabState])
