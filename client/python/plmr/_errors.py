"""What the package raises."""
from typing import Any

from ._protocol import pb

_REMEDIES = {
    pb.REMEDY_MORE_MEMORY: 'allow more, as with memory="16G"',
    pb.REMEDY_PROBABLE_EVIDENCE: 'evidence="probable" needs no factorization',
    pb.REMEDY_FACTOR_ON_DISK: 'factor="disk" keeps the factor in files',
    pb.REMEDY_SKIP_COUNTS: 'preconditioner="incomplete" with certify=False needs no exact '
                           "factorization, and claims no completeness",
    pb.REMEDY_SMALLER_SUBSPACE: "a smaller block, group, window or depth needs less",
}


def with_remedy(message: str, remedy: int) -> str:
    """Adds the way on from a refusal for memory, in the terms of solve()."""
    return f"{message}; {_REMEDIES[remedy]}" if remedy in _REMEDIES else message


class PlmrError(Exception):
    """The base of the package's errors."""


class InputError(PlmrError, ValueError):
    """The problem or the request is at fault."""


class ServerError(PlmrError, RuntimeError):
    """The job could not run: no server, no memory, no disk."""


class _WithResult(BaseException):
    def __init__(self, result: Any) -> None:
        BaseException.__init__(self, result.statement)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.result,)


class IncompleteError(_WithResult, PlmrError, RuntimeError):
    """The job ended short or uncertified. `result`, a Result or a Sweep, holds what was found."""


class Interrupted(_WithResult, KeyboardInterrupt):
    """Ctrl-C cancelled the job. `result` holds what was found."""


class CertificateWarning(UserWarning):
    """eigsh() gives eigenpairs that it could not certify."""
