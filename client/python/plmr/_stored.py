"""A problem that a server holds."""
import contextlib
import dataclasses
import os
import weakref

from ._connection import Connection
from ._errors import InputError
from ._operators import Product
from ._protocol import Message


@dataclasses.dataclass(frozen=True)
class Stored:
    """`description` is the server's Problem message."""

    connection: Connection
    description: Message
    products: dict[int, tuple[Product, str]]


class Problem:
    """From upload(). It stands for the matrices in later calls, until it is closed or dropped."""

    def __init__(self, stored: Stored, cleanup: contextlib.ExitStack) -> None:
        self._stored = stored
        self._finalizer = weakref.finalize(self, _release, cleanup, os.getpid())
        self.id: str = stored.description.id
        self.order: int = stored.description.order
        self.is_complex: bool = stored.description.is_complex
        self.parameters: dict[str, float] = dict(stored.description.header.parameters)

    def close(self) -> None:
        """Deletes it from the server."""
        self._finalizer()

    def __enter__(self) -> "Problem":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = "" if self._finalizer.alive else ", closed"
        return f"<plmr.Problem {self.id} of order {self.order:,}{state}>"

    def __reduce__(self) -> str:
        raise TypeError("an uploaded problem cannot be pickled; on a shared server, pass its id")


def stored_of(problem: Problem) -> Stored:
    if not problem._finalizer.alive:
        raise InputError(f"{problem.id} has been closed")
    return problem._stored


def _release(cleanup: contextlib.ExitStack, owner: int) -> None:
    if os.getpid() == owner:  # a forked child only borrows it
        cleanup.close()
