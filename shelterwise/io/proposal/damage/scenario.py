"""Proposing which of a part's columns count each damage state, all the homes, the casualties and the outages."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from shelterwise.io.joins.by_key import Joined
from shelterwise.io.openquake import damage as openquake
from shelterwise.io.proposal.damage.states import UNITS, VAGUE, Grading, damage_words, family, grading
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.matching import district_columns
from shelterwise.io.proposal.profile import REPORTED, FileProfile
from shelterwise.io.proposal.references import names_in, renamed
from shelterwise.io.proposal.trial import Trial
from shelterwise.io.proposal.vocabulary import terms
from shelterwise.io.tables.keyed import ROWS
from shelterwise.io.tables.keys import as_list, one_or_list
from shelterwise.messages import Message
from shelterwise.models.damage.scales import SCALES
from shelterwise.models.impact import UTILITIES

_MOST_BREAKDOWN_COLUMNS = 30
_PEOPLE_PER_HOME = (2, 3, 4, 5)
_NOT_DAMAGE = "not damage"
_STATE_LABELS = {"yield": "choice.damaged", "collapse": "choice.collapsed"}


def figures(trial: Trial, profile: FileProfile, section: Mapping[str, Any], steady: list[str]) -> dict[str, Any]:
    """A scenario's `scale`, `damage` and other figures. The `steady` columns must not be summed with the rest."""
    if profile.is_openquake:
        return _openquake_damage(profile)
    if profile.grades:
        return _graded_damage(profile)
    found = _in_order(counted_states(trial.draft, profile))
    _add_states_of_tables(trial.draft, profile, section, found)
    found |= reported_in_tables(trial.draft, profile, section) | reported(profile) | outages(profile)
    found |= _wholes(trial, profile, section, found, steady)
    return found | _inclusive(trial.draft, profile, found)


def _in_order(graded: Grading) -> dict[str, Any]:
    return {"scale": graded.scale, "damage": {state: one_or_list(names) for state, names in graded.states.items()}}


def _openquake_damage(profile: FileProfile) -> dict[str, Any]:
    """Whatever its states are called, OpenQuake lists them from the lightest."""
    states = openquake.damaged_states(profile.table)
    scale = {2: "syner-g", 4: "hazus", 5: "ems98"}.get(len(states))
    if scale is None:
        headers = {state: terms(state) for state in states}
        return _in_order(grading(damage_words(headers), headers))
    return {"scale": scale, "damage": dict(zip(SCALES[scale][1:], states, strict=True))}


def _graded_damage(profile: FileProfile) -> dict[str, Any]:
    assert profile.grades is not None
    column, values = profile.grades
    headers = {f"{column}={value}": its for value, its in values.items()}
    graded = grading(damage_words(headers), headers)
    # A list of damaged buildings alone says nothing of the others, so its total is left for the user to give.
    counts = {"inspected": f"{column}=*", "total": ROWS} if SCALES[graded.scale][0] in graded.states else {}
    return {"tally": column} | _in_order(graded) | counts


def counted_states(draft: Draft, profile: FileProfile, scale: str = "", only: list[str] | None = None) -> Grading:
    """Each column's state, with a question wherever it is a guess. `only` limits it to some columns."""
    words = {name: profile.damage_words[name] for name in profile.damage.state_of}
    if only is None:
        words = _one_family(draft, profile, words)
    graded = grading(words, profile.terms, scale)
    guesses = {name: graded.state_of[name] for name in graded.unsure} | _strangers(profile, graded)
    guesses |= dict.fromkeys(_covering(profile, words), _NOT_DAMAGE)
    states = dict(graded.state_of)
    for column, best in guesses.items():
        if only is None or column in only:
            states[column] = _ask_state(draft, profile, column, graded.scale, best)
    wanted = [name for name in profile.figures if only is None or name in only]
    return Grading(
        graded.scale, {name: states[name] for name in wanted if states.get(name) in SCALES[graded.scale]}, []
    )


