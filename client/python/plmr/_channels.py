"""gRPC channels, each lent to one call at a time.

Closing a channel then cancels that call alone. And since gRPC's threads do not survive a fork, the
idle channels are closed before one, which shuts gRPC down unless a call is under way.
"""
import contextlib
import glob
import os
import threading
import time
import weakref
from collections.abc import Iterator
from pathlib import Path

import grpc

from ._endpoint import Route
from ._errors import ServerError
from ._shield import shielded

OPTIONS = [
    ("grpc.enable_http_proxy", 0),
    # gRPC's own retries would keep a copy of each upload.
    ("grpc.enable_retries", 0),
    # A new channel must not inherit the back-off of the one before.
    ("grpc.use_local_subchannel_pool", 1),
]
# A silent server is noticed after the first time and one of the timeouts; which of them applies
# depends on gRPC's version.
KEEPALIVE_OPTIONS = [("grpc.keepalive_time_ms", 20_000), ("grpc.keepalive_timeout_ms", 20_000),
                     ("grpc.http2.ping_timeout_ms", 20_000),
                     ("grpc.http2.max_pings_without_data", 0)]

# How the names of gRPC's threads begin, and how long they may take to end.
THREAD_NAMES = (b"event_engine", b"lifeguard", b"grpc_", b"timer_manager", b"default-exec",
                b"resolver-exec")
SHUTDOWN_SECONDS = 2.0

# Reentrant, since the garbage collector may end a call while this thread holds it.
_lock = threading.RLock()
_pools: "weakref.WeakSet[Channels]" = weakref.WeakSet()
_lent: set[grpc.Channel] = set()
_forked_in_a_call = _opened_since_fork = _running_at_fork = False


def grpc_is_usable() -> bool:
    return not _forked_in_a_call


def require_grpc() -> None:
    if _forked_in_a_call:
        raise ServerError("this process was forked during a call of plmr or another use of gRPC, "
                          "which does not survive that: fork between calls, or use "
                          "multiprocessing's 'spawn' or 'forkserver' method")


class Channels:
    def __init__(self, route: Route, keepalive: bool) -> None:
        self._route, self._options = route, OPTIONS + (KEEPALIVE_OPTIONS if keepalive else [])
        self._idle: list[grpc.Channel] = []
        self._closed = False
        with _lock:
            _pools.add(self)

    @contextlib.contextmanager
    def lend(self) -> Iterator[grpc.Channel]:
        require_grpc()
        with _lock:
            channel = self._idle.pop() if self._idle else self._open()
            _lent.add(channel)
        sound = False
        try:
            yield channel
            sound = True
        except GeneratorExit:
            sound = True
            raise
        finally:
            if grpc_is_usable():
                self._take_back(channel, sound)

    def close(self) -> None:
        self._closed = True
        self.close_idle()

    def close_idle(self) -> None:
        for channel in self.take_idle():
            self._take_back(channel, sound=False)

    def take_idle(self) -> list[grpc.Channel]:
        with _lock:
            channels, self._idle = self._idle, []
            _lent.update(channels)
        return channels

    def _open(self) -> grpc.Channel:
        global _opened_since_fork
        route, _opened_since_fork = self._route, True
        if route.authorities is None:
            return grpc.insecure_channel(route.target, self._options)
        credentials = grpc.ssl_channel_credentials(route.authorities or None)
        return grpc.secure_channel(route.target, credentials, self._options)

    def _take_back(self, channel: grpc.Channel, sound: bool) -> None:
        with _lock:
            if sound and not self._closed:
                self._idle.append(channel)
                _lent.discard(channel)
                return
        try:
            shielded(channel.close)
        finally:
            _lent.discard(channel)


def _grpc_has_threads() -> bool:
    for name in glob.glob("/proc/self/task/*"):
        with contextlib.suppress(OSError):  # it has just ended
            if Path(name, "comm").read_bytes().startswith(THREAD_NAMES):
                return True
    return False


def _before_fork() -> None:
    global _opened_since_fork, _running_at_fork
    _lock.acquire()
    for pool in list(_pools):
        for channel in pool.take_idle():
            channel.close()
            _lent.discard(channel)
    # Newer versions of gRPC shut down in the background.
    deadline = time.monotonic() + (SHUTDOWN_SECONDS if _opened_since_fork and not _lent else 0)
    while (running := _grpc_has_threads()) and time.monotonic() < deadline:
        time.sleep(0.001)
    _running_at_fork, _opened_since_fork = running or bool(_lent), bool(_lent)


def _in_child() -> None:
    global _forked_in_a_call, _lock
    _forked_in_a_call = _forked_in_a_call or _running_at_fork
    _lock = threading.RLock()


os.register_at_fork(before=_before_fork, after_in_parent=lambda: _lock.release(),
                    after_in_child=_in_child)
