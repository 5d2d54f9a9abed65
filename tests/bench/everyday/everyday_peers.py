"""Solve one of everyday.py's problem folders with a peer, on one thread, and print JSON.

usage: everyday_peers.py METHOD[+PACKAGE][/SIZE] FOLDER COUNT lowest|near SHIFT

Only the solve is timed, with its ordering, factorization and eigenvectors: not the imports, nor
the reading of files. No peer but slicing proves that nothing is missing. Run it with the Python
of peers.yml, and its libraries' thread counts set to one.
"""
import collections
import ctypes
import json
import sys
import time
from pathlib import Path

import numpy as np
import pyamg
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from petsc4py import PETSc
from sksparse.cholmod import CholeskyFactor
from slepc4py import SLEPc

from pardiso import Pardiso, library, upper

TOLERANCE = 1e-8  # on relative residuals, so that eight digits of each value are sure
SPENT = collections.Counter()


def timed(label, function):
    def call(*arguments, **keywords):
        start = time.perf_counter()
        result = function(*arguments, **keywords)
        SPENT[label] += time.perf_counter() - start
        SPENT[f"{label} calls"] += 1
        return result

    return call


def petsc(matrix, definite=False):
    result = PETSc.Mat().createAIJ(matrix.shape, csr=(matrix.indptr, matrix.indices, matrix.data))
    result.setOption(PETSc.Mat.Option.SPD if definite else PETSc.Mat.Option.SYMMETRIC, True)
    return result


def options(prefix, package):
    PETSc.Options().insertString(
        " ".join(
            f"-{prefix}{option}"
            for option in (
                "ksp_type preonly",
                "pc_type cholesky",
                f"pc_factor_mat_solver_type {package}",
                "pc_factor_mat_ordering_type external",
                "mat_mumps_icntl_7 5",
                "mat_mumps_icntl_13 1",
                "mat_mumps_icntl_14 100",
                "mat_mumps_icntl_20 0",
            )
        )
    )  # METIS, inertia, workspace, dense RHS


def inverse(matrix, package, definite):
    """A function that solves with the matrix."""
    if (
        package == "cholmod"
    ):  # it tries AMD, then METIS; a Hermitian CSR matrix is its own CSC, if real
        matrix = sp.csc_array(matrix.T)
        factor = timed("analysis", CholeskyFactor)(
            matrix, order="default", supernodal_mode="supernodal"
        )
        timed("factor", factor.factorize)(matrix)
        return timed("solve", factor.solve)
    if package == "pardiso":
        return timed(
            "solve", timed("factor", timed("analysis", Pardiso)(matrix, definite).factor)().solve
        )
    if package == "superlu":
        return timed(
            "solve",
            timed("factor", sla.splu)(
                matrix.tocsc(), "MMD_AT_PLUS_A", 0.001, options={"SymmetricMode": True}
            ).solve,
        )
    options("", "mumps")
    factor = PETSc.PC().create()
    factor.setOperators(petsc(matrix, definite))
    factor.setFromOptions()
    timed("factor", factor.setUp)()

    def solve(given):
        result = np.empty(len(given))
        factor.apply(PETSc.Vec().createWithArray(given), PETSc.Vec().createWithArray(result))
        return result

    return timed("solve", solve)


def shifted(a, b, shift):
    return a - shift * (sp.identity(a.shape[0], format="csr") if b is None else b) if shift else a


def start(*shape):
    return np.random.RandomState(0).standard_normal(shape)


def eigsh(a, b=None):
    """ARPACK: plain Lanczos, or with a package shift-and-invert."""
    common = {"tol": TOLERANCE, "v0": start(a.shape[0]), "ncv": SIZE}
    if not PACKAGE:
        return sla.eigsh(
            sla.LinearOperator(a.shape, timed("product", a.dot), dtype=a.dtype),
            COUNT,
            which="SA",
            **common,
        )
    solve = inverse(shifted(a, b, SHIFT), PACKAGE, WHICH == "lowest")
    return sla.eigsh(
        a, COUNT, b, SHIFT, OPinv=sla.LinearOperator(a.shape, solve, dtype=a.dtype), **common
    )


