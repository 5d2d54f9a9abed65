"""Fixtures of the end-to-end tests. harness.py has their classes, and oracle.py known answers."""
import itertools
import tempfile

import pytest

from browser import Browser
from harness import Client, write_terms
from scripted_server import ScriptedServer


@pytest.fixture
def plmr(tmp_path):
    """The client in tmp_path. Its private servers keep their files in environment["TMPDIR"]."""
    # A unix socket's path is too short for pytest's own folders.
    with tempfile.TemporaryDirectory() as scratch:
        client = Client(tmp_path, TMPDIR=scratch)
        yield client
        client.kill_all()


@pytest.fixture
def server(start_server):
    return start_server()


@pytest.fixture
def remote(plmr, server):
    """The client, talking to `server`."""
    return plmr.using(PLMR_SERVER=server.address)


@pytest.fixture
def scripted(plmr):
    """Starts a ScriptedServer with the given handlers, and gives a client of it."""
    servers = []

    def start(**handlers):
        servers.append(ScriptedServer(**handlers))
        return plmr.using(PLMR_SERVER=servers[-1].address)

    yield start
    for server in servers:
        server.stop()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium = Browser(tmp_path_factory.mktemp("profile"))
    yield chromium
    chromium.close()


@pytest.fixture
def write_problem(tmp_path):
    """Writes (expression, matrix) terms to a new folder, and gives the problem file."""
    numbers = itertools.count()
    return lambda terms, **details: write_terms(tmp_path / f"case{next(numbers)}", terms, **details)
