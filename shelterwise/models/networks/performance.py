"""How a result's networks fare, as tables: their losses, their weak points, and what each dependency costs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from shelterwise.arrays import Floats
from shelterwise.messages import Notice
from shelterwise.models.analysis.draws import Progress, no_progress, whole_number
from shelterwise.models.impact import realised_interval
from shelterwise.models.lifelines.aftermath import Aftermath
from shelterwise.models.lifelines.changes import DEPENDENCIES
from shelterwise.models.networks import indicators
from shelterwise.models.networks.outages import reported_in
from shelterwise.models.networks.supply import Supply
from shelterwise.models.networks.trials import Trials, promise
from shelterwise.models.result import Result

SHORT_LIST, LONGEST_LIST = 10, 1000
_CRITICAL = ["network", "id", "name", "role", "p_failed", "p_unpowered", "spared", "added_if_failed", "ubi", "dci"]


@dataclass(frozen=True, eq=False)
class NetworkPerformance:
    """docs/networks.md lists the columns. NaN is unknown, and a figure that is not `complete` is a least loss."""

    indicators: pd.DataFrame
    realisations: pd.DataFrame
    components: pd.DataFrame
    districts: pd.DataFrame
    critical: pd.DataFrame
    dependencies: pd.DataFrame
    notices: tuple[Notice, ...]

    def __repr__(self) -> str:
        losses = self.indicators.xs("residents_served", level="indicator")["mean"]
        served = ", ".join(
            f"{name} {'unknown' if np.isnan(share) else f'{share:.0%}'}" for name, share in losses.items()
        )
        tables = ", ".join(f".{name}" for name in self.__dataclass_fields__)
        return f"<NetworkPerformance: residents served: {served}\n  see {tables}>"


def network_performance(result: Result, progress: Progress = no_progress, top: int = SHORT_LIST) -> NetworkPerformance:
    """`top` components of each network are tried, hardened and failed. Raises StudyError without a network."""
    trials, top = Trials(result), whole_number("top", top, 0, LONGEST_LIST)
    summary, realised = _indicators(trials)
    progress(0.1)
    components = component_table(result)
    critical = _critical(trials, components, top, lambda share: progress(0.1 + 0.7 * share))
    dependencies = _dependencies(trials, lambda share: progress(0.8 + 0.2 * share))
    notices = []
    if len(critical) and not (critical["spared"] > 0).any():
        message = (
            "Hardening any one of these components spares nobody. Outages may be reported, or be too few to empty a "
            f"home in {result.settings['weather']} weather, or several failures may each be enough."
        )
        notices.append(Notice("read", message))
    if result.totals.unassessed:
        notices.append(Notice("missing", f"The numbers displaced and spared leave out {result.totals.left_out}."))
    return NetworkPerformance(summary, realised, components, _districts(trials), critical, dependencies, tuple(notices))


def _known(supply: Supply, values: Floats) -> Floats:
    """A network says nothing if it is silent, or if it is in doubt and has lost no demand node for certain."""
    is_blind = supply.in_doubt.any() and supply.supplied[:, supply.network.consumers].all()
    return values if supply.speaks and not is_blind else np.nan * values


def _indicators(trials: Trials) -> tuple[pd.DataFrame, pd.DataFrame]:
    shaken, weights, rows, realised = trials.aftermath.shaken, trials.weights, {}, {}
    for utility, supply in trials.aftermath.supplies.items():
        found = {name: _known(supply, values) for name, values in indicators.indicators(supply).items()}
        realised[utility] = pd.DataFrame({"weight": weights} | found)
        for name, values in found.items():
            ends, complete = realised_interval(values, shaken.weights), supply.speaks and not supply.doubts
            rows[utility, name] = (indicators.LABELS[name], float(weights @ values), *ends, complete)
    index = pd.MultiIndex.from_tuples(rows, names=["network", "indicator"])
    summary = pd.DataFrame(rows.values(), index, ["label", "mean", "p05", "p95", "complete"])
    return summary, pd.concat(realised, names=["network", "realisation"])


def component_table(result: Result) -> pd.DataFrame:
    """Every node and line, by network and id. It is quick, for drawing a map."""
    trials = Trials(result)
    tables = {utility: _components(trials, supply) for utility, supply in trials.aftermath.supplies.items()}
    return pd.concat(tables, names=["network", "id"])


def district_table(result: Result) -> pd.DataFrame:
    return _districts(Trials(result))


def indicator_table(result: Result) -> pd.DataFrame:
    return _indicators(Trials(result))[0]


def _components(trials: Trials, supply: Supply) -> pd.DataFrame:
    network, places = supply.network, supply.network.components
    lines = len(places) - network.nodes

    def chance_unsupplied(supplied: Any) -> Floats:
        """A line is unsupplied if none of its ends is."""
        fed = network.any_link(supplied[:, network.graph.start] | supplied[:, network.graph.end])
        fed[:, : network.nodes] = supplied
        return trials.mean(~fed)

    least, failed = chance_unsupplied(supply.supplied), trials.mean(supply.damaged)
    in_doubt = least < chance_unsupplied(supply.certain) if supply.doubts else np.zeros(len(places), bool)
    states = [supply.closed, supply.hardened, network.shut, supply.unknown]
    columns = {
        "name": places.name_index.names,
        "role": network.roles,
        "state": np.select(states, ["failed", "hardened", "shut", "unknown"], "modelled"),
        "residents": np.pad(network.residents, (0, lines)),
        "p_failed": np.where(supply.unknown, np.nan, failed),
        "p_failed_low": failed,
        "p_unpowered": np.where(supply.perhaps_unpowered.any(axis=0), np.nan, trials.mean(supply.unpowered)),
        "p_unsupplied": np.where(in_doubt, np.nan, least),
        "p_unsupplied_low": least,
        "longitude": places.longitude,
        "latitude": places.latitude,
        "geometry": network.shapes,
    }
    return pd.DataFrame(columns, places.name_index.ids)


def _outages(trials: Trials, aftermath: Aftermath, utility: str) -> Floats:
    """Each district's mean share without it, whether or not homes depend on it."""
    supply, reported = aftermath.supplies[utility], reported_in(aftermath.buildings, utility)
    return np.where(
        np.isnan(reported), trials.mean(supply.outage) if supply.speaks else np.nan, np.minimum(reported, 1)
    )


