"""One tab's study in the making: its files, the proposal for them, and the latest check of that."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any

from shelterwise.app.background import Background, Job
from shelterwise.app.serving.editions import ServedStudy, free_name
from shelterwise.app.serving.library import Library
from shelterwise.app.studies import proposals
from shelterwise.app.studies.inbox import Inbox
from shelterwise.app.studies.proposals import Checked, Choices, StudyProposal
from shelterwise.filenames import DEVICES
from shelterwise.io.folders.old import add_report_files, add_scenarios, free_path, save_folder
from shelterwise.io.joins.linking import Reader
from shelterwise.io.progress import reporting
from shelterwise.io.proposal.draft import Draft, remembering
from shelterwise.io.proposal.writing import study_text
from shelterwise.io.study import STUDY_FILE, confined_to, reader_in
from shelterwise.io.tables.encodings import decode
from shelterwise.messages import Message, StudyError
from shelterwise.progress import Progress


class Work:
    """One tab's study in the making, and the background jobs that propose, check and save it.

    `target` is the study that gains a report, if this is not a new one. `waiting` is the job that is running.
    """

    def __init__(self, library: Library, target: ServedStudy | None, notify: Callable[[], None]) -> None:
        self.library = library
        self.target = target
        self.title = ""
        self.inbox = Inbox(library.folder, target.path.parent if target and target.path else None)
        self.choices = Choices()
        self.proposal: StudyProposal | None = None
        self.checked: Checked | None = None
        self.waiting: Job | None = None
        self.failure: Message | None = None
        self._background = Background(notify)
        self._read: Reader | None = None
        self._round = 0
        self._saving: Callable[[Progress], str] | None = None

    @property
    def is_ready_made(self) -> bool:
        """A study file among the files is taken as it is."""
        return STUDY_FILE in self.inbox.sizes

    @property
    def draft(self) -> Draft | None:
        return self.proposal.draft if self.proposal and not (self.is_ready_made or self.proposal.reports) else None

    @property
    def is_saving(self) -> bool:
        return self._saving is not None

    def start_over(self, files_changed: bool = False) -> None:
        self._round += 1
        if files_changed:
            self._read = None

    def advance(self) -> str:
        """Take up what the jobs have finished and start the next. Gives what is being waited for, if anything."""
        self.waiting = self.failure = None
        if self.inbox.coming:
            return "Receiving"
        if not self.inbox.sizes:
            self.proposal = self.checked = None
            return ""
        read = self._read = self._read or self._reader()
        job = self._run("propose", self._round, self._proposing(read))
        if not job.done:
            return "Reading the files"
        if job.problem:
            self.proposal = self.checked = None
            return ""
        if job.value is not self.proposal:
            self.choices.carry(self.proposal.draft if self.proposal else None, job.value.draft)
            self.proposal = job.value
            self.checked = None
        if not (job.value.scenarios or job.value.reports or self.is_ready_made):
            return ""
        draft = job.value.draft.copy()
        inputs = self._round, repr(draft.sections)
        job = self._run("check", inputs, partial(proposals.check, draft, job.value.scenarios, read, job.value.reports))
        if job.done:
            self.checked = job.value
        return "" if job.done else "Checking"

    def _run(self, name: str, inputs: Any, work: Callable[[], Any]) -> Job:
        def reported(progress: Progress) -> Any:
            with reporting(progress):
                return work()

        job = self._background.get(name, inputs, reported)
        self.waiting = None if job.done else job
        self.failure = job.problem or None
        return job

    def _reader(self) -> Reader:
        if self.target is None or self.target.path is None:
            return remembering(self.inbox.reader())
        folder = self.target.path.parent
        theirs = reader_in(folder, confined_to(folder)) if self.target.confined else reader_in(folder)
        return remembering(self.inbox.reader(theirs))

    def _proposing(self, read: Reader) -> Callable[[], StudyProposal]:
        names = list(self.inbox.sizes)
        choices = deepcopy(self.choices)
        folder = self.inbox.folder
        if self.target and self.target.path:
            return partial(proposals.later_report, self.target.path, names, read, choices)
        if self.is_ready_made:
            return lambda: StudyProposal(Draft(proposals.read_sections(folder / STUDY_FILE)), [])
        return partial(proposals.new_study, names, read, choices)

    @property
    def shown_title(self) -> str:
        if self.is_ready_made and self.checked and self.checked.findings.study:
            return self.checked.findings.study.title
        return self.title or "My study"

    @property
    def folder(self) -> Path:
        name = self.shown_title.replace("/", " ").strip(". ") or "_"
        return self.library.folder / free_name(Path(name, STUDY_FILE), [*DEVICES])

    def save(self, clash: str) -> None:
        """Start to save what has passed its check. `clash` is "replace" or "both" if the folder is there already."""
        assert self.proposal is not None
        # The job runs in another thread, so it reads these and not `self`.
        draft = self.proposal.draft.copy()
        files = self.inbox.folder
        library = self.library
        target = self.target
        is_ready_made = self.is_ready_made
        joins_series = bool(self.proposal.reports)
        added = {name: draft.sections["scenarios"][name] for name in self.proposal.scenarios}
        folder = free_path(self.folder) if clash == "both" else self.folder
        draft.sections["title"] = self.shown_title

        def add_report(progress: Progress) -> str:
            assert target is not None
            assert target.path is not None
            if joins_series:
                add_report_files(target.path, files)
            else:
                add_scenarios(target.path, added, files)
            target.reread()
            return target.name

        def save_study(progress: Progress) -> str:
            text = decode((files / STUDY_FILE).read_bytes(), STUDY_FILE)[0] if is_ready_made else study_text(draft)
            try:
                save_folder(text, files, folder, replace=clash == "replace")
            except FileExistsError as error:
                raise StudyError.of("new_study.name_taken") from error
            return library.name_of(folder / STUDY_FILE)

        if target and not library.takes_reports(target):
            raise StudyError.of("new_study.bundled")
        self._saving = add_report if target else save_study

    def saved_as(self) -> str | None:
        """The study's name once it is saved. Raises StudyError if that failed, and it can then be tried again."""
        if self._saving is None:
            return None
        job = self._background.get("save", self._saving, self._saving)
        if job.problem:
            self._saving = None
            raise StudyError(job.problem)
        return job.value if job.done else None

    def close(self) -> None:
        for name in ("propose", "check"):
            self._background.drop(name)
        self.inbox.close()
