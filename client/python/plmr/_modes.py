"""Modal analysis, by `plmr modes`, which knows the meshes and the numbering of their unknowns."""
import dataclasses
import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ._arrays import as_matrix, fixed_rows
from ._checks import FilePath, checked_ends, checked_output, checked_real
from ._endpoint import choose_server, command_line_access
from ._errors import InputError, ServerError
from ._options import Options
from ._programs import operand, run_command
from ._request import refuse_keywords, sort_keywords
from ._results import Certificate, Eigenpair, Result
from ._run import raise_if_short
from ._selection import Selection


@dataclasses.dataclass(frozen=True, eq=False)
class Modes(Result):
    """A Result in Hz, with each mode's number from 1, and whether it is `rigid`.

    If the unknowns' nodes and directions are known, `participation` and `effective_mass` have a
    row for each mode, and like `total_mass` a column for x, y, z and rotations about the origin.
    """

    mode: NDArray[np.int64] | None = dataclasses.field(default=None, repr=False)
    rigid: NDArray[np.bool_] | None = dataclasses.field(default=None, repr=False)
    participation: NDArray[np.float64] | None = dataclasses.field(default=None, repr=False)
    effective_mass: NDArray[np.float64] | None = dataclasses.field(default=None, repr=False)
    total_mass: NDArray[np.float64] | None = dataclasses.field(default=None, repr=False)

    def _table(self) -> dict[str, Any]:
        table: dict[str, Any] = {"mode": self.mode, "frequency (Hz)": self.values,
                                 "error estimate": self.error_estimates}
        if self.effective_mass is not None and self.total_mass is not None:
            for name, masses, total in zip("xyz", self.effective_mass.T, self.total_mass):
                if total > 0:
                    table[f"mass in {name}"] = [f"{mass / total:.1%}" for mass in masses]
        return table


def modes(K: Any, M: Any, *, mesh: FilePath | None = None, dofs: Any = None,
          mass_fraction: float | None = None, vectors: bool | FilePath = True,
          **keywords: Any) -> Modes:
    """The natural frequencies and shapes of K v = lambda M v, with their effective masses.

    Args:
        K, M: Matrices, or the paths of their files.
        mesh: An Abaqus or CalculiX deck, Nastran bulk data, or a Gmsh file.
        dofs: A file, or an array of two columns, with each row's node and direction (1 to 6).
        mass_fraction: In place of a selection: the fewest lowest modes that hold this share of
            the mass in x, y and z.
        vectors: Whether the result holds the shapes; or a .vtu, .mat or .npy file for them.
        keywords: A selection in Hz, and the further keywords of solve(). `fixed` may be a file.
    """
    refuse_keywords(keywords, "modes", "cluster", "parameters", "tables", "lambda_is", "start",
                    "preconditioner_matrix", "near_null")
    selection, traits, options, setting = sort_keywords(keywords)
    if mass_fraction is None:
        selection.check()
    with tempfile.TemporaryDirectory(prefix="plmr-") as name:
        folder = Path(name)
        shapes = folder / "shapes.npy" if vectors is True else \
            None if vectors is False else checked_output(vectors, "vectors")
        named = {"mesh": mesh, "dofs": _dofs_file(dofs, folder), "vectors": shapes,
                 "fixed": _fixed_file(traits.fixed, K, folder), "report": setting.report}
        words = ["modes", _matrix_file(K, folder, "K"), _matrix_file(M, folder, "M"),
                 "--format=json", "--quiet", *_selection_flags(selection), *_option_flags(options),
                 *(f"--{flag}={os.fspath(path)}" for flag, path in named.items() if path)]
        if mass_fraction is not None:
            words.append(f"--mass-fraction={checked_real(mass_fraction, 'mass_fraction')!r}")
        if traits.domain is not None:
            words += ["--domain", *map(repr, checked_ends(traits.domain, "domain"))]
        server = choose_server(setting.server)
        flags, settings = command_line_access(server) if server else ([], {})
        done = run_command(words + flags, settings)
        try:
            answer = json.loads(done.stdout)
        except ValueError:
            raise ServerError(done.stderr.strip() or "plmr modes gave no answer") from None
        written = shapes is not None and shapes.exists()
        found = _from_json(answer, np.load(folder / "shapes.npy") if written and vectors is True
                           else None, [shapes] if shapes and vectors is not True else [])
    raise_if_short(found, options.certify)
    return found


def _matrix_file(source: Any, folder: Path, label: str) -> str:
    if isinstance(source, (str, os.PathLike)):
        return operand(source)
    path = folder / f"{label}.npz"
    matrix = scipy.sparse.coo_matrix(as_matrix(source, label))
    scipy.sparse.save_npz(path, matrix, compressed=False)
    return str(path)


def _dofs_file(source: Any, folder: Path) -> FilePath | None:
    if source is None or isinstance(source, (str, os.PathLike)):
        return source
    table = np.asarray(source)
    if table.ndim != 2 or table.shape[1] != 2 or table.dtype.kind not in "iu":
        raise InputError("dofs must be a file, or whole numbers in two columns: node and direction")
    np.savetxt(path := folder / "dofs.txt", table, "%d")
    return path


def _fixed_file(source: Any, stiffness: Any, folder: Path) -> FilePath | None:
    if source is None or isinstance(source, (str, os.PathLike)):
        return source
    in_a_file = isinstance(stiffness, (str, os.PathLike))
    rows = fixed_rows(source, None if in_a_file else np.shape(stiffness)[0])
    np.savetxt(path := folder / "fixed.txt", rows + 1, "%d")  # the command counts from 1
    return path if len(rows) else None


def _selection_flags(selection: Selection) -> Iterator[str]:
    for name, value in vars(selection).items():
        if value is not None:
            yield "-k" if name == "k" else "--" + name.replace("_", "-")
            yield from map(repr, np.ravel(value).tolist())


def _option_flags(options: Options) -> Iterator[str]:
    if options.caller_preconditions:
        raise InputError("modes does not take an operator as its preconditioner")
    for field in dataclasses.fields(options):
        value, flag = getattr(options, field.name), field.name.replace("_", "-")
        if field.name in ("vectors", "history") or value == field.default:
            continue
        if not isinstance(value, (bool, np.bool_)):
            yield f"--{flag}={value}"
        elif value or field.name != "absolute":
            yield f"--{flag}" if value else f"--no-{flag}"


def _from_json(answer: Mapping[str, Any], vectors: NDArray[Any] | None, files: list[Path]) -> Modes:
    pairs = answer["eigenpairs"]
    result = Result.from_pairs(map(Eigenpair.from_json, pairs), vectors,
                               Certificate.from_json(answer["certificate"]), [], answer["stats"],
                               files)

    def gathered(name: str, kind: type) -> NDArray[Any]:
        return np.array([pair[name] for pair in pairs], kind)

    fields: dict[str, Any] = dict(vars(result), eigenvalues=gathered("lambda", float), unit="Hz",
                                  mode=gathered("mode", np.int64), rigid=gathered("rigid", bool))
    if answer.get("total_mass") is not None:
        fields["total_mass"] = total = np.array(answer["total_mass"], float)
        for name in "participation", "effective_mass":
            fields[name] = gathered(name, float).reshape(len(pairs), len(total))
    return Modes(**fields)
