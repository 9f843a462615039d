"""The districts being ranked, as notices and errors name them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats, Mask
from shelterwise.messages import MOST_LISTED, Notice, NoticeKind, listing


@dataclass(frozen=True, eq=False)
class Roster:
    ids: pd.Index
    names: pd.Index

    def __len__(self) -> int:
        return len(self.ids)

    def label(self, position: int) -> str:
        key, name = self.ids[position], self.names[position]
        return key if name == key else f"{name} ({key})"

    def listing(self, where: Mask, values: Floats | None = None, limits: Floats | None = None) -> str:
        """The first few districts of `where`, each with its value and the limit that it passes."""
        positions = np.flatnonzero(where)
        parts = [
            self.label(at)
            + ("" if values is None else f" has {values[at]:.10g}")
            + ("" if limits is None else f" of {limits[at]:.10g}")
            for at in positions[:MOST_LISTED]
        ]
        return listing(parts, total=len(positions))

    def notice(self, kind: NoticeKind, message: str, where: Mask, values: Floats | None = None) -> list[Notice]:
        """A notice about the districts of `where`, or none if there are none."""
        if not where.any():
            return []
        return [Notice(kind, f"{message}: {self.listing(where, values)}.", tuple(self.ids[where].tolist()))]