def _by_row(result: Result, shares: Floats) -> Floats:
    """Residents, by district or parent. One unknown makes a parent's unknown."""
    people = np.where(result.study.population == 0, 0, shares * result.study.population)
    return np.where(result.level.tally(np.isnan(people)) > 0, np.nan, result.level.tally(np.nan_to_num(people)))


def _districts(trials: Trials) -> pd.DataFrame:
    result, aftermath, columns = trials.result, trials.aftermath, dict(trials.result.names)
    for utility, supply in aftermath.supplies.items():
        shares, reported = _outages(trials, aftermath, utility), ~np.isnan(reported_in(aftermath.buildings, utility))
        some = [result.level.tally(where) > 0 for where in (np.isnan(shares), supply.in_doubt & ~reported, ~reported)]
        columns[f"without_{utility}"] = _by_row(result, shares)
        columns[f"{utility}_basis"] = np.select(some, ["unknown", "at least", "modelled"], "reported")
    return result.frame(columns | {name: result.values(name) for name in ("displaced", "displaced_by_outage")})


def affected_by(result: Result, utility: str, component: str, hardened: bool = False) -> pd.DataFrame:
    """For each row of the result: the residents without each utility and the displaced, if one component has failed
    or is hardened; and the `_change` in each from the result as it is. The most affected come first.
    """
    trials, columns = Trials(result), dict(result.names)
    now, then = trials.aftermath, trials.with_state(utility, component, "open" if hardened else "closed")
    for name in now.supplies:
        before, after = (_outages(trials, each, name) for each in (now, then))
        columns[f"without_{name}"] = _by_row(result, after)
        columns[f"without_{name}_change"] = _by_row(result, after - np.nan_to_num(before))  # unknown counted as none
    before, after = (result.level.total(trials.displaced(each)) for each in (now, then))
    table = result.frame(columns | {"displaced": after, "displaced_change": after - before})
    return table.sort_values(["displaced_change", f"without_{utility}_change"], key=abs, ascending=False, kind="stable")


def _served(trials: Trials, aftermath: Aftermath, utility: str) -> float:
    supply = aftermath.supplies[utility]
    return float(trials.mean(indicators.served_share(supply.supplied, supply.network.residents)))


