"""What a job gives back."""
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from ._notebook import html_table
from ._protocol import Message, pb
from ._units import Unit

Basis = Literal["proved", "assumed", "none"]
BASES: dict[int, Basis] = {
    pb.BASIS_PROVED: "proved", pb.BASIS_ASSUMED: "assumed", pb.BASIS_NONE: "none"}
Evidence = Literal["counts", "probable", "none"]
EVIDENCE: dict[int, Evidence] = {
    pb.EVIDENCE_COUNTS: "counts", pb.EVIDENCE_PROBABLE: "probable", pb.EVIDENCE_NONE: "none"}

HISTORY = np.dtype([("slice", np.int64), ("iteration", np.int64), ("shift", float),
                    ("ritz_value", float), ("backward_error", float)])


@dataclass(frozen=True, eq=False)
class Eigenpair:
    """One eigenpair. `index` is its place in the ascending answer, from zero.

    `zero` marks a value that rounding alone could have moved off zero, and `input_error` is how
    far the input's printed digits could move it. A pair that is not `certified` was handed over
    unchecked. `column` is set by verify(), and `branch` by sweep().
    """

    index: int
    value: float
    backward_error: float
    error_estimate: float
    vector: NDArray[Any] | None = field(default=None, repr=False)
    zero: bool = field(default=False, repr=False)
    input_error: float = field(default=0.0, repr=False)
    certified: bool = field(default=True, repr=False)
    column: int | None = field(default=None, repr=False)
    branch: int | None = field(default=None, repr=False)

    @classmethod
    def from_message(cls, sent: Message) -> "Eigenpair":
        return cls(sent.index, sent.value, sent.backward_error, sent.error_estimate, None,
                   sent.zero, sent.input_error, not sent.uncertified,
                   sent.column if sent.HasField("column") else None,
                   sent.branch if sent.HasField("branch") else None)

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Eigenpair":
        """In the unit of the command's answer."""
        return cls(fields["index"], fields["value"], fields["backward_error"],
                   fields["error_estimate"], None, fields.get("zero", False),
                   fields.get("input_error") or 0.0, not fields.get("uncertified"))

    def in_unit(self, unit: Unit) -> "Eigenpair":
        if unit is Unit.LAMBDA:
            return self
        return dataclasses.replace(
            self, value=unit.shown(self.value),
            error_estimate=unit.shown_error(self.value, self.error_estimate),
            input_error=unit.shown_error(self.value, self.input_error))


class Shortfall(NamedTuple):
    """A stretch that holds more eigenvalues than were found in it."""

    low: float
    high: float
    expected: int
    found: int


