"""What a worker reports of a slice, and the folder that keeps those reports."""
import contextlib
import dataclasses
import json
import os
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from google.protobuf import json_format  # type: ignore
from numpy.typing import NDArray

from .._errors import InputError
from .._protocol import Message, pb
from .._results import HISTORY, Certificate, Eigenpair, Shortfall

FORMAT = 1


@dataclasses.dataclass(eq=False)
class SliceRecord:
    """The pairs ascend. `vectors` are their columns, unless those went to a file."""

    number: int
    pairs: list[Eigenpair]
    certificate: Certificate
    history: NDArray[np.void]
    stats: dict[str, float]
    vectors: NDArray[Any] | None = None


class Folder:
    """plan.json, and for each slice a .json file and perhaps a .npy file.

    Files appear whole or not at all, and a slice's vectors before its record, so any process may
    die at any time.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        self.plan_file = self.path / "plan.json"

    def vector_file(self, number: int) -> Path:
        return self.path / f"slice-{number:05}.npy"

    def read_plan(self, job: dict[str, Any]) -> Message | None:
        """The plan of an earlier run of this job, or None if the folder is free for it."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            if not self.plan_file.exists():
                if any(self.path.glob("slice-*")):
                    raise InputError(f"{self.path} holds slices but no plan: use another folder")
                return None
            stored = json.loads(self.plan_file.read_bytes())
            if stored["format"] != FORMAT:
                raise ValueError(f"its format is {stored['format']}")
            differing = [name for name in job if stored["job"][name] != job[name]]
            plan = json_format.ParseDict(stored["plan"], pb.Plan())
        except InputError:
            raise
        except (OSError, ValueError, LookupError, TypeError, json_format.Error) as error:
            raise InputError(f"cannot use {self.plan_file}: {error}") from None
        if differing:
            raise InputError(f"{self.path} holds a job that differs in its "
                             f"{' and '.join(differing)}: use another folder")
        return plan

    def write_plan(self, job: dict[str, Any], plan: Message) -> None:
        self._write_json(self.plan_file, {"format": FORMAT, "job": job, "plan": as_json(plan)})

    def write_vectors(self, number: int, shape: tuple[int, int], dtype: np.dtype[Any],
                      columns: Iterable[NDArray[Any]]) -> None:
        with _whole_file(self.vector_file(number)) as file:
            np.lib.format.write_array_header_1_0(  # type: ignore[attr-defined]
                file, {"descr": dtype.str, "fortran_order": True, "shape": shape})
            for column in columns:
                file.write(column.data)

    def write_record(self, record: SliceRecord, piece: Message) -> None:
        self._write_json(self._record_file(record.number), {
            "slice": as_json(piece), "eigenpairs": [pair_json(pair) for pair in record.pairs],
            "certificate": certificate_json(record.certificate), "stats": record.stats,
            "history": record.history.tolist()})

    def finished_record(self, number: int, piece: Message, vectors: bool) -> SliceRecord | None:
        """None unless the slice is certified and its files are sound; it is then solved again."""
        try:
            stored = json.loads(self._record_file(number).read_bytes())
            certificate = Certificate.from_json(stored["certificate"])
            pairs = [Eigenpair(**pair) for pair in stored["eigenpairs"]]
            if stored["slice"] != as_json(piece) or not certificate.complete \
                    or [pair.index for pair in pairs] != list(indices_of(piece)):
                return None
            if vectors and np.load(self.vector_file(number), "r").shape[1] != piece.take:
                return None
            history = np.array([tuple(row) for row in stored["history"]], HISTORY)
            return SliceRecord(number, pairs, certificate, history, {})
        except (OSError, EOFError, ValueError, LookupError, TypeError):
            return None

    def remove_scraps(self) -> None:
        """Of writers that were killed."""
        for scrap in self.path.glob(".slice-*.part"):
            with contextlib.suppress(OSError):
                scrap.unlink()

    def _record_file(self, number: int) -> Path:
        return self.vector_file(number).with_suffix(".json")

    def _write_json(self, path: Path, content: dict[str, Any]) -> None:
        with _whole_file(path) as file:
            file.write(json.dumps(content).encode() + b"\n")


@contextlib.contextmanager
def _whole_file(path: Path) -> Iterator[IO[bytes]]:
    scrap = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
    try:
        with scrap.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        scrap.replace(path)
    finally:
        scrap.unlink(missing_ok=True)


def indices_of(piece: Message) -> range:
    return range(piece.first_index, piece.first_index + piece.take)


def as_json(message: Message) -> Any:
    return json_format.MessageToDict(message, preserving_proto_field_name=True)


def pair_json(pair: Eigenpair) -> dict[str, float]:
    return {name: value for name, value in vars(pair).items() if value is not None}


def certificate_json(certificate: Certificate) -> dict[str, Any]:
    return dataclasses.asdict(certificate) | {
        "shortfalls": [Shortfall._asdict(gap) for gap in certificate.shortfalls],
        "statement": str(certificate)}