def _critical(trials: Trials, components: pd.DataFrame, top: int, progress: Progress) -> pd.DataFrame:
    aftermath, weights, tried = trials.aftermath, trials.weights, []
    for utility, scores in promise(aftermath.supplies, weights).items() if top else ():
        supply = aftermath.supplies[utility]
        failing = weights @ (supply.damaged | supply.unpowered)
        order = np.lexsort((-failing, -scores))
        tried += [(utility, supply.network.name_index.ids[at]) for at in order[failing[order] > 0][:top]]
    displaced, rows = trials.total(aftermath), []
    for done, (utility, key) in enumerate(tried, 1):
        hardened, failed = (trials.with_state(utility, key, state) for state in ("open", "closed"))
        usual, better, worse = (_served(trials, each, utility) for each in (aftermath, hardened, failed))
        people = displaced - trials.total(hardened), trials.total(failed) - displaced
        indices = indicators.upgrade_benefit(usual, better), indicators.damage_consequence(usual, worse)
        rows.append((utility, key, *components.loc[(utility, key), _CRITICAL[2:6]], *people, *indices))
        progress(done / len(tried))
    table = pd.DataFrame(rows, columns=_CRITICAL).set_index(["network", "id"])
    return table.sort_values(["spared", "ubi"], ascending=False, kind="stable")


def _dependencies(trials: Trials, progress: Progress) -> pd.DataFrame:
    """What is lost with each dependency, less what is lost without it. The others stay as the result has them."""
    aftermath, lifelines = trials.aftermath, trials.aftermath.lifelines
    present = {"homes", *lifelines.shakeable}
    names = [name for name in DEPENDENCIES if name.partition("_on_")[0] in present]
    names = [name for name in names if name.partition("_on_")[2] in {"debris", *present, *aftermath.buildings.outage}]
    rows, own = {}, aftermath.changes.switched_off
    for done, name in enumerate(names, 1):
        both = [
            aftermath if off == own else replace(aftermath, changes=replace(aftermath.changes, switched_off=off))
            for off in (own - {name}, own | {name})
        ]
        (with_it, without), displaced = (_loss(trials, each, name) for each in both), list(map(trials.total, both))
        unknown = np.isnan(with_it) or name.partition("_on_")[2] not in {"debris", *_spoken(both[0])}
        if np.isclose(with_it, without) and _passes_doubt(both[0], name):
            unknown, with_it = True, np.nan
        rows[name] = name not in own, np.nan if unknown else displaced[0] - displaced[1], with_it, without
        progress(done / len(names))
    columns = ["switched_on", "displaced", "loss_with", "loss_without"]
    return pd.DataFrame(rows.values(), pd.Index(list(rows), name="dependency"), columns)


def _spoken(aftermath: Aftermath) -> set[str]:
    return {*aftermath.buildings.outage, *(name for name, supply in aftermath.supplies.items() if supply.speaks)}


def _passes_doubt(aftermath: Aftermath, dependency: str) -> bool:
    """Whether some of the dependent system may lack the supply, for all that is known. No cost is then not a 0."""
    system, _, utility = dependency.partition("_on_")
    if system == "homes":
        supply, open_to_model = aftermath.supplies.get(utility), np.isnan(reported_in(aftermath.buildings, utility))
        doubted = supply.in_doubt | ~supply.network.covered if supply and supply.speaks else True
        return bool((open_to_model & doubted & (aftermath.lifelines.population != 0)).any())
    if system == "hospitals":
        assert aftermath.hospitals is not None
        return bool(np.isnan(aftermath.hospitals.failures[utility]).any())
    return system != "roads" and bool(aftermath.supplies[system].perhaps_unpowered.any())


def _loss(trials: Trials, aftermath: Aftermath, dependency: str) -> float:
    """The dependent system's: the share of residents displaced or unserved, of hospitals out, or of roads closed."""
    system = dependency.partition("_on_")[0]
    if system == "homes":
        return trials.total(aftermath) / trials.result.totals.population
    if system == "hospitals":
        assert aftermath.hospitals is not None
        return float(trials.mean(~aftermath.hospitals.working).mean())
    if system == "roads":
        links = aftermath.travel.links  # type: ignore[attr-defined]
        return float(np.average(links["least_chance"], weights=links["km"]))
    return float(_known(aftermath.supplies[system], np.array(1 - _served(trials, aftermath, system))))
