"""What to do with rows that repeat a key. None is summed without a reason, or else a question."""

import numpy as np
import pandas as pd

from shelterwise.arrays import Mask
from shelterwise.io.proposal.damage.dating import in_order
from shelterwise.io.proposal.damage.states import UNITS
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.files.keys import MOST_COMPARED, Key
from shelterwise.io.proposal.files.sieve import RowPlan, RowSieve
from shelterwise.io.proposal.files.spellings import unify_spellings
from shelterwise.io.proposal.files.totals import leave_out_headings, leave_out_totals, take_whole, total_agrees
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.vocabulary import terms
from shelterwise.io.tables.keys import one_or_list, texts
from shelterwise.messages import Message

ROW_KEYS = ("where", "without", "distinct", "combine")
_MOST_CHOICES = 6


def plan_rows(draft: Draft, profile: FileProfile, key: Key, for_damage: bool = False) -> RowPlan:
    """Damage keeps all its dates. Any other figures are the latest."""
    if profile.is_openquake or not key or not set(key) <= set(profile.table.columns):
        return RowPlan()
    if profile.grades or profile.is_exposure:  # a row for each building
        return RowPlan({} if for_damage or profile.is_unique(key) else {"combine": "sum"})
    if len(key) == 1:
        unify_spellings(draft, profile, key[0])
    rows = RowSieve(draft, profile, key, for_damage)
    if rows.repeats().any():
        _take_time(rows)
        for column in rows.dimensions():
            take_whole(rows, column)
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
    elif rows.for_damage:
        rows.found.options["combine"] = "sum"
        rows.found.steady = rows.steady()
        rows.by.append(column)
    elif rows.covers_all(rows.has(column, rounds[-1:])):
        rows.keep(column, rounds[-1:])
    else:
        is_sorted = rows.values(column)[0] == rounds[0]
        rows.found.options |= {"combine": "last"} if is_sorted else {"distinct": one_or_list(rows.key)}
        rows.by.append(column)


def _in_order(rows: RowSieve, column: str) -> list[str]:
    values = rows.values(column)
    if column in rows.profile.dates:
        return [values[at] for at in in_order(values)] or values
    numbers = [[int(word.text) for word in terms(value).phrases if word.text.isdecimal()] for value in values]
    return [value for _, value in sorted(zip(numbers, values, strict=True))] if all(numbers) else values


def _are_additions(rows: RowSieve, column: str, rounds: list[str]) -> bool:
    """Damage so far seldom falls. Where it often does, each row may hold only that day's new cases."""
    damaged = [name for name, word in rows.profile.damage_words.items() if word not in ("none", "green")]
    if not damaged:
        return False
    order = pd.Index(rounds).get_indexer(rows.table.texts(column)[rows.kept])
    frame = pd.DataFrame({"group": rows.profile.groups(rows.key)[rows.kept], "order": order})
    frame["damage"] = np.nansum([rows.profile.numbers(name)[rows.kept] for name in damaged], axis=0)
    steps = frame.groupby(["group", "order"])["damage"].sum().groupby("group").diff().dropna()
    if (steps < 0).mean() <= 1 / 3:
        return False
    text = Message("question.falling_damage", file=rows.profile.name, column=column)
    choices = {"replace": Message("choice.each_replaces"), "add": Message("choice.each_adds")}
    return rows.draft.ask(f"rounds:{rows.profile.name}", text, choices, "replace") == "add"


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
    rows.found.steady = rows.steady()
    wanted = [*rows.profile.wholes(rows.profile.figures, "population"), *rows.counts][:1]
    if not rows.for_damage and not rows.profile.has_polygons and set(wanted) & set(rows.found.steady):
        rows.found.options["distinct"] = one_or_list(rows.key)
    else:
        rows.found.options["combine"] = "sum"


def _settle_parts(rows: RowSieve, dimensions: list[str]) -> None:
    """The rows of a district differ by these columns: are they its parts, or other figures for the whole?"""
    splits = rows.splits()
    kinds = [name for name in splits if rows.profile.terms[name].has("kind")]
    for column in kinds if rows.profile.holds_damage else ():
        values = rows.values(column)
        homes = [value for value in values if terms(value).has("residential") and not terms(value).has("not_homes")]
        if homes and len(homes) < len(values):
            rows.keep(column, sorted(homes))
    unexplained = rows.repeats(*splits).any() and rows.profile.figures
    if unexplained and not total_agrees(rows):
        column = min((name for name in dimensions if name not in splits), key=lambda name: len(rows.values(name)))
        values = rows.values(column)
        choices = {"sum": Message("choice.add_rows")}
        if len(values) <= _MOST_CHOICES:
            choices |= {f"only {value}": Message("choice.only_value", value=value) for value in values}
        else:
            choices["last"] = Message("choice.last_row")
        are_rivals = rows.profile.terms[column].has("source") and len(values) <= _MOST_CHOICES
        best = f"only {values[0]}" if are_rivals else "sum"
        text = Message("question.rows_differ_by", file=rows.profile.name, column=column, values=values)
        chosen = rows.draft.ask(f"parts:{rows.profile.name}:{column}", text, choices, best)
        if chosen == "last":
            rows.found.options["combine"] = "last"
            return
        if chosen != "sum":
            rows.keep(column, [chosen.removeprefix("only ")])
    if rows.repeats().any():
        _add_up(rows)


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