def _covering(profile: FileProfile, words: Mapping[str, str]) -> list[str]:
    """Where "affected" is never less than the damaged and destroyed together, it likely includes them."""
    others = [name for name, word in words.items() if word not in ("affected", "none")]
    if not {"damaged", "slight"} & set(words.values()):
        return []
    counted = np.nansum([profile.values[name] for name in others], axis=0)
    return [name for name, word in words.items() if word == "affected" and not (profile.values[name] < counted).any()]


def _inclusive(draft: Draft, profile: FileProfile, found: Mapping[str, Any]) -> dict[str, str]:
    """ "Damaged" may include the destroyed. Its header can suggest so, or a sum that passes the homes."""
    states = [state for state in found["damage"] if state != SCALES[found["scale"]][0]]
    columns = names_in({state: found["damage"][state] for state in states})
    if len(states) < 2 or not set(columns) <= set(profile.values) or found["damage"][states[0]] != columns[0]:
        return {}
    header = profile.terms[columns[0]]
    lightest = profile.values[columns[0]]
    worse = np.nansum([profile.values[name] for name in columns[1:]], axis=0)
    if profile.damage_words.get(columns[0]) not in VAGUE or header.has("partly") or (lightest < worse).any():
        return {}
    says_total = any(word.meanings & {"total", "filler"} == {"total"} for word in header.phrases)
    homes = profile.values.get(str(found.get("total")), np.inf)
    passes_homes = (lightest + worse > homes).sum() > 1 and not (lightest > homes).any()
    if not (says_total or passes_homes or profile.meaning(columns[1:], "of_which")):
        return {}
    text = Message("question.inclusive", file=profile.name, column=columns[0], others=columns[1:])
    choices = {"yes": Message("choice.includes"), "no": Message("choice.excludes")}
    return {"inclusive": states[0]} if draft.ask(f"inclusive:{profile.name}", text, choices, "yes") == "yes" else {}


def _ask_state(draft: Draft, profile: FileProfile, column: str, scale: str, best: str) -> str:
    choices = {state: Message(_STATE_LABELS.get(state, "choice.state"), state=state) for state in SCALES[scale][1:]}
    if best == SCALES[scale][0]:
        best = _NOT_DAMAGE
    choices[_NOT_DAMAGE] = Message("choice.not_damage")
    code = "question.which_state" if column in profile.damage_words else "question.unknown_state"
    return draft.ask(f"state:{profile.name}:{column}", Message(code, file=profile.name, column=column), choices, best)


def _strangers(profile: FileProfile, graded: Grading) -> dict[str, str]:
    """The best guess for each count that we do not know. It is damage if a total, or its place among them, says so."""
    states = SCALES[graded.scale]
    places = {profile.figures.index(name): states.index(state) for name, state in graded.state_of.items()}
    undamaged = graded.states.get(states[0], [])
    found = {}
    for name in profile.strangers if places else ():
        at = profile.figures.index(name)
        totals = [total for total, parts in profile.sums.items() if name in parts]
        is_proved = any(total in profile.damage_words or set(undamaged) & set(profile.sums[total]) for total in totals)
        is_between = at - 1 in places and at + 1 in places
        if name in profile.sums or not (is_proved or is_between or at - 1 in places or at + 1 in places):
            continue
        nearest = sorted(places, key=lambda place: abs(place - at))[: 1 + is_between]
        found[name] = states[max(1, *(places[place] for place in nearest))] if is_proved or is_between else _NOT_DAMAGE
    return found


