"""Keeps Ctrl-C out of gRPC, whose channel hangs if an exception strikes between its steps."""
import os
import queue
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

Value = TypeVar("Value")
Inbox = queue.SimpleQueue[Callable[[], None]]

# A signal that lands on another thread does not wake this one, so it looks this often.
SIGNAL_SECONDS = 0.1

# The inboxes of threads that wait for work. Starting a thread takes a tenth of a small solve.
_idle: list[Inbox] = []
os.register_at_fork(after_in_child=_idle.clear)


def _serve(inbox: Inbox) -> None:
    while True:
        inbox.get()()


def shielded(work: Callable[..., Value], *arguments: Any, **keywords: Any) -> Value:
    """Calls `work` on a thread that gets no signals. An interrupted caller leaves it running."""
    if threading.current_thread() is not threading.main_thread() or sys.is_finalizing():
        return work(*arguments, **keywords)
    # Unlike a Future, this queue has no lock that an interrupt could leave held.
    outcome: queue.SimpleQueue[tuple[Any, BaseException | None]] = queue.SimpleQueue()

    def run() -> None:
        answer: tuple[Any, BaseException | None]
        try:
            answer = work(*arguments, **keywords), None
        except BaseException as error:
            answer = None, error
        _idle.append(inbox)
        outcome.put(answer)

    if _idle:
        inbox = _idle.pop()
    else:
        inbox = queue.SimpleQueue()
        try:
            threading.Thread(target=_serve, args=(inbox,), name="plmr-call", daemon=True).start()
        except RuntimeError:  # no more threads are to be had, as in an exit handler
            return work(*arguments, **keywords)
    inbox.put(run)
    value: Value
    while True:
        try:
            value, error = outcome.get(timeout=SIGNAL_SECONDS)
        except queue.Empty:
            continue
        if error is not None:
            raise error
        return value
