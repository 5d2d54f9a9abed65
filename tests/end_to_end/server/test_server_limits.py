"""Each limit just past its value, under a cap on memory. The server goes on answering."""
import threading

import drills
import grpc
import known
import numpy as np
import pytest
from harness import memory_cap, wait_until
from served import Code, pb, refusal, upload_messages

GRID = known.laplacian(10)
CAP = memory_cap(1_500_000_000)
BUDGET = 1_200_000_000
SERVER_SEES_CAP = CAP[0] == "prlimit"


@pytest.fixture
def capped(launch):
    """Gives a client. Afterwards its server must solve a problem."""
    clients = []

    def start(*flags):
        clients.append(launch(*flags, prefix=CAP).connect())
        return clients[0]

    yield start
    (client,) = clients
    for job in client.ListJobs().jobs:
        client.DeleteJob(id=job.id)
    for problem in client.ListProblems().problems:
        client.DeleteProblem(id=problem.id)
    client.solve(client.upload(GRID.terms), {"lowest": 3}).check(GRID.values[:3])


def assert_over(flag, call, *arguments, **keywords):
    code, message = refusal(call, *arguments, **keywords)
    assert code == Code.RESOURCE_EXHAUSTED and flag in message, message


def announce(order=1, entries=0, terms=2, function="1"):
    term = {"function": function, "matrix": {"order": order, "entries": entries}}
    identity = {"function": "lambda", "identity": True}
    return [pb.UploadProblemRequest(header={"terms": [term] * (terms - 1) + [identity]})]


@pytest.mark.skipif(not SERVER_SEES_CAP, reason="a sanitizer cannot start under a cap")
def test_the_default_budget_follows_the_cap(capped):
    assert capped().GetServerInfo().memory_bytes == BUDGET


def test_the_default_limits_on_size(capped):
    client = capped() if SERVER_SEES_CAP else capped("--memory", BUDGET)
    info = client.GetServerInfo()
    for name in "order", "entries", "terms":
        limit = info.limits[f"max-{name}"]
        assert_over(f"--max-{name}", client.UploadProblem, announce(**{name: limit + 1}))
    assert_over("--max-entries", client.UploadProblem, announce(entries=2**63 - 1, terms=3))
    assert_over("--memory", client.UploadProblem, announce(order=info.limits["max-order"]))
    assert_over("--memory", client.UploadProblem, announce(entries=40_000_000))
    assert_over("--max-entries", client.UploadVectors,
                [pb.UploadVectorsRequest(header={"order": 10**8, "count": 101})])
    assert_over("larger than max", client.UploadVectors,
                [pb.UploadVectorsRequest(data=bytes(4 << 20))])
    client.UploadProblem(announce(terms=info.limits["max-terms"]))


def test_the_limits_on_expressions(capped):
    client = capped()
    for most, expression in (4096, lambda n: "1".ljust(n)), (47, lambda n: "(" * n + "1" + ")" * n):
        client.UploadProblem(announce(function=expression(most)))
        code, _ = refusal(client.UploadProblem, announce(function=expression(most + 1)))
        assert code == Code.INVALID_ARGUMENT


def test_the_limits_on_jobs_and_streams(capped):
    client = capped("--max-running-jobs", 1, "--max-queued-jobs", 2, "--max-streams", 2)
    running = known.start_long_job(client, threads=1)
    problem = client.upload(GRID.terms)
    queued = [client.submit(problem, {"lowest": 3}) for _ in range(2)]
    assert_over("--max-queued-jobs", client.submit, problem, {"lowest": 3})
    streams = [client.WatchJob(job_id=running) for _ in range(2)]
    for stream in streams:
        next(stream)
    assert_over("--max-streams", client.WatchJob, job_id=running)
    assert client.GetJob(id=queued[0]).state == pb.JOB_STATE_QUEUED
    client.CancelJob(id=running)
    for stream in streams:
        list(stream)
    wait_until(lambda: client.GetJob(id=queued[1]).outcome.certificate.complete, "the queue")


def test_the_limits_on_what_is_stored(capped):
    client = capped("--max-stored", 2, "--max-disk", "1M")
    assert_over("--max-disk", client.UploadProblem, announce(entries=(1 << 20) // 16 + 1))
    problems = [client.upload(GRID.terms) for _ in range(2)]
    assert_over("--max-stored", client.upload, GRID.terms)
    for problem in problems:
        client.submit(problem, {"lowest": 1})
    assert_over("--max-stored", client.submit, problems[0], {"lowest": 1})


def test_a_job_that_can_never_fit_is_told_the_way_on(capped):
    client = capped("--memory", "16M")
    problem = client.upload(known.laplacian(24, 3).terms)
    small = {"factor": pb.FACTOR_STORAGE_MEMORY, "block": 2, "group": 1, "window": 1, "depth": 1}
    for selection, options, remedy in [({"lowest": 1}, small, pb.REMEDY_PROBABLE_EVIDENCE),
                                       ((1, 2), small, pb.REMEDY_FACTOR_ON_DISK),
                                       ((1, 2), {"block": 64}, pb.REMEDY_SMALLER_SUBSPACE)]:
        outcome = client.solve(problem, selection, **options).outcome
        assert (outcome.verdict, outcome.remedy) == (pb.VERDICT_COULD_NOT_RUN, remedy), outcome
    with pytest.raises(grpc.RpcError, match="memory") as refused:
        client.MakePlan(problem_id=problem, selection={"lowest": 1}, options=small)
    assert refused.value.code() == Code.RESOURCE_EXHAUSTED
    assert dict(refused.value.trailing_metadata())["plmr-remedy"] == "REMEDY_FACTOR_ON_DISK"
    assert_over("--memory", client.precondition, client.upload(known.laplacian(28, 3).terms))


def test_problems_are_evicted_and_jobs_queue_for_memory(capped):
    budget = 8 << 20
    client, problem = capped("--memory", budget), known.laplacian(60)
    stored = [client.upload(problem.terms) for _ in range(30)]
    assert 30 * problem.matrix.nnz * 12 + 30 * 3600 * 24 > budget
    for job in [client.submit(each, {"lowest": 3}) for each in stored[:6]]:
        assert client.GetServerInfo().memory_used_bytes <= 1.1 * budget
        client.story(job).check(problem.values[:3])


def test_abandoned_uploads_and_old_results_expire(launch, tmp_path):
    client = launch("--upload-timeout", 0.3, "--keep", 1, "--state-dir", tmp_path / "s").connect()
    release = threading.Event()

    def abandoned():
        yield from upload_messages(GRID.terms)
        release.wait()

    code, message = refusal(client.UploadProblem, abandoned())
    release.set()
    assert code == Code.DEADLINE_EXCEEDED and "--upload-timeout" in message
    client.submit(client.upload(GRID.terms), {"lowest": 1}, vectors=True)
    client.upload_vectors(np.ones((100, 1)))
    wait_until(lambda: not any((tmp_path / "s" / "files").iterdir()), "the files to go")
    assert not client.ListJobs().jobs and not client.ListProblems().problems


def test_mixed_load_leaves_nothing_behind(launch):
    served = launch("--threads", 2)
    verdicts, usage = drills.load_drill(served, clients=8, jobs=96, rounds=3)
    assert verdicts.count(pb.VERDICT_SUCCEEDED) >= 64
    assert served.stop() == 0
    assert usage[-1]["threads"] <= usage[0]["threads"] + 4
