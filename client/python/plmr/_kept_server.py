"""The private server that stays between calls, since starting one costs more than a small solve."""
import atexit
import contextlib
import os
import threading
import time
from collections.abc import Iterator

from ._connection import Connection
from ._endpoint import Server
from ._errors import PlmrError
from ._protocol import Message

IDLE_SECONDS = 30.0


class _Kept:
    """It ends when it has no users, and has been idle for too long or has been replaced."""

    def __init__(self, settings: tuple[str | None, ...], flags: list[str]) -> None:
        self.settings, self.connection = settings, Connection(None, flags)
        self.users, self.last_use, self.process = 0, time.monotonic(), os.getpid()
        self.retired = threading.Event()
        with contextlib.suppress(RuntimeError):  # in an exit handler; it goes with us anyway
            threading.Thread(target=self._expire, name="plmr-idle", daemon=True).start()

    def retire(self) -> None:
        with _lock:
            self.retired.set()
            unused = self.users == 0
        if unused:
            self.connection.close()

    def leave(self) -> None:
        if self.process != os.getpid():
            return
        with _lock:
            self.users, self.last_use = self.users - 1, time.monotonic()
        if self.retired.is_set():
            self.retire()

    def _expire(self) -> None:
        while not self.retired.wait(IDLE_SECONDS / 4):
            if self.users == 0 and time.monotonic() - self.last_use >= IDLE_SECONDS:
                self.retire()


# Reentrant, since the garbage collector may end a call while this thread holds it.
_lock = threading.RLock()
_kept: _Kept | None = None


@contextlib.contextmanager
def connect(server: Server | None, options: Message) -> Iterator[Connection]:
    """To a shared server, or if that is None to a private one that suits the options."""
    if server:
        with contextlib.closing(Connection(server)) as connection:
            yield connection
        return
    kept = _join(options)
    try:
        yield kept.connection
    except (PlmrError, GeneratorExit):
        raise
    except BaseException:
        # A call that was broken off, as by Ctrl-C, may have left work there whose id never came.
        kept.retired.set()
        raise
    finally:
        kept.leave()


def stop_private_server() -> None:
    """Lets the private server go now, or when the calls and uploads that use it have ended."""
    if _kept:
        _kept.retire()


def _join(options: Message) -> _Kept:
    global _kept
    flags = []
    if options.threads > 0:
        flags += ["--threads", str(min(options.threads, os.cpu_count() or 1))]
    if options.memory_budget > 0:
        flags += ["--memory", str(options.memory_budget)]
    settings = (*flags, *map(os.environ.get, ("PLMR_BIN_DIR", "PATH", "TMPDIR")))
    with _lock:
        if _kept is None or _kept.retired.is_set() or _kept.settings != settings \
                or _kept.connection.has_lost_its_server():
            stop_private_server()
            _kept = _Kept(settings, flags)
        _kept.users += 1
        return _kept


def _forget() -> None:
    global _kept, _lock
    _kept, _lock = None, threading.RLock()


atexit.register(stop_private_server)
os.register_at_fork(after_in_child=_forget)