def slices(a, b):
    """ARPACK on slices of SIZE eigenvalues, whose places it is told for free."""
    known, found = np.loadtxt(REFERENCE), []
    ordered = timed("analysis", Pardiso)(a) if PACKAGE == "pardiso" else None
    for part in np.array_split(known, round(COUNT / SIZE)):
        shift = (part[0] + part[-1]) / 2
        solve = (
            timed("solve", timed("factor", ordered.factor)(a - shift * b).solve)
            if ordered
            else inverse(a - shift * b, PACKAGE, False)
        )
        found.append(
            sla.eigsh(
                a,
                len(part),
                b,
                shift,
                tol=TOLERANCE,
                v0=start(a.shape[0]),
                OPinv=sla.LinearOperator(a.shape, solve, dtype=float),
            )
        )
    return np.concatenate([values for values, _ in found]), np.hstack(
        [vectors for _, vectors in found]
    )


def lobpcg(a):
    """With a V-cycle of classical algebraic multigrid."""
    cycle = timed("factor", pyamg.ruge_stuben_solver)(a).aspreconditioner()
    return sla.lobpcg(
        a,
        start(a.shape[0], SIZE or COUNT),
        M=timed("solve", cycle.dot),
        largest=False,
        tol=1e-7,
        maxiter=200,
    )


def eps(a, b, settings):
    solver = SLEPc.EPS().create()
    definite = WHICH == "lowest" and "interval" not in settings
    solver.setOperators(petsc(a, definite), None if b is None else petsc(b, definite))
    PETSc.Options().insertString(
        f"-eps_{'' if b is None else 'gen_'}hermitian -eps_tol {TOLERANCE} {settings}"
    )
    solver.setFromOptions()
    timed("factor", solver.setUp)()
    solver.solve()
    vector = solver.getOperators()[0].createVecRight()
    pairs = [
        (solver.getEigenpair(i, vector).real, vector.array.copy())
        for i in range(min(COUNT, solver.getConverged()))
    ]
    return np.array([value for value, _ in pairs]), np.array([v for _, v in pairs]).T


def slepc(a, b=None):
    """Krylov-Schur: plain, or with a package shift-and-invert."""
    sizes = f"-eps_nev {COUNT}" + (f" -eps_ncv {SIZE}" if SIZE else "")
    if not PACKAGE:
        return eps(a, b, f"{sizes} -eps_smallest_real -eps_conv_abs")
    options("st_", PACKAGE)
    return eps(a, b, f"{sizes} -st_type sinvert -eps_target {SHIFT}")


def slicing(a, b=None):
    """Krylov-Schur spectrum slicing, certified by inertia; it is told the interval for free."""
    options("st_", PACKAGE)
    known = np.loadtxt(REFERENCE)
    low, high = SHIFT if WHICH == "lowest" else known[0] - 1e-6 * np.ptp(known), known[
        -1
    ] + 1e-6 * np.ptp(known)
    return eps(
        a, b, f"-st_type sinvert -eps_interval {low},{high} -eps_krylovschur_nev {SIZE or 80}"
    )


def davidson(a):
    """SLEPc's generalized Davidson, with a V-cycle of hypre's or PETSc's algebraic multigrid."""
    return eps(
        a,
        None,
        f"-eps_type gd -eps_nev {COUNT} -eps_smallest_real -eps_conv_abs -eps_tol 1e-7 "
        f"-eps_gd_minv 6 -eps_gd_plusk 1 -st_pc_type {PACKAGE} "
        "-st_pc_hypre_boomeramg_coarsen_type HMIS "
        "-st_pc_hypre_boomeramg_interp_type ext+i -st_pc_hypre_boomeramg_P_max 4 "
        "-st_pc_hypre_boomeramg_no_CF",
    )


def feast(a):
    """MKL's contour integration; it is told the interval for free."""
    known, a, mkl, n = np.loadtxt(REFERENCE), upper(a), library(), a.shape[0]
    settings, size, margin = np.zeros(128, np.int32), 3 * COUNT // 2, 1e-6 * np.ptp(known)
    mkl.feastinit(settings.ctypes)
    settings[2] = 8  # digits
    values, residuals, vectors = np.zeros(size), np.zeros(size), np.zeros((n, size), order="F")

    def whole(value):
        return ctypes.byref(ctypes.c_int(value))

    def real(value):
        return ctypes.byref(ctypes.c_double(value))

    found, rows, columns = ctypes.c_int(), a.indptr + 1, a.indices + 1
    mkl.dfeast_scsrev(
        b"U",
        whole(n),
        a.data.ctypes,
        rows.ctypes,
        columns.ctypes,
        settings.ctypes,
        real(0),
        whole(0),
        real(known[0] - margin),
        real(known[-1] + margin),
        whole(size),
        values.ctypes,
        vectors.ctypes,
        ctypes.byref(found),
        residuals.ctypes,
        whole(0),
    )
    return values[: found.value], vectors[:, : found.value]