def _one_family(draft: Draft, profile: FileProfile, words: dict[str, str]) -> dict[str, str]:
    """The same grade may be given twice, as for buildings and for dwellings, or for yesterday and today."""
    families: dict[str, list[str]] = defaultdict(list)
    for name in words:
        families[family(profile.terms[name])].append(name)
    grades = {kin: {words[name] for name in names} for kin, names in families.items()}
    rivals = [kin for kin in families if any(other != kin and grades[kin] & grades[other] for other in families)]
    if not rivals:
        return words
    columns = [name for kin in rivals for name in families[kin]]
    if any(set(parts) >= set(columns) for parts in profile.sums.values()):
        return words  # a total of them all shows that they are separate homes
    by_unit = [kin for unit in UNITS for kin in rivals if terms(kin).has(unit)]
    units = {unit for unit in UNITS for kin in rivals if terms(kin).has(unit)}
    wholes = [kin for kin in rivals if terms(kin).has("total")]
    dated = [kin for kin in rivals if any(map(str.isdigit, kin))]
    dated.sort(key=lambda kin: -np.nansum([profile.values[name] for name in families[kin]]))  # damage only grows
    best = next(iter([*wholes, *(by_unit if len(units) > 1 else []), *dated]), None)
    choices = {"sum": Message("choice.add_columns")}
    choices |= {f"only {kin}": Message("choice.only_columns", columns=families[kin]) for kin in rivals}
    text = Message("question.same_grade", file=profile.name, columns=columns)
    chosen = draft.ask(f"family:{profile.name}", text, choices, "sum" if best is None else f"only {best}")
    dropped = [name for kin in rivals for name in families[kin] if chosen not in ("sum", f"only {kin}")]
    return {name: word for name, word in words.items() if name not in dropped}


def _new_tables(draft: Draft, profile: FileProfile, section: Mapping[str, Any]) -> dict[FileProfile, dict[str, str]]:
    """The districts' figures that came with this report in other files or sheets."""
    tables = district_columns(draft, section).items()
    return {other: names for other, names in tables if other is not profile and other.name in draft.parts}


def _add_states_of_tables(
    draft: Draft, profile: FileProfile, section: Mapping[str, Any], found: dict[str, Any]
) -> None:
    """Each grade may have a sheet of its own."""
    words = {name: profile.damage_words.get(name, "") for name in names_in(found["damage"])}
    headers = dict(profile.terms)
    for other, names in _new_tables(draft, profile, section).items():
        if completes(other, profile):
            words |= {names[name]: word for name, word in other.damage_words.items()}
            headers |= {names[name]: other.terms[name] for name in other.damage_words}
    if len(words) > len(names_in(found["damage"])) and all(words.values()):
        found |= _in_order(grading(words, headers))


def completes(part: FileProfile, report: FileProfile) -> bool:
    """Whether a part holds only one grade of damage, which the report lacks."""
    grades = set(part.damage_words.values())
    is_one_grade = len(grades) == 1 and not (part.times or part.grades) and part.holds_damage
    is_their_total = grades == {"damaged"} and len(set(report.damage_words.values())) > 1
    return is_one_grade and grades.isdisjoint(report.damage_words.values()) and not is_their_total


def reported(profile: FileProfile) -> dict[str, Any]:
    """Deaths, injured, inspected and sheltered: a total if there is one, and else the sum of its plain parts."""
    found: dict[str, Any] = {}
    rest = [name for name in profile.without_shares(profile.figures) if name not in profile.damage_words]
    for key in REPORTED:
        headers = [name for name in profile.meaning(rest, key) if not profile.terms[name].has("other_count", "average")]
        plain = [name for name in headers if not profile.terms[name].besides(key, "total", "population", *UNITS)]
        wholes = [name for name in headers if name in profile.sums]
        wholes += [name for name in plain if not profile.terms[name].has("part")]
        by_sex = profile.meaning(headers, "male", "female")
        by_day = [name for name in rest if name in headers and any(map(str.isdigit, name))]
        if wholes:
            found[key] = wholes[0]
        elif len(by_day) == len(headers) > 1 and not profile.meaning(headers, "part"):
            found[key] = by_day[-1]
        elif headers:
            found[key] = one_or_list(headers if key == "injured" or len(by_sex) == len(headers) else headers[:1])
        rest = [name for name in rest if name not in headers]
    return found


