"""Finds plmr's programs, and runs a private server."""
import os
import select
import shutil
import subprocess
import weakref
from collections.abc import Sequence
from pathlib import Path

from ._errors import ServerError

# Both take milliseconds, unless the machine is swapping.
START_SECONDS = 60
STOP_SECONDS = 10


def find_program(name: str) -> str:
    folder = os.environ.get("PLMR_BIN_DIR")
    found = (folder and shutil.which(name, path=folder)) or shutil.which(name)
    if not found:
        raise ServerError(f"cannot find the program {name}: install it on PATH, or set "
                          "PLMR_BIN_DIR to its folder")
    return found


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
