"""Small invented studies with awkward corners."""

import json

HOSTILE = "<img src=x onerror=throw(1)> ![a](http://example.invalid/a.png) **b**"


def write_study(folder, rows, shapes=True, label="Old"):
    """`rows` holds (id, name, residents, collapsed of 100 homes, share old). Districts are squares in a line."""
    folder.mkdir(exist_ok=True)
    features = [
        {
            "type": "Feature",
            "properties": dict(zip(("id", "name", "people", "lost", "old"), row, strict=True)) | {"part": label},
            "geometry": {
                "type": "Polygon",
                "coordinates": [
                    [[-30 + (at + x) / 50, 60 + y / 100] for x, y in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]
                ],
            }
            if shapes
            else None,
        }
        for at, row in enumerate(rows)
    ]
    (folder / "d.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")
    text = json.dumps(label)
    (folder / "study.toml").write_text(
        f"""format = 1
title = {text}
credit = {text}
districts = {{ file = "d.geojson", id = "id", name = "name", parent = "part", population = "people" }}
scenarios.main = {{ label = {text}, as_of = {text}, scale = "syner-g", total = 100, damage.collapse = "lost" }}
criteria.displacement.old = {{ label = {text}, description = {text}, unit = {text}, column = "old" }}
criteria.displacement.young = {{ column = "old", direction = "lower" }}
""",
        "utf-8",
    )
    return folder
