"""A `[scenarios.NAME]` whose damage is simulated, and the field reports that update it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from shelterwise.indicators.name_index import NameIndex
from shelterwise.io.buildings.sections import read_buildings
from shelterwise.io.findings import Findings
from shelterwise.io.fragility.sections import read_fragility
from shelterwise.io.hazard.sections import read_hazard, read_shaking
from shelterwise.io.joins.by_key import Joined
from shelterwise.io.joins.linking import Reader
from shelterwise.io.joins.values import Catalogue
from shelterwise.io.lifelines.sections import read_lifelines
from shelterwise.io.risk.sources import read_seismicity
from shelterwise.messages import Message, StudyError, suggestion
from shelterwise.models.damage.buildings import Buildings
from shelterwise.models.damage.scales import SCALES
from shelterwise.models.damage.simulation import Simulation
from shelterwise.models.fragility.protocol import Fragility
from shelterwise.models.hazard.earthquake import Hazard
from shelterwise.models.lifelines.systems import Lifelines
from shelterwise.models.losses.casualties import MODELS, model_problem
from shelterwise.models.risk.events import Event
from shelterwise.models.risk.seismicity import Seismicity
from shelterwise.models.study import Scenario

SOURCES = ("earthquake", "shaking", "updates")
_OF_THE_RUN = ("time", "realisations", "seed")
_OF_THE_MODEL = (*_OF_THE_RUN, "hazard")
_OF_REPORTS = ("scale", "inspected", "total", "prior_strength")


class Stock(NamedTuple):
    """What all of a study's simulations share. A part that failed to load is None, and is among the findings."""

    buildings: Buildings | None
    fragility: Fragility | None
    hazard: Hazard | None
    lifelines: Lifelines | None = None
    seismicity: Seismicity | None = None


def read_stock(top: Mapping[str, Any], catalogue: Catalogue, read: Reader, findings: Findings) -> Stock:
    buildings = fragility = None
    hazard = None if "hazard" in top else Hazard()
    if "buildings" not in top:
        for name in ("fragility", "hazard", "risk"):
            if name in top:
                findings.refuse(Message("scenario_file.needs_buildings", section=f"[{name}]"))
    elif "fragility" not in top:
        findings.refuse(Message("scenario_file.needs_fragility"))
    with findings.attempt():
        if "buildings" in top:
            buildings = read_buildings(top["buildings"], catalogue, read, findings, top["districts"])
    with findings.attempt():
        if "fragility" in top:
            curves = read_fragility(top["fragility"], read, findings)
            if buildings is not None:
                curves.models(buildings.classes)  # what-ifs need every class's curve too
            fragility = curves
    with findings.attempt():
        if "hazard" in top:
            hazard = read_hazard(top["hazard"], "[hazard]", catalogue, findings)
    lifelines = None
    with findings.attempt():
        lifelines = read_lifelines(top, catalogue, read)
    stock = Stock(buildings, fragility, hazard, lifelines)
    with findings.attempt():
        if "risk" in top:
            sourced = stock._replace(seismicity=read_seismicity(top["risk"], buildings, read, findings))
            with findings.attempt("[risk]"):
                stock = _checked_for_events(sourced, catalogue.name_index, top.get("settings", {}))
    return stock


def _checked_for_events(stock: Stock, name_index: NameIndex, settings: Mapping[str, Any]) -> Stock:
    """With the study's casualty model, unless [risk] has its own. Raises what a long-term run would."""
    seismicity, usual = stock.seismicity, settings.get("casualty_model")
    assert seismicity is not None
    if seismicity.casualty_model is None and isinstance(usual, str) and usual in MODELS:
        stock = stock._replace(seismicity=replace(seismicity, casualty_model=usual))
    simulation = _of_event({"event": 0}, name_index, stock)
    outline = Scenario.simulated("", "", simulation).outline
    if problem := model_problem(seismicity.casualty_model, outline):
        raise StudyError(problem)
    return stock


