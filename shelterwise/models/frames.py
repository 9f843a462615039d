"""DataFrames from arrays, quickly: a slider makes a new table at every step."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats

try:
    from pandas.api.internals import create_dataframe_from_blocks
except ImportError:  # before pandas 3
    create_dataframe_from_blocks = None


def frame_of(leading: Sequence[Any], figures: Floats, index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    """A table of the pandas arrays in `leading`, and then the rows of `figures`. Nothing is copied."""
    if create_dataframe_from_blocks is None or any(type(array) is pd.arrays.NumpyExtensionArray for array in leading):
        return pd.DataFrame(dict(zip(columns, [*leading, *figures], strict=True)), index=index, copy=False)
    places = np.arange(len(columns))
    blocks = [(array, places[at : at + 1]) for at, array in enumerate(leading)]
    return create_dataframe_from_blocks([*blocks, (figures, places[len(leading) :])], index, columns.view())


def whole_numbers(values: Floats) -> pd.arrays.IntegerArray:
    unknown = np.isnan(values)
    return pd.arrays.IntegerArray(np.where(unknown, 0, values).astype(np.int64), unknown)
