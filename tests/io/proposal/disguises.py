"""An invented study, and the files that clerks would make of it. A seed settles all of both.

`python -m tests.io.proposal.disguises SEED FOLDER` writes one seed's files. Add `--settled` for the same seed with only
the disguises that leave nothing in doubt.
"""

import argparse
import csv
import datetime
import random
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from pathlib import Path

import pandas as pd
import xlsxwriter

import shelterwise as sw
from tests.io.proposal.clerks_words import HXL, LANGUAGES, REMARKS

# The data shows what each of these is, so a proposal must get them right and ask nothing.
SETTLED = (
    *("reorder rows", "reorder columns", "number rows", "remarks", "title rows", "nil", "thousands", "repeat a row"),
    *("total", "unlabelled total", "subtotals", "total column", "long", "breakdown", "earlier round"),
    *("columns over files", "columns over sheets", "language", "hxl", "xlsx"),
)
# Here a question is fair.
OPEN = (
    *("misspell", "suffix", "rows over files", "rows over sheets", "unlabelled subtotals"),
    *("points for thousands", "legacy encoding", "local grades"),
)
NEED_A_CENSUS = ("breakdown", "misspell", "suffix")
SCALE_OF = {"two": "syner-g", "four": "hazus", "ems": "ems98", "tags": "tags", "local": "hazus"}
STATES = {
    "two": ("yield", "collapse"),
    "four": ("slight", "moderate", "extensive", "complete"),
    "ems": ("D1", "D2", "D3", "D4", "D5"),
    "tags": ("yellow", "red"),
    "local": ("slight", "moderate", "complete"),
}
FIRST_ROUND, LAST_ROUND = datetime.date(2027, 3, 14), datetime.date(2027, 3, 21)


@dataclass
class Sheet:
    """A table whose `rows` map each column's role to its cell. It `is_plain` while it has one row to a district."""

    name: str
    roles: list[str]
    rows: list[dict]
    is_plain: bool = True
    above: list[list] = field(default_factory=list)


