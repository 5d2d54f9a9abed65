"""A problem in any of the forms that users give, as the messages that upload it."""
import dataclasses
import hashlib
import numbers
import os
import uuid
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from ._arrays import CHUNK_ENTRIES, Entries, fixed_rows, is_operator
from ._checks import checked_ends, checked_real
from ._connection import Connection
from ._errors import InputError
from ._files import read_problem
from ._operators import Product, operator_header, product_of
from ._protocol import Message, pb
from ._tables import fitted_table, table_of_points
from ._units import Unit

DEFAULT_TOLERANCE = 1e-10


class Term(NamedTuple):
    """f(lambda) A, or with `plus_adjoint` that plus its conjugate transpose.

    `f` is an expression, a number or a Python function of lambda.
    """

    f: Any
    matrix: Any
    plus_adjoint: bool = False


@dataclasses.dataclass(frozen=True, eq=False)
class Traits:
    """The keywords that belong to a problem rather than to a job."""

    domain: Sequence[float] | None = None
    fixed: Any = None
    parameters: Mapping[str, float] | None = None
    tables: Mapping[str, Any] | None = None
    lambda_is: Literal["omega", "omega^2"] | None = None

    def parameter_values(self) -> dict[str, float]:
        return {name: checked_real(value, f"the parameter {name}")
                for name, value in named_items(self.parameters, "parameters")}


def named_items(source: Any, name: str) -> list[tuple[str, Any]]:
    if source is not None and not (isinstance(source, Mapping)
                                   and all(isinstance(key, str) for key in source)):
        raise InputError(f"{name} must be a dictionary with names as its keys, not {source!r}")
    return list((source or {}).items())


@dataclasses.dataclass(frozen=True, repr=False)
class Upload:
    """A serialized ProblemHeader, and the serialized requests that follow it."""

    header: bytes
    chunks: list[bytes]

    def send(self, connection: Connection) -> Message:
        header = pb.ProblemHeader.FromString(self.header)
        header.request_id = uuid.uuid4().hex

        def parts() -> Iterator[bytes]:
            yield pb.UploadProblemRequest(header=header).SerializeToString()
            yield from self.chunks

        return connection.upload("UploadProblem", parts)

    def digest(self) -> str:
        """Of the mathematics alone, so that files may move or be renamed."""
        header = pb.ProblemHeader.FromString(self.header)
        header.name = header.request_id = header.lambda_is = ""
        for term in header.terms:
            term.label = ""
            if term.HasField("matrix"):
                term.matrix.label = ""
        content = hashlib.sha256(header.SerializeToString(deterministic=True))
        for chunk in self.chunks:
            content.update(chunk)
        return content.hexdigest()


class Draft:
    """A problem but for what depends on the user's unit: its domain, and its functions' fits."""

    def __init__(self, a: Any, b: Any, traits: Traits) -> None:
        self.traits, self.header = traits, pb.ProblemHeader()
        self.chunks: list[bytes] = []
        self.products: dict[int, tuple[Product, str]] = {}
        self.callables: dict[str, Any] = {}
        self.is_pencil = False
        if isinstance(a, (str, os.PathLike)):
            self._read(a, b)
        elif _is_list_of_terms(a):
            if b is not None:
                raise InputError("a list of terms is the whole problem, and takes no second matrix")
            for place, term in enumerate(a):
                self._add_term(term, f"terms[{place}]")
        else:
            self.is_pencil = True
            self._add_term(("1", a), "A")
            self._add_term(("-lambda", "identity" if b is None else b), "B")
        self.header.lambda_is = traits.lambda_is or self.header.lambda_is
        self.header.parameters.update(traits.parameter_values())
        for name, table in named_items(traits.tables, "tables"):
            if callable(table):
                self.callables[name] = table
            else:
                self.header.tables.append(table_of_points(name, table))
        if traits.fixed is not None:
            self._fix(traits.fixed)

    @property
    def order(self) -> int:
        return int(max(max(term.matrix.order, term.action.order) for term in self.header.terms))

    def upload(self, unit: Unit, ends: tuple[float, float] | None, tol: float | None) -> Upload:
        """Python functions are fitted on the domain, or else between `ends`."""
        header = pb.ProblemHeader()
        header.CopyFrom(self.header)
        if self.traits.domain is not None:
            ends = checked_ends(self.traits.domain, "domain")
            header.domain.low, header.domain.high = map(unit.eigenvalue, ends)
        for name, function in self.callables.items():
            low, high = map(unit.eigenvalue, ends or (0, 0))
            header.tables.append(fitted_table(name, function, (low, high),
                                              DEFAULT_TOLERANCE if tol is None else tol))
        return Upload(header.SerializeToString(deterministic=True), self.chunks)

    def _read(self, a: Any, b: Any) -> None:
        if not isinstance(b, (str, os.PathLike, type(None))):
            raise InputError("A is a file, so B must be a file too; or read A with read_matrix()")
        if self.traits.tables is not None:
            raise InputError("a problem file names its own tables")
        self.header, self.chunks = read_problem([a] if b is None else [a, b])
        for name in self.traits.parameter_values():
            if name not in self.header.parameters:
                known = ", ".join(sorted(self.header.parameters)) or "none"
                raise InputError(f"{os.fspath(a)} has no parameter {name}; it has {known}")

    def _add_term(self, given: Any, label: str) -> None:
        if not isinstance(given, (list, tuple)) or len(given) not in (2, 3) \
                or not isinstance(Term(*given).plus_adjoint, bool):
            raise InputError(f"{label} must be a pair (expression, matrix), or a plmr.Term")
        function, matrix, plus_adjoint = Term(*given)
        place = len(self.header.terms)
        term = self.header.terms.add(function=self._expression(function, place, label),
                                     label=label, plus_adjoint=plus_adjoint)
        if isinstance(matrix, str) and matrix == "identity":
            term.identity = True
        elif is_operator(matrix):
            term.action.CopyFrom(operator_header(matrix, label))
            self.products[place] = product_of(matrix, label), label
        else:
            entries = Entries(matrix, label)
            term.matrix.CopyFrom(entries.header)
            self.chunks += [pb.UploadProblemRequest(chunk=chunk).SerializeToString()
                            for chunk in entries.chunks(place)]

    def _expression(self, function: Any, place: int, label: str) -> str:
        if isinstance(function, str):
            return function
        if isinstance(function, numbers.Real):
            return repr(float(function))
        if isinstance(function, numbers.Complex):
            return f"({float(function.real)!r}) + ({float(function.imag)!r})*i"
        if not callable(function) or is_operator(function):
            raise InputError(f'{label} must begin with an expression such as "exp(-2*lambda)", or '
                             f"a function, not a {type(function).__name__}")
        self.callables[f"function_{place}"] = function
        return f"function_{place}(lambda)"

    def _fix(self, source: Any) -> None:
        rows = fixed_rows(source, self.order)
        self.header.fixed_rows += len(rows)
        for first in range(0, len(rows), CHUNK_ENTRIES):
            part = rows[first:first + CHUNK_ENTRIES].tobytes()
            self.chunks.append(pb.UploadProblemRequest(fixed_rows=part).SerializeToString())


def _is_list_of_terms(source: Any) -> bool:
    """As opposed to a dense matrix written as lists of numbers."""
    return isinstance(source, (list, tuple)) and any(
        isinstance(row, (list, tuple)) and not all(isinstance(x, numbers.Number) for x in row)
        for row in source[:1])
