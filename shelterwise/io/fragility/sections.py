"""A study's [fragility.NAME] sections."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from shelterwise.arrays import is_number
from shelterwise.indicators.weights import is_weight
from shelterwise.io import spec
from shelterwise.io.findings import Findings
from shelterwise.io.fragility.companions import read_mapping, with_repair_costs
from shelterwise.io.fragility.nrml import read_nrml
from shelterwise.io.fragility.tables import read_curves
from shelterwise.io.joins.linking import Reader, read_whole
from shelterwise.io.spec import TEXT, Kind, one_of
from shelterwise.io.tables.table import Table
from shelterwise.messages import Notice, StudyError, counted, quoted
from shelterwise.models.fragility import index
from shelterwise.models.fragility.assignment import Assignment
from shelterwise.models.fragility.choice import FragilitySection, members_of
from shelterwise.models.fragility.consequences import MATERIALS
from shelterwise.models.fragility.library import library_set
from shelterwise.models.fragility.protocol import Fragility
from shelterwise.models.fragility.sets import CurveSet, Entry, Mixture, normalised, with_periods
from shelterwise.models.study import Source

_INDEX_RANGE = (-0.2, 1.4)  # the method's own is -0.02 to 1.02, and modifiers add to that
_SOURCES = ("library", "file", "index")


def _is_share(value: Any) -> bool:
    return is_number(value) and 0 <= value <= 1


def _table_of(accepts: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: (
        isinstance(value, Mapping) and bool(value) and all(isinstance(k, str) and accepts(v) for k, v in value.items())
    )


def _is_target(value: Any) -> bool:
    return isinstance(value, str) or _table_of(_is_share)(value)


def _is_period(value: Any) -> bool:
    return is_number(value) and 0.01 <= value <= 20


def _names_file(value: Any) -> bool:
    return isinstance(value, Mapping) and "file" in value


READING = {key: spec.FILE[key] for key in ("file", "sheet", "encoding", "decimal", "where", "skip", "missing")}
CURVES = READING | {
    "library": TEXT,
    "index": Kind(
        _table_of(lambda value: is_number(value) or isinstance(value, Mapping)),
        "Give each class's vulnerability index, as in { A = 0.88, B = 0.72 }.",
    ),
    "measure": TEXT,
    "unit": TEXT,
    "period": Kind(
        lambda value: _is_period(value) or _table_of(_is_period)(value),
        'Give seconds, for all the curves or by their class, as in { "*H:1" = 0.15, "*" = 0.4 }.',
    ),
    "mean_grade": one_of(list(index.MEAN_GRADES)),
    "distribution": one_of(list(index.DISTRIBUTIONS)),
}
FRAGILITY = CURVES | {
    "classes": Kind(_table_of(_is_target), 'Write it as in { "MUR*" = "A_L", mixed = { A_L = 0.7, B_L = 0.3 } }.'),
    "mapping": Kind(lambda value: isinstance(value, str) or _names_file(value), "Give a file's name in quotes."),
    "states": Kind(_table_of(_is_target), 'Write it as in { LS1 = "yield", LS2 = "collapse" }.'),
    "weight": spec.GROUP["weight"],
    "repair_cost": Kind(
        lambda value: one_of(MATERIALS).accepts(value) or _names_file(value) or _table_of(_is_share)(value),
        f'Give {quoted(MATERIALS)}, each state\'s share of the value from 0 to 1, or {{ file = "costs.csv" }}.',
    ),
    "use_anyway": Kind(lambda value: isinstance(value, bool), "Give true or false."),
}
BUILDING_TYPE = {
    "type": TEXT,
    "floors": Kind(lambda value: is_number(value) and value >= 1, "Give the number of floors."),
    "soil": Kind(
        lambda value: one_of(index.SOILS).accepts(value) or (is_weight(value) and value >= 50),
        f"Give {quoted(index.SOILS)}, or Vs30 in m/s.",
    ),
    **dict.fromkeys(
        index.FEATURES,
        Kind(lambda value: isinstance(value, bool) or _is_share(value), "Give true, or a share from 0 to 1."),
    ),
}


def read_fragility(sections: Mapping[str, Any], read: Reader, findings: Findings) -> Fragility:
    """Every problem goes to `findings`. If there is one, this also raises, since some curves are then missing."""
    if not isinstance(sections, Mapping) or not sections or not any(isinstance(s, Mapping) for s in sections.values()):
        raise StudyError('[fragility] needs named sections, such as [fragility.homes] with library = "ems98-index".')
    own, choices = Findings(), []
    for name, section in sections.items():
        where = f"[fragility.{name}]"
        with own.attempt():
            before = len(own.problems)
            keys = spec.checked(section, FRAGILITY, where, own)
            if len(own.problems) == before:
                with own.attempt(where):
                    choices.append(_choice(name, keys, read, own))
    if not own.problems and not any(choice.weight for choice in choices):
        own.refuse("Every [fragility.NAME] has a `weight` of 0. Raise one.")
    findings.sources += own.sources
    findings.note(*own.notices)
    for problem in own.problems:
        findings.refuse(problem)
    if own.problems:
        raise StudyError(*own.problems)
    return Assignment([choice for choice in choices if choice.weight])


def read_curve_set(name: str, keys: Mapping[str, Any], read: Reader, findings: Findings) -> CurveSet:
    """The curves that checked keys of CURVES name, with their own states. `name` is that of their section."""
    given = [key for key in _SOURCES if key in keys]
    if len(given) != 1:
        has = f"It has {' and '.join(f'`{key}`' for key in given)}. " if given else ""
        raise StudyError(f"{has}Give one of `library`, `file` and `index`. `shelterwise fragility` lists the library.")
    if "file" in keys:
        curves = _from_file(name, keys, read, findings)
    elif idle := [key for key in (*READING, "measure", "unit") if key in keys]:
        raise StudyError(f"`{idle[0]}` has no effect without `file`.")
    else:
        curves = library_set(keys["library"]) if "library" in keys else _from_indices(keys["index"])
    curves = with_periods(curves, keys["period"]) if "period" in keys else curves
    return _with_method(curves, keys)


def _from_file(name: str, keys: Mapping[str, Any], read: Reader, findings: Findings) -> CurveSet:
    is_xml = PurePath(keys["file"]).suffix.lower() in (".xml", ".nrml")
    table = read_whole(keys["file"], read) if is_xml else read(keys["file"], keys, [])
    if is_xml and not table.columns:
        curves, form = read_nrml(table.content, table.name, keys), "OpenQuake fragility model"
    else:
        (curves, notices), form = read_curves(table, keys), table.form
        findings.note(*notices)
    _record(name, table, f"{form}, {counted(len(curves.entries), 'count.class')}", "fragility curves", findings)
    return curves


def _record(name: str, table: Table, description: str, use: str, findings: Findings) -> None:
    findings.sources.append(Source(name, table.name, description, table.sha256, use))


def _from_indices(given: Mapping[str, Any]) -> CurveSet:
    entries, caution = {}, ""
    for name, value in given.items():
        material = None
        if isinstance(value, Mapping):
            faults = Findings()
            with faults.attempt():
                keys = spec.checked(value, BUILDING_TYPE, f"`index` of '{name}'", faults, required=("type", "floors"))
            if faults.problems:
                raise StudyError(*faults.problems)
            kind, soil = keys["type"], keys.get("soil", "A")
            soil = soil if isinstance(soil, str) else index.soil_class(soil)
            features = {feature: float(keys.get(feature, 0)) for feature in index.FEATURES}
            value = index.patras_index(kind, index.height_of(kind, keys["floors"]), features, soil)
            material = index.material_of(kind)
            if soil != "A":
                caution = "`soil` raises the index, so the intensity must be that on rock, or the soil counts twice."
        if not _INDEX_RANGE[0] <= value <= _INDEX_RANGE[1]:
            raise StudyError(f"`index` gives {value:g} for '{name}'. It runs from about 0, the strongest, to about 1.")
        entries[name] = Entry(index.IndexCurves.of(float(value)), "degrees", repair_cost=material)
    return CurveSet("vulnerability indices", entries, source="Giovinazzi and Lagomarsino's method", caution=caution)


def _with_method(curves: CurveSet, keys: Mapping[str, Any]) -> CurveSet:
    if not (chosen := [key for key in ("mean_grade", "distribution") if key in keys]):
        return curves
    formula, distribution, entries = keys.get("mean_grade", "standard"), keys.get("distribution", "beta"), {}
    for name, entry in curves.entries.items():
        if not isinstance(entry.curves, index.IndexCurves):
            raise StudyError(f"`{chosen[0]}` has no effect, as '{curves.name}' is not a set of vulnerability indices.")
        entries[name] = replace(entry, curves=replace(entry.curves, formula=formula, distribution=distribution))
    return replace(curves, entries=entries, source=f"{curves.source}; {formula} mean grade, {distribution} law")


def _companion(given: Any, key: str, read: Reader) -> tuple[Table, dict[str, Any]]:
    faults = Findings()
    with faults.attempt():
        keys = spec.checked({"file": given} if isinstance(given, str) else given, READING, f"`{key}`", faults, ["file"])
    if faults.problems:
        raise StudyError(*faults.problems)
    return read(keys["file"], keys, []), keys


def _choice(name: str, keys: Mapping[str, Any], read: Reader, findings: Findings) -> FragilitySection:
    section, cost = f"fragility.{name}", keys.get("repair_cost")
    curves, said = read_curve_set(section, keys, read, findings), list[Notice]()
    anyway, states = keys.get("use_anyway", False), keys.get("states", {})
    if curves.subject != "buildings" and not anyway:
        raise StudyError(
            f"'{curves.name}' is for {curves.subject}. Choose curves for buildings, or set use_anyway = true."
        )
    classes: dict[str, Mixture] = {}
    for own, target in keys.get("classes", {}).items():
        classes[own] = {target: 1.0} if isinstance(target, str) else normalised(target)
        for member in classes[own]:
            curves.members(member)
    if "mapping" in keys:
        table, options = _companion(keys["mapping"], "mapping", read)
        mapping, said = read_mapping(table, options)
        classes |= {own: mixture for own, mixture in mapping.items() if own not in classes}
        _record(section, table, f"{table.form}, {counted(len(table), 'count.row')}", "maps classes to curves", findings)
    if _names_file(cost):
        table, options = _companion(cost, "repair_cost", read)
        (curves, more), cost = with_repair_costs(curves, table, options), None
        said += more
        _record(section, table, f"{table.form}, {counted(len(table), 'count.row')}", "repair costs", findings)
    findings.note(*said)
    scale, members = members_of(curves, states, cost)
    return FragilitySection(name, curves, scale, members, classes, keys.get("weight", 1.0), anyway, tuple(states))
