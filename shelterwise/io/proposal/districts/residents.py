"""Proposing whose count of residents to take. One that no header names plainly is tested against the homes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from shelterwise.arrays import Floats
from shelterwise.io.proposal.damage.states import UNITS
from shelterwise.io.proposal.districts.matching import district_columns, is_summed
from shelterwise.io.proposal.files.columns import REPORTED
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.references import names_in, renamed
from shelterwise.io.proposal.trial import Trial
from shelterwise.io.proposal.vocabulary import Terms
from shelterwise.messages import Message

_MOST_CHOICES = 6
_MOST_TRIED = 60
_PER_HOME = (0.3, 12)  # residents: from a resort's to those of large families
_PER_BUILDING = (0.3, 150)
_WIDEST = 2  # times, between the quartiles of the districts
_IN_THOUSANDS = 0.001


class _Residents(NamedTuple):
    """A value that may count the residents, the part that has it, and its number for each district."""

    value: Any
    part: FileProfile | None
    numbers: Floats

    def label(self, present: Floats | None) -> Message:
        """The `present` residents include those that later files revised."""
        total = np.nansum(self.numbers)
        if self.part is None:
            return Message("choice.residents_as_before", total=total if present is None else np.nansum(present))
        code = "choice.thousands_in" if isinstance(self.value, dict) else "choice.residents_in"
        columns = [name if name in self.part.values else name.partition(":")[2] for name in names_in(self.value)]
        return Message(code, columns=columns, file=self.part.name, total=total)


def choose_population(trial: Trial, may_guess: bool = False) -> None:
    """The saved one, or else the latest count. Others that differ are offered."""
    draft = trial.draft
    districts = draft.sections["districts"]
    saved = districts.get("population")
    found = [] if saved is None else [_Residents(saved, None, trial.value(saved))]
    found += [each for named in _named(trial) for each in _scaled(trial, named) or [named]]
    is_plain = bool(found) and (saved is not None or not isinstance(found[0].value, dict))
    if not found and may_guess:
        found = _guesses(trial)
    different: list[_Residents] = []
    for each in found:
        if not any((np.isnan(each.numbers) | (each.numbers == other.numbers)).all() for other in different):
            different.append(each)
    if not different:
        return
    offered = {repr(each.value): each for each in different[:_MOST_CHOICES]}
    chosen = next(iter(offered))
    if len(offered) > 1 or not is_plain:
        present = trial.catalogue.population if trial.catalogue else None
        choices = {key: each.label(present) for key, each in offered.items()}
        text = Message("question.population" if is_plain else "question.unnamed_population")
        choices |= {} if is_plain else {"none": Message("choice.other_column")}
        chosen = draft.ask("population", text, choices, chosen)
    if chosen not in offered:
        return
    if saved is not None and offered[chosen].value != saved:
        _forget_revisions(trial, offered[chosen].numbers)
        draft.touch("districts")
    districts["population"] = offered[chosen].value


def _forget_revisions(trial: Trial, residents: Floats) -> None:
    """A new census outdates earlier corrections. A district that was added stays, with the census's figure if any."""
    assert trial.catalogue is not None
    counted = dict(zip(trial.catalogue.name_index.ids, residents, strict=True))
    for source, revised in list((trial.draft.get(("districts", "revised")) or {}).items()):
        rest = {key: people if np.isnan(counted.get(key, np.nan)) else float("nan") for key, people in revised.items()}
        trial.draft.put(("districts", "revised", source), rest)


def _new_parts(trial: Trial) -> dict[FileProfile, dict[str, str]]:
    draft = trial.draft
    return {part: names for part, names in district_columns(draft).items() if part.name in draft.parts}


def _named(trial: Trial) -> list[_Residents]:
    """Those that a header names. A row for each district comes before a sum, and a later year before an earlier."""
    draft = trial.draft
    summed = [draft.joined.get(name) for name, keys in draft.sections.get("tables", {}).items() if is_summed(keys)]
    found = [(part, columns, names) for part, names in _new_parts(trial).items() for columns in part.populations]
    found.sort(key=lambda each: (each[0] in summed, -(each[0].terms[names_in(each[1])[0]].year or 9999)))
    values = [(renamed(columns, names), part) for part, columns, names in found[:_MOST_TRIED]]
    return [_Residents(value, part, trial.value(value)) for value, part in values]


def _guesses(trial: Trial) -> list[_Residents]:
    """Any column that fits the homes: by its header, its date and then its size, as a whole is beside its parts."""
    found = []
    for part, names in _new_parts(trial).items():
        for at, columns in enumerate(list(_unnamed(part))[:_MOST_TRIED]):
            value = renamed(columns, names)
            plain = _Residents(value, part, trial.value(value))
            headers = [part.terms[name] for name in names_in(columns)]
            is_worded = all(header.has("population") for header in headers)
            fits = _fits_the_homes(trial, plain.numbers)
            has_date = any(map(str.isdigit, str(columns))) and is_worded
            order = (is_worded, headers[0].year or 0, at if has_date else 0)
            if fits or (fits is None and (is_worded or not part.holds_damage)):
                found.append((order, plain))
            elif is_worded:
                found += [(order, scaled) for scaled in _scaled(trial, plain)[:1]]
    found.sort(key=lambda each: (each[0], np.nansum(each[1].numbers)), reverse=True)
    return [each for _, each in found]


def _unnamed(part: FileProfile) -> Iterator[str | list[str]]:
    """Not those that are known to count something else. Two or three with "population" in them may be its parts."""
    others = part.meaning(part.figures, *UNITS, *REPORTED, "share", "per_cent", "average", "other_count", "area", "age")
    columns = [name for name in part.figures if name not in (*others, *part.damage_words, *part.coordinates.values())]
    columns = [name for name in columns if not part.terms[name].has("affected", "male", "female", "over", "under")]
    columns = [name for name in columns if not _is_age_group(part.terms[name])]
    worded = part.meaning(columns, "population")
    sizes = [np.nansum(part.values[name]) for name in worded]
    if 1 < len(worded) <= 3 and not any(map(str.isdigit, "".join(worded))) and max(sizes) < 0.8 * sum(sizes):
        yield worded
    if worded or not part.holds_damage:
        yield from worded or columns


def _is_age_group(header: Terms) -> bool:
    """Such as `pop_0_4`."""
    rest = header.besides("population", "total")
    return header.has("population") and bool(rest) and rest[-1].text.strip("0").isdigit()


def _scaled(trial: Trial, given: _Residents) -> list[_Residents]:
    """A count that fits the homes only if it is in thousands: as that, and as it stands."""
    if _fits_the_homes(trial, given.numbers) is not False or not _fits_the_homes(trial, given.numbers / _IN_THOUSANDS):
        return []
    value = {"column": given.value, "per": _IN_THOUSANDS}
    return [_Residents(value, given.part, given.numbers / _IN_THOUSANDS), given]


def _fits_the_homes(trial: Trial, residents: Floats) -> bool | None:
    """Whether most districts have a likely, and like, number to a home. None if no table counts the homes."""
    for part, names in district_columns(trial.draft).items():
        for name in part.wholes(part.figures, *UNITS)[:1]:
            homes = trial.value(names[name])
            known = (homes > 0) & (residents > 0)
            least, most = _PER_BUILDING if part.terms[name].has("buildings") else _PER_HOME
            if not known.any():
                return False
            low, middle, high = np.percentile(residents[known] / homes[known], [25, 50, 75])
            return bool(least <= middle <= most and high < _WIDEST * low)
    return None
