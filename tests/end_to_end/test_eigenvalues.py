"""Small problems of the kinds on which eigensolvers fail, against closed forms and LAPACK."""
import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse as sp
from scipy.special import lambertw

from oracle import (chain, chain_modes as modes, check_certified, check_vectors, dense_roots,
                    laplacian, pencil, tridiagonal, values_of, within)

eye = sp.identity
DELAY = [("1", chain(100)), ("exp(-lambda) - lambda", eye(100))]


def rigid_bodies():
    free = chain(50) - sp.diags([[1.0] + [0.0] * 48 + [1.0]], [0])
    return (pencil(sp.block_diag([free] * 6)), "--lowest 12",
            [0] * 6 + [2 - 2 * np.cos(np.pi / 50)] * 6)


def graded():
    scale = sp.diags(np.logspace(0, 6, 100))
    return pencil(scale @ chain(100) @ scale, scale @ scale), "--lowest 20", modes(100)[:20]


def penalty_support():
    """Finite-element codes fix a node with a huge spring, which makes any backward error tiny."""
    spring = sp.diags(np.r_[1e36, np.zeros(99)])
    return pencil(chain(100) + spring, 2 * eye(100)), "--lowest 5", modes(99)[:5] / 2


def flux_ring():
    hop = -np.exp(1j * np.pi / 40) * np.roll(np.eye(40), 1, axis=1)
    return (pencil(hop + hop.conj().T), "--interval -2 2",
            -2 * np.cos((2 * np.arange(40) + 1) * np.pi / 40))


def zero_diagonal():
    coupled = sp.bmat([[None, chain(200)], [chain(200), None]])
    return pencil(coupled), "--near 0 -k 10", np.r_[modes(200)[:5], -modes(200)[:5]]


def buckling():
    return (pencil(chain(100), chain(100) - eye(100)), "--interval -3 3",
            within(modes(100) / (modes(100) - 1), -3, 3))


def random_hermitian(n, density, seed):
    part = sp.random(n, n, density, random_state=seed)
    part = part + 1j * sp.random(n, n, density, random_state=seed + 1)
    return part + part.conj().T


def random_pencil():
    a, b = random_hermitian(150, 0.03, 0), tridiagonal(150, 1, 4)
    values = scipy.linalg.eigvalsh(a.toarray(), b.toarray())
    return pencil(a, b), "--near 0.1 -k 40", values[np.argsort(abs(values - 0.1))[:40]]


def terms_that_do_not_commute():
    terms = [("1", random_hermitian(50, 0.1, 2)), ("-lambda", tridiagonal(50, 1, 4)),
             ("exp(-lambda)", sp.diags(np.linspace(0, 2, 50)))]
    return terms, "--interval -0.5 0.5", dense_roots(terms, -0.5, 0.5)


def pole():
    root = np.sqrt((modes(100) - 2) ** 2 + 4)
    return (pencil(chain(100)) + [("1/(lambda-2)", eye(100))], "--interval -1 5",
            np.r_[modes(100) + 2 + root, modes(100) + 2 - root] / 2)


def overdamped(low, high):
    t, base = 1 + modes(100), tridiagonal(100, -1, 3)
    values = [-5 * t + sign * np.sqrt(25 * t * t - 5 * t) for sign in (1, -1)]
    return ([("1", 5 * base), ("lambda", 10 * base), ("lambda^2", eye(100))],
            f"--interval {low} {high}", within(values, low, high))


def gyroscopic():
    spin = sp.kron(eye(60), np.array([[0, 0.3j], [-0.3j, 0]]))
    terms = [("1", sp.kron(chain(60), eye(2))), ("lambda", spin), ("-lambda^2", eye(120))]
    values = [s * 0.15 + t * np.sqrt(0.0225 + modes(60)) for s in (1, -1) for t in (1, -1)]
    return terms, "--interval -1 1", within(values, -1, 1)


