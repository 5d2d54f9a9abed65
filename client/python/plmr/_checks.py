"""Checks of single arguments. The server checks their ranges."""
import functools
import numbers
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ._errors import InputError
from ._protocol import Message

FilePath: TypeAlias = str | os.PathLike[str]


def checked_count(value: Any, name: str) -> int:
    if not isinstance(value, numbers.Integral) or value < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def checked_real(value: Any, name: str) -> float:
    if not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a real number, not {value!r}")
    return float(value)


def checked_switch(value: Any, name: str) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def checked_ends(ends: Sequence[float], name: str) -> tuple[float, float]:
    try:
        low, high = ends
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a pair (low, high), not {ends!r}") from None
    return checked_real(low, f"an end of {name}"), checked_real(high, f"an end of {name}")


def checked_size(size: int | str, name: str) -> int:
    match = re.fullmatch(r"(\d+\.?\d*) *(?:([KMGT])I?)?B?", str(size).strip().upper())
    count = int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " ")) if match else 0
    if count < 1:
        raise InputError(f'{name} must be a number of bytes or a size such as "8G", not {size!r}')
    return count


def checked_output(path: FilePath, name: str) -> Path:
    """So that a mistyped folder shows before the solve, not after it."""
    if not isinstance(path, (str, os.PathLike)):
        raise InputError(f"{name} must be a file's path, not {path!r}")
    file = Path(path).absolute()
    if file.is_dir():
        raise InputError(f"{name} must be a file, but {path} is a folder")
    if not file.parent.is_dir() or not os.access(file.parent, os.W_OK):
        raise InputError(f"cannot write {path}: its folder is missing or read-only")
    return file


def assign(message: Message, field: str, value: Any, name: str) -> None:
    """Protobuf's own conversions would truncate some numbers, and name no keyword."""
    if value is None:
        return
    kind = type(getattr(message, field))
    if choices := message.DESCRIPTOR.fields_by_name[field].enum_type:
        value = _choice(value, name, choices)
    elif kind is float:
        value = checked_real(value, name)
    elif kind is bool:
        value = checked_switch(value, name)
    elif isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    try:
        setattr(message, field, kind(value))
    except ValueError:
        raise InputError(f"{name} is out of range: {value!r}") from None


def _choice(value: Any, name: str, enumeration: Any) -> int:
    words = _words_of(enumeration)
    if not isinstance(value, str) or value not in words:
        raise InputError(f"{name} must be one of {', '.join(words)}, not {value!r}")
    return words[value]


@functools.cache
def _words_of(enumeration: Any) -> dict[str, int]:
    """The word for PRESET_PAPER is "paper"."""
    prefix = os.path.commonprefix(list(enumeration.values_by_name)).rpartition("_")[0] + "_"
    return {constant.name.removeprefix(prefix).lower(): constant.number
            for constant in enumeration.values}
