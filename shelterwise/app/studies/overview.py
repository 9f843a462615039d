"""What the page says of each file, and of each join."""

from dataclasses import dataclass
from pathlib import PurePath

from shelterwise.app.studies import forms
from shelterwise.app.studies.forms import Field
from shelterwise.app.studies.proposals import Checked, Choices, Place
from shelterwise.app.studies.words import options_asked
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.files.intake import SIDECARS
from shelterwise.messages import Message, counted

_ROLES = {"districts": "The list of districts", "table": "Data on the districts", "damage": "A damage report"}
_KINDS = {"districts": "districts", "tables": "table", "scenarios": "damage"}


@dataclass
class FileRow:
    """A file in the page's list. `asked` is the reading option that it waits for, or that was given when it did."""

    name: str
    about: str
    unused: Message | None = None
    role: Field | None = None
    asked: Field | None = None
    options: tuple[Field, ...] = ()


@dataclass
class JoinRow:
    """A join on the page. `lost` are the districts' keys without a row, and `spare` the file's without a district."""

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


def file_row(
    name: str, size: int, draft: Draft | None, choices: Choices, problems: list[Message], with_role: bool
) -> FileRow:
    """`with_role` lets the user say what the file is for."""
    row = FileRow(name, size_in_words(size))
    path = PurePath(name)
    if draft is None or (name not in draft.profiles and name not in draft.unused):
        if path.suffix in SIDECARS:
            row.about += f" · part of the shapefile {path.stem}.shp, which must be here too"
        return row
    profile = draft.profiles.get(name)
    given = choices.options.get(name, {})
    row.unused = draft.unused.get(name)
    roles = [_KINDS[place[0]] for place, keys in draft.file_sections().items() if keys.get("file") == name]
    if profile:
        table = profile.table
        row.about = f"{table.form} · {counted(len(table), 'count.row')} · {counted(len(table.columns), 'count.column')}"
        if profile.has_polygons:
            row.about += " · with boundaries"
        if roles[:1] == ["districts"] and profile.holds_damage:
            row.about += " · with damage"
        if any(keys.get("exposure") == name for keys in draft.file_sections().values()):
            row.about += " · says who lives in each asset"
        elif with_role and "districts" in draft.sections:
            offered = {"districts": _ROLES["districts"]} if roles[:1] == ["districts"] else dict(_ROLES)
            role = roles[0] if roles else None
            row.role = Field(("role", name), "Use as", "choice", role, {"": offered}, None if roles else "Not used")
    options = forms.reading(name, profile, given)
    wanted = [option for problem in (row.unused, *problems) for option in options_asked(problem, name)]
    if asked := next((key for key in (*wanted, *given) if key in ("crs", "decimal") and key in options), None):
        row.asked = options.pop(asked)
    row.options = tuple(options.values())
    return row


def join_row(draft: Draft, place: Place, checked: Checked | None) -> JoinRow:
    name = ".".join(place)
    keys = draft.get(place)
    sources = checked.findings.sources if checked else []
    outcome = next((source.join for source in sources if (source.name, source.file) == (name, keys["file"])), "")
    lost, spare = checked.findings.unmatched.get(name, ([], [])) if checked else ([], [])
    aliases = dict(keys.get("aliases", {}))
    # The check may be from before the last pair was accepted.
    unpaired_ours = set(lost) - set(aliases.values())
    unpaired_theirs = set(spare) - set(aliases)
    pairs = checked.suggested.get(name, {}) if checked else {}
    suggested = {theirs: ours for theirs, ours in pairs.items() if ours in unpaired_ours and theirs in unpaired_theirs}
    fields = forms.join(draft, place)
    return JoinRow(
        place, keys["file"], fields, outcome, sorted(unpaired_ours), sorted(unpaired_theirs), suggested, aliases
    )
