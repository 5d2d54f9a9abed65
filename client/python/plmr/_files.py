"""Reads files with `plmr convert`, which knows all the formats."""
import tempfile
from collections.abc import Sequence
from pathlib import Path

import scipy.sparse

from ._checks import FilePath
from ._programs import operand, run_command
from ._protocol import Message, pb

LENGTH_BYTES = 4


def read_matrix(path: FilePath) -> scipy.sparse.csr_matrix:
    """The whole matrix, with both triangles, from a file in any format that plmr reads."""
    with tempfile.TemporaryDirectory(prefix="plmr-") as folder:
        converted = Path(folder, "matrix.npz")
        run_command(["convert", operand(path), str(converted)])
        return scipy.sparse.csr_matrix(scipy.sparse.load_npz(converted))


def read_problem(paths: Sequence[FilePath]) -> tuple[Message, list[bytes]]:
    """Of a problem file, or of matrices A [B]: the ProblemHeader, and the serialized requests
    that follow it."""
    parts = []
    with tempfile.TemporaryDirectory(prefix="plmr-") as folder:
        converted = Path(folder, "problem.upload")
        run_command(["convert", *map(operand, paths), str(converted)])
        with converted.open("rb") as file:
            while length := file.read(LENGTH_BYTES):
                parts.append(file.read(int.from_bytes(length, "little")))
    return pb.UploadProblemRequest.FromString(parts[0]).header, parts[1:]
