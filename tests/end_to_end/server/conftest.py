import pytest

pytest.register_assert_rewrite("served", "known", "drills")

from served import Served  # noqa: E402


@pytest.fixture
def launch(tmp_path):
    """Starts a server with the given flags. After the test, it must not have crashed."""
    servers = []

    def start(*flags, **details):
        servers.append(Served(tmp_path, *flags, **details))
        return servers[-1]

    yield start
    for served in servers:
        served.kill()
        assert served.process.returncode in (0, -9), served.log.read_text()


@pytest.fixture
def client(launch):
    return launch("--threads", 2).connect()
