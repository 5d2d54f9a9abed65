"""Runs the real programs, and writes problems for them."""
import json
import os
import socket
import subprocess
import time
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp

ROOT = Path(__file__).resolve().parents[2]
BIN_DIR = Path(os.environ.get("PLMR_BIN_DIR", ROOT / "build" / "bin")).resolve()
PATIENCE = 300  # seconds; only a hang should reach it


def clean_environment(**settings):
    """This process's environment without the user's own PLMR_ settings."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PLMR_")}
    return kept | {name: str(value) for name, value in settings.items()}


def memory_cap(size):
    """A command prefix under which a program fails if it takes more than `size` bytes.

    A sanitizer's own reservations are beyond any cap, so there each allocation is capped instead.
    """
    program = (BIN_DIR / "plmr-server").read_bytes()
    for mark, name in (b"__asan_init", "ASAN_OPTIONS"), (b"__tsan_init", "TSAN_OPTIONS"):
        if mark in program:
            return ["env", f"{name}={os.environ.get(name, '')}:max_allocation_size_mb={size >> 20}"]
    return ["prlimit", f"--data={size}"]


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Client:
    """The plmr command, run in `folder`. Words may be paths or numbers."""

    def __init__(self, folder, **environment):
        self.folder, self.environment, self.started = folder, environment, []

    def using(self, **environment):
        """The same client with more environment variables."""
        other = Client(self.folder, **self.environment | environment)
        other.started = self.started
        return other

    def start(self, *words, **popen_arguments):
        defaults = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE,
                    "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen([BIN_DIR / "plmr", *map(str, words)], cwd=self.folder,
                                   env=clean_environment(**self.environment),
                                   **defaults | popen_arguments)
        self.started.append(process)
        return process

    def run(self, *words, status=0, **popen_arguments):
        """Runs to the end, and checks the exit status unless `status` is None."""
        process = self.start(*words, **popen_arguments)
        stdout, stderr = process.communicate(timeout=PATIENCE)
        assert status in (None, process.returncode), f"exit {process.returncode}: {stderr}"
        return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)

    def json(self, *words, status=0):
        return json.loads(self.run(*words, "--format", "json", status=status).stdout)

    def id(self, *words):
        """Runs a command that prints an id alone."""
        (line,) = self.run(*words).stdout.splitlines()
        return line

    def kill_all(self):
        for process in self.started:
            process.kill()
            process.wait()


class Server:
    """A plmr-server on loopback, which can be killed and started again at the same address."""

    def __init__(self, folder, *flags):
        self.port, self.flags = free_port(), [str(flag) for flag in flags]
        self.address = f"127.0.0.1:{self.port}"
        self.folder, self.log = folder, folder / f"server-{self.port}.log"
        self.start()

    def start(self):
        command = [BIN_DIR / "plmr-server", "--listen", self.address, *self.flags]
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log,
                                            stderr=log, env=clean_environment(TMPDIR=self.folder))
        wait_until(self.listens, "the server to listen")

    def listens(self):
        assert self.process.poll() is None, f"the server ended: {self.log.read_text()}"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        """Asks it to end, and gives its exit status."""
        self.process.terminate()
        return self.process.wait(PATIENCE)


def write_matrix(path, matrix):
    matrix = sp.coo_matrix(matrix)
    matrix.eliminate_zeros()
    symmetry = "hermitian" if np.iscomplexobj(matrix.data) else "symmetric"
    scipy.io.mmwrite(str(path), matrix, symmetry=symmetry, precision=17)
    return path


def write_terms(folder, terms, domain=None, name=None):
    """Writes (expression, matrix) terms, and gives the problem file."""
    folder.mkdir(parents=True, exist_ok=True)
    lines = [f"name = {json.dumps(name or folder.name)}"]
    if domain:
        lines.append(f"domain = [{float(domain[0])!r}, {float(domain[1])!r}]")
    for index, (expression, matrix) in enumerate(terms):
        write_matrix(folder / f"A{index}.mtx", matrix)
        lines += ["[[term]]", f'matrix = "A{index}.mtx"', f'f = "{expression}"']
    (folder / "problem.toml").write_text("\n".join(lines) + "\n")
    return folder / "problem.toml"
