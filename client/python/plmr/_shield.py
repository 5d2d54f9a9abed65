"""Keeps Ctrl-C out of gRPC, whose channel hangs if an exception strikes between its steps."""
import queue
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

Value = TypeVar("Value")

# A signal that lands on another thread does not wake this one, so it looks this often.
SIGNAL_SECONDS = 0.1


def shielded(work: Callable[..., Value], *arguments: Any, **keywords: Any) -> Value:
    """Calls `work` on a thread that gets no signals. An interrupted caller leaves it running."""
    if threading.current_thread() is not threading.main_thread() or sys.is_finalizing():
        return work(*arguments, **keywords)
    # Unlike a Future, this queue has no lock that an interrupt could leave held.
    outcome: queue.SimpleQueue[tuple[Any, BaseException | None]] = queue.SimpleQueue()

    def run() -> None:
        try:
            outcome.put((work(*arguments, **keywords), None))
        except BaseException as error:
            outcome.put((None, error))

    try:
        threading.Thread(target=run, name="plmr-call", daemon=True).start()
    except RuntimeError:  # no more threads are to be had, as in an exit handler
        run()
    value: Value
    while True:
        try:
            value, error = outcome.get(timeout=SIGNAL_SECONDS)
        except queue.Empty:
            continue
        if error is not None:
            raise error
        return value