def reported_in_tables(draft: Draft, profile: FileProfile, section: Mapping[str, Any]) -> dict[str, Any]:
    """Casualties often have a sheet of their own. Those of a census, or of an earlier report, are not this one's."""
    found: dict[str, Any] = {}
    for other, names in _new_tables(draft, profile, section).items():
        if not other.holds_damage or completes(other, profile):
            theirs = {
                key: value for key, value in reported(other).items() if other.wholes(as_list(value), key, "population")
            }
            found = renamed(theirs | outages(other), names) | found
    return found


def outages(profile: FileProfile) -> dict[str, Any]:
    """Only shares: a count may be of people, homes or connections."""
    found: dict[str, Any] = {}
    for utility in UTILITIES:
        headers = profile.meaning(profile.figures, utility)[:1]
        if per := _share(profile, headers):
            found[utility] = headers[0] if per == 1 else {"column": headers[0], "per": per}
    return {"outage": found} if found else {}


def _share(profile: FileProfile, columns: list[str]) -> int | None:
    """1 if these columns hold shares, 100 if per cent, and None if they hold counts or it cannot be told."""
    if not columns:
        return None
    per_cent = bool(profile.meaning(columns, "per_cent"))
    if any((profile.values[name] > 1).any() for name in columns):
        return 100 if per_cent else None
    signed = any(profile.cells[name].percent.any() for name in columns)
    return 1 if signed or not per_cent else None


def _wholes(
    trial: Trial, profile: FileProfile, section: Mapping[str, Any], found: Mapping[str, Any], steady: list[str]
) -> dict[str, Any]:
    """The `total` that damage is a share of; and `inspected`, where the states cover only the homes seen so far."""
    scale = found["scale"]
    columns = [name for name in names_in(found["damage"]) if name in profile.values]
    if not columns:
        return {}
    counts_undamaged = SCALES[scale][0] in found["damage"]
    if profile.holds_shares(columns) or not profile.without_shares(columns):
        share = None if counts_undamaged or section.get("combine") == "sum" else _share(profile, columns)
        return {"total": share} if share else {}
    own = [name for name in _homes(profile, profile, columns) if name not in steady]
    if not counts_undamaged:
        total = _total(trial, profile, section, found, own) or _assumed_homes(trial.draft, profile, columns, steady)
        return {"total": total} if total else {}
    counted = sum(profile.values[name] for name in columns)
    for name in [name for name in own if profile.terms[name].has("dwellings", "buildings")][:1]:
        if (profile.values[name] > counted).any() and not (profile.values[name] < counted).any():
            is_survey = scale in ("tags", "aedes") and "inspected" not in found
            return {"total": name} | ({"inspected": columns} if is_survey else {})
    return {}


def _homes(profile: FileProfile, report: FileProfile, states: list[str]) -> list[str]:
    """The columns that may count all homes: first those in the unit of the damage, and households last."""
    units = [unit for unit in UNITS if report.meaning(states, unit)]
    found = profile.wholes(profile.figures, *UNITS)
    found.sort(key=lambda name: (not profile.terms[name].has(*units), profile.terms[name].has("households")))
    if profile is not report:
        return found
    totals = [name for name in profile.wholes(profile.figures, "total") if name not in profile.populations]
    return [name for name in dict.fromkeys([*found, *totals]) if not _is_sum_of(profile, name, set(states))]


def _is_sum_of(profile: FileProfile, column: str, states: set[str]) -> bool:
    """Whether it counts only the damaged."""
    if column in profile.sums:
        return set(profile.sums[column]) <= states
    return any(profile.are_equal(column, state) for state in states) and not profile.terms[column].has(*UNITS)


