"""Telling a table whose rows come in blocks, each under a name that only its first row gives."""

from functools import cached_property

import numpy as np

from shelterwise.arrays import Mask
from shelterwise.io.joins.linking import Reader
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.files.columns import PLACES
from shelterwise.io.proposal.files.keys import MOST_COMPARED, Key
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.tables.keys import as_list, one_or_list
from shelterwise.io.tables.layouts.filling import block_figures, block_starts, dittos, empties, filled_down
from shelterwise.messages import Message

_LEAST_EMPTY = 0.2  # of the rows: fewer are rather names that someone forgot


class BlockProfile(FileProfile):
    """A part that is read with `fill`."""

    @cached_property
    def keys(self) -> list[Key]:
        """Where a block has one count for all its rows, no part of it can be a district."""
        keys = super().keys
        filled = [self.table.header(name) for name in as_list(self.options["fill"])]
        whole = next((name for name in filled if name not in self.times and _counted_once(self, name)), None)
        if whole is None:
            return keys
        inside = ~block_starts(self.table, [whole])
        return [key for key in keys if not (block_starts(self.table, key) & inside).any()]


def with_blocks_filled(draft: Draft, part: FileProfile, read: Reader) -> FileProfile:
    """Merged cells and ditto marks settle it. Of names with mere empty cells under them, we ask."""
    if "fill" in part.options:
        return BlockProfile(part.table, part.options)
    if part.table.shapes is not None or len(part.table) > MOST_COMPARED or part.is_openquake:
        return part
    named = [name for name in part.table.columns if _may_name_blocks(part, name)]
    dittoed = [name for name in named if dittos(part.table, name).any()]
    sparse = [name for name in named if name not in dittoed and _heads_blocks(part, name, named)]
    if sparse:
        names = [name for name in part.table.coded(sparse[-1])[0] if name]
        text = Message("question.empty_under_names", file=part.name, columns=sparse, names=names)
        choices = {"fill": Message("choice.fill_from_above"), "leave": Message("choice.leave_empty")}
        if draft.ask(f"fill:{part.name}", text, choices, "fill") == "leave":
            sparse = []
    merged = [name for name in named if _is_merged_with_counts(part, name)]
    columns = [name for name in named if name in (*dittoed, *sparse, *merged)]
    if not columns:
        return part
    options = part.options | {"fill": one_or_list(columns)}
    return BlockProfile(read(part.file, options, []), options)


def _may_name_blocks(part: FileProfile, column: str) -> bool:
    """A figure is never filled in: it would count twice."""
    if column in part.table.repeated_headers or column in part.remarks:
        return False
    if column in (*part.codes, *part.times):
        return True
    read = part.cells.get(column)
    has_numbers = read is not None and (~read.unknown & ~read.unreadable).sum() > read.unreadable.sum() / 4
    return column in part.labels and (not has_numbers or bool(part.wholes([column], "id", *PLACES)))


def _filled_rows(part: FileProfile, column: str) -> Mask:
    return empties(part.table, column) & ~empties(filled_down(part.table, [column]), column)


def _heads_blocks(part: FileProfile, column: str, named: list[str]) -> bool:
    """Whether a column of places is empty under each name, in rows that a later column tells apart."""
    is_empty = empties(part.table, column)
    is_place = part.terms[column].has("id", *PLACES) or column == named[0]
    if not is_place or is_empty.mean() < _LEAST_EMPTY or column in part.running:
        return False
    if column in part.times and any(part.is_unique((name,)) for name in part.name_columns):
        return False  # one report, with some dates missing
    before = [name for name in named[: named.index(column)] if name not in part.running]
    if any(part.is_unique((name,)) and not empties(part.table, name)[is_empty].all() for name in before):
        return False  # the rows have their names, and this one is an aside
    under = _filled_rows(part, column)
    names = part.table.texts(column)[~is_empty]
    if under.mean() < _LEAST_EMPTY or under.sum() < 0.6 * is_empty.sum() or (names[1:] == names[:-1]).any():
        return False
    after = [name for name in named[named.index(column) + 1 :] if not part.wholes([name], "id", "parent")]
    if part.terms[column].has("id"):  # a code may be missing beside its name
        return any(np.array_equal(empties(part.table, name), is_empty) for name in after)
    return any(empties(part.table, name)[under].mean() < 0.2 for name in after)


def _is_merged_with_counts(part: FileProfile, column: str) -> bool:
    """A merged name needs no `fill` by itself. One that is typed out counts too, if the residents are given once."""
    if column in part.times or (not part.terms[column].has("id", *PLACES) and column != next(iter(part.table.columns))):
        return False
    if not any(part.cells[name].empty.any() for name in part.counts):
        return False
    once = _counted_once(part, column)
    return bool(once) and (part.table.is_merged_down or any(name in once for name in part.populations))


def _counted_once(part: FileProfile, column: str) -> list[str]:
    """The counts that each block gives once. A province's residents may also stand beside each district's own."""
    once = block_figures(part.table, [column])
    residents = [name for columns in part.populations for name in as_list(columns)]
    starts = block_starts(part.table, [column]) & part.has_key((column,))
    # A column that is nearly all empty may have its few figures in first rows by chance.
    counts = [name for name in once if name in (*part.counts, *residents)]
    counts = [name for name in counts if (~empties(part.table, name)[starts]).sum() > max(1, 0.6 * starts.sum())]
    return counts if set(residents) <= set(once) else [name for name in counts if name not in residents]
