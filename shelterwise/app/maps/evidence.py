"""Maps of what modelled damage rests on, and of where an inspection would tell most."""

from typing import Any

import numpy as np

from shelterwise.app.background import Job
from shelterwise.app.maps.classes import CERTAINTY, UNKNOWN, Classes, classify, range_labels, shades
from shelterwise.app.ranked import Standing
from shelterwise.app.state import Board
from shelterwise.arrays import Floats
from shelterwise.formatting import percent
from shelterwise.models.analysis.draws import in_top
from shelterwise.models.analysis.uncertainty import change_chances
from shelterwise.models.damage.updating import BASES

BASIS_WORDS = dict(
    zip(
        BASES,
        ("Modelled: no building inspected", "Updated: some buildings inspected", "Surveyed: all buildings inspected"),
        strict=True,
    )
)
_EVIDENCE = ("#dfeadb", "#7fb685", "#1f6140")
_CHANCE_BREAKS = (0.1, 0.25)  # ours
LISTED = 5


def basis_classes(standing: Standing) -> Classes:
    bases = standing.result.bases
    of = np.select([bases == name for name in BASES], range(len(BASES)), UNKNOWN)
    return Classes(
        "What the damage rests on",
        of,
        _EVIDENCE,
        [name.capitalize() for name in BASES],
        lambda at: BASIS_WORDS[bases[at]],
        "Unassessed",
        dotted=np.flatnonzero(of > 0).tolist(),
    )


def inspection_job(board: Board) -> Job:
    result, top = board.result, board.top
    return board.background.get("inspections", (result, top), lambda _: change_chances(result, top))


def inspection_classes(standing: Standing, chances: Floats, top: int) -> Classes:
    of, inside = classify(np.round(chances, 2), _CHANCE_BREAKS), in_top(standing.result, top)
    return Classes(
        f"Chance that a survey moves it into or out of the top {top}",
        of,
        shades(CERTAINTY, len(_CHANCE_BREAKS) + 1),
        range_labels(_CHANCE_BREAKS, percent),
        lambda at: (
            f"{percent(chances[at])} chance that a survey {'drops it from' if inside[at] else 'lifts it into'} "
            f"the top {top}"
        ),
        "Unassessed",
        dotted=np.flatnonzero(of > 0).tolist(),
    )


def inspection_list(standing: Standing, chances: Floats) -> list[dict[str, Any]]:
    """The unassessed come first, as nothing at all is known of them."""
    doubt = np.nan_to_num(chances, nan=2)
    order = standing.result.order[np.argsort(-doubt[standing.result.order], kind="stable")][:LISTED]
    return [row | {"chance": chances[row["position"]]} for row in standing.rows(order[doubt[order] > 0])]