def _of_event(keys: Mapping[str, Any], name_index: NameIndex, stock: Stock) -> Simulation:
    if stock.buildings is None or stock.fragility is None or stock.hazard is None:
        raise StudyError  # the cause is already listed
    event = Event.numbered(keys, stock.seismicity, stock.hazard)
    return event.events.simulation(name_index, stock.buildings, stock.fragility, stock.lifelines, event)


def is_simulated(section: Any) -> bool:
    return isinstance(section, Mapping) and any(key in section for key in SOURCES)


def stray_problems(keys: Mapping[str, Any], written: Mapping[str, Any], top: Mapping[str, Any]) -> list[Message]:
    """Keys that contradict one another, or would have no effect. `written` also holds those that were refused."""
    sources = [key for key in SOURCES if key in keys]
    if not sources:
        return _stray("scenario_file.only_for_models", keys, (*_OF_THE_MODEL, "prior_strength"))
    problems = []
    if len(sources) > 1:
        problems.append(Message("scenario_file.several_sources", keys=sources))
    elif "updates" in keys:
        problems += _update_problems(keys, top["scenarios"])
    elif "buildings" not in top:
        problems.append(Message("scenario_file.nothing_to_shake", key=sources[0]))
    elif "realisations" in keys and "fields" in keys.get("shaking", {}):
        problems.append(Message("scenario_file.realisations_with_fields"))
    if "format" in keys:
        problems.append(Message("scenario_file.format_with_model", key=sources[0]))
    if "damage" not in written:
        problems += _stray("scenario_file.only_for_reports", keys, _OF_REPORTS)
    if "damage" in keys and "scale" not in keys:
        problems.append(Message("scenario_file.report_without_scale", scales=list(SCALES)))
    return problems


def _stray(code: str, keys: Mapping[str, Any], idle: Sequence[str], **fields: Any) -> list[Message]:
    """A problem that names those of the `idle` keys that are given, if any is."""
    given = [key for key in idle if key in keys]
    return [Message(code, keys=given, **fields)] if given else []


def _update_problems(keys: Mapping[str, Any], scenarios: Mapping[str, Any]) -> list[Message]:
    updated = keys["updates"]
    modelled = [name for name, section in scenarios.items() if has_shaking(section)]
    if updated not in modelled:
        nearest = suggestion(updated, modelled) if modelled else Message("scenario_file.no_models")
        return [Message("scenario_file.updates_no_model", value=updated, suggestion=nearest)]
    return _stray("scenario_file.not_for_an_update", keys, _OF_THE_MODEL, scenario=updated)


def has_shaking(section: Any) -> bool:
    return isinstance(section, Mapping) and ("earthquake" in section or "shaking" in section)


def read_simulation(
    name: str, keys: Mapping[str, Any], own: Joined | None, catalogue: Catalogue, read: Reader, stock: Stock
) -> Simulation:
    findings = catalogue.findings
    if stock.hazard is None:
        raise StudyError  # the cause is already listed
    if "event" in keys.get("earthquake", {}):
        with findings.attempt(f"[scenarios.{name}]"):
            if problems := _stray("scenario_file.not_for_an_event", keys, _OF_THE_MODEL):
                raise StudyError(*problems)
            return _of_event(keys["earthquake"], catalogue.name_index, stock)
        raise StudyError
    hazard = read_hazard(keys.get("hazard", {}), f"[scenarios.{name}.hazard]", catalogue, findings, stock.hazard)
    shaking = read_shaking(name, keys, own, catalogue, read, hazard, findings)
    if stock.buildings is None or stock.fragility is None:
        raise StudyError
    with findings.attempt(f"[scenarios.{name}]"):
        options = {key: keys[key] for key in _OF_THE_RUN if key in keys}
        options["lifelines"] = stock.lifelines
        simulation = Simulation(catalogue.name_index, stock.buildings, stock.fragility, shaking, **options)
        simulation.check()
        return simulation
    raise StudyError
