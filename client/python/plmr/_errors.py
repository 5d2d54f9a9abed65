"""What the package raises."""
from typing import Any

from ._results import Result


class PlmrError(Exception):
    """The base of the package's errors."""


class InputError(PlmrError, ValueError):
    """The problem or the request is at fault."""


class ServerError(PlmrError, RuntimeError):
    """The job could not run: no server, no memory, no disk."""


class IncompleteError(PlmrError, RuntimeError):
    """The job ended short or uncertified. `result` holds what was found."""

    def __init__(self, result: Result) -> None:
        super().__init__(str(result.certificate))
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.result,)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C cancelled the job. `result` holds what was found."""

    def __init__(self, result: Result) -> None:
        super().__init__(str(result.certificate))
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.result,)
