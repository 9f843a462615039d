"""What to send for the people who seek shelter, by the Sphere minimum standards."""

from typing import NamedTuple

from shelterwise.arrays import Floats
from shelterwise.models.settings import Settings, number


class Item(NamedTuple):
    """A kind of relief supply, as tables label it."""

    label: str
    unit: str
    indivisible: bool = False


ITEMS = {
    "covered_area_m2": Item("Covered space", "m²"),
    "water_litres_a_day": Item("Water", "litres a day"),
    "water_points": Item("Water points", "", indivisible=True),
    "toilets": Item("Toilets", "", indivisible=True),
    "food_kcal_a_day": Item("Food", "kcal a day"),
}
_HANDBOOK = "Sphere Handbook, an edition before 2018"
_COMPARED = "Sphere, as quoted in InterWorks' comparison with UNHCR's standards (2001)"


class Standards(Settings):
    """The settings for what each person in a shelter needs."""

    area_per_person = number(
        3.5, "Covered m² a person", "UNHCR asks 4.5 to 5.5 in cold climates and in towns.", _HANDBOOK, 100, zero=False
    )
    water_per_person = number(15, "Litres a person a day", "To drink, cook and wash.", _COMPARED, 1000, zero=False)
    people_per_water_point = number(250, "People to a water point", "One tap.", _COMPARED, 10_000, zero=False)
    people_per_toilet = number(20, "People to a toilet", "Within 50 m of the shelter.", _COMPARED, 1000, zero=False)
    food_per_person = number(
        2100, "kcal a person a day", "A full ration.", "Sphere, as quoted in InaSAFE 5.0", 10_000, zero=False
    )

    def needs(self, people: Floats) -> dict[str, Floats]:
        """Unrounded, so that districts add up to the total."""
        return {
            "covered_area_m2": people * self.area_per_person,
            "water_litres_a_day": people * self.water_per_person,
            "water_points": people / self.people_per_water_point,
            "toilets": people / self.people_per_toilet,
            "food_kcal_a_day": people * self.food_per_person,
        }
