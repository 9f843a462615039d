"""Saving a study in a folder."""

import re
import shutil
import tempfile
import tomllib
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from shelterwise.filenames import as_text, on_disk
from shelterwise.io import spec
from shelterwise.io.export import write_file
from shelterwise.io.proposal.writing import section_text
from shelterwise.io.study import STUDY_FILE
from shelterwise.io.tables.encodings import decode
from shelterwise.io.tables.keyed import as_list
from shelterwise.io.tables.patterns import is_pattern
from shelterwise.messages import StudyError


def save_folder(text: str, files: Path, folder: Path, replace: bool) -> None:
    """Make the folder whole, or not at all. One that is replaced is set aside under another name, and not deleted."""
    if folder.exists() and not replace:
        raise FileExistsError(folder.name)
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=folder.parent) as scratch:
            whole = Path(shutil.copytree(files, Path(scratch, "study")))
            whole.chmod(0o755)
            (whole / STUDY_FILE).write_text(text, encoding="utf-8")
            if folder.exists():
                folder.rename(free_path(folder.with_name(f"{folder.name}.replaced")))
            whole.rename(folder)
    except OSError as error:
        raise StudyError.of("proposal.cannot_save", reason=error.strerror) from error


def free_path(path: Path) -> Path:
    candidates = (path, *(path.with_name(f"{path.stem}-{number}{path.suffix}") for number in range(2, 10_000)))
    return next(candidate for candidate in candidates if not candidate.exists())


def add_scenarios(study_file: Path, scenarios: Mapping[str, Mapping[str, Any]], files: Path) -> None:
    """Put new scenarios first in a study, with their files. The rest of its text, comments included, stays."""
    try:
        content = study_file.read_bytes()
        before = spec.parse(content, study_file.name)
        old = decode(content, study_file.name)[0]
        if taken := set(scenarios) & set(before["scenarios"]):
            raise StudyError.of("proposal.scenario_taken", scenario=taken.pop())
        added = "".join(section_text(("scenarios", name), keys) for name, keys in scenarios.items())
        first = re.search(r"(?m)^(?:#.*\r?\n)*\[scenarios\.", old)
        text = old[: first.start()] + added.lstrip() + "\n" + old[first.start() :] if first else f"{old}\n{added}"
        try:
            intact = tomllib.loads(text) == before | {"scenarios": {**scenarios, **before["scenarios"]}}
        except tomllib.TOMLDecodeError:
            intact = False
        if not intact:
            raise StudyError.of("proposal.awkward_layout", file=study_file.name, text=added)
        for file in files.iterdir():
            with file.open("rb") as source, (study_file.parent / file.name).open("xb") as target:
                shutil.copyfileobj(source, target)
    except OSError as error:
        raise StudyError.of("proposal.cannot_add_report", reason=error.strerror) from error
    write_file(study_file, text.encode())


def add_report_files(study_file: Path, files: Path) -> None:
    """Copy new files to where `[reports]` looks for them; or else beside the study, and add them to its list."""
    try:
        content = study_file.read_bytes()
        given = as_list(spec.parse(content, study_file.name)["reports"]["file"])
        unlisted = []
        for file in sorted(files.iterdir()):
            name = _place_among(given, as_text(file.name), study_file.parent)
            if name is None:
                name = as_text(file.name)
                unlisted.append(name)
            (study_file.parent / on_disk(name)).parent.mkdir(parents=True, exist_ok=True)
            with file.open("rb") as source, (study_file.parent / on_disk(name)).open("xb") as target:
                shutil.copyfileobj(source, target)
        if unlisted:
            document: Any = tomlkit.parse(decode(content, study_file.name)[0])
            document["reports"]["file"] = list(dict.fromkeys([*given, *unlisted]))
            write_file(study_file, tomlkit.dumps(document).encode())
    except OSError as error:
        raise StudyError.of("proposal.cannot_add_report", reason=error.strerror) from error
    except TOMLKitError as error:
        raise StudyError.of("proposal.cannot_add_report", reason=str(error)) from error


def _place_among(given: list[str], name: str, folder: Path) -> str | None:
    """A free name within the study's folder that one of the patterns matches, if there is one."""
    for pattern in map(PurePosixPath, filter(is_pattern, given)):
        place = pattern.parent / name
        path = (folder / on_disk(str(place))).resolve()
        is_free = path.is_relative_to(folder.resolve()) and not path.exists() and not is_pattern(str(place))
        if is_free and fnmatchcase(name, pattern.name.replace("[", "[[]")):
            return str(place)
    return None