@dataclass(frozen=True)
class Certificate:
    """Whether the eigenvalues found are all that were asked for.

    `evidence` is what shows it: inertia "counts", or a random test ("probable") that passes an
    incomplete answer with at most `failure_probability`. Both need all eigenvalues to be of one
    type, and `basis` says whether that is "proved" or "assumed". `reasons` say why a job fell
    short. If any value has fewer right `digits` than were asked for, that is the fewest.
    """

    complete: bool
    expected: int
    found: int
    basis: Basis
    shortfalls: tuple[Shortfall, ...] = ()
    reasons: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    evidence: Evidence = "none"
    failure_probability: float = 0.0
    digits: int = 0

    @classmethod
    def from_message(cls, message: Message) -> "Certificate":
        shortfalls = tuple(Shortfall(gap.interval.low, gap.interval.high, gap.expected, gap.found)
                           for gap in message.shortfalls)
        # Release 0.1 sends no evidence, and has only counts.
        evidence = message.evidence or (pb.EVIDENCE_COUNTS if message.complete else 0)
        return cls(message.complete, message.expected, message.found,
                   BASES.get(message.basis, "none"), shortfalls, tuple(message.reasons),
                   tuple(message.notes), EVIDENCE.get(evidence, "none"),
                   message.failure_probability, message.digits)

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Certificate":
        return cls(fields["complete"], fields["expected"], fields["found"], fields["basis"],
                   tuple(Shortfall(*(gap[name] for name in Shortfall._fields))
                         for gap in fields["shortfalls"]),
                   tuple(fields["reasons"]), tuple(fields["notes"]),
                   fields.get("evidence", "counts" if fields["complete"] else "none"),
                   fields.get("failure_probability") or 0.0, fields.get("digits") or 0)

    def message(self) -> Message:
        return pb.Certificate(
            complete=self.complete, expected=self.expected, found=self.found,
            basis=f"BASIS_{self.basis.upper()}", reasons=self.reasons, notes=self.notes,
            shortfalls=[pb.Shortfall(interval=pb.Interval(low=gap.low, high=gap.high),
                                     expected=gap.expected, found=gap.found)
                        for gap in self.shortfalls],
            evidence=f"EVIDENCE_{self.evidence.upper()}",
            failure_probability=self.failure_probability, digits=self.digits)

    def denied(self, *reasons: str) -> "Certificate":
        return dataclasses.replace(self, complete=False, reasons=(*self.reasons, *reasons))

    def __str__(self) -> str:
        found = f"{self.found:,} eigenvalue{'' if self.found == 1 else 's'}"
        if not self.complete:
            if self.found < self.expected:
                found = f"{self.found:,} of {self.expected:,} eigenvalues"
            reasons = "; ".join(self.reasons) or "some may be missing"
            return f"Not certified: found {found}; {reasons}."
        if self.digits:
            found += f", some to only {self.digits} digit{'' if self.digits == 1 else 's'}"
        assumption = "" if self.basis == "proved" else (
            ", assuming that all are of one type, which was only observed")
        if self.evidence == "probable":
            return (f"Found {found}; a random test shows that none is missing, with a failure "
                    f"probability of at most {self.failure_probability:.1e}{assumption}.")
        if assumption:
            return (f"Found {found}; inertia counts agree, assuming that all are of one type, "
                    "which was observed but not proved.")
        return f"Found {found}; inertia counts prove that none is missing."


def _array(kind: type = float) -> Any:
    return field(default_factory=lambda: np.empty(0, kind), repr=False)


