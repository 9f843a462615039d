"""The page's slow work: proposing a study for the files, and checking it. Nothing here touches the page's state."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from shelterwise.io import limits, spec
from shelterwise.io.findings import Findings
from shelterwise.io.joins.by_key import near_misses
from shelterwise.io.joins.linking import Reader
from shelterwise.io.proposal.doubts import doubts
from shelterwise.io.proposal.draft import Draft, Guidance
from shelterwise.io.proposal.propose import extend, propose
from shelterwise.io.reports.notices import is_unused
from shelterwise.io.tables.keyed import as_list
from shelterwise.io.tables.readers import read_file
from shelterwise.messages import Message
from shelterwise.models.assessment import Assessment
from shelterwise.models.damage.scales import SCALES
from shelterwise.models.result import Result
from shelterwise.models.study import Study

Place = tuple[str, ...]
JOIN_KEYS = ("key", "match", "aliases", "join", "longitude", "latitude", "rates")
_MOST_SUGGESTED = 200
_LEADERS = 3


@dataclass
class Choices:
    """What the user has decided. It outlives a proposal, so adding a file loses none of it."""

    districts: str = ""
    roles: dict[str, str] = field(default_factory=dict)
    options: dict[str, dict[str, Any]] = field(default_factory=dict)
    edits: dict[Place, Any] = field(default_factory=dict)

    def put(self, draft: Draft, place: Place, value: Any) -> None:
        self.edits.pop(place, None)  # they are replayed in order
        self.edits[place] = deepcopy(value)
        draft.put(place, value)

    def carry(self, old: Draft | None, new: Draft) -> None:
        """Make the edits again, where their section still reads the same file and joins the same districts."""
        edits = self.edits
        self.edits = {}

        def same(*section: str) -> bool:
            before = old.get(section) if old else None
            after = new.get(section)
            return before is not None and after is not None and before.get("file") == after.get("file")

        for place, value in edits.items():
            fits = place[0] == "criteria" or same(*place[: 1 if place[0] == "districts" else 2])
            if fits and (place[-1] not in JOIN_KEYS or same("districts")):
                self.put(new, place, value)


@dataclass
class StudyProposal:
    """A proposed study. `scenarios` names those that the user may change, and `reports` files that join its series."""

    draft: Draft
    scenarios: list[str]
    reports: Sequence[str] = ()


@dataclass
class Checked:
    """What checking a draft found, with its first figures if it can be used.

    `suggested` holds, for each section, the file's keys and the districts' that may be the same place.
    """

    findings: Findings
    suggested: dict[str, dict[str, str]]
    doubts: list[Message]
    result: Result | None = None
    leaders: list[str] = field(default_factory=list)


def read_sections(study_file: Path) -> dict[str, Any]:
    return spec.parse(read_file(study_file, study_file.name, limits.STUDY_FILE_BYTES), study_file.name)


def new_study(names: Sequence[str], read: Reader, choices: Choices) -> StudyProposal:
    draft = propose(names, read, Guidance(choices.options, choices.districts, choices.roles))
    return _finished(draft, list(draft.sections.get("scenarios", {})), choices)


def later_report(study_file: Path, names: Sequence[str], read: Reader, choices: Choices) -> StudyProposal:
    sections = read_sections(study_file)
    if isinstance(sections.get("reports"), dict):  # which says already how a report is read
        sections["reports"]["file"] = [*as_list(sections["reports"].get("file", [])), *names]
        return StudyProposal(Draft(sections), [], names)
    draft = extend(sections, names, read, Guidance(choices.options, roles=dict.fromkeys(names, "damage")))
    return _finished(draft, [place[1] for place in reversed(draft.added) if place[0] == "scenarios"], choices)


def _finished(draft: Draft, scenarios: list[str], choices: Choices) -> StudyProposal:
    for keys in draft.file_sections().values():
        keys |= choices.options.get(keys.get("file", ""), {})
    for profile in draft.profiles.values():
        _ = profile.values  # the forms list these, and must not keep the event loop waiting
    return StudyProposal(draft, scenarios)


def _is_about(problem: Message, scenario: str) -> bool:
    """Whether a problem arose in a scenario's section, in a section under it, or in one of their keys."""
    sections = [place.fields.get("section", "") if isinstance(place, Message) else place for place in problem.places]
    sections.append(problem.fields.get("section", ""))
    return any(section.startswith((f"[scenarios.{scenario}]", f"[scenarios.{scenario}.")) for section in sections)


def _unused_reports(study: Study, files: Sequence[str]) -> list[Message]:
    """A problem for each of these files that no report took a row from."""
    used = {source.file for source in study.sources if source.name == "reports" and not is_unused(source)}
    latest = next(iter(study.scenarios.values()))
    reasons = [notice.message for notice in latest.notices if notice.urgent]
    return [
        Message("new_study.unusable_report", file=file, reasons=[reason for reason in reasons if file in reason])
        for file in files
        if file not in used
    ]


def check(draft: Draft, scenarios: Sequence[str], read: Reader, reports: Sequence[str] = ()) -> Checked:
    """Doubts are raised only about `scenarios`, as the others were confirmed before. `draft` is used up."""
    findings = draft.check(read)
    if findings.study:
        findings.problems += _unused_reports(findings.study, reports)
    guesses = []
    if scenarios:
        draft.sections["scenarios"] = {name: draft.sections["scenarios"][name] for name in scenarios}
        guesses = doubts(draft)
    for name in scenarios:
        keys = draft.sections["scenarios"][name]
        if not set(keys["damage"]) - {SCALES[keys["scale"]][0]}:  # which would pass for no damage anywhere
            findings.problems = [problem for problem in findings.problems if not _is_about(problem, name)]
            findings.refuse(Message("new_study.no_damage_columns").at(f"[scenarios.{name}]"))
    suggested = {
        name: {theirs: ours for ours, theirs in sorted(near_misses(lost, spare, _MOST_SUGGESTED).items())}
        for name, (lost, spare) in findings.unmatched.items()
    }
    checked = Checked(findings, suggested, guesses)
    if findings.study and not findings.problems:
        with findings.attempt():
            model = Assessment(findings.study)
            checked.leaders = list(model.table.dropna(subset="rank").sort_values("rank")["name"][:_LEADERS])
            checked.result = model.result
    return checked
