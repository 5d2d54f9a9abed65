"""The budget holds, in memory and on disk."""
import known
import numpy as np
import pytest
import scipy.sparse as sp
from harness import memory_cap, wait_until
from served import pb, refusal

SANITIZED = memory_cap(1)[0] != "prlimit"
OVERHEAD_MEGABYTES = 60


def check_peak(served, budget):
    assert SANITIZED or served.peak_megabytes() <= budget / 1e6 + OVERHEAD_MEGABYTES


def test_many_threads_plan_and_solve_within_the_budget(launch):
    budget, cube = 150 << 20, known.laplacian(32, 3)
    served = launch("--memory", budget, "--threads", 8)
    client = served.connect()
    problem = client.upload(cube.terms)
    (low, high), values = cube.interval(4, 60)
    plan = client.MakePlan(problem_id=problem, slices=4,
                           selection={"interval": {"low": low, "high": high}}).plan
    assert plan.expected == len(values)
    interval, values = cube.interval(4, 8)
    client.solve(problem, interval).check(values)
    check_peak(served, budget)


def test_a_star_is_solved_within_the_budget(launch):
    """At a shift near zero, every leaf's pivot could be delayed into one dense front."""
    budget, leaves = 200 << 20, 12_000
    hub = sp.coo_matrix((np.ones(leaves), (np.zeros(leaves, int), np.arange(1, leaves + 1))),
                        (leaves + 1, leaves + 1))
    served = launch("--memory", budget)
    client = served.connect()
    problem = client.upload([("1", hub + hub.T), ("-lambda", None)])
    client.solve(problem, {"highest": 1}).check([np.sqrt(leaves)])
    client.solve(problem, (1e-3, 200)).check([np.sqrt(leaves)])
    client.solve(problem, {"lowest": 3}, method=pb.METHOD_AUTO).check([-np.sqrt(leaves), 0, 0])
    check_peak(served, budget)


@pytest.mark.parametrize("limit, fits", [("200M", True), ("3M", False)])
def test_factors_on_disk_count_against_the_limit(launch, tmp_path, limit, fits):
    scratch, cube = tmp_path / "scratch", known.laplacian(24, 3)
    scratch.mkdir()
    client = launch("--max-disk", limit, "--scratch-dir", scratch).connect()
    story = client.solve(client.upload(cube.terms), {"lowest": 4}, factor=pb.FACTOR_STORAGE_DISK)
    if fits:
        story.check(cube.values[:4])
    else:
        assert story.outcome.verdict == pb.VERDICT_COULD_NOT_RUN
        assert "--max-disk" in story.outcome.message
    assert not any(scratch.iterdir())
    room = int(limit[:-1]) * 2**20 - 2_000_000
    if not fits:
        wait_until(lambda: client.upload_vectors(np.ones((room // 8, 1))), "the space to be free")


def test_ranks_are_the_servers_to_offer(launch):
    grid, options = known.laplacian(6), {"factor": pb.FACTOR_STORAGE_MPI, "ranks": 2}
    client = launch().connect()
    problem = client.upload(grid.terms)
    assert "--mpi-launcher" in refusal(client.submit, problem, {"lowest": 1}, **options)[1]

    client = launch("--mpi-launcher", "false", "--max-ranks", 2).connect()
    problem = client.upload(grid.terms)
    options["ranks"] = 3
    assert "--max-ranks" in refusal(client.submit, problem, {"lowest": 1}, **options)[1]
