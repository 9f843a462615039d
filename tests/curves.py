"""Invented hazard curves for the town, in each layout: power laws through 0.2 g at 10% in 50 years."""

import numpy as np

from tests.town import IDS

SLOPES, COEFFICIENTS = (2, 2.5, 3, 4), [2.2096, 1.3775, 1.0264, 0.7447]
LEVELS, PERIODS = (0.1, 0.2, 0.4, 0.8, 1.6), {475: 0.1, 975: 0.05, 2475: 0.02}
SITES = [f"{13.005 + at / 100:.5f},42.00500" for at in range(4)]
COMMENT = (
    "#,,,,,,,\"generated_by='OpenQuake engine 3.20.0', start_date='2030-01-01T00:00:00', checksum=1, kind='mean', "
    "investigation_time=50.0, imt='PGA'\"\n"
)


def rate(level, k):
    return -np.log(0.9) / 50 * (level / 0.2) ** -k


def poe(level, k):
    return -np.expm1(-50 * rate(level, k))


def motion(probability, k):
    return 0.2 * (np.log(0.9) / np.log1p(-probability)) ** (1 / k)


def motion_of_period(years, k):
    return motion(PERIODS[years], k)


def wide(first, places, header, numbers, cell):
    rows = [[own, *(f"{cell(number, k):.6E}" for number in numbers)] for own, k in zip(places, SLOPES, strict=True)]
    return "".join(",".join(row) + "\n" for row in [[first, *map(header.format, numbers)], *rows])


def long(header, places, point, numbers=LEVELS):
    rows = [f"{own},{point(number, k)}" for number in numbers for own, k in zip(places, SLOPES, strict=True)]
    return "\n".join([header, *rows, ""])


OPENQUAKE = COMMENT + wide("lon,lat,depth", [f"{site},0.00000" for site in SITES], "poe-{:.7f}", LEVELS, poe)
RATES = wide("code", IDS, "rate-{}", LEVELS, rate)
BY_PERIOD = wide("code", IDS, "rp{}", PERIODS, motion_of_period)
LONG = long("code,motion,rate", IDS, lambda level, k: f"{level},{rate(level, k):.6E}")
