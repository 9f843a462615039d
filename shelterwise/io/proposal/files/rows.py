"""What to do with rows that repeat a key or add up others. None is summed without a reason, or else a question."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, Mask
from shelterwise.io.proposal.damage.dating import in_order
from shelterwise.io.proposal.damage.states import UNITS
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.files.spellings import unify_spellings
from shelterwise.io.proposal.files.sums import outdated_totals, total_rows
from shelterwise.io.proposal.profile import MOST_COMPARED, PLACES, SAMPLE_ROWS, FileProfile, Key
from shelterwise.io.proposal.vocabulary import terms
from shelterwise.io.tables.keys import as_list, join_keys, one_or_list
from shelterwise.io.tables.totals import any_total, is_total_label, mentions_total
from shelterwise.messages import Message

ROW_KEYS = ("where", "without", "distinct", "combine")
_MOST_CHOICES = 6
_SURE_COLUMNS = 3  # a row that is a sum in so many columns is none by chance


@dataclass
class RowPlan:
    """A part's `options` for its rows.

    `time` is the column whose values are separate reports, and `rounds` those values from the earliest. `steady` are
    the counts that each of a district's rows repeats, and that must not be summed with the rest.
    """

    options: dict[str, Any] = field(default_factory=dict)
    time: str = ""
    rounds: list[str] = field(default_factory=list)
    steady: list[str] = field(default_factory=list)


def plan_rows(draft: Draft, profile: FileProfile, key: Key, for_damage: bool = False) -> RowPlan:
    """Damage keeps all its dates. Any other figures are the latest."""
    if profile.is_openquake or not key or not set(key) <= set(profile.table.columns):
        return RowPlan()
    if profile.grades or profile.is_exposure:  # a row for each building
        return RowPlan({} if for_damage or profile.is_unique(key) else {"combine": "sum"})
    if len(key) == 1:
        unify_spellings(draft, profile, key[0])
    return _Rows(draft, profile, key, for_damage).plan()


class _Rows:
    """The rows that are still `kept`, while each step finds why some of them repeat."""

    def __init__(self, draft: Draft, profile: FileProfile, key: Key, for_damage: bool) -> None:
        self.draft = draft
        self.profile = profile
        self.table = profile.table
        self.key = key
        self.for_damage = for_damage
        self.found = RowPlan()
        self.by = list(key)
        self.kept = profile.has_key(key) & ~self._labelled_totals(key[0])
        ignored = {*key, *profile.running, *profile.remarks, *self.table.repeated_headers}
        self.substance = [name for name in self.table.columns if name not in ignored]
        self.counts = profile.counts or [name for name in profile.figures if name not in profile.rates]

    def plan(self) -> RowPlan:
        if self._repeats().any():
            self._take_time()
            for column in self._dimensions():
                self._take_whole(column)
        self._leave_out_totals()
        self._leave_out_headings()
        if self._repeats().any():
            self._settle_repeats()
        return self.found

    @property
    def _is_respelt(self) -> bool:
        """`distinct` goes by the names as they are typed, and so cannot tell that two spellings are one district."""
        return "aliases" in self.profile.options

    def _labelled_totals(self, column: str) -> Mask:
        labels, codes = self.table.coded(column)
        if not any_total(labels):
            return np.zeros(len(self.table), bool)
        return np.array([mentions_total(label) for label in labels], bool)[codes]

    def _repeats(self, *more: str) -> Mask:
        """The kept rows that agree with an earlier one in their key, and in these columns."""
        found = np.zeros(len(self.table), bool)
        found[self.kept] = pd.Index(self.profile.groups([*self.by, *more])[self.kept]).duplicated()
        return found

    def _varies(self, column: str) -> bool:
        return bool(self._repeats(column).sum() < self._repeats().sum())

    def _dimensions(self) -> list[str]:
        """The columns of words or codes that tell apart the rows of one district."""
        others = [name for name in self.substance if name not in (*self.profile.figures, *self.by)]
        return [name for name in others if name not in self.profile.coordinates.values() and self._varies(name)]

    def _values(self, column: str) -> list[str]:
        return [value for value in pd.unique(self.table.texts(column)[self.kept]) if value]

    def _keys_at(self, rows: Mask) -> list[str]:
        return list(pd.unique(join_keys([self.table.texts(column)[rows] for column in self.key])))

    def _keep(self, column: str, values: list[str]) -> None:
        self.found.options.setdefault("where", {})[column] = one_or_list(values)
        self.kept &= self._has(column, values)

    def _drop(self, column: str, values: list[str]) -> None:
        without = self.found.options.setdefault("without", {})
        without[column] = one_or_list([*as_list(without.get(column, [])), *values])
        self.kept &= ~self._has(column, values)

    def _has(self, column: str, values: list[str]) -> Mask:
        return pd.Index(self.table.texts(column)).isin(values)

    def _covers_all(self, rows: Mask) -> bool:
        groups = self.profile.groups(self.by)
        return len(set(groups[rows & self.kept])) == len(set(groups[self.kept]))

    def _splits(self) -> list[str]:
        """The dimensions that cut a district into parts: smaller places, sexes, ages or kinds of building."""
        dimensions = [name for name in self._dimensions() if name not in self.profile.times]
        return [name for name in dimensions if name in self.profile.breakdowns or self.profile.terms[name].has(*PLACES)]

    def _take_time(self) -> None:
        """A date that only differs between a district's villages makes no second report."""
        splits = self._splits()
        times = [name for name in self.profile.times if name not in self.key]
        column = next((name for name in times if self._repeats(*splits, name).sum() < self._repeats(*splits).sum()), "")
        if not column:
            return
        rounds = self._in_order(column)
        if self.for_damage and not self._are_additions(column, rounds):
            self.found.time, self.found.rounds = column, rounds
            self.by.append(column)
        elif self.for_damage:
            self.found.options["combine"] = "sum"
            self.found.steady = self._steady()
            self.by.append(column)
        elif self._covers_all(self._has(column, rounds[-1:])):
            self._keep(column, rounds[-1:])
        else:
            is_sorted = self._values(column)[0] == rounds[0]
            self.found.options |= {"combine": "last"} if is_sorted else {"distinct": one_or_list(self.key)}
            self.by.append(column)

    def _in_order(self, column: str) -> list[str]:
        values = self._values(column)
        if column in self.profile.dates:
            return [values[at] for at in in_order(values)] or values
        numbers = [[int(word.text) for word in terms(value).phrases if word.text.isdecimal()] for value in values]
        return [value for _, value in sorted(zip(numbers, values, strict=True))] if all(numbers) else values

    def _are_additions(self, column: str, rounds: list[str]) -> bool:
        """Damage so far seldom falls. Where it often does, each row may hold only that day's new cases."""
        damaged = [name for name, word in self.profile.damage_words.items() if word not in ("none", "green")]
        if not damaged:
            return False
        order = pd.Index(rounds).get_indexer(self.table.texts(column)[self.kept])
        frame = pd.DataFrame({"group": self.profile.groups(self.key)[self.kept], "order": order})
        frame["damage"] = np.nansum([self.profile.numbers(name)[self.kept] for name in damaged], axis=0)
        steps = frame.groupby(["group", "order"])["damage"].sum().groupby("group").diff().dropna()
        if (steps < 0).mean() <= 1 / 3:
            return False
        text = Message("question.falling_damage", file=self.profile.name, column=column)
        choices = {"replace": Message("choice.each_replaces"), "add": Message("choice.each_adds")}
        return self.draft.ask(f"rounds:{self.profile.name}", text, choices, "replace") == "add"

    def _take_whole(self, column: str) -> None:
        """Rows for "all" stand beside their parts. They are known by that word, or by their figures."""
        if column in self.by or not self._varies(column):
            return
        values = list(pd.unique(self.table.texts(column)[self.kept]))
        named = [value for value in values if terms(value).is_only("all", "total") or is_total_label(value)]
        whole = named or [value for value in values[: 10 * _MOST_CHOICES] if self._sums_the_others(column, value)]
        if whole and self._covers_all(self._has(column, whole[:1])):
            self._keep(column, whole[:1])
        elif whole:
            self._drop(column, whole)

    def _sums_the_others(self, column: str, value: str) -> bool:
        if not self.counts or len(self.table) > MOST_COMPARED or len(self._values(column)) < 2 + bool(value):
            return False
        groups = self.profile.groups(self.by)
        is_value = self._has(column, [value])
        figures = self._figures()
        own, others = (_sums(groups, figures, self.kept & rows) for rows in (is_value, ~is_value))
        given = own.any(axis=1)
        agree = np.isclose(own[given], others[given], rtol=0.005).all(axis=0) & own.any(axis=0)
        parts = np.bincount(groups, self.kept & ~is_value)[given]
        return bool(given.sum() > 1 and (parts > 1).mean() > 0.5 and 2 * agree.sum() > own.any(axis=0).sum())

    def _figures(self) -> Floats:
        return np.nan_to_num(np.column_stack([self.profile.numbers(name) for name in self.counts]))

    def _leave_out_totals(self) -> None:
        """Statistical offices list a province among its own districts, with no word to tell it from them."""
        if not self.counts or len(self.table) > MOST_COMPARED or self.profile.has_polygons:
            return
        column = self.key[-1]
        is_keyless = np.any([self.table.texts(name) == "" for name in self.key], axis=0)
        labels = [name for name in self.profile.labels if name not in self.key]
        is_labelled = np.any([self._labelled_totals(name) for name in (*self.key, *labels)], axis=0)
        candidates = (self.kept | is_keyless) & ~is_labelled & ~self._copies()
        figures = np.where(candidates[:, None], self._figures(), 0)
        coarser = [*self.profile.meaning(labels, *PLACES), *self.key[:-1], *self.by[len(self.key) :]]
        is_sum = total_rows(figures, [self.profile.groups([name]) for name in coarser])
        is_sure = is_sum & ((np.count_nonzero(figures, axis=1) >= _SURE_COLUMNS) | is_keyless)
        is_sum |= outdated_totals(np.where(is_sum[:, None], 0, figures))
        texts = self.table.texts(column)
        is_sum &= ~pd.Index(texts).isin(texts[candidates & ~is_sum])  # it can be left out only by its name
        is_sum = (is_sum & is_sure) | self._confirmed(is_sum & ~is_sure, figures.shape[1])
        if is_sum.any():
            self._drop(column, list(pd.unique(texts[is_sum])))

    def _leave_out_headings(self) -> None:
        """A province's name may stand alone above its districts. A district with no figures looks the same."""
        if not self.profile.populations or self.table.shapes is not None or len(self.table) > SAMPLE_ROWS:
            return
        is_bare = self.kept & np.all([self.profile.cells[name].empty for name in self.profile.figures], axis=0)
        if not is_bare[0] or is_bare.sum() < 2 or is_bare[-1] or (is_bare[1:] & is_bare[:-1]).any():
            return
        names = list(pd.unique(self.table.texts(self.key[-1])[is_bare]))
        text = Message("question.headings", file=self.profile.name, names=names)
        choices = {"heading": Message("choice.are_headings"), "district": Message("choice.are_districts")}
        if self.draft.ask(f"headings:{self.profile.name}", text, choices, "heading") == "heading":
            self._drop(self.key[-1], names)

    def _confirmed(self, rows: Mask, columns: int) -> Mask:
        """One or two figures may add up by chance. Another file that has the row settles it; or else the user."""
        rows = rows.copy()
        settled = np.zeros(len(rows), bool)
        for other in self.draft.profiles.values() if rows.any() else ():
            if other is not self.profile and len(other.counts) > 1:
                districts, totals = _districts_and_totals(other)
                for at in np.flatnonzero(rows):
                    names = {self.profile.spelling(key, at) for key in self.profile.keys if len(key) == 1} - {""}
                    settled[at] = not names.isdisjoint(totals)
                    rows[at] = not settled[at] and names.isdisjoint(districts)
        if not rows.any():
            return settled
        names = self._keys_at(rows)
        text = Message("question.total_rows", file=self.profile.name, count=len(names), names=names)
        choices = {"total": Message("choice.is_total"), "district": Message("choice.is_district")}
        best = "total" if columns > 1 or self.kept.sum() > 5 else "district"
        return settled | (rows & (self.draft.ask(f"totals:{self.profile.name}", text, choices, best) == "total"))

    def _copies(self) -> Mask:
        """The rows that repeat an earlier one in all but their number and remarks."""
        if self.table.shapes is not None or not self._repeats().any():
            return np.zeros(len(self.table), bool)
        return self._repeats(*self.substance)

    def _steady(self) -> list[str]:
        """Residents and homes are often copied onto each row of a district. Men may also equal women."""
        wholes = self.profile.wholes(self.profile.figures, "population", "total", *UNITS)
        is_by_person = any(self.profile.terms[name].has("sex", "age") for name in self._dimensions())
        others_vary = self.profile.has_polygons or any(map(self._varies, self.profile.figures))
        return [name for name in wholes if others_vary and not is_by_person and not self._varies(name)]

    def _settle_repeats(self) -> None:
        options = self.found.options
        copies = self._copies()
        dimensions = self._dimensions()
        if (copies == self._repeats()).all() and self._is_respelt and not self.found.time:
            options["combine"] = "last"
            return
        if (copies == self._repeats()).all():
            if options.get("combine") == "sum" or self._repeats(*self.table.columns).sum() < copies.sum():
                options.setdefault("distinct", one_or_list(self.by))
            return  # rows that are the same in every cell count once in any study
        if dimensions and (copies == self._repeats(*dimensions)).all():
            if copies.any():
                options["distinct"] = [*self.by, *dimensions]
            self.kept &= ~copies
            self._settle_parts(dimensions)
        elif self.profile.has_polygons or len(self.table) > MOST_COMPARED:
            self._add_up()
        elif not self.found.time:  # a series sets aside rows that clash, and says so
            self._settle_clashes(copies)

    def _add_up(self) -> None:
        self.found.steady = self._steady()
        wanted = [*self.profile.wholes(self.profile.figures, "population"), *self.counts][:1]
        if not self.for_damage and not self.profile.has_polygons and set(wanted) & set(self.found.steady):
            self.found.options["distinct"] = one_or_list(self.key)
        else:
            self.found.options["combine"] = "sum"

    def _settle_parts(self, dimensions: list[str]) -> None:
        """The rows of a district differ by these columns: are they its parts, or other figures for the whole?"""
        splits = self._splits()
        kinds = [name for name in splits if self.profile.terms[name].has("kind")]
        for column in kinds if self.profile.holds_damage else ():
            values = self._values(column)
            homes = [value for value in values if terms(value).has("residential") and not terms(value).has("not_homes")]
            if homes and len(homes) < len(values):
                self._keep(column, sorted(homes))
        unexplained = self._repeats(*splits).any() and self.profile.figures
        if unexplained and not self._total_agrees():
            column = min((name for name in dimensions if name not in splits), key=lambda name: len(self._values(name)))
            values = self._values(column)
            choices = {"sum": Message("choice.add_rows")}
            if len(values) <= _MOST_CHOICES:
                choices |= {f"only {value}": Message("choice.only_value", value=value) for value in values}
            else:
                choices["last"] = Message("choice.last_row")
            are_rivals = self.profile.terms[column].has("source") and len(values) <= _MOST_CHOICES
            best = f"only {values[0]}" if are_rivals else "sum"
            text = Message("question.rows_differ_by", file=self.profile.name, column=column, values=values)
            chosen = self.draft.ask(f"parts:{self.profile.name}:{column}", text, choices, best)
            if chosen == "last":
                self.found.options["combine"] = "last"
                return
            if chosen != "sum":
                self._keep(column, [chosen.removeprefix("only ")])
        if self._repeats().any():
            self._add_up()

    def _total_agrees(self) -> bool:
        """Whether the file's own total row counts every one of the rows."""
        labels, codes = self.table.coded(self.key[0])
        is_total = np.array([is_total_label(label) for label in labels], bool)[codes]
        if not self.counts or not is_total.any():
            return False
        figures = self._figures()
        return bool(np.isclose(figures[is_total], figures[self.kept].sum(axis=0)).all(axis=1).any())

    def _settle_clashes(self, copies: Mask) -> None:
        """Rows of one district differ in their figures, and nothing says why."""
        clashes = self._repeats() & ~copies
        are_few = len(self._keys_at(clashes)) <= max(1, 0.2 * (self.kept & ~self._repeats()).sum())
        is_restated = bool(self._steady()) or (are_few and not self.profile.wholes(self.counts, "population", *UNITS))
        chosen = "sum"
        if self.profile.figures and (is_restated or not self._total_agrees()):
            names = self._keys_at(clashes)
            text = Message("question.rows_clash", file=self.profile.name, names=names, rows=self.table.rows[clashes])
            choices = {
                "last": Message("choice.last_row"),
                "first": Message("choice.first_row"),
                "sum": Message("choice.add_rows"),
            }
            if self._is_respelt:
                del choices["first"]
            chosen = self.draft.ask(f"repeats:{self.profile.name}", text, choices, "last" if is_restated else "sum")
        if chosen == "first":
            self.found.options["distinct"] = one_or_list(self.key)
        elif chosen == "last":
            self.found.options["combine"] = "last"
        else:
            if copies.any() and are_few:  # among many small rows, some are alike by chance
                self.found.options["distinct"] = [*self.key, *self.substance]
            self._add_up()


def _districts_and_totals(profile: FileProfile) -> tuple[set[str], set[str]]:
    """The names and codes of a part's ordinary rows, and of those that add up others."""
    if len(profile.table) > MOST_COMPARED:
        return set(), set()
    is_sum = total_rows(np.column_stack([profile.numbers(name) for name in profile.counts]), [])
    keys = [key for key in profile.keys if len(key) == 1 and key[0] not in profile.running]
    finest = [key for key in keys if len(profile.distinct(key)) == max(len(profile.distinct(each)) for each in keys)]
    totals = {profile.spelling(key, at) for key in finest for at in np.flatnonzero(is_sum)}
    return set().union(*map(profile.distinct, finest)) - totals, totals


def _sums(groups: np.ndarray, figures: Floats, rows: Mask) -> Floats:
    return np.column_stack([np.bincount(groups, column * rows) for column in figures.T])
