"""Which eigenvalues are wanted, and how to find them. The server checks the values' ranges."""
import dataclasses
import difflib
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from ._errors import InputError
from ._protocol import Message, pb


@dataclasses.dataclass(frozen=True, eq=False)
class Options:
    """The further keywords of solve(), named as the command line's flags. None is automatic."""

    tol: float | None = None
    threads: int | None = None
    seed: int | None = None
    certify: bool = True
    vectors: bool = True
    history: bool = True
    memory: int | str | None = None
    time_limit: float | None = None
    start: Any = None
    method: Literal["bplmr", "plmr", "lobpcg"] = "bplmr"
    preset: Literal["auto", "paper"] = "auto"
    block: int | None = None
    group: int | None = None
    window: int | None = None
    depth: int | None = None
    depth_growth: int | None = None
    stabilize: bool | None = None
    refine: bool | None = None
    preconditioner: str = "exact"
    drop_tol: float | None = None
    max_fill: float | None = None
    absolute: bool = False
    inner_tol: float | None = None
    inner_iterations: int | None = None
    preconditioner_matrix: Any = None
    shift: float | None = None

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Options":
        known = [field.name for field in dataclasses.fields(cls)]
        for name in keywords:
            if name not in known:
                close = difflib.get_close_matches(
                    name, [*known, "interval", "lowest", "highest", "near"], 1, 0.5)
                hint = f"; did you mean {close[0]!r}?" if close else ""
                raise TypeError(f"unknown option {name!r}{hint}")
        options = cls(**keywords)
        if options.time_limit is not None and not _real(options.time_limit, "time_limit") > 0:
            raise InputError(f"time_limit must be positive, not {options.time_limit}")
        if (options.preconditioner_matrix is None) != (options.shift is None):
            raise InputError("preconditioner_matrix stands for T(shift): give both or neither; to "
                             "look near a value, use near")
        if options.shift is not None:
            _real(options.shift, "shift")
            if options.preconditioner_id:
                raise InputError("a stored preconditioner has its shift and its matrix already")
        options.message()
        return options

    @property
    def preconditioner_id(self) -> str:
        return self.preconditioner if str(self.preconditioner).startswith("preconditioner-") else ""

    def message(self) -> Message:
        message = pb.Options(method=_choice(self.method, "method", "METHOD_"),
                             preset=_choice(self.preset, "preset", "PRESET_"))
        if self.memory is not None:
            _assign(message, "memory_budget", _size(self.memory), "memory")
        _assign(message, "tolerance", self.tol, "tol")
        for name in ("threads", "seed", "certify", "vectors", "history", "block", "group",
                     "window", "depth", "depth_growth", "stabilize", "refine"):
            _assign(message, name, getattr(self, name), name)
        inner = message.preconditioner
        if not self.preconditioner_id:
            inner.kind = _choice(self.preconditioner, "preconditioner", "PRECONDITIONER_KIND_")
        _assign(inner, "drop_tolerance", self.drop_tol, "drop_tol")
        _assign(inner, "inner_tolerance", self.inner_tol, "inner_tol")
        for name in "max_fill", "absolute", "inner_iterations":
            _assign(inner, name, getattr(self, name), name)
        return message


def selection_message(interval: Sequence[float] | None, lowest: int | None, highest: int | None,
                      near: float | None, k: int | None) -> Message:
    if sum(choice is not None for choice in (interval, lowest, highest, near)) != 1:
        raise InputError("say which eigenvalues are wanted with exactly one of "
                         "interval=(low, high), lowest=K, highest=K and near=S")
    if k is not None and near is None:
        raise InputError("k goes with near alone")
    selection = pb.Selection()
    if interval is not None:
        selection.interval.CopyFrom(interval_message(interval, "interval"))
    _assign(selection, "lowest", lowest, "lowest")
    _assign(selection, "highest", highest, "highest")
    if near is not None:
        _assign(selection.near, "target", near, "near")
        _assign(selection.near, "count", 1 if k is None else k, "k")
    return selection


def interval_message(ends: Sequence[float], name: str) -> Message:
    try:
        low, high = ends
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a pair (low, high), not {ends!r}") from None
    return pb.Interval(low=_real(low, f"an end of {name}"), high=_real(high, f"an end of {name}"))


def checked_count(value: Any, name: str) -> int:
    if not isinstance(value, numbers.Integral) or value < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def _real(value: Any, name: str) -> float:
    if not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a real number, not {value!r}")
    return float(value)


def _assign(message: Message, field: str, value: Any, name: str) -> None:
    """Protobuf's own conversions would truncate some numbers, and name no keyword."""
    if value is None:
        return
    kind = type(getattr(message, field))
    is_switch = isinstance(value, (bool, np.bool_))
    if kind is float:
        value = _real(value, name)
    elif kind is bool and not is_switch:
        raise InputError(f"{name} must be True or False, not {value!r}")
    elif kind is int and (is_switch or not isinstance(value, numbers.Integral)):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    try:
        setattr(message, field, kind(value))
    except ValueError:
        raise InputError(f"{name} is out of range: {value!r}") from None


def _choice(value: str, name: str, prefix: str) -> int:
    choices: dict[str, int] = {constant.removeprefix(prefix).lower(): number
                               for constant, number in vars(pb).items()
                               if constant.startswith(prefix)}
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return choices[value]


def _size(size: int | str) -> int:
    match = re.fullmatch(r"(\d+\.?\d*) *(?:([KMGT])I?)?B?", str(size).strip().upper())
    count = int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " ")) if match else 0
    if count < 1:
        raise InputError(f'memory must be a number of bytes or a size such as "8G", not {size!r}')
    return count
