"""`shelterwise rank`"""

from argparse import Namespace

from shelterwise.cli.common import aligned, assessment, emit, heading, places
from shelterwise.formatting import about, index
from shelterwise.models.assessment import Assessment
from shelterwise.models.result import INDICES

SHOWN = 20


def run(arguments: Namespace) -> None:
    model = assessment(arguments)
    emit(model.table, model, arguments.out, lambda: summary(model))


def summary(model: Assessment) -> str:
    totals, top = model.totals, model.table.dropna(subset="rank").head(SHOWN)
    low, rate, high = model.shelter.rates
    columns = {"rank": [str(rank) for rank in top["rank"]], model.level: places(top)}
    for name in dict.fromkeys([model.by, "population", "displaced", "shelter_seekers", "deaths", "injured"]):
        if name in top:
            columns[name] = list(map(index if name in (*INDICES, "coverage") else about, top[name]))
    lines = [
        heading(model),
        f"Displaced        {totals.in_words('displaced')}",
        f"Seeking shelter  {totals.in_words('shelter_seekers')} ({about(totals.shelter_seekers_low)} to "
        f"{about(totals.shelter_seekers_high)}), at our assumed rate of {rate:.0%} ({low:.0%} to {high:.0%})",
        f"                 {model.shelter.range_caveat}",
        f"Dead             {totals.in_words('deaths')}",
        f"Injured          {totals.in_words('injured')}",
        *([f"Left out         {totals.left_out}"] if totals.unassessed else []),
        "",
        aligned(columns, left=[model.level]),
        "",
        f"The first {len(top)} of {len(model.table):,}, by {model.by}. For every row and column, add --out FILE.",
    ]
    return "\n".join(lines)
