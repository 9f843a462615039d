"""Names such as `reports/*.csv`, in which `*` stands for any text, `?` for a letter and `**` for any folders."""

import glob
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from shelterwise.io.tables.table import Table


def is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


def matching_files(pattern: Path, folder: Path | None = None) -> list[Path]:
    """In order of name, from `folder` if given. Hidden files and spreadsheets' locks are left out."""
    if re.search(r"[*?].*/\.\.(/|$)", pattern.as_posix()):  # it could lead anywhere, whatever folder it starts in
        return []
    found = glob.iglob(str(pattern).replace("[", "[[]"), root_dir=folder, recursive=True)  # noqa: PTH207
    paths = (Path(name) for name in found)
    return sorted(path for path in paths if not path.name.startswith("~$") and ((folder or Path()) / path).is_file())


def matching_names(pattern: str, names: Iterable[str]) -> list[str]:
    wildcards = {"**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"}
    parts = re.split(r"(\*\*/|\*|\?)", re.sub(r"\*{2,}(?!/)", "*", pattern))
    wanted = re.compile("".join(wildcards.get(part, re.escape(part)) for part in parts))
    return sorted(name for name in names if wanted.fullmatch(name))


def table_of_names(pattern: str, names: list[str]) -> Table:
    """What a reader gives when it is asked for the files `matching` a pattern."""
    return Table(pattern, {"file": np.array(names, object)}, np.arange(len(names)))
