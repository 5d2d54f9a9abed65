"""Matrices and preconditioners that only the caller can apply."""
import threading

import known
import numpy as np
import pytest
import scipy.sparse as sp
from harness import wait_until
from scipy.sparse.linalg import aslinearoperator
from served import Code, Curves, Operators, pb, refusal, sweep_of

GRID = known.laplacian(12)
OPTIONS = {"evidence": pb.EVIDENCE_POLICY_AUTO, "method": pb.METHOD_AUTO}
LOWEST = {"lowest": 3}


def upload(client, matrix):
    return client.upload([("1", aslinearoperator(matrix)), ("-lambda", None)])


@pytest.mark.parametrize("problem", [GRID, known.ring(40)], ids=["real", "complex"])
def test_jobs_share_a_callers_operator(client, problem):
    stored = upload(client, problem.matrix)
    with Operators(client, {0: problem.matrix.dot}, problem.matrix.dtype) as operators:
        jobs = [client.submit(stored, LOWEST, spec=operators.spec, vectors=True, **OPTIONS)
                for _ in range(2)]
        for job in jobs:
            story = client.story(job).check(problem.values[:3])
            certificate = story.outcome.certificate
            assert certificate.evidence == pb.EVIDENCE_PROBABLE
            assert 0 < certificate.failure_probability <= 1e-12
            known.check_vectors(problem, story, client.vectors(job))
    assert "operators" in refusal(client.submit, stored, LOWEST)[1]


def test_the_caller_can_precondition_long_blocks(client):
    """A block of four vectors is longer than a chunk."""
    values = np.r_[1, 2, 3, np.linspace(10, 20, 40_000)]
    matrix = sp.diags(values)
    with Operators(client, {0: matrix.dot, -1: sp.diags(1 / values).dot}) as operators:
        spec = {"caller_preconditions": True, **operators.spec}
        client.solve(upload(client, matrix), LOWEST, spec=spec, **OPTIONS).check(values[:3])
    assert 0 < operators.columns[-1] < 500


def test_a_sweep_can_have_an_operator(client):
    t = np.array([1, 2, 3.0])
    problem = client.upload([("t", aslinearoperator(GRID.matrix)), ("-lambda", None)],
                            parameters={"t": 1})
    with Operators(client, {0: GRID.matrix.dot}) as operators:
        story = client.solve(problem, LOWEST, spec=sweep_of(t=t) | operators.spec, **OPTIONS)
    assert len(Curves(story).points) == 3
    np.testing.assert_allclose(story.values, np.outer(t, GRID.values[:3]).ravel(), rtol=1e-8)


def fail(_):
    raise ValueError("no such\nblock")


@pytest.mark.parametrize("function, cause", [
    ((GRID.matrix + 1e-6 * sp.eye(144, k=5)).dot, "not symmetric"),
    (lambda block: np.abs(block), "not symmetric"),
    (lambda block: block * np.nan, "not finite"),
    (fail, "operator 0 failed in the caller: no such\nblock")])
def test_a_faulty_operator_ends_its_job_but_not_the_stream(client, function, cause):
    problem = upload(client, GRID.matrix)
    with Operators(client, {0: function}) as operators:
        outcome = client.solve(problem, LOWEST, spec=operators.spec, **OPTIONS).outcome
        assert outcome.verdict == pb.VERDICT_BAD_INPUT and cause in outcome.message
        operators.functions[0] = GRID.matrix.dot
        story = client.solve(problem, LOWEST, spec=operators.spec, **OPTIONS)
        story.check(GRID.values[:3])


def test_a_slow_caller_holds_no_processor_and_can_be_cancelled(launch):
    client = launch("--threads", 1).connect()
    problem, release = upload(client, GRID.matrix), threading.Event()
    with Operators(client, {0: lambda block: release.wait() * GRID.matrix @ block}) as operators:
        job = client.submit(problem, LOWEST, spec=operators.spec, **OPTIONS)
        wait_until(lambda: operators.columns[0], "a block")
        client.solve(client.upload(GRID.terms), {"lowest": 3}).check(GRID.values[:3])
        client.CancelJob(id=job)
        assert client.story(job).outcome.verdict == pb.VERDICT_CANCELLED
        following = client.submit(problem, LOWEST, spec=operators.spec, **OPTIONS)
        release.set()
        client.story(following).check(GRID.values[:3])


@pytest.mark.parametrize("how", ["vanishes", "sends too much", "server is killed"])
def test_jobs_end_with_their_caller(launch, tmp_path, how):
    served = launch("--max-running-jobs", 1, "--state-dir", tmp_path / "state")
    client, release = served.connect(), threading.Event()
    problem, caller = upload(client, GRID.matrix), served.connect()
    with Operators(caller, {0: lambda block: release.wait() * block}) as operators:
        jobs = [client.submit(problem, LOWEST, spec=operators.spec, **OPTIONS) for _ in range(2)]
        wait_until(lambda: operators.columns[0], "a block")
        if how == "vanishes":
            caller.channel.close()
        elif how == "sends too much":
            operators.replies.put(pb.OperatorReply(data=bytes(1 << 20)))
        else:
            served.kill()
            served.start()
            client = served.connect()
        for job in jobs:
            outcome = client.story(job).outcome
            assert outcome.verdict == pb.VERDICT_COULD_NOT_RUN and "caller" in outcome.message
        release.set()
    assert refusal(client.submit, problem, LOWEST, spec=operators.spec)[0] == Code.NOT_FOUND
