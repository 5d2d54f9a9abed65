"""Turns NumPy and SciPy arrays into the messages that upload them."""
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ._errors import InputError
from ._protocol import Message, pb

# About a megabyte, which travels quickest.
CHUNK_ENTRIES = 1 << 16
LARGEST_ORDER = np.iinfo(np.int32).max


def is_operator(source: Any) -> bool:
    return hasattr(source, "matvec") and hasattr(source, "shape")


def checked_order(shape: tuple[int, ...], label: str) -> int:
    if len(shape) != 2 or shape[0] != shape[1] or not 0 < shape[0] <= LARGEST_ORDER:
        raise InputError(f"{label} must be a square matrix of order 1 to {LARGEST_ORDER:,}, "
                         f"but its shape is {shape}")
    return int(shape[0])


def as_matrix(source: Any, label: str) -> Any:
    """A square sparse matrix or array of numbers."""
    matrix: Any = source if scipy.sparse.issparse(source) else _as_numbers(source, label)
    checked_order(matrix.shape, label)
    return matrix


def _as_numbers(source: Any, label: str) -> NDArray[Any]:
    if is_operator(source) or callable(source):
        raise InputError(f"{label} is an operator or a function, but its entries are needed: give "
                         "a SciPy sparse matrix or a NumPy array")
    if np.ma.is_masked(source):
        raise InputError(f"{label} has masked entries")
    try:
        array = np.asarray(source)
    except ValueError as error:
        raise InputError(f"{label} is not an array: {error}") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{label} must be an array of numbers, not a {type(source).__name__} "
                         f"of dtype {array.dtype}")
    return array


class Entries:
    """The entries of a square matrix. The server checks that it is Hermitian and finite."""

    def __init__(self, source: Any, label: str) -> None:
        matrix = as_matrix(source, label)
        if isinstance(matrix, np.ndarray):
            self._rows, self._columns = np.nonzero(matrix)
            self._values = matrix[self._rows, self._columns]
        elif matrix.format in ("csr", "csc"):
            # As from tocoo(), whose checks take a tenth of a small solve.
            major = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
            minor, self._values = matrix.indices[:len(major)], matrix.data[:len(major)]
            self._rows, self._columns = (major, minor) if matrix.format == "csr" else (minor, major)
        else:
            matrix = matrix.tocoo()
            self._rows, self._columns, self._values = matrix.row, matrix.col, matrix.data
        kind = self._values.dtype
        # A matrix in single precision is symmetric only to that precision.
        digits = np.finfo(kind).precision if kind.kind in "fc" else 15
        self.header = pb.MatrixHeader(
            order=matrix.shape[0], entries=len(self._values), is_complex=kind.kind == "c",
            printed_digits=digits if digits < 15 else 0, label=label)

    def spectrum_bounds(self) -> tuple[float, float]:
        """Gershgorin's."""
        on_diagonal, order = self._rows == self._columns, self.header.order
        values = self._values.astype(complex if self.header.is_complex else float, copy=False)
        centres = np.bincount(self._rows, values.real * on_diagonal, order)
        radii = np.bincount(self._rows, abs(values) * ~on_diagonal, order)
        return (centres - radii).min(), (centres + radii).max()

    def chunks(self, term: int) -> Iterator[Message]:
        for first in range(0, len(self._values), CHUNK_ENTRIES):
            part = slice(first, first + CHUNK_ENTRIES)
            values = self._values[part]
            yield pb.MatrixChunk(
                term=term, rows=self._rows[part].astype("<i4").tobytes(),
                columns=self._columns[part].astype("<i4").tobytes(),
                real=values.real.astype("<f8").tobytes(),
                imaginary=values.imag.astype("<f8").tobytes() if self.header.is_complex else b"")


class Columns:
    """One vector, or several as the columns of an array."""

    def __init__(self, source: Any, label: str) -> None:
        array = _as_numbers(source, label)
        if array.ndim not in (1, 2) or array.size == 0:
            raise InputError(f"{label} must be a vector or columns of vectors, but its shape is "
                             f"{array.shape}")
        self._array = array.reshape(len(array), -1)
        self._header = pb.VectorSetHeader(order=len(array), count=self._array.shape[1],
                                          is_complex=array.dtype.kind == "c", label=label)

    def parts(self) -> Iterator[bytes]:
        yield pb.UploadVectorsRequest(header=self._header).SerializeToString()
        kind = "<c16" if self._header.is_complex else "<f8"
        for column in self._array.T:
            for first in range(0, len(column), CHUNK_ENTRIES):
                data = column[first:first + CHUNK_ENTRIES].astype(kind).tobytes()
                yield pb.UploadVectorsRequest(data=data).SerializeToString()


def fixed_rows(source: Any, order: int | None) -> NDArray[np.int32]:
    """From the rows' numbers, or from a mask. An `order` of None is not known yet."""
    rows = _as_numbers(sorted(source) if isinstance(source, (set, frozenset)) else source, "fixed")
    if rows.dtype.kind == "b" and rows.shape == (order or rows.size,):
        rows = np.flatnonzero(rows)
    end = order or LARGEST_ORDER
    if rows.size and (rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() >= end):
        raise InputError(f"fixed must be whole row numbers from 0 to {end - 1}, or a mask with a "
                         "boolean for each row")
    return np.unique(rows).astype("<i4")
