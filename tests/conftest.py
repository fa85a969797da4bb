"""The tests of the installed wheel: `python` has the module's, and `page` the page's."""

import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in a folder that has only the example netlists."""
    shutil.copytree(Path(__file__).parent.parent / "netlists", tmp_path / "netlists")
    monkeypatch.chdir(tmp_path)
    return tmp_path
