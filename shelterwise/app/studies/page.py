"""The page itself: what it shows, and what each of its controls does."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from shelterwise.app.rendering import static
from shelterwise.app.serving.editions import ServedStudy
from shelterwise.app.serving.library import Library
from shelterwise.app.studies import editing, forms, overview
from shelterwise.app.studies.forms import Field
from shelterwise.app.studies.inbox import MOST_FILES, SUFFIXES
from shelterwise.app.studies.overview import JoinRow
from shelterwise.app.studies.proposals import Place
from shelterwise.app.studies.words import FormWording, remarks
from shelterwise.app.studies.work import Work
from shelterwise.app.views.base import Action, Responsive
from shelterwise.io.proposal.draft import Draft
from shelterwise.io.proposal.vocabulary import book_indicators
from shelterwise.io.proposal.writing import template
from shelterwise.messages import Message, StudyError
from shelterwise.models.study import TREES


class StudyMaker(Responsive):
    """The page that makes a study from files, or adds a report to one.

    `address` gives a study's address from its name. `_entered` holds what is chosen but not yet added.
    """

    template = "studies/page"

    def __init__(
        self, library: Library, target: ServedStudy | None, links: dict[str, str], address: Callable[[str], str]
    ) -> None:
        super().__init__(query=f"?report={target.name}" if target else "", stylesheets=[static("studies.css")])
        self.work = Work(library, target, self.refresh)
        self.heading = "Add a damage report" if target else "New study"
        self._links = links
        self._address = address
        self._fields: dict[Place, Field] = {}
        self._joins: dict[str, JoinRow] = {}
        self._entered: dict[Place, Any] = {}
        self._refused: list[Message] = []
        self._wants_saving: str | None = None
        self._clash = self._closed = False
        self.refresh()

    def close(self) -> None:
        self._closed = True
        self.work.close()

    def refresh(self) -> None:
        if not self._closed:
            super().refresh()

    def context(self) -> dict[str, Any]:
        work = self.work
        waiting = "Saving"
        saved = failure = None
        try:
            saved = work.saved_as()
        except StudyError as error:
            failure = error.message
        if not work.is_saving:
            waiting = work.advance()
            if not waiting and self._wants_saving is not None:
                waiting = self._save()
        draft = work.draft
        checked = work.checked
        wording = FormWording(draft)
        problems = list(filter(None, [failure, work.failure, *(checked.findings.problems if checked else [])]))
        shown = {"files": self._files(problems)} | self._forms(draft)
        self._fields = {field.place: field for field in _fields_in(shown)}
        return shown | {
            "work": work,
            "heading": self.heading,
            "links": self._links,
            "accept": ",".join(SUFFIXES),
            "refused": self._refused,
            "waiting": waiting,
            "problems": [wording.show(problem) for problem in problems],
            **remarks(checked, wording),
            "result": checked.result if checked else None,
            "clash": self._clash,
            "go": self._address(saved) if saved else "",
            "token": forms.token,
            "say": wording.show,
        }

    def _files(self, problems: list[Message]) -> list[overview.FileRow]:
        work = self.work
        return [
            overview.file_row(name, size, work.draft, work.choices, problems, with_role=work.target is None)
            for name, size in work.inbox.sizes.items()
        ]

    def _forms(self, draft: Draft | None) -> dict[str, Any]:
        work = self.work
        self._joins = {}
        shown: dict[str, Any] = {
            "districts": [],
            "joins": [],
            "scenarios": {},
            "trees": {},
            "adding": [],
            "pairing": {},
        }
        if draft is None or work.proposal is None or not work.proposal.scenarios:
            return shown
        places: list[Place] = [] if work.target else [("tables", name) for name in draft.sections.get("tables", {})]
        places += [("scenarios", name) for name in work.proposal.scenarios if draft.get(("scenarios", name, "file"))]
        places = [place for place in places if not editing.rereads_districts(draft, place)]
        self._joins = {".".join(place): overview.join_row(draft, place, work.checked) for place in places}
        shown["joins"] = list(self._joins.values())
        for name, row in self._joins.items():
            shown["pairing"][name] = [
                self._entry((name, side), label, {"": {key: key for key in keys[:2000]}})
                for side, label, keys in (("theirs", "In the file", row.spare), ("ours", "Is the district", row.lost))
            ]
        shown["scenarios"] = {name: forms.scenario(draft, name) for name in work.proposal.scenarios}
        if work.target is None:
            shown["districts"] = forms.districts(draft)
            shown["adding"] = self._adding(draft)
            shown["trees"] = {label: [] for label in TREES.values()}
            for place, keys in draft.indicators().items():
                shown["trees"][TREES[place[1]]].append(
                    (json.dumps(place), keys["label"], forms.indicator(draft, place))
                )
        return shown

    def _entry(self, place: Place, label: str, options: forms.Options) -> Field:
        field = Field(("entered", *place), label, "choice" if options else "text", None, options, "Choose…")
        value = self._entered.get(field.place)
        field.value = value if not options or field.offers(value) else None
        return field

    def _adding(self, draft: Draft) -> list[Field]:
        book = {path: entry.label for path, entry in book_indicators().items() if entry.direction}
        kinds = {
            label: {path: name for path, name in book.items() if path.startswith(f"{tree}.")}
            | {tree: f"Something else: {label.lower()}"}
            for tree, label in TREES.items()
        }
        columns = {file: {name: name for name in names} for file, names in draft.columns(numeric=True).items()}
        fields = [self._entry(("kind",), "Indicator", kinds), self._entry(("column",), "From the column", columns)]
        return fields + ([self._entry(("label",), "Call it", {})] if fields[0].value in TREES else [])

    def _take(self, *place: str) -> Any:
        field = self._fields.get(("entered", *place))
        return (field.value if field else None) or ""

    def _draft(self) -> Draft:
        if self.work.draft is None or self.work.is_saving:
            raise StudyError.of("new_study.locked")
        return self.work.draft

    def _receive(self, message: dict[str, Any]) -> None:
        self._clash = False
        self._wants_saving = None
        if self.work.is_saving:  # its files are being copied
            message = message | {"action": "nothing"}
        super()._receive(message)

    def on_nothing(self, action: Action) -> None:
        """Only lets the browser send its next message."""

    def on_template(self, action: Action) -> None:
        self.download(action, "template.xlsx", template())

    def on_offer(self, action: Action) -> None:
        inbox = self.work.inbox
        self._refused = []
        was_idle = not inbox.coming
        if len(action.value) > MOST_FILES:
            self._refused.append(Message("new_study.too_many_files", count=len(action.value), most=MOST_FILES))
            return
        for file in action.value:
            try:
                inbox.expect(str(file["name"]), int(file["size"]), int(file["number"]))
            except StudyError as error:
                self._refused.append(error.message)
        if was_idle:
            self._ask_for_piece(action)

    def on_piece(self, action: Action) -> None:
        if self.work.inbox.coming:
            try:
                self.work.inbox.receive(str(action.value))
            except StudyError as error:
                self._refused.append(error.message)
            self.work.start_over(files_changed=True)
            self._ask_for_piece(action)

    def _ask_for_piece(self, action: Action) -> None:
        for file in self.work.inbox.coming[:1]:
            piece = {"number": file.number, "start": file.received, "end": file.end_of_piece}
            self.fragment.send({"to": action.id, "piece": piece})

    def on_remove(self, action: Action) -> None:
        self.work.inbox.remove(action.key)
        self.work.choices.options.pop(action.key, None)
        self.work.choices.roles.pop(action.key, None)
        self.work.start_over(files_changed=True)

    def on_title(self, action: Action) -> None:
        self.work.title = Field((), "", "text", None).after(action.value, 0)

    def on_set(self, action: Action) -> None:
        path, position = json.loads(action.key)
        place = tuple(path)
        if place not in self._fields:
            raise StudyError.of("new_study.not_offered")
        value = self._fields[place].after(action.value, position)
        choices = self.work.choices
        if place[0] == "entered":
            self._entered[place] = value
        elif place[0] == "role":
            if value == "districts":
                choices.districts = place[1]
            elif value:
                choices.roles[place[1]] = value
            self.work.start_over()
        elif place[0] == "reading":
            options = choices.options.setdefault(place[1], {})
            options[place[2]] = value.split() if place[2] == "missing" else value
            if value in ("", None):
                del options[place[2]]
            self.work.start_over()
        else:
            editing.set_field(choices, self._draft(), place, value)

    def _alias(self, name: str, change: Callable[[JoinRow], dict[str, str]]) -> None:
        if row := self._joins.get(name):
            editing.set_aliases(self.work.choices, self._draft(), row.place, change(row))

    def on_accept(self, action: Action) -> None:
        """One suggested pair, or with no value all of them."""

        def accepted(row: JoinRow) -> dict[str, str]:
            return row.aliases | {key: ours for key, ours in row.suggested.items() if action.value in ("", key)}

        self._alias(action.key, accepted)

    def on_pair(self, action: Action) -> None:
        theirs = self._take(action.key, "theirs")
        ours = self._take(action.key, "ours")
        if not (theirs and ours):
            raise StudyError.of("new_study.half_a_pair")
        self._alias(action.key, lambda row: row.aliases | {theirs: ours})

    def on_unpair(self, action: Action) -> None:
        self._alias(action.key, lambda row: {key: ours for key, ours in row.aliases.items() if key != action.value})

    def on_add_indicator(self, action: Action) -> None:
        entered = (self._take(name) for name in ("kind", "column", "label"))
        editing.add_indicator(self.work.choices, self._draft(), *entered)
        self._entered.clear()

    def on_remove_indicator(self, action: Action) -> None:
        draft = self._draft()
        place = tuple(json.loads(action.key))
        if place in draft.indicators():
            draft.put(place, None)
            editing.keep_criteria(self.work.choices, draft)

    def on_save(self, action: Action) -> None:
        self._wants_saving = action.key  # a change made just before may still be being checked

    def _save(self) -> str:
        work = self.work
        clash = self._wants_saving or ""
        self._wants_saving = None
        if work.checked is None or work.checked.result is None:
            return ""
        self._clash = work.target is None and work.folder.exists() and clash not in ("both", "replace")
        if self._clash:
            return ""
        work.save(clash)
        work.saved_as()
        return "Saving"


def _fields_in(shown: Any) -> Iterator[Field]:
    if isinstance(shown, Field):
        yield shown
    elif isinstance(shown, overview.FileRow):
        yield from _fields_in([shown.role, shown.asked, shown.options])
    elif isinstance(shown, JoinRow):
        yield from shown.fields
    elif isinstance(shown, dict | list | tuple):
        for part in shown.values() if isinstance(shown, dict) else shown:
            yield from _fields_in(part)
