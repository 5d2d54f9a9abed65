"""What all Python tests share. end_to_end/harness.py runs the programs."""
import pytest

pytest.register_assert_rewrite("harness", "oracle")

from harness import Server  # noqa: E402


@pytest.fixture
def start_server(tmp_path):
    """Starts a loopback server with the given flags, and kills it after the test."""
    servers = []

    def start(*flags):
        servers.append(Server(tmp_path, *flags))
        return servers[-1]

    yield start
    for server in servers:
        server.kill()
