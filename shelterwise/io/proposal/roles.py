"""What each new file or sheet is for: damage, other data on the districts, or shelters."""

from pathlib import PurePath

from shelterwise.io.openquake import damage as openquake
from shelterwise.io.proposal.damage import later, series
from shelterwise.io.proposal.damage.dating import as_of, in_order
from shelterwise.io.proposal.damage.grades import completes
from shelterwise.io.proposal.damage.scenario import reported
from shelterwise.io.proposal.districts.listing import district_id
from shelterwise.io.proposal.districts.matching import best_keys
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.profile import FileProfile
from shelterwise.io.proposal.shelters import lists_shelters
from shelterwise.messages import Message


class PartsByRole:
    """The new parts, by what each is for. Of those with `damage`, the last becomes the default."""

    def __init__(self, draft: Draft, profiles: list[FileProfile]) -> None:
        self.draft = draft
        exposures = sorted((each for each in profiles if each.is_exposure), key=lambda each: each.table.form)
        self.exposure = exposures[0] if exposures and any(each.is_openquake for each in profiles) else None
        profiles = [each for each in profiles if not (self.exposure and each in exposures)]
        roles = {each: draft.guidance.roles.get(each.name) or self._role(each, profiles) for each in profiles}
        self.damage = self._in_order([each for each in profiles if roles[each] == "damage"])
        self.tables = [each for each in profiles if roles[each] == "table"]
        self.shelters = [each for each in profiles if roles[each] == "shelters"]

    def _role(self, profile: FileProfile, profiles: list[FileProfile]) -> str:
        if series.takes(self.draft, profile) and series.has_its_figures(self.draft, profile):
            return "damage"
        if lists_shelters(profile):
            return "shelters"
        if not profile.holds_damage and later.new_headers(self.draft, profile, later.last_report(self.draft)):
            return "damage"
        if not profile.holds_damage:
            return "damage" if self._is_situation_report(profile, profiles) else "table"
        reports = [other for other in profiles if other is not profile and other.holds_damage]
        is_first = profiles.index(profile) < min(map(profiles.index, reports), default=0)
        if any(completes(profile, other) and not (is_first and completes(other, profile)) for other in reports):
            return "table"
        if profile.about.has("not_homes") and any(not other.about.has("not_homes") for other in reports):
            self.draft.unused[profile.name] = Message("proposal.not_of_homes")
            return "unused"
        if whole := next((other for other in reports if _sums_up(profile, other)), None):
            self.draft.unused[profile.name] = Message("proposal.summary", other=whole.name)
            return "unused"
        return "damage"

    def _is_situation_report(self, profile: FileProfile, profiles: list[FileProfile]) -> bool:
        """Deaths, or people in shelters, with no damage: they join a series, or start one if they have dates."""
        if not reported(profile) or (profile.populations and not profile.dates):
            return False
        is_only_news = "districts" not in self.draft.sections and not any(other.holds_damage for other in profiles)
        return series.takes(self.draft, profile) or (is_only_news and bool(profile.dates))

    def _in_order(self, damage: list[FileProfile]) -> list[FileProfile]:
        """By date or round, if all have one. Of OpenQuake's exports, the default is the mean, by asset if possible."""
        exports = [each for each in damage if each.is_openquake]
        means = [each for each in exports if "stat" in each.table.columns or "-mean" in PurePath(each.file).name]
        for each in exports if means else ():
            if "rlz_id" in each.table.columns or "-rlz-" in PurePath(each.file).name:
                self.draft.unused[each.name] = Message("proposal.single_branches", means=means[0].file)
        kept = [each for each in damage if each.name not in self.draft.unused]
        if len(kept) > 1 and (order := in_order([as_of(each) for each in kept])):
            kept = [kept[at] for at in order]
        elif all(each.about.has("round") for each in kept):
            kept.sort(key=lambda each: [int(word.text) for word in each.about.phrases if word.text.isdecimal()])
        else:
            kept.sort(key=lambda each: not each.about.has("older"))
        return sorted(kept, key=lambda each: not (each.is_openquake and openquake.is_aggregate(each.table)))


def _sums_up(summary: FileProfile, report: FileProfile) -> bool:
    """Whether a part gives for larger areas, or for the whole, what a report gives by district."""
    if summary.is_openquake or report.is_openquake or report.grades or len(summary.table) >= len(report.table):
        return False
    shared, _, theirs, _ = best_keys(summary, report)
    if not shared:
        return summary.file == report.file and len(summary.table) == 1
    return len(report.distinct(theirs)) < 0.8 * len(report.distinct(district_id(report, [])))
