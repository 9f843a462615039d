"""A study's fragility: which curves each of its building classes gets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from shelterwise.formatting import figure, percent
from shelterwise.messages import MOST_LISTED, Notice, StudyError, counted, listing, quoted
from shelterwise.models.damage.scales import SCALES
from shelterwise.models.fragility.choice import FragilitySection
from shelterwise.models.fragility.classes import Blend
from shelterwise.models.fragility.ensembles import Alternatives, Combined, contest
from shelterwise.models.fragility.measures import own_unit
from shelterwise.models.fragility.protocol import ClassModel
from shelterwise.models.fragility.sets import nearest
from shelterwise.models.fragility.states import MODELLED_SCALES

# Each section that covers a class, with its entries and their shares.
_Claims = tuple[tuple[FragilitySection, tuple[tuple[str, float], ...]], ...]
_CONVERSIONS = {
    ("hazus", "ems98"): "by TURNkey D4.2, Table 3.2",
    ("ems98", "syner-g"): "by our rule that D2 and D3 are yield, and D4 and D5 collapse",
    ("hazus", "syner-g"): "by TURNkey D4.2, Table 3.2, and our rule that D2 and D3 are yield, and D4 and D5 collapse",
}


@dataclass(frozen=True, eq=False)
class Assignment:
    choices: Sequence[FragilitySection]

    @property
    def scale(self) -> str:
        """The finest that every set converts to."""
        return max((choice.scale for choice in self.choices), key=MODELLED_SCALES.index)

    @property
    def description(self) -> str:
        sets = (choice.curves for choice in self.choices)
        return ", ".join(dict.fromkeys(f"{own.name} ({own.source})" if own.source else own.name for own in sets))

    def models(self, classes: Sequence[str]) -> tuple[list[ClassModel], list[Notice]]:
        """Classes that have the same curves share one model. It is worked out once, for every scenario."""
        known = vars(self).setdefault("_models", {})
        if tuple(classes) not in known:
            known[tuple(classes)] = self._assign(classes)
        models, notices = known[tuple(classes)]
        return list(models), list(notices)

    def _assign(self, classes: Sequence[str]) -> tuple[list[ClassModel], list[Notice]]:
        claims = {}
        problems: list[str] = []
        for name in classes:
            try:
                claims[name] = self._claims(name)
            except StudyError as error:
                problems += error.problems
                if len(problems) > MOST_LISTED:
                    break
        problems += self._uncovered([name for name, own in claims.items() if not own])
        notices = []
        for choice in self.choices:
            try:
                notices += self._section_notices(choice, claims)
            except StudyError as error:
                problems += error.problems
        if problems:
            raise StudyError(*dict.fromkeys(problems))
        models = {own: self._model(own) for own in dict.fromkeys(claims.values())}
        notices += _rivalry_notices(claims, models, self.scale)
        return [models[claims[name]] for name in classes], list(dict.fromkeys(notices))

    def _claims(self, name: str) -> _Claims:
        claims = []
        for choice in self.choices:
            try:
                if mixture := choice.mixture(name):
                    claims.append((choice, tuple(mixture.items())))
            except StudyError as error:
                # A class that one set lacks may come from another, unless the study asks for it from this one.
                if choice.rule(name) is not None or not self._covered(name):
                    raise StudyError(f"{choice.where}: {error} Name another for '{name}' in `classes`.") from None
        return tuple(claims)

    def _covered(self, name: str) -> bool:
        return any(
            choice.rule(name) is not None or choice.curves.spelling(name) in choice.curves.names
            for choice in self.choices
        )

    def _uncovered(self, names: Sequence[str]) -> list[str]:
        if not names:
            return []
        known = [name for choice in self.choices for name in (*choice.classes, *choice.curves.names)]
        problems = [
            f"The building class '{name}' has no curves. {nearest(name, known)}" for name in names[:MOST_LISTED]
        ]
        if more := names[MOST_LISTED:]:
            problems.append(f"The same goes for {counted(len(more), 'count.more_class')}: {quoted(more, 20)}.")
        first = self.choices[0]
        example = f'classes = {{ "{names[0]}" = "{first.curves.names[0]}" }}'
        problems[-1] += f" Say which curves to use under {first.where}, as in {example}; `*` stands for any text."
        return problems

    def _section_notices(self, choice: FragilitySection, claims: dict[str, _Claims]) -> list[Notice]:
        parts = (part for own in claims.values() for other, part in own if other is choice)
        used = list(dict.fromkeys(entry for part in parts for entry, _ in part))
        if not used:
            return [Notice("unmatched", f"{choice.where} covers none of the buildings' classes. Check its `classes`.")]
        notices = choice.notices(used)
        rules = set(map(choice.rule, claims))
        if idle := [key for key in choice.classes if "*" in key and key not in rules]:
            message = (
                f"{choice.where}: no class of buildings is left for {quoted(idle)}. The first pattern to fit wins."
            )
            notices.append(Notice("unmatched", message))
        by_letters = {_letters(name): name for name in claims if name not in choice.classes}
        unused = (key for key in choice.classes if key not in claims and "*" not in key)
        if near := [f"'{key}' for '{by_letters[_letters(key)]}'" for key in unused if _letters(key) in by_letters]:
            message = (
                f"{choice.where}: `classes` has {listing(near)}, which has no effect. Spell it as the buildings do."
            )
            notices.append(Notice("unmatched", message))
        if choice.scale != self.scale:
            message = (
                f"The sets of curves differ in their states, so damage from '{choice.curves.name}' is converted from "
                f"the '{choice.scale}' scale to '{self.scale}', {_CONVERSIONS[choice.scale, self.scale]}."
            )
            notices.append(Notice("assumed", message))
        return notices

    def _model(self, claims: _Claims) -> ClassModel:
        blends = [
            Blend([choice.members[entry] for entry, _ in part], [share for _, share in part], self.scale)
            for choice, part in claims
        ]
        return contest(blends, [choice.weight for choice, _ in claims])


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def _rivalry_notices(claims: dict[str, _Claims], models: dict[_Claims, ClassModel], scale: str) -> Iterator[Notice]:
    groups: dict[tuple[str, bool], dict[str, Combined | Alternatives]] = {}
    for name, own in claims.items():
        if isinstance(model := models[own], Combined | Alternatives):
            shares = zip(own, model.weights, strict=True)
            sections = listing(f"{choice.where} ({percent(share)})" for (choice, _), share in shares)
            groups.setdefault((sections, isinstance(model, Combined)), {})[name] = model
    for (sections, is_combined), group in groups.items():
        how = (
            "They are joined by Selva's Bayesian combined model, whose mean we hold between theirs"
            if is_combined
            else "They follow different measures, so by our own rule each realisation takes one of them"
        )
        yield Notice("assumed", f"{sections} all cover {quoted(group)}. {how}. Their disagreement widens the result.")
        falls = {name: fall for name, m in group.items() if isinstance(m, Combined) and (fall := m.shortfall())}
        if falls:
            worst = min(falls, key=lambda name: falls[name][1] / falls[name][2])
            (level, fitted, mean), measure = falls[worst], group[worst].measures[0]
            yield Notice(
                "doubtful",
                f"The combined model gives well under its models' weighted mean of '{SCALES[scale][-1]}' for "
                f"{quoted(falls)}: {percent(fitted)} against {percent(mean)} for '{worst}' at {measure} of "
                f"{figure(level, 2)} {own_unit(measure)}. Deaths may be too low, so run each set alone as well.",
            )
