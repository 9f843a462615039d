"""DataFrames from arrays, quickly: a slider makes a new table at every step."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, Ints

try:
    from pandas.api.internals import create_dataframe_from_blocks
except ImportError:  # before pandas 3
    create_dataframe_from_blocks = None


def frame_of(leading: Sequence[Any], figures: Floats, last: Any, index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    """A table of the pandas arrays in `leading`, the rows of `figures`, and the array `last`. Nothing is copied."""
    arrays = [*leading, last]
    if create_dataframe_from_blocks is None or any(type(array) is pd.arrays.NumpyExtensionArray for array in arrays):
        return pd.DataFrame(dict(zip(columns, [*leading, *figures, last], strict=True)), index=index, copy=False)
    places = np.arange(len(columns))
    blocks = [(array, places[at : at + 1]) for at, array in enumerate(leading)]
    blocks += [(figures, places[len(leading) : -1]), (last, places[-1:])]
    return create_dataframe_from_blocks(blocks, index, columns.view())


def in_order(texts: Any, order: Ints) -> Any:
    """`texts.take(order)`, without pandas' checks of `order`, which cost half as much again."""
    if create_dataframe_from_blocks is None or type(texts) is not pd.arrays.ArrowStringArray:
        return texts.take(order)
    from pyarrow import compute  # it is installed, as it holds these texts

    return type(texts)(compute.take(texts.__arrow_array__(), order, boundscheck=False), dtype=texts.dtype)


def whole_numbers(values: Floats) -> pd.arrays.IntegerArray:
    unknown = np.isnan(values)
    known = np.where(unknown, 0, values) if unknown.any() else values
    return pd.arrays.IntegerArray(known.astype(np.int64), unknown)
