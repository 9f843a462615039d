"""The town of `tests.town`, with shelters along the line through its districts' middles."""

import math

SITES = """\
id,name,places,floor,covered,proposed,lon,lat
s1,School,40,,,no,13.005,42.005
s2,Hall,,175,yes,no,13.035,42.005
s3,Park,,4500,no,yes,13.025,42.005
s4,Barn,30,,,yes,13.015,42.005
"""
SECTION = """\
[shelters]
file = "sites.csv"
id = "id"
name = "name"
capacity = "places"
area = "floor"
covered = "covered"
candidate = "proposed"
longitude = "lon"
latitude = "lat"
"""
STEP = 3 * 6371 * math.radians(0.01) * math.cos(math.radians(42.005))  # minutes between neighbours, at 20 km/h


def sheltered(town):
    return town.write("sites.csv", SITES).append("study.toml", SECTION)
