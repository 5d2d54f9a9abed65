"""A problem in any of the forms that users give, as the messages that upload it."""
import hashlib
import numbers
import os
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ._arrays import Entries
from ._connection import Connection
from ._errors import InputError
from ._files import read_files
from ._protocol import Message, pb
from ._request import interval_message


@dataclass(frozen=True, repr=False)
class Upload:
    """A serialized ProblemHeader, and the serialized requests that hold its chunks."""

    header: bytes
    chunks: list[bytes]

    def send(self, connection: Connection) -> Message:
        header = pb.ProblemHeader.FromString(self.header)
        header.request_id = uuid.uuid4().hex

        def parts() -> Iterator[bytes]:
            yield pb.UploadProblemRequest(header=header).SerializeToString()
            yield from self.chunks

        return connection.upload("UploadProblem", parts)

    def order(self) -> int:
        terms = pb.ProblemHeader.FromString(self.header).terms
        return int(max(term.matrix.order for term in terms))

    def digest(self) -> str:
        """Of the mathematics alone, so that files may move or be renamed."""
        header = pb.ProblemHeader.FromString(self.header)
        header.name = header.request_id = ""
        for term in header.terms:
            term.label = ""
            if term.HasField("matrix"):
                term.matrix.label = ""
        content = hashlib.sha256(header.SerializeToString(deterministic=True))
        for chunk in self.chunks:
            content.update(chunk)
        return content.hexdigest()


def describe_problem(a: Any, b: Any, domain: Sequence[float] | None) -> Upload | str:
    """An upload, or the id of a problem that a shared server holds."""
    if isinstance(a, str) and a.startswith("problem-") and a[8:].isalnum() \
            and not os.path.exists(a):
        if b is not None or domain is not None:
            raise InputError("an uploaded problem takes neither a second matrix nor a domain")
        return a
    if isinstance(a, (str, os.PathLike)):
        if not isinstance(b, (str, os.PathLike, type(None))):
            raise InputError("A is a file, so B must be a file too")
        opening, *chunks = read_files([os.fspath(path) for path in (a, b) if path is not None])
        header = pb.UploadProblemRequest.FromString(opening).header
    elif _is_list_of_terms(a):
        if b is not None:
            raise InputError("a list of terms is the whole problem, and takes no second matrix")
        header, chunks = _from_terms([_checked_term(term, f"terms[{place}]")
                                      for place, term in enumerate(a)])
    else:
        header, chunks = _from_terms([("1", a, "A"),
                                      ("-lambda", "identity" if b is None else b, "B")])
    if domain is not None:
        header.domain.CopyFrom(interval_message(domain, "domain"))
    return Upload(header.SerializeToString(), chunks)


def _is_list_of_terms(source: Any) -> bool:
    """As opposed to a dense matrix written as lists of numbers."""
    return isinstance(source, (list, tuple)) and any(
        isinstance(row, (list, tuple)) and not all(isinstance(x, numbers.Number) for x in row)
        for row in source[:1])


def _checked_term(term: Any, label: str) -> tuple[str, Any, str]:
    if not isinstance(term, (list, tuple)) or len(term) != 2:
        raise InputError(f"{label} must be a pair (expression, matrix)")
    function, matrix = term
    if isinstance(function, numbers.Real):
        function = repr(float(function))
    if not isinstance(function, str):
        raise InputError(f'{label} must begin with an expression such as "exp(-2*lambda)", '
                         f"not a {type(function).__name__}")
    return function, matrix, label


def _from_terms(terms: list[tuple[str, Any, str]]) -> tuple[Message, list[bytes]]:
    header, chunks = pb.ProblemHeader(), []
    for place, (function, matrix, label) in enumerate(terms):
        if isinstance(matrix, str) and matrix == "identity":
            header.terms.add(function=function, identity=True, label=label)
            continue
        entries = Entries(matrix, label)
        header.terms.add(function=function, matrix=entries.header, label=label)
        chunks += [pb.UploadProblemRequest(chunk=chunk).SerializeToString()
                   for chunk in entries.chunks(place)]
    return header, chunks
