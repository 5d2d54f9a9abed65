"""One of the paper's problems, as the plmr command and the baselines both see it."""
import csv
import json
import os
import subprocess
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from baselines import Outcome
from nonlinear import Array, Problem, Solve, factor
from reference import Neighbourhood, neighbourhood

PLMR = Path(os.environ.get("PLMR_BIN_DIR", Path(__file__).parents[3] / "build/bin")) / "plmr"

# The exit status of a job that ran but fell short, which is a result and not an error.
FELL_SHORT = 3

# Drop rules differ between codes. These factors make ours about as strong as the paper's.
DROP_SCALE = {"artificial": 0.3, "pdde": 0.3}


@dataclass
class Run(Outcome):
    seconds: float = 0
    timed_out: bool = False
    residuals: list[float] = field(default_factory=list)


class Subject:
    def __init__(self, name: str, folder: Path, time_limit: float) -> None:
        self.name = name
        self._folder = folder / name
        self._time_limit = time_limit
        self._neighbourhoods: dict[float, Neighbourhood] = {}
        self._plmr("example", name, self._folder)

    @cached_property
    def problem(self) -> Problem:
        return Problem.read(self._folder / "problem.toml")

    def around(self, shift: float) -> Neighbourhood:
        if shift not in self._neighbourhoods:
            self._neighbourhoods[shift] = neighbourhood(self.problem, shift)
        return self._neighbourhoods[shift]

    def perturbed_eigenvector(self, shift: float, error: float) -> Array:
        return self.around(shift).vector + error * self.problem.random_vector(1)

    def incomplete(self, published_drop: float) -> list[object]:
        """The flags for an incomplete factor of the paper's strength."""
        drop = published_drop * DROP_SCALE.get(self.name, 1)
        return ["--preconditioner", "incomplete", "--drop-tol", drop]

    def shared(self, shift: float, offset: float) -> tuple[list[object], Solve]:
        """The exact inverse of T, `offset` mean spacings above the shift: as flags and in SciPy."""
        matrix = self.problem.matrix(shift + offset * self.around(shift).spacing)
        path = self._folder / f"preconditioner-{shift}-{offset}.npz"
        sp.save_npz(path, matrix, compressed=False)
        return ["--preconditioner-matrix", path], factor(matrix)

    def solve(self, *flags: object) -> Run:
        answer = json.loads(self._plmr(
            "solve", self._folder / "problem.toml", "--preset", "paper", "--threads", 1,
            "--format", "json", "--time-limit", self._time_limit, *flags))
        stats = answer["stats"]
        return Run([pair["value"] for pair in answer["eigenpairs"]], stats["iterations"],
                   stats["preconditioner_applications"], stats["seconds"],
                   answer["verdict"] == "timed_out")

    def solve_near(self, shift: float, tolerance: float, *flags: object, count: int = 1,
                   method: str = "plmr", start: Array | None = None) -> Run:
        """The paper's setting: one preconditioner, and no counts to guide the search."""
        history = self._folder / "history.csv"
        if start is not None:
            np.save(self._folder / "start.npy", start[:, None])
            flags += ("--start", self._folder / "start.npy")
        run = self.solve("--near", shift, "-k", count, "--method", method, "--tol", tolerance,
                         "--no-certify", "--history", history, *flags)
        # An iteration's later rows are for pairs beyond the one that was wanted.
        first_rows: dict[str, float] = {}
        with history.open() as file:
            for row in csv.DictReader(file):
                first_rows.setdefault(row["iteration"], float(row["backward_error"]))
        run.residuals = list(first_rows.values())
        # The first iteration only evaluates the start, which the paper calls step 0.
        run.iterations = max(run.iterations - 1, 0)
        return run

    @staticmethod
    def _plmr(*arguments: object) -> str:
        command = [str(word) for word in (PLMR, *arguments, "--quiet")]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode not in (0, FELL_SHORT):
            raise RuntimeError(f"{' '.join(command)} failed: {done.stderr.strip()}")
        return done.stdout
