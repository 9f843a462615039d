"""A study of three invented towns, whose reports a test writes."""

import tomlkit

import shelterwise as sw

TOWNS = "town,region,people,homes\nAlder,North,1000,400\nBirch,North,2000,800\nCedar,South,500,200\n"
DAMAGE = {"scale": "syner-g", "total": "homes", "damage": {"yield": "damaged", "collapse": "ruined"}}
USUAL = {"start": "2027-03-02", "file": "reports.csv", "key": "town", "date": "date"}


class Folder:
    def __init__(self, path):
        self.path = path
        self.write("towns.csv", TOWNS)

    def write(self, name, text):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_text(text, encoding="utf-8")

    def describe(self, table=None, sections=None, **keys):
        """A key that is None is left out."""
        if table:
            self.write("reports.csv", table)
        study = {
            "format": 1,
            "districts": {"file": "towns.csv", "id": "town", "population": "people"},
            "reports": {key: value for key, value in (USUAL | keys).items() if value is not None},
        }
        self.write("study.toml", tomlkit.dumps(study | (sections or {})))
        return self.path

    def load(self, table=None, sections=None, **keys):
        return sw.load_study(self.describe(table, sections, **keys))


def latest(study):
    return next(iter(study.scenarios.values()))


def counts(study):
    return latest(study).report.series.counts
