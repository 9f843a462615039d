"""Whether weights matter at all, in a sentence that the page, the report and the command share."""

from shelterwise.models.analysis.draws import in_top
from shelterwise.models.analysis.sensitivity import Influence
from shelterwise.models.analysis.soundness import DAMAGE_ALONE, Alternative
from shelterwise.models.result import Result

HARDLY = 0.2  # ours: weights hardly matter if they replace no more than this share of the top


def verdict(result: Result, top: int, influences: list[Influence], alternatives: list[Alternative]) -> str:
    size = int(in_top(result, top).sum())
    if not size:
        return "No assessed district shows any need, so there is no top to test."
    if not influences:
        return "Damage decides this ranking: no weight can change it."
    if top >= result.level.assessed.sum():
        return f"The top {top} has room for everyone assessed, so no weight can change it. Try a smaller top."
    most = influences[0]
    alone = next(alternative.kept for alternative in alternatives if alternative.label == DAMAGE_ALONE)
    damage = f"Damage alone picks {alone} of the top {size}"
    if max(most.replaced, size - alone) <= HARDLY * size:
        single = f"no single weight replaces {f'more than {most.replaced}' if most.replaced else 'any'}"
        return f"Damage decides this ranking, and weights hardly matter. {damage}, and {single}."
    if not most.replaced:
        return f"Social factors matter here, but no single weight changes who is in the top. {damage}."
    return f"Weights matter here. {damage}, and '{most.lever.criterion.label}' alone can replace {most.replaced}."
