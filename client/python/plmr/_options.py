"""How to solve. A new option of the protocol needs one line here."""
import dataclasses
import functools
from typing import Any, Literal

from ._checks import assign, checked_real, checked_size
from ._errors import InputError
from ._protocol import Message, pb


def _sent_as(path: str, default: Any = None) -> Any:
    """An option with another name in the Options message. An empty path is not sent there."""
    return dataclasses.field(default=default, metadata={"path": path})


@dataclasses.dataclass(frozen=True, eq=False)
class Options:
    """The further keywords of solve(), named as the command line's flags. None is automatic."""

    tol: float | None = _sent_as("tolerance")
    threads: int | None = None
    seed: int | None = None
    certify: bool = True
    vectors: bool = True
    history: bool = True
    memory: int | str | None = _sent_as("")
    time_limit: float | None = _sent_as("")
    start: Any = _sent_as("")
    method: Literal["auto", "bplmr", "plmr", "lobpcg"] = "auto"
    preset: Literal["auto", "paper"] | None = None
    block: int | None = None
    group: int | None = None
    window: int | None = None
    depth: int | None = None
    depth_growth: int | None = None
    stabilize: bool | None = None
    refine: bool | None = None
    preconditioner: Any = _sent_as("", "auto")
    drop_tol: float | None = _sent_as("preconditioner.drop_tolerance")
    max_fill: float | None = _sent_as("preconditioner.max_fill")
    absolute: bool | None = _sent_as("preconditioner.absolute")
    inner_tol: float | None = _sent_as("preconditioner.inner_tolerance")
    inner_iterations: int | None = _sent_as("preconditioner.inner_iterations")
    preconditioner_matrix: Any = _sent_as("")
    shift: float | None = _sent_as("")
    near_null: Any = _sent_as("")
    evidence: Literal["auto", "counts", "probable"] = "auto"
    factor: Literal["auto", "memory", "disk", "mpi"] | None = None
    ranks: int | None = None

    def check(self) -> None:
        if self.time_limit is not None and not checked_real(self.time_limit, "time_limit") > 0:
            raise InputError(f"time_limit must be positive, not {self.time_limit}")
        if (self.preconditioner_matrix is None) != (self.shift is None):
            raise InputError("preconditioner_matrix stands for T(shift): give both or neither; to "
                             "look near a value, use near")
        if self.shift is not None:
            checked_real(self.shift, "shift")
            if self.preconditioner_id or self.caller_preconditions:
                raise InputError("a stored preconditioner or an operator takes no "
                                 "preconditioner_matrix: it has its shift and its matrix already")
        self.message

    @property
    def preconditioner_id(self) -> str:
        name = self.preconditioner
        return name if isinstance(name, str) and name.startswith("preconditioner-") else ""

    @property
    def caller_preconditions(self) -> bool:
        return callable(self.preconditioner) or hasattr(self.preconditioner, "shape")

    @functools.cached_property
    def message(self) -> Message:
        message = pb.Options()
        for name, part, field in _PATHS:
            if (value := getattr(self, name)) is not None:
                assign(getattr(message, part) if part else message, field, value, name)
        if self.memory is not None:
            assign(message, "memory_budget", checked_size(self.memory, "memory"), "memory")
        if not self.preconditioner_id and not self.caller_preconditions:
            assign(message.preconditioner, "kind", self.preconditioner, "preconditioner")
        return message


# Each keyword, the part of the message that it goes to, and its field there.
_PATHS = [(option.name, *path.rpartition(".")[::2]) for option in dataclasses.fields(Options)
          if (path := option.metadata.get("path", option.name))]
