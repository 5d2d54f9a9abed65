"""What a job gives back."""
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._protocol import Message, pb

Basis = Literal["proved", "assumed", "none"]
BASES: dict[int, Basis] = {
    pb.BASIS_PROVED: "proved", pb.BASIS_ASSUMED: "assumed", pb.BASIS_NONE: "none"}

HISTORY = np.dtype([("slice", np.int64), ("iteration", np.int64), ("shift", float),
                    ("ritz_value", float), ("backward_error", float)])


@dataclass(frozen=True, eq=False)
class Eigenpair:
    """One eigenpair. `index` is its place in the ascending answer, from zero."""

    index: int
    value: float
    backward_error: float
    error_estimate: float
    vector: NDArray[Any] | None = field(default=None, repr=False)


class Shortfall(NamedTuple):
    """A stretch that holds more eigenvalues than were found in it."""

    low: float
    high: float
    expected: int
    found: int


@dataclass(frozen=True)
class Certificate:
    """Whether the eigenvalues found are all that inertia counts expect.

    `basis` says why counts equal numbers of eigenvalues: that all are of one type is "proved" or
    "assumed"; with "none", nothing is claimed. `reasons` say why a job fell short.
    """

    complete: bool
    expected: int
    found: int
    basis: Basis
    shortfalls: tuple[Shortfall, ...] = ()
    reasons: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def from_message(cls, message: Message) -> "Certificate":
        shortfalls = tuple(Shortfall(gap.interval.low, gap.interval.high, gap.expected, gap.found)
                           for gap in message.shortfalls)
        return cls(message.complete, message.expected, message.found,
                   BASES.get(message.basis, "none"), shortfalls, tuple(message.reasons),
                   tuple(message.notes))

    def __str__(self) -> str:
        found = f"{self.found:,} eigenvalue{'' if self.found == 1 else 's'}"
        if self.complete and self.basis == "proved":
            return f"Found {found}; inertia counts prove that none is missing."
        if self.complete:
            return (f"Found {found}; inertia counts agree, assuming that all are of one type, "
                    "which was observed but not proved.")
        if self.found < self.expected:
            found = f"{self.found:,} of {self.expected:,} eigenvalues"
        return f"Not certified: found {found}; {'; '.join(self.reasons) or 'some may be missing'}."


@dataclass(frozen=True, eq=False)
class Result:
    """Eigenpairs in ascending order, each eigenvalue as often as its multiplicity.

    `vectors` has one column for each value, or is None if they were not asked for or went to
    `vector_files`. `indices` are the places in the whole answer, which an incomplete result may
    skip. `history` has a record for each Ritz pair at each iteration.
    """

    values: NDArray[np.float64]
    vectors: NDArray[Any] | None = field(repr=False)
    certificate: Certificate
    backward_errors: NDArray[np.float64] = field(repr=False)
    error_estimates: NDArray[np.float64] = field(repr=False)
    indices: NDArray[np.int64] = field(repr=False)
    history: NDArray[np.void] = field(repr=False)
    stats: dict[str, float] = field(repr=False)
    vector_files: tuple[Path, ...] = field(default=(), repr=False)

    @classmethod
    def from_pairs(cls, pairs: Iterable[Eigenpair], vectors: NDArray[Any] | None,
                   certificate: Certificate, history: Iterable[NDArray[np.void]],
                   stats: dict[str, float], vector_files: Iterable[Path] = ()) -> "Result":
        ordered = sorted(pairs, key=lambda pair: pair.index)
        return cls(np.array([pair.value for pair in ordered], float), vectors, certificate,
                   np.array([pair.backward_error for pair in ordered], float),
                   np.array([pair.error_estimate for pair in ordered], float),
                   np.array([pair.index for pair in ordered], np.int64),
                   np.concatenate([np.empty(0, HISTORY), *history]), stats, tuple(vector_files))


def stats_of(statistics: Message) -> dict[str, float]:
    return {item.name: getattr(statistics, item.name) for item in statistics.DESCRIPTOR.fields}
