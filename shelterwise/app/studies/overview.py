"""What the page says of each file, and of each join."""

from dataclasses import dataclass
from pathlib import PurePath

from shelterwise.app.studies import forms
from shelterwise.app.studies.forms import Field
from shelterwise.app.studies.proposals import Checked, Choices, Place
from shelterwise.app.studies.words import asks_for
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.propose import SIDECARS
from shelterwise.messages import counted

_ROLES = {"districts": "The list of districts", "table": "Data on the districts", "damage": "A damage report"}
_KINDS = {"districts": "districts", "tables": "table", "scenarios": "damage"}


@dataclass
class FileRow:
    """`asked` is the reading option that the file is waiting for, or that was given when it was."""

    name: str
    about: str
    unused: str = ""
    role: Field | None = None
    asked: Field | None = None
    options: tuple[Field, ...] = ()


@dataclass
class JoinRow:
    """`lost` are the districts' keys without a row, and `spare` the file's keys without a district."""

    place: Place
    file: str
    fields: list[Field]
    outcome: str
    lost: list[str]
    spare: list[str]
    suggested: dict[str, str]
    aliases: dict[str, str]

    @property
    def name(self) -> str:
        return ".".join(self.place)


def size_in_words(size: int) -> str:
    return f"{size / 1e6:,.1f} MB" if size >= 1e6 else f"{max(1, size / 1e3):.0f} kB"


def file_row(name: str, size: int, draft: Draft | None, choices: Choices, problems: list[str], cast: bool) -> FileRow:
    """With `cast`, the user may say what the file is for."""
    row, path = FileRow(name, size_in_words(size)), PurePath(name)
    if draft is None or (name not in draft.surveys and name not in draft.unused):
        if path.suffix in SIDECARS:
            row.about += f" · part of the shapefile {path.stem}.shp, which must be here too"
        return row
    survey, given = draft.surveys.get(name), choices.options.get(name, {})
    row.unused = draft.unused.get(name, "")
    roles = [_KINDS[place[0]] for place, keys in draft.file_sections().items() if keys.get("file") == name]
    if survey:
        table = survey.table
        row.about = f"{table.form} · {counted(len(table), 'count.row')} · {counted(len(table.columns), 'count.column')}"
        row.about += " · with boundaries" if survey.has_polygons else ""
        row.about += " · with damage" if roles[:1] == ["districts"] and survey.holds_damage else ""
        if any(keys.get("exposure") == name for keys in draft.file_sections().values()):
            row.about += " · says who lives in each asset"
        elif cast and "districts" in draft.sections:
            offered = {"districts": _ROLES["districts"]} if roles[:1] == ["districts"] else dict(_ROLES)
            role = roles[0] if roles else None
            row.role = Field(("role", name), "Use as", "choice", role, {"": offered}, None if roles else "Not used")
    options = forms.reading(name, survey, given)
    wanted = [asks_for(problem, name) for problem in (row.unused, *problems)]
    if asked := next((key for key in (*wanted, *given) if key in ("crs", "decimal") and key in options), None):
        row.asked = options.pop(asked)
    row.options = tuple(options.values())
    return row


def join_row(draft: Draft, place: Place, checked: Checked | None) -> JoinRow:
    name, keys = ".".join(place), draft.get(place)
    sources = checked.findings.sources if checked else []
    outcome = next((source.join for source in sources if (source.name, source.file) == (name, keys["file"])), "")
    lost, spare = checked.findings.unmatched.get(name, ([], [])) if checked else ([], [])
    aliases = dict(keys.get("aliases", {}))
    lost, spare = sorted(set(lost) - set(aliases.values())), sorted(set(spare) - set(aliases))
    suggested = checked.suggested.get(name, {}) if checked else {}
    free = set(lost), set(spare)  # the check may be from before the last pair was accepted
    suggested = {theirs: ours for theirs, ours in suggested.items() if ours in free[0] and theirs in free[1]}
    return JoinRow(place, keys["file"], forms.join(draft, place), outcome, lost, spare, suggested, aliases)