def _total(
    trial: Trial, profile: FileProfile, section: Mapping[str, Any], found: Mapping[str, Any], own: list[str]
) -> Any:
    """Of the counts of all homes, in any file, the first that the damage mostly fits within."""
    draft = trial.draft
    states = names_in(found["damage"])
    candidates: list[tuple[Any, FileProfile]] = [(name, profile) for name in own]
    tables = district_columns(draft, section)
    for other, names in tables.items():
        homes = _homes(other, profile, [name for name in states if name in profile.terms])
        candidates += [(names[name], other) for name in homes if other is not profile or name not in own]
    for other, names in tables.items() if not candidates else ():
        if not (other.populations or other.holds_damage):
            candidates += [([names[part] for part in parts], other) for parts in list(_breakdowns(other))[:1]]
    joined = trial.join(profile, section)
    damaged = trial.value(states, joined)
    totals = [trial.value(value, joined) for value, _ in candidates]
    fitting = [at for at, total in enumerate(totals) if (damaged > total).sum() <= 0.5 * (damaged > 0).sum()]
    if not fitting:
        return candidates[0][0] if candidates else None
    first = fitting[0]
    header = profile.terms.get(str(candidates[first][0]), terms(str(candidates[first][0])))
    is_settled = any(
        header.has(unit) and profile.meaning([s for s in states if s in profile.terms], unit) for unit in UNITS
    )
    rivals = [at for at in fitting if not np.array_equal(totals[at], totals[first], equal_nan=True)]
    rivals = [at for at in rivals if _is_rival(candidates[at], candidates[first], profile)]
    if is_settled or not rivals:
        return candidates[first][0]
    offered = {repr(candidates[at][0]): candidates[at] for at in (first, *rivals[:4])}
    choices = {
        key: Message("choice.columns_in", columns=as_list(value), file=other.name)
        for key, (value, other) in offered.items()
    }
    text = Message("question.total", file=profile.name)
    return offered[draft.ask(f"total:{profile.name}", text, choices, next(iter(choices)))][0]


def _assumed_homes(draft: Draft, profile: FileProfile, states: list[str], steady: list[str]) -> Any:
    """Where no file counts the homes. Nothing so simple can be assumed of buildings, which may house hundreds."""
    own = [columns for columns in profile.populations if columns not in steady]
    residents = next(iter(own), draft.get(("districts", "population")))
    if not isinstance(residents, str | list) or profile.meaning(states, "buildings"):
        return None
    choices = {str(size): Message("choice.people_per_home", size=size) for size in _PEOPLE_PER_HOME}
    chosen = draft.ask(f"homes:{profile.name}", Message("question.no_homes", file=profile.name), choices, "3")
    return {"column": residents, "per": int(chosen)}


def _is_rival(candidate: tuple[Any, FileProfile], first: tuple[Any, FileProfile], report: FileProfile) -> bool:
    """A report's own count of homes outranks another file's, and a count of homes outranks households."""
    value, part = candidate
    return (part is report or first[1] is not report) and not terms(str(value)).has("households")


def _breakdowns(profile: FileProfile) -> Iterator[list[str]]:
    """Neighbouring columns that add up to the same as the next few, as buildings by age and by height do."""
    names = profile.figures[:_MOST_BREAKDOWN_COLUMNS]
    sums = np.cumsum([np.zeros(min(len(profile.table), 200)), *(profile.values[name][:200] for name in names)], axis=0)
    for start in range(len(names)):
        for middle in range(start + 2, len(names)):
            for end in range(middle + 2, len(names) + 1):
                first = sums[middle] - sums[start]
                if (first > 1.5).any() and np.array_equal(first, sums[end] - sums[middle]):
                    yield names[start:middle]


def excess(trial: Trial, section: Mapping[str, Any], joined: Joined | None) -> dict[str, Any]:
    """Damage above the homes of a few districts is capped, with a notice. In most of them, it is no slip."""
    whole = section.get("inspected", section.get("total"))
    states = SCALES[section["scale"]][1:]
    states = states[: states.index(section["inclusive"]) + 1] if section.get("inclusive") in states else states
    columns = names_in({state: value for state, value in section["damage"].items() if state in states})
    if whole is None or not columns or joined is None:
        return {}
    damaged = trial.value(columns, joined)
    over = (damaged > trial.value(whole, joined) * (1 + 1e-6)).sum()
    return {"excess": "cap"} if 0 < over <= max(1, 0.5 * (damaged > 0).sum()) else {}
