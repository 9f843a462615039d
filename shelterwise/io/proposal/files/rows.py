"""What to do with rows that repeat a key. None is summed without a reason, or else a question."""

import numpy as np
import pandas as pd

from shelterwise.arrays import Mask
from shelterwise.io.proposal.damage.dating import in_order
from shelterwise.io.proposal.damage.states import UNITS
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.files.breakdowns import leave_out_overlaps, take_level
from shelterwise.io.proposal.files.keys import MOST_COMPARED, Key
from shelterwise.io.proposal.files.sieve import RowPlan, RowSieve
from shelterwise.io.proposal.files.spellings import unify_spellings
from shelterwise.io.proposal.files.totals import (
    leave_out_headings,
    leave_out_notes,
    leave_out_totals,
    take_whole,
    total_agrees,
)
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.vocabulary import terms
from shelterwise.io.tables.keys import one_or_list, texts
from shelterwise.messages import Message

ROW_KEYS = ("where", "without", "distinct", "combine")
_MOST_CHOICES = 6
_LEAST_TELLING = 10


def plan_rows(draft: Draft, profile: FileProfile, key: Key, for_damage: bool = False) -> RowPlan:
    """Damage keeps all its dates. Any other figures are the latest."""
    if profile.is_openquake or not key or not set(key) <= set(profile.table.columns):
        return RowPlan()
    if profile.grades or profile.is_exposure:  # a row for each building
        return RowPlan({} if for_damage or profile.is_unique(key) else {"combine": "sum"})
    if len(key) == 1:
        unify_spellings(draft, profile, key[0])
    rows = RowSieve(draft, profile, key, for_damage)
    take_level(rows)
    if rows.repeats().any():
        _take_time(rows)
        for column in rows.dimensions():
            take_whole(rows, column)
            if rows.varies(column):
                leave_out_overlaps(rows, column)
    leave_out_notes(rows)
    leave_out_totals(rows)
    leave_out_headings(rows)
    if rows.repeats().any():
        _settle_repeats(rows)
    return rows.found


def _take_time(rows: RowSieve) -> None:
    """A date that only differs between a district's villages makes no second report."""
    splits = rows.splits()
    times = [name for name in rows.profile.times if name not in rows.key]
    column = next((name for name in times if rows.repeats(*splits, name).sum() < rows.repeats(*splits).sum()), "")
    if not column:
        return
    rounds = _in_order(rows, column)
    if rows.for_damage and not _are_additions(rows, column, rounds):
        rows.found.time, rows.found.rounds = column, rounds
        rows.by.append(column)
        if column in rows.profile.dates:
            rows.found.clock = [name for name in rows.profile.wholes(times, "time") if rows.varies(name)][:1]
            rows.by += rows.found.clock
    elif rows.for_damage:
        _add_up(rows)
        rows.by.append(column)
    elif rows.covers_all(rows.has(column, rounds[-1:])):
        rows.keep(column, rounds[-1:])
        _take_time(rows)  # the time of day
    else:
        is_sorted = rows.values(column)[0] == rounds[0]
        rows.found.options |= {"combine": "last"} if is_sorted else {"distinct": one_or_list(rows.key)}
        rows.by.append(column)


def _in_order(rows: RowSieve, column: str) -> list[str]:
    values = rows.values(column)
    if column in rows.profile.dates:
        return [values[at] for at in in_order(values)] or sorted(values, key=lambda value: _damage(rows, column, value))
    numbers = [[int(word.text) for word in terms(value).phrases if word.text.isdecimal()] for value in values]
    return [value for _, value in sorted(zip(numbers, values, strict=True))] if all(numbers) else values


def _damage(rows: RowSieve, column: str, value: str) -> float:
    """The figures of the rows with this value, summed. Those of a later report are larger."""
    return float(rows.figures()[rows.kept & rows.has(column, [value])].sum()) if rows.counts else 0


def _are_additions(rows: RowSieve, column: str, rounds: list[str]) -> bool:
    """Damage so far seldom falls. Where it often does, or is called new, a row may hold only its own day's."""
    damaged = [name for name, word in rows.profile.damage_words.items() if word not in ("none", "green")]
    if not damaged:
        return False
    order = pd.Index(rounds).get_indexer(rows.table.texts(column)[rows.kept])
    frame = pd.DataFrame({"group": rows.profile.groups(rows.key)[rows.kept], "order": order})
    frame["damage"] = np.nansum([rows.profile.numbers(name)[rows.kept] for name in damaged], axis=0)
    steps = frame.groupby(["group", "order"])["damage"].sum().groupby("group").diff().dropna()
    says_new = bool(rows.profile.meaning(damaged, "new_cases"))
    if (steps < 0).mean() <= 1 / 3 and not says_new:
        return False
    text = Message("question.falling_damage", file=rows.profile.name, column=column)
    choices = {"replace": Message("choice.each_replaces"), "add": Message("choice.each_adds")}
    return rows.draft.ask(f"rounds:{rows.profile.name}", text, choices, "add" if says_new else "replace") == "add"


