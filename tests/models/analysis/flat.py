"""Small assessments whose ranking can be worked out by hand."""

import pandas as pd

import shelterwise as sw


def flat(rows, lost=10, bounds=(0, 1)):
    """Districts A, B, … with one flat tree, so that with equal damage the ranking is a plain weighted sum's."""
    table = pd.DataFrame(rows).add_prefix("x")
    criteria = {name: {"column": name} | ({"bounds": bounds} if bounds else {}) for name in table}
    table = table.assign(id=[chr(65 + at) for at in range(len(rows))], lost=lost)
    spec = {
        "districts": {"file": "t", "id": "id", "population": 1000},
        "scenarios": {"s": {"scale": "syner-g", "total": 100, "damage": {"collapse": "lost"}}},
        "criteria": {"displacement": criteria},
    }
    return sw.Assessment(sw.build_study(spec, {"t": table}))