@dataclass(frozen=True, eq=False)
class Result:
    """Eigenpairs in ascending order, each eigenvalue as often as its multiplicity.

    `values` and their errors are in `unit`, which is "Hz" or None; `eigenvalues` are lambda
    itself. `vectors` has one column for each value, or is None if they were not asked for or went
    to `vector_files`. `indices` are the places in the whole answer, which an incomplete result may
    skip. `history` has a record for each Ritz pair at each iteration. The other arrays gather the
    fields of `Eigenpair`.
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
    eigenvalues: NDArray[np.float64] = _array()
    unit: str | None = field(default=None, repr=False)
    zeros: NDArray[np.bool_] = _array(bool)
    input_errors: NDArray[np.float64] = _array()
    certified: NDArray[np.bool_] = _array(bool)
    columns: NDArray[np.int64] = _array(int)
    branches: NDArray[np.int64] = _array(int)
    parameters: dict[str, float] = field(default_factory=dict, repr=False)

    @classmethod
    def from_pairs(cls, pairs: Iterable[Eigenpair], vectors: NDArray[Any] | None,
                   certificate: Certificate, history: Iterable[NDArray[np.void]],
                   stats: dict[str, float], vector_files: Iterable[Path] = (),
                   unit: Unit = Unit.LAMBDA) -> "Result":
        ordered = sorted(pairs, key=lambda pair: pair.index)
        shown = [pair.in_unit(unit) for pair in ordered]
        if certificate.shortfalls:
            certificate = dataclasses.replace(certificate, shortfalls=tuple(
                gap._replace(low=unit.shown(gap.low), high=unit.shown(gap.high))
                for gap in certificate.shortfalls))

        def gathered(name: str, kind: type = float) -> NDArray[Any]:
            return np.array([item for pair in shown if (item := getattr(pair, name)) is not None],
                            kind)

        return cls(gathered("value"), vectors, certificate, gathered("backward_error"),
                   gathered("error_estimate"), gathered("index", np.int64),
                   join_history(history), stats, tuple(vector_files),
                   np.array([pair.value for pair in ordered], float),
                   None if unit is Unit.LAMBDA else "Hz", gathered("zero", bool),
                   gathered("input_error"), gathered("certified", bool),
                   gathered("column", np.int64), gathered("branch", np.int64))

    @property
    def statement(self) -> str:
        return str(self.certificate)

    def _table(self) -> dict[str, Any]:
        return {"index": self.indices, "frequency (Hz)" if self.unit else "eigenvalue": self.values,
                "error estimate": self.error_estimates, "backward error": self.backward_errors}

    def _repr_html_(self) -> str:
        remarks = ["zero" if zero else "" if certified else "uncertified"
                   for zero, certified in zip(self.zeros, self.certified)]
        return html_table(self.statement, self._table() | ({"": remarks} if any(remarks) else {}),
                          self.certificate.notes)


@dataclass(frozen=True, eq=False)
class Sweep(Sequence[Result]):
    """A Result for each point, with its own `parameters`, `branches` and `certificate`.

    `parameters` holds the values asked for. A sweep that was stopped lacks the last points, and
    `reasons` say why.
    """

    points: tuple[Result, ...] = field(repr=False)
    parameters: dict[str, NDArray[np.float64]]
    reasons: tuple[str, ...] = ()

    @overload
    def __getitem__(self, place: int) -> Result: ...

    @overload
    def __getitem__(self, place: slice) -> Sequence[Result]: ...

    def __getitem__(self, place: int | slice) -> Result | Sequence[Result]:
        return self.points[place]

    def __len__(self) -> int:
        return len(self.points)

    @property
    def curves(self) -> NDArray[np.float64]:
        """A row for each point asked for, and a column for each branch; NaN where it is absent."""
        width = 1 + max((point.branches.max(initial=-1) for point in self.points), default=-1)
        curves = np.full((self._asked, width), np.nan)
        for row, point in zip(curves, self.points):
            row[point.branches] = point.values
        return curves

    @property
    def complete(self) -> bool:
        return sum(point.certificate.complete for point in self.points) == self._asked

    @property
    def statement(self) -> str:
        short = [point for point in self.points if not point.certificate.complete]
        words = [f"Certified {len(self) - len(short):,} of {self._asked:,} points"]
        if any(point.certificate.evidence == "probable" for point in self.points):
            words.append("a random test stands in for inertia counts")
        words += self.reasons
        if short:
            where = ", ".join(f"{name} = {short[0].parameters[name]:g}" for name in self.parameters)
            words.append(f"at {where}: {short[0].statement[:-1]}")
        return "; ".join(words) + "."

    @property
    def _asked(self) -> int:
        return len(next(iter(self.parameters.values())))

    def _repr_html_(self) -> str:
        branches = {f"branch {number}": curve for number, curve in enumerate(self.curves.T)}
        return html_table(self.statement, {**self.parameters, **branches}, ())


@dataclass(frozen=True)
class Forecast:
    """The route that a job would take, the memory that it needs and may have, and its work."""

    route: str
    bytes: int
    allowed_bytes: int
    factor_flops: float
    factor_entries: int
    factorizations: int
    solves: int
    notes: tuple[str, ...]


def join_history(parts: Iterable[NDArray[np.void]]) -> NDArray[np.void]:
    parts = list(parts)
    return np.concatenate(parts) if parts else np.empty(0, HISTORY)


def stats_of(statistics: Message) -> dict[str, float]:
    return {item.name: getattr(statistics, item.name) for item in statistics.DESCRIPTOR.fields}