CASES = {
    "shift on an eigenvalue": lambda: (pencil(chain(101)), "--near 2 -k 3", modes(101)[49:52]),
    "rigid bodies": rigid_bodies,
    "eigenvalue at each end": lambda: (pencil(chain(299)), "--interval 1 3", modes(299)[99:200]),
    "thirtyfold": lambda: (pencil(laplacian(30, 2)), "--interval 3.99 4.01", [4] * 30),
    "tight triple": lambda: (pencil(sp.diags(np.r_[1:201, 100 + 3e-6, 100 + 6e-6])),
                             "--interval 99.5 100.5", [100, 100 + 3e-6, 100 + 6e-6]),
    "massless nodes": lambda: (pencil(chain(101), sp.diags(np.arange(101.0) % 2)),
                               "--interval 0 1e6", modes(50) / 2),
    "one by one": lambda: (pencil(3 * eye(1)), "--lowest 1", [3]),
    "identity": lambda: (pencil(eye(20)), "--highest 20", [1] * 20),
    "empty interval": lambda: (pencil(chain(100)), "--interval 5 6", []),
    "target far away": lambda: (pencil(chain(100)), "--near -1e9 -k 2", modes(100)[:2]),
    "units far apart": lambda: (pencil(1e12 * chain(100), 1e-9 * eye(100)), "--lowest 10",
                                1e21 * modes(100)[:10]),
    "graded": graded,
    "penalty support": penalty_support,
    "complex doubles": flux_ring,
    "zero diagonal": zero_diagonal,
    "buckling": buckling,
    "random complex pencil": random_pencil,
    "delay": lambda: (DELAY, "--interval 0 5", modes(100) + lambertw(np.exp(-modes(100))).real),
    "nonlinear with nothing there": lambda: (DELAY, "--interval 0 0.5", []),
    "terms that do not commute": terms_that_do_not_commute,
    "pole inside": pole,
    "overdamped": lambda: overdamped(-11.3, -9.5),
    "both families": lambda: overdamped(-60, 0),
    "gyroscopic across zero": gyroscopic,
}

REFUSALS = {
    "sizes differ": (pencil(chain(10), eye(11)), "--lowest 2", "11"),
    "not a number": (pencil(sp.diags([1, np.nan, 3])), "--lowest 1", "A0.mtx:"),
    "undefined function": ([("1", chain(10)), ("-sqrt(lambda+1)", eye(10))], "--interval -2 1",
                           "sqrt"),
    "unknown function": ([("1", chain(10)), ("-epx(lambda)", eye(10))], "--interval 0 1",
                         "problem.toml:7"),
    "singular everywhere": (pencil(sp.csr_matrix([[0.0, 1, 0], [1, 0, 0], [0, 0, 0]]),
                                   sp.csr_matrix([[0.0, 0, 1], [0, 0, 0], [1, 0, 0]])),
                            "--interval 0 3", "singular"),
    "more than exist": (pencil(chain(20)), "--lowest 30", "20"),
    "no domain": (DELAY, "--lowest 3", "domain"),
}


@pytest.mark.parametrize("name", CASES)
def test_values_vectors_and_count(plmr, write_problem, name):
    terms, query, expected = CASES[name]()
    problem = write_problem(terms)
    answer = plmr.json("solve", problem, *query.split(), "--vectors", "v.npy")
    check_certified(answer, expected)
    assert all(pair["backward_error"] <= 1e-10 for pair in answer["eigenpairs"])
    check_vectors(terms, values_of(answer), np.load(plmr.folder / "v.npy"))
    if query.startswith("--interval"):
        assert plmr.run("count", problem, *query.split()).stdout == f"{len(expected)}\n"


@pytest.mark.parametrize("name", REFUSALS)
def test_refusal_names_its_cause(plmr, write_problem, name):
    terms, query, mention = REFUSALS[name]
    done = plmr.run("solve", write_problem(terms), *query.split(), "--vectors", "v.npy", status=2)
    assert mention in done.stderr
    assert done.stdout == ""
    assert not (plmr.folder / "v.npy").exists()


def test_types_that_cancel_never_give_a_wrong_certificate(plmr, write_problem):
    problem = write_problem([("1", chain(40) / 5), ("-sin(lambda)", eye(40))])
    angles = np.arcsin(modes(40) / 5)
    check_certified(plmr.json("solve", problem, "--interval", 0, np.pi),
                    np.r_[angles, np.pi - angles])


def test_asymmetry_is_averaged_only_at_the_level_of_rounding(plmr):
    for name, error in ("rounded.mtx", 1e-15), ("skewed.mtx", 1e-2):
        matrix = chain(100).tolil()
        matrix[7, 8] -= error
        scipy.io.mmwrite(str(plmr.folder / name), matrix, symmetry="general", precision=17)
    check_certified(plmr.json("solve", "rounded.mtx", "--lowest", 5), modes(100)[:5])
    assert "hermitian" in plmr.run("solve", "skewed.mtx", "--lowest", 5, status=2).stderr.lower()


def test_same_input_gives_the_same_bits(plmr, write_problem):
    command = ("solve", write_problem(pencil(laplacian(20, 2))), "--lowest", 120, "--threads", 2,
               "--seed", 7)
    assert plmr.json(*command)["eigenpairs"] == plmr.json(*command)["eigenpairs"]


def test_tolerance_below_rounding_ends_short(plmr, write_problem):
    answer = plmr.json("solve", write_problem(pencil(chain(200))), "--lowest", 5, "--tol", 1e-25,
                       status=3)
    assert not answer["certificate"]["complete"]
    assert answer["certificate"]["reasons"]
