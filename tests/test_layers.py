"""Imports point one way, and only the app knows of pages."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import shelterwise

ROOT = Path(shelterwise.__file__).parent
LAYERS = ["indicators", "models", "io", "workshop", "app", "cli"]
PAGES = {"panel", "holoviews", "geoviews", "bokeh"}


def imports(path):
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_each_folder_imports_only_those_before_it():
    wrong = []
    for path in set(ROOT.rglob("*.py")) - {ROOT / "__init__.py", ROOT / "__main__.py"}:
        folder, *inside = path.relative_to(ROOT).parts
        assert not inside or folder in LAYERS, f"{path} is in no layer"
        later = LAYERS[LAYERS.index(folder) + 1 :] if inside else LAYERS
        banned = [f"shelterwise.{layer}" for layer in later] + ([] if folder == "app" else [*PAGES])
        wrong += [(path, name) for name in imports(path) if any(f"{name}.".startswith(f"{ban}.") for ban in banned)]
    assert wrong == []


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import shelterwise", {"pandas", *PAGES}),
        ("with contextlib.suppress(SystemExit): main(['--help'])", {"pandas", "numpy", *PAGES}),
        ("assert main(['rank', sys.argv[1]]) == 0", PAGES),
    ],
)
def test_nothing_heavy_is_imported_before_it_is_needed(town, code, unwanted):
    script = f"import contextlib, sys\nfrom shelterwise.cli import main\n{code}\nprint(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, town.folder], capture_output=True, encoding="utf-8", check=True
    )
    modules = set(done.stdout.splitlines()[-1].split())
    assert modules & {"shelterwise", *unwanted} == {"shelterwise"}