def companion(k, c, m):
    """ARPACK on the real first-order form of K + sG + s^2 M, where s = i lambda and c = iG."""
    solve, g, n = inverse(k, PACKAGE, True), c.imag, k.shape[0]

    def apply(z):
        return np.r_[-solve(g @ z[:n] + m @ z[n:]), z[:n]]

    values, vectors = sla.eigs(
        sla.LinearOperator((2 * n, 2 * n), apply, dtype=float),
        2 * COUNT,
        tol=TOLERANCE,
        v0=start(2 * n),
        ncv=SIZE,
    )
    return (1 / values[values.imag < 0]).imag, vectors[:n, values.imag < 0]


def toar(k, c, m):
    """SLEPc's TOAR on the same real quadratic; only K is factored."""
    options("st_", PACKAGE)
    PETSc.Options().insertString(
        f"-pep_nev {2 * COUNT} -pep_target 0 -pep_tol {TOLERANCE} -st_type sinvert "
        "-st_transform" + (f" -pep_ncv {SIZE}" if SIZE else "")
    )
    g = c.imag.copy()
    solver = SLEPc.PEP().create()
    solver.setOperators(
        [
            petsc(k, True),
            PETSc.Mat().createAIJ(g.shape, csr=(g.indptr, g.indices, g.data)),
            petsc(m),
        ]
    )
    solver.setFromOptions()
    timed("factor", solver.setUp)()
    solver.solve()
    re, im = solver.getOperators()[0].createVecs()
    pairs = [
        (solver.getEigenpair(i, re, im).imag, re.array + 1j * im.array) for i in range(2 * COUNT)
    ]
    return np.array([s for s, _ in pairs if s > 0]), np.array([v for s, v in pairs if s > 0]).T


def backward_error(matrices, values, vectors):
    """The largest of ten pairs, in plmr's measure."""
    weights = (
        [1 + 0 * values, -values] if len(matrices) < 3 else [1 + 0 * values, values, -(values**2)]
    )
    matrices = matrices + [sp.identity(len(vectors))] * (len(weights) - len(matrices))
    size = sum(abs(w) * sla.norm(m, 1) for w, m in zip(weights, matrices))

    def residual(i):
        return sum(w[i] * (m @ vectors[:, i]) for w, m in zip(weights, matrices))

    sample = np.argsort(values)[np.linspace(0, len(values) - 1, 10).astype(int)]
    return max(
        np.linalg.norm(residual(i)) / np.linalg.norm(vectors[:, i]) / size[i] for i in sample
    )


if __name__ == "__main__":
    if len(sys.argv) != 6:
        sys.exit(__doc__)
    peer, _, size = sys.argv[1].partition("/")
    method, _, PACKAGE = peer.partition("+")
    folder, SIZE = Path(sys.argv[2]), int(size) if size else None
    COUNT, WHICH, SHIFT = int(sys.argv[3]), sys.argv[4], float(sys.argv[5])
    REFERENCE = folder / "values.txt"  # the slicing peers are handed the true counts
    matrices = [sp.load_npz(file) for file in sorted(folder.glob("A?.npz"))]
    methods = {
        f.__name__: f
        for f in (eigsh, slices, lobpcg, slepc, slicing, davidson, feast, companion, toar)
    }
    PETSc.Options()["options_left"] = 0
    began = time.perf_counter()
    values, vectors = methods[method](*matrices)
    seconds = time.perf_counter() - began
    values = values.real
    note = f"backward error {backward_error(matrices, values, vectors):.0e}; " + " ".join(
        f"{label} {spent:.2f} ({SPENT[label + ' calls']})"
        for label, spent in SPENT.items()
        if "calls" not in label
    )
    print(
        json.dumps({"seconds": seconds, "note": note, "values": sorted(map(float, values))[:COUNT]})
    )
