"""Puts the checkout's package, and the end-to-end tests' helpers, on the path."""
import os
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
sys.path += [str(ROOT / "tests" / "end_to_end")]
sys.path.insert(0, str(ROOT / "client" / "python"))
pytest.register_assert_rewrite("harness", "oracle", "python_checks")

from harness import BIN_DIR, Server  # noqa: E402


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


@pytest.fixture
def shared_server(tmp_path):
    """Starts a loopback server with the given flags, and kills it after the test."""
    servers = []

    def start(*flags):
        servers.append(Server(tmp_path, *flags))
        return servers[-1]

    yield start
    for server in servers:
        server.kill()
