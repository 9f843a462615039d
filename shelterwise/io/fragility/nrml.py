"""OpenQuake's fragility models, in NRML 0.4 and 0.5."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.io.fragility.checks import (
    check_states,
    disorder,
    doubt,
    each_class,
    lognormal_curves,
    tabulated_curves,
)
from shelterwise.io.tables.offline import refuse_entities
from shelterwise.messages import StudyError, quoted
from shelterwise.models.fragility.curves import Lognormal, Tabulated, from_moments, openquake_shares_from
from shelterwise.models.fragility.measures import measure_named, own_unit, unit_named, unit_size
from shelterwise.models.fragility.sets import CurveSet, Entry


def read_nrml(content: bytes, name: str, keys: Mapping[str, Any]) -> CurveSet:
    """`keys` may give the `measure` and `unit` where the file does not."""
    model = _model(content, name)
    states = (model.findtext("{*}limitStates") or "").replace(",", " ").split()
    if not states:
        raise StudyError(f"{name} has no <limitStates>. List the damage states there, from light to heavy.")
    readers: dict[str, Callable[[], Entry]] = {}
    left_out, seen = {}, dict[str, list[bytes]]()
    for function in (*model.findall("{*}fragilityFunction"), *model.findall("{*}ffs")):
        label = (function.get("id") or function.findtext("{*}taxonomy") or "").strip()
        shaking = (*function.findall("{*}imls"), *function.findall("{*}IML"), *model.findall("{*}IML"))
        if not label or not shaking:
            raise StudyError(f"{name}: the curves of '{label}' lack {'<imls>' if label else 'an id'}. Add it.")
        written = ElementTree.tostring(function).split()
        if seen.setdefault(label, written) != written:
            raise StudyError(f"{name} has two different sets of curves for '{label}'. Keep one in each file.")
        typed = (shaking[0].get("imt") or shaking[0].get("IMT") or keys.get("measure", "")).strip()
        try:
            readers[label] = partial(_entry, function, shaking[0], measure_named(typed), states, keys)
        except StudyError as error:  # other classes of a large model may still serve
            left_out[label] = str(error).partition(". ")[0] if typed else "it names no measure, so give `measure`"
    if left_out and not readers:
        raise StudyError(f"{name} has no usable curves: {next(iter(left_out.values()))}.")
    loss = model.get("lossCategory", "structural")
    objection = "" if loss == "structural" else f"Its curves are for '{loss}' loss, and not for structural damage."
    return CurveSet(name, each_class(name, readers), left_out=left_out, objection=objection)


def _model(content: bytes, name: str) -> Element:
    refuse_entities(name, content)
    try:
        root = ElementTree.fromstring(content.removeprefix(b"\xef\xbb\xbf").lstrip())
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise StudyError(f"{name} is not valid XML ({error}). Export it again.") from error
    if (model := root.find("{*}fragilityModel")) is not None:
        return model
    if root.find("{*}vulnerabilityModel") is not None:
        raise StudyError(f"{name} is a vulnerability model, which gives loss and not damage. Give the fragility model.")
    raise StudyError(f"{name} is XML, but not an OpenQuake fragility model.")


def _numbers(text: str | None, what: str) -> Floats:
    try:
        values = np.array((text or "").replace(", ", " ").split(), float)
    except ValueError:
        values = np.array([np.nan])
    if not len(values) or not np.isfinite(values).all():
        raise StudyError(f"Its {what} must hold numbers with decimal points, and has '{(text or '').strip()[:40]}'.")
    return values


def _entry(function: Element, shaking: Element, measure: str, states: Sequence[str], keys: Mapping[str, Any]) -> Entry:
    check_states(states)
    unit = unit_named(measure, keys.get("unit") or shaking.get("imlUnit") or own_unit(measure))
    size = unit_size(measure, unit)

    def limit(attribute: str) -> float:
        return float(_numbers(shaking.get(attribute) or function.get(attribute) or "0", attribute)[0]) * size

    parts = [part for part in function if "ls" in part.attrib]
    by_state = {part.attrib["ls"].strip(): part for part in parts}
    if len(parts) != len(states) or set(by_state) != set(states):
        found = quoted(part.attrib["ls"] for part in parts) or "no state"
        raise StudyError(f"It has curves for {found}, but the <limitStates> are {quoted(states)}.")
    # Version 0.4 wraps what 0.5 states directly.
    parts = [next(iter(by_state[state]), by_state[state]) for state in states]
    curves: Lognormal | Tabulated
    if "mean" in parts[0].attrib:
        if (shape := function.get("shape") or function.get("type") or "logncdf") not in ("logncdf", "lognormal"):
            raise StudyError(f"Its shape is '{shape}'. Only lognormal curves ('logncdf') and discrete ones are read.")
        means, deviations = (np.array([_numbers(p.get(key), key)[0] for p in parts]) for key in ("mean", "stddev"))
        if not all(1e-12 < value < 1e12 for value in (*means, *deviations)):
            raise StudyError("Each mean and stddev must be above 0.")
        medians, betas = from_moments(means * size, deviations * size)
        bounds = limit("minIML"), limit("maxIML") or np.inf
        curves = lognormal_curves(measure, states, medians, betas, bounds, limit("noDamageLimit"))
    else:
        levels, chances = _numbers(shaking.text, "<imls>"), [_numbers(part.text, "<poes>") for part in parts]
        for state, row in zip(states, chances, strict=True):
            if len(row) != len(levels):
                raise StudyError(f"It has {len(levels)} levels of shaking, and {len(row)} chances of '{state}'.")
        curves = tabulated_curves(measure, states, levels * size, np.array(chances), limit("noDamageLimit"))
    curves = replace(curves, to_shares=openquake_shares_from)
    note = "; ".join(filter(None, (disorder(curves), doubt(curves))))  # OpenQuake takes such curves, and so do we
    return Entry(curves, unit, status="suspect" if note else "ok", note=note)
