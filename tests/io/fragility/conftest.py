"""Loading fragility sections from files that a test writes."""

import pytest

from shelterwise.io.findings import Findings
from shelterwise.io.fragility import sections
from shelterwise.io.study import reader_in


@pytest.fixture
def load(tmp_path):
    """From sections a, b, … to the models of some classes, and every notice. `files` are written first."""

    def models(*given, classes=("x",), files=None):
        for name, content in (files or {}).items():
            (tmp_path / name).write_text(content, encoding="utf-8")
        findings = Findings()
        fragility = sections.read_fragility(dict(zip("abc", given, strict=False)), reader_in(tmp_path), findings)
        found, notices = fragility.models(classes)
        return found, findings.notices + notices

    return models
