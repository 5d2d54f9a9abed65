"""Lets the checkout's package find the programs under test."""
import os
import tempfile
from pathlib import Path

import pytest

import plmr
from harness import BIN_DIR, ROOT

pytest.register_assert_rewrite("python_checks")


@pytest.fixture(autouse=True)
def scratch(monkeypatch):
    """The folder where private servers keep their files. The user's settings are put aside."""
    for name in [name for name in os.environ if name.startswith("PLMR_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PLMR_BIN_DIR", str(BIN_DIR))
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "client" / "python"))
    # A unix socket's path is too short for pytest's own folders.
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("TMPDIR", folder)
        yield Path(folder)
        plmr.stop_private_server()