def _settle_repeats(rows: RowSieve) -> None:
    options = rows.found.options
    copies = rows.copies()
    dimensions = rows.dimensions()
    if (copies == rows.repeats()).all():
        if options.get("combine") == "sum" or _differ_in_form(rows, copies):
            options.setdefault("distinct", one_or_list(rows.by))
        return  # rows that are the same in every cell count once in any study
    if dimensions and (copies == rows.repeats(*dimensions)).all():
        if copies.any():
            options["distinct"] = [*rows.by, *dimensions]
        rows.kept &= ~copies
        _settle_parts(rows, dimensions)
    elif rows.profile.has_polygons or len(rows.table) > MOST_COMPARED:
        _add_up(rows)
    elif not rows.found.time:  # a series sets aside rows that clash, and says so
        _settle_clashes(rows, copies)


def _differ_in_form(rows: RowSieve, copies: Mask) -> bool:
    """Whether some copies have another number, remark or spelling than their original."""
    repeated = rows.table.take(rows.kept & np.isin(rows.profile.groups(rows.by), rows.profile.groups(rows.by)[copies]))
    typed = pd.DataFrame({at: texts(cells) for at, cells in enumerate(repeated.columns.values())})
    return bool(typed.duplicated().sum() < copies.sum())


def _add_up(rows: RowSieve) -> None:
    steady = rows.draft.steady[rows.profile.name] = _repeated_figures(rows)
    if not rows.for_damage and not rows.profile.has_polygons and rows.counts and set(rows.counts) <= set(steady):
        rows.found.options["distinct"] = one_or_list(rows.key)
    else:
        rows.found.options["combine"] = "sum"


def _repeated_figures(rows: RowSieve) -> list[str]:
    """Two villages may both be put at 2,000 homes, or both have one death. Larger, exact figures are copies."""
    steady = rows.steady()
    repeated = [rows.profile.numbers(name)[rows.repeats()] for name in steady]
    is_exact = [bool(((values > _LEAST_TELLING) & (values % 50 > 0)).any()) for values in repeated]
    if not steady or all(is_exact) or rows.profile.has_polygons:
        return steady
    best = "once" if any(is_exact) or rows.repeats().sum() > _MOST_CHOICES else "each"
    sure = [name for name, exact in zip(steady, is_exact, strict=True) if exact]
    unsure = [name for name in steady if name not in sure]
    text = Message("question.same_in_each_row", file=rows.profile.name, columns=unsure)
    choices = {"once": Message("choice.count_once"), "each": Message("choice.add_rows")}
    return steady if rows.draft.ask(f"steady:{rows.profile.name}", text, choices, best) == "once" else sure


def _settle_parts(rows: RowSieve, dimensions: list[str]) -> None:
    """The rows of a district differ by these columns: are they its parts, or other figures for the whole?"""
    splits = rows.splits()
    unexplained = rows.repeats(*splits).any() and rows.profile.figures
    if unexplained and not total_agrees(rows):
        column = min((name for name in dimensions if name not in splits), key=lambda name: len(rows.values(name)))
        values = rows.values(column)
        choices = {"sum": Message("choice.add_rows")}
        if len(values) <= _MOST_CHOICES:
            choices |= {f"only {value}": Message("choice.only_value", value=value) for value in values}
        else:
            choices["last"] = Message("choice.last_row")
        best = f"only {value}" if len(values) <= _MOST_CHOICES and (value := _best_rival(rows, column)) else "sum"
        text = Message("question.rows_differ_by", file=rows.profile.name, column=column, values=values)
        chosen = rows.draft.ask(f"parts:{rows.profile.name}:{column}", text, choices, best)
        if chosen == "last":
            rows.found.options["combine"] = "last"
            return
        if chosen != "sum":
            rows.keep(column, [chosen.removeprefix("only ")])
    if rows.repeats().any():
        _add_up(rows)


def _best_rival(rows: RowSieve, column: str) -> str:
    """If its values are rival figures for the whole: the middle or first source, or else the one with most damage."""
    values = rows.values(column)
    if rows.profile.terms[column].has("source"):
        return next((value for value in values if terms(value).has("moderate")), values[0])
    if not rows.steady():
        return ""
    return max(values, key=lambda value: _damage(rows, column, value))


def _settle_clashes(rows: RowSieve, copies: Mask) -> None:
    """Rows of one district differ in their figures, and nothing says why."""
    clashes = rows.repeats() & ~copies
    are_few = len(rows.keys_at(clashes)) <= max(1, 0.2 * (rows.kept & ~rows.repeats()).sum())
    is_restated = bool(rows.steady()) or (are_few and not rows.profile.wholes(rows.counts, "population", *UNITS))
    chosen = "sum"
    if rows.profile.figures and (is_restated or not total_agrees(rows)):
        names = rows.keys_at(clashes)
        text = Message("question.rows_clash", file=rows.profile.name, names=names, rows=rows.table.rows[clashes])
        choices = {
            "last": Message("choice.last_row"),
            "first": Message("choice.first_row"),
            "sum": Message("choice.add_rows"),
        }
        chosen = rows.draft.ask(f"repeats:{rows.profile.name}", text, choices, "last" if is_restated else "sum")
    if chosen == "first":
        rows.found.options["distinct"] = one_or_list(rows.key)
    elif chosen == "last":
        rows.found.options["combine"] = "last"
    else:
        if copies.any() and are_few:  # among many small rows, some are alike by chance
            rows.found.options["distinct"] = [*rows.key, *rows.substance]
        _add_up(rows)
