"""Finds plmr's programs, and runs them."""
import os
import select
import shutil
import subprocess
import sys
import warnings
import weakref
from collections.abc import Mapping, Sequence
from pathlib import Path

from ._checks import FilePath
from ._errors import InputError, ServerError

# Both take milliseconds, unless the machine is swapping.
START_SECONDS = 60
STOP_SECONDS = 10

BAD_INPUT_STATUS, SHORT_STATUS, INTERRUPTED_STATUS = 2, 3, 130
CLIENT_SETTINGS = {"PLMR_SERVER", "PLMR_TLS", "PLMR_TLS_CA", "PLMR_TOKEN", "PLMR_TOKEN_FILE"}


def find_program(name: str) -> str:
    # A wheel's own programs, and those of a conda environment that has not been activated.
    bundled, beside = f"{Path(__file__).parents[1]}/plmr_programs/bin", f"{sys.prefix}/bin"
    for folders in os.environ.get("PLMR_BIN_DIR", ""), bundled, None, beside:
        if folders != "" and (found := shutil.which(name, path=folders)):
            return found
    raise ServerError(f"cannot find the program {name}: install it on PATH, or set PLMR_BIN_DIR "
                      "to its folder")


def operand(path: FilePath) -> str:
    """A path that the command cannot take for a flag."""
    text = os.fspath(path)
    return f"./{text}" if text.startswith("-") else text


def run_command(words: Sequence[str], settings: Mapping[str, str] | None = None,
                warn: bool = True) -> subprocess.CompletedProcess[str]:
    """Runs plmr, and raises unless it has an answer, if only a short or an interrupted one."""
    # The user's settings for a shared server apply only where the caller passes them on.
    environment = {name: text for name, text in os.environ.items() if name not in CLIENT_SETTINGS}
    command = [find_program("plmr"), *words]
    try:
        process = subprocess.Popen(command, env=environment | dict(settings or {}), text=True,
                                   errors="replace", stdin=subprocess.DEVNULL,
                                   stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    except (OSError, ValueError) as error:
        raise ServerError(f"cannot start {command[0]}: {error}") from None
    try:
        stdout, stderr = process.communicate()
    except BaseException:
        process.kill()
        process.communicate()
        raise
    lines = [line.removeprefix("plmr: ") for line in stderr.splitlines()]
    if process.returncode == INTERRUPTED_STATUS:
        raise KeyboardInterrupt
    if process.returncode not in (0, SHORT_STATUS):
        failure = InputError if process.returncode == BAD_INPUT_STATUS else ServerError
        raise failure("\n".join(lines) or f"plmr {words[0]} ended with status {process.returncode}")
    for notice in lines if warn and process.returncode == 0 else []:
        warnings.warn(notice)
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)


class PrivateServer:
    """A plmr-server that removes its files and ends when its standard input does, and so with
    this process, however that ends."""

    def __init__(self, flags: Sequence[str] = ()) -> None:
        command = [find_program("plmr-server"), "--private", *flags]
        self._folder: Path | None = None
        try:
            # In a session of its own, it is spared a signal to all of ours, and cleans up.
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0,
                start_new_session=True)
        except OSError as error:
            raise ServerError(f"cannot start {command[0]}: {error.strerror}") from None
        _running.add(self)

    def await_address(self) -> str:
        assert self._process.stdout
        poll = select.poll()
        poll.register(self._process.stdout, select.POLLIN)
        line = self._process.stdout.readline() if poll.poll(1000 * START_SECONDS) else b""
        if not line.endswith(b"\n"):
            raise ServerError(f"the private server did not start: it {self.stop()}")
        address = os.fsdecode(line[:-1])
        self._folder = Path(address.removeprefix("unix:")).parent
        return address

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def release_pipes(self) -> None:
        for pipe in self._process.stdin, self._process.stdout:
            if pipe:
                pipe.close()

    def stop(self) -> str:
        """Ends it, and says how it ended."""
        self.release_pipes()
        try:
            status = self._process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            status = self._process.wait()
        if status >= 0:
            return f"ended with status {status}"
        # It had no chance to remove its own folder.
        if self._folder and self._folder.name.startswith("plmr-"):
            shutil.rmtree(self._folder, ignore_errors=True)
        hint = ", perhaps for want of memory" if status == -9 else ""
        return f"was killed by signal {-status}{hint}"


def _disown_servers() -> None:
    """A forked child that held the pipes open would keep its parent's servers alive."""
    for server in _running:
        server.release_pipes()


_running: "weakref.WeakSet[PrivateServer]" = weakref.WeakSet()
os.register_at_fork(after_in_child=_disown_servers)
