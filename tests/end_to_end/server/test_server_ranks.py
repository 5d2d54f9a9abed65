"""Two MPI ranks give the answers of one process, also when one is lost."""
import functools
import os
import tempfile
from pathlib import Path

import known
import numpy as np
import pytest
import ranks
import scipy.sparse as sp
from harness import wait_until
from served import pb

pytestmark = pytest.mark.skipif(not ranks.HELPER.exists(), reason="MUMPS and MPI were not found")

# A narrow band would stay in the server.
CUBE, RING = known.laplacian(10, 3), known.ring(9)
PROBLEMS = {
    "real": CUBE,
    "complex": known.Known(functools.reduce(sp.kronsum, [RING.matrix] * 3), "-lambda",
                           functools.reduce(np.add.outer, [RING.values] * 3).ravel()),
    "nonlinear": known.Known(CUBE.matrix, "-exp(-lambda)", -np.log(CUBE.values)),
}
SHARED = {"factor": pb.FACTOR_STORAGE_MPI, "ranks": 2}


@pytest.fixture
def site():
    # The ranks' user may be unable to enter pytest's folders.
    with tempfile.TemporaryDirectory() as folder:
        made = ranks.Site(Path(folder))
        yield made
        wait_until(lambda: not made.processes(), "the ranks to end")


@pytest.mark.parametrize("kind", PROBLEMS)
def test_ranks_give_the_answers_of_one_process(site, launch, plmr, write_problem, kind):
    problem = PROBLEMS[kind]
    interval, values = problem.interval(40, 20)
    file = write_problem([(function, sp.identity(len(problem.values)) if matrix is None else matrix)
                          for function, matrix in problem.terms])
    job = ["solve", file, "--interval", *interval, "--server", launch(*site.flags).address]
    alone = plmr.json(*job)
    assert site.launches() == 0
    shared = plmr.json(*job, "--factor", "mpi", "--ranks", 2)
    assert site.launches() == 1
    for answer in alone, shared:
        assert answer["certificate"]["complete"]
        assert answer["certificate"]["evidence"] == "counts"
        np.testing.assert_allclose([pair["value"] for pair in answer["eigenpairs"]], values, 1e-10)


@pytest.mark.parametrize("lost", [0, 1])
def test_a_job_outlives_a_rank(site, launch, lost):
    client = launch(*site.flags).connect()
    interval, values = CUBE.interval(40, 200)
    job = client.submit(client.upload(CUBE.terms), interval, threads=1, **SHARED)
    client.await_eigenpairs(job)
    both = site.ranks()
    networks = {os.readlink(f"/proc/{rank.pid}/ns/net") for rank in both}
    assert (len(both), len(networks)) == (2, 2 if ranks.HOSTS else 1)
    both[lost].kill()
    client.story(job).check(values)
    assert site.launches() == 2


@pytest.mark.parametrize("end", ["cancelled", "server killed"])
def test_ranks_end_with_their_job(site, launch, end):
    served = launch(*site.flags)
    client = served.connect()
    job = client.submit(client.upload(known.laplacian(14, 3).terms), (0.0, 5.9), **SHARED)
    client.await_eigenpairs(job)
    assert len(site.ranks()) == 2
    if end == "cancelled":
        client.CancelJob(id=job)
        assert client.story(job).outcome.verdict == pb.VERDICT_CANCELLED
    else:
        served.kill()
    wait_until(lambda: not site.processes(), "the ranks to end")