class Case:
    """One seed's `districts`, its `sheets` as disguised, and the disguises that were `applied`."""

    def __init__(self, seed, settled=False):
        self.seed = seed
        self.random = random.Random(f"{seed} {settled}")
        self.wanted = set(self.random.sample(SETTLED if settled else SETTLED + OPEN, self.random.randint(2, 7)))
        self.applied = []
        self._choose_words()
        self.districts = [self._district(name) for name in self._names(self.random.randint(8, 24))]
        self.spellings = {district["name"]: district["name"] for district in self.districts}
        self.sheets = self._laid_out()
        for sheet in self.sheets:
            self._untidy(sheet)

    def __str__(self):
        return f"seed {self.seed} ({self.language}, {self.grades}): {', '.join(self.applied)}"

    def _does(self, disguise, if_possible=True):
        does = disguise in self.wanted and bool(if_possible)
        if does and disguise not in self.applied:
            self.applied.append(disguise)
        return does

    # The clean study

    def _choose_words(self):
        others = [name for name, words in LANGUAGES.items() if name != "English"]
        self.language = "English"
        if self._does("local grades"):
            self.language = self.random.choice([name for name in others if "local" in LANGUAGES[name]["grades"]])
        elif self._does("language"):
            self.language = self.random.choice(others)
        self.words = LANGUAGES[self.language]
        usual = [name for name in self.words["grades"] if name != "local"]
        self.grades = "local" if "local grades" in self.applied else self.random.choice(usual)
        self.states = STATES[self.grades]
        self.headers = {role: self.random.choice(options) for role, options in self.words["headers"].items()}
        self.headers |= dict(zip(self.states, self.random.choice(self.words["grades"][self.grades]), strict=True))

    def _names(self, count):
        """Unlike enough that a misspelling is nearest to its own."""
        names = []
        while len(names) < count:
            name = "".join(self.random.choice(parts.split()) for parts in self.words["syllables"])
            if all(SequenceMatcher(None, name, other).ratio() < 0.7 for other in names):
                names.append(name)
        return names

    def _district(self, name):
        draw = self.random
        residents = draw.randint(900, 60_000)
        homes = round(residents / draw.uniform(2.2, 4))
        damaged = homes * draw.uniform(0.03, 0.7)
        weights = [draw.uniform(0.3, 1) * 0.6**at for at in range(len(self.states))]
        counts = [int(damaged * weight / sum(weights)) for weight in weights]
        if draw.random() < 0.2:
            counts[-1] = 0
        deaths = int(counts[-1] * draw.uniform(0, 0.08))
        injured = 3 * deaths + draw.randint(0, 40)
        figures = {"residents": residents, "homes": homes, "deaths": deaths, "injured": injured}
        return {"name": name, **figures, **dict(zip(self.states, counts, strict=True))}

    def clean_study(self):
        scenario = {"scale": SCALE_OF[self.grades], "total": "homes", "deaths": "deaths", "injured": "injured"}
        spec = {
            "districts": {"file": "clean", "id": "name", "population": "residents"},
            "scenarios": {"clean": scenario | {"damage": {state: state for state in self.states}}},
        }
        return sw.build_study(spec, {"clean": pd.DataFrame(self.districts)})

    # Which table holds what

    def _laid_out(self):
        figures = ["homes", *self.states, "deaths", "injured"]
        is_split = self._does("columns over sheets") or self._does("columns over files")
        if not is_split and not self.wanted.intersection(NEED_A_CENSUS):
            return self._damage_sheets(["residents", *figures])
        census = self._sheet("census", ["residents"])
        if self._does("breakdown"):
            self._break_down(census)
        elif self.random.random() < 0.5:
            census = self._sheet("census", ["residents", figures.pop(0)])
        return [census, *self._damage_sheets(figures)]

    def _sheet(self, name, figures):
        roles = ["name", *figures]
        return Sheet(name, roles, [{role: district[role] for role in roles} for district in self.districts])

    def _damage_sheets(self, figures):
        sheet = self._sheet("damage", figures)
        if self._does("suffix"):
            self._respell(sheet.rows, lambda name: self.words["suffix"].format(name))
        elif self._does("misspell"):
            self._respell(self.random.sample(sheet.rows, self.random.randint(1, 2)), self._misspelt)
        if self._does("total column"):
            sheet.roles.insert(sheet.roles.index("deaths"), "sum")
            for row in sheet.rows:
                row["sum"] = sum(row[state] for state in self.states)
        sheets = [sheet]
        if self._does("rows over sheets") or self._does("rows over files"):
            half = len(sheet.rows) // 2
            parts = {"north": sheet.rows[:half], "south": sheet.rows[half:]}
            sheets = [Sheet(name, list(sheet.roles), rows) for name, rows in parts.items()]
        for each in sheets:
            if self._does("earlier round"):
                self._add_round(each)
            if self._does("long"):
                self._go_long(each)
        return sheets

    def _respell(self, rows, spell):
        for row in rows:
            typed = spell(row["name"])
            self.spellings[typed] = row["name"]
            row["name"] = typed

    def _misspelt(self, name):
        at = self.random.randrange(1, len(name) - 1)
        return self.random.choice([name[:at] + name[at + 1 :], name[:at] + name[at] + name[at:]])

    def _break_down(self, census):
        every = self.words["all"]
        rows = []
        for row in census.rows:
            parts = [int(row["residents"] * self.random.uniform(0.1, 0.19)) for _ in range(5)]
            parts.append(row["residents"] - sum(parts))
            by_sex = {"f": parts[:3], "m": parts[3:], every: [sum(parts[at::3]) for at in range(3)]}
            for sex, people in by_sex.items():
                for age, count in zip(("0-17", "18-64", "65+", every), [*people, sum(people)], strict=True):
                    rows.append({"name": row["name"], "sex": sex, "age": age, "residents": count})
        census.roles, census.rows, census.is_plain = ["name", "sex", "age", "residents"], rows, False

    def _add_round(self, sheet):
        earlier = []
        for row in sheet.rows:
            so_far = self.random.uniform(0.4, 0.9)
            before = row | {role: int(row[role] * so_far) for role in (*self.states, "deaths", "injured")}
            if "sum" in row:
                before["sum"] = sum(before[state] for state in self.states)
            earlier.append(before | {"date": FIRST_ROUND, "round": 1})
        sheet.rows = earlier + [row | {"date": LAST_ROUND, "round": 2} for row in sheet.rows]
        sheet.roles[1:1] = [["date"], ["round"], ["date", "round"]][self.seed % 3]
        sheet.is_plain = False

    def _go_long(self, sheet):
        keys = [role for role in sheet.roles if role in ("name", "date", "round")]
        sheet.rows = [
            {key: row[key] for key in keys} | {"indicator": self.headers[role], "value": row[role]}
            for row in sheet.rows
            for role in sheet.roles
            if role not in keys
        ]
        sheet.roles, sheet.is_plain = [*keys, "indicator", "value"], False

    # What is done to each table

    def _untidy(self, sheet):
        draw = self.random
        counts = [role for role in sheet.roles if role not in ("name", "date", "round", "sex", "age", "indicator")]
        if self._does("reorder rows") or self._does("number rows"):
            draw.shuffle(sheet.rows)
        if self._does("remarks"):
            sheet.roles.append("remarks")
            often = draw.choice([0.3, 1])
            for row in sheet.rows:
                if draw.random() < often:
                    row["remarks"] = draw.choice(REMARKS).format(draw.randint(2, 99))
        own = list(sheet.rows)
        if sheet.is_plain:
            self._add_totals(sheet, counts)
        if self._does("repeat a row", sheet.name != "census"):
            row = draw.choice(own)
            own.append(dict(row))
            sheet.rows.insert(sheet.rows.index(row) + 1, own[-1])
        if self._does("number rows"):
            sheet.roles.insert(0, "number")
            for number, row in enumerate((row for row in sheet.rows if any(row is each for each in own)), 1):
                row["number"] = number
        if self._does("reorder columns"):
            draw.shuffle(sheet.roles)
        for row in sheet.rows:
            row |= {role: self._typed(row[role]) for role in counts}
        if self._does("title rows"):
            sheet.above = [[self.words["title"]], [f"{LAST_ROUND:%d/%m/%Y} 18:00"], []][: draw.randint(1, 3)]

    def _add_totals(self, sheet, counts):
        def total(rows, label):
            return {"name": label} | {role: sum(row[role] for row in rows) for role in counts}

        rows = list(sheet.rows)
        half = len(rows) // 2
        if self._does("subtotals", half > 2) or self._does("unlabelled subtotals", half > 2):
            label = self.words["subtotal"] if "subtotals" in self.applied else ""
            sheet.rows = [*rows[:half], total(rows[:half], label), *rows[half:], total(rows[half:], label)]
        if self._does("total"):
            sheet.rows.append(total(rows, self.random.choice(self.words["total"])))
        elif self._does("unlabelled total"):
            label = self.random.choice(["", self.words["province"]])
            sheet.rows.insert(self.random.choice([0, len(sheet.rows)]), total(rows, label))

    def _typed(self, count):
        if self._does("nil", count == 0):
            return self.random.choice(["nil", "Nil", "NIL"])
        if self._does("points for thousands", count > 999):
            return f"{count:,}".replace(",", ".")
        if self._does("thousands", count > 999):
            return f"{count:,}".replace(",", ", \xa0"[self.seed % 3] if self.language != "Japanese" else ",")
        return count

    # Files

    def write(self, folder):
        """The files' names."""
        folder.mkdir(parents=True, exist_ok=True)
        books = {}
        for sheet in self.sheets:
            together = "columns over sheets" in self.applied
            together |= "rows over sheets" in self.applied and sheet.name != "census"
            books.setdefault("returns" if together else sheet.name, []).append(sheet)
        names = []
        for stem, sheets in books.items():
            is_workbook = len(sheets) > 1 or self._does("xlsx")
            names.append(f"{stem}.xlsx" if is_workbook else f"{stem}.csv")
            (self._write_workbook if is_workbook else self._write_text)(folder / names[-1], sheets)
        return names[:: 1 if self.seed % 2 else -1]

    def _grid(self, sheet):
        tags = [[HXL.get(role, f"#affected+{role.lower()}") for role in sheet.roles]] if self._does("hxl") else []
        rows = [[row.get(role, "") for role in sheet.roles] for row in sheet.rows]
        return [*sheet.above, [self.headers[role] for role in sheet.roles], *tags, *rows]

    def _write_text(self, path, sheets):
        encoding = self.words["encoding"] if self._does("legacy encoding") else "utf-8"
        delimiter = ";" if "points for thousands" in self.applied else self.words["delimiter"]
        with path.open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(self._grid(sheets[0]))

    def _write_workbook(self, path, sheets):
        with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy", "in_memory": True}) as book:
            for sheet in sheets:
                tab = book.add_worksheet(sheet.name.title())
                for at, row in enumerate(self._grid(sheet)):
                    tab.write_row(at, 0, row)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--settled", action="store_true")
    given = parser.parse_args()
    case = Case(given.seed, given.settled)
    print("shelterwise init", *case.write(given.folder))
    print(case)
    print(pd.DataFrame(case.districts).to_string(index=False))
