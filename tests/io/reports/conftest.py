import pytest

from tests.io.reports.folder import Folder


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "study")
