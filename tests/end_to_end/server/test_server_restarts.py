"""Nothing acknowledged is lost."""
import shutil
import sqlite3
import tarfile
from pathlib import Path

import drills
import grpc
import known
import numpy as np
import pytest
from harness import wait_until
from served import Code, Curves, pb, refusal, run_server

GRID = known.laplacian(20)
FIXTURES = sorted(Path(__file__).parent.glob("state-format-*.tar.xz"))


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


def spoil(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 0xFF
    path.write_bytes(data)


def test_kills_at_random_moments(tmp_path):
    assert drills.kill_drill(tmp_path, kills=4, side=30, count=80)["largest difference"] < 1e-9


@pytest.mark.parametrize("how, problem", [("kill", known.laplacian(60)),
                                          ("stop", known.exponential(60))])
def test_a_job_resumes_where_it_was(launch, state, how, problem):
    served = launch("--state-dir", state, "--drain-time", 0, "--threads", 1)
    client = served.connect()
    interval, values = problem.interval(200, 600)
    stored = client.upload(problem.terms)
    job = client.submit(stored, interval, request_id="once", threads=2)
    client.DeleteProblem(id=stored)
    client.await_eigenpairs(job)
    before = client.GetJob(id=job).progress
    getattr(served, how)()
    served.start()
    client = served.connect()
    assert client.submit(stored, interval, request_id="once", threads=2) == job
    story = client.story(job).check(values)
    assert [started.resumed for started in story.of("started")] == [False, True]
    assert len(story.of("plan")) == 1
    assert story.outcome.certificate.evidence == pb.EVIDENCE_COUNTS
    solves = [report.statistics.preconditioner_applications for report in story.of("progress")]
    assert before.found and 0 < before.statistics.preconditioner_applications
    assert solves == sorted(solves)
    assert story.outcome.statistics.preconditioner_applications == solves[-1] > len(values)


def test_vectors_stay_orthogonal_across_kills(launch, state):
    """A beam's low eigenvalues are so small beside its norm that residuals say little of this."""
    line = known.laplacian(14_000, 1)
    served = launch("--state-dir", state, "--threads", 2)
    client = served.connect()
    problem = client.upload([("1", line.matrix @ line.matrix), ("-lambda", None)])
    job = client.submit(problem, {"lowest": 300}, vectors=True)
    client.await_eigenpairs(job)
    served.kill()
    served.start()
    client = served.connect()
    story = client.story(job).check(line.values[:300]**2)
    np.testing.assert_allclose(story.values, line.values[:300]**2, rtol=1e-8)
    assert len(story.of("started")) == 2
    vectors = client.vectors(job)
    assert np.abs(vectors.T @ vectors - np.eye(300)).max() < 1e-6


def test_a_cancelled_job_stays_cancelled(launch, state):
    served = launch("--state-dir", state)
    job = known.start_long_job(served.connect())
    served.connect().CancelJob(id=job)
    served.kill()
    served.start()
    assert served.connect().story(job).outcome.verdict == pb.VERDICT_CANCELLED


def test_draining_turns_health_and_refuses_work(launch):
    served = launch("--drain-time", "1h")
    client = served.connect()
    job = known.start_long_job(client)
    stream = client.WatchJob(job_id=job)
    next(stream)
    assert run_server("--check-health", "--listen", served.address).returncode == 0
    served.process.terminate()
    wait_until(lambda: not client.serving(), "health to turn")
    assert "not serving" in run_server("--check-health", "--listen", served.address).stderr
    assert refusal(client.upload, GRID.terms)[0] == Code.UNAVAILABLE
    assert served.stop() == 0
    outcome = list(stream)[-1].events[-1].outcome
    assert outcome.verdict == pb.VERDICT_COULD_NOT_RUN and "--state-dir" in outcome.message
    assert not list(served.folder.glob("plmr-*"))
    assert run_server("--check-health", "--listen", served.address).returncode == 1


def test_servers_share_no_folder_port_or_socket(launch, state, tmp_path_factory):
    first = launch("--state-dir", state)
    on_socket = launch("--listen", f"unix:{tmp_path_factory.mktemp('s')}/s")
    for cause, flags in [("another server", ["--state-dir", state, "--listen", "127.0.0.1:0"]),
                         ("in use", ["--listen", first.address]),
                         ("in use", ["--listen", first.address.replace("127.0.0.1", "localhost")]),
                         ("in use", ["--listen", on_socket.address])]:
        second = run_server(*flags)
        assert second.returncode == 1 and cause in second.stderr
    assert first.connect().serving() and on_socket.connect().serving()


def test_a_damaged_file_fails_only_what_needs_it(launch, state):
    served = launch("--state-dir", state)
    client = served.connect()
    sound, spoilt = client.upload(GRID.terms), client.upload(GRID.terms, request_id="hash")
    jobs = [client.submit(sound, {"lowest": 3}, vectors=True) for _ in range(4)]
    for job in jobs:
        client.story(job)
    running = known.start_long_job(client)
    client.await_eigenpairs(running)
    served.kill()
    spoil(state / "files" / f"{spoilt}.matrices", 100)
    spoil(state / "files" / f"{running}.events", 30)
    spoil(state / "files" / f"{jobs[0]}.events", 30)
    spoil(state / "files" / f"{jobs[1]}.vectors", 5000)
    with sqlite3.connect(state / "records.sqlite") as records:
        records.execute("UPDATE records SET body = x'00' WHERE id = ?", [jobs[2]])
    records.close()
    served.start()

    client = served.connect()
    for outcome in client.story(running).outcome, client.solve(spoilt, {"lowest": 1}).outcome:
        assert outcome.verdict == pb.VERDICT_COULD_NOT_RUN and "damaged" in outcome.message
    assert refusal(client.events, jobs[0])[0] == Code.DATA_LOSS
    assert refusal(client.vectors, jobs[1])[0] == Code.DATA_LOSS
    assert "damaged record" in served.log.read_text()
    known.check_vectors(GRID, client.story(jobs[3]).check(GRID.values[:3]), client.vectors(jobs[3]))
    client.solve(client.upload(GRID.terms, request_id="hash"), {"lowest": 1}).check(GRID.values[:1])


@pytest.mark.parametrize("flags, prefix", [(["--max-disk", "2M"], []),
                                           ([], ["prlimit", "--fsize=2000000"])],
                         ids=["quota", "write-fails"])
def test_a_full_disk_fails_only_the_job_that_fills_it(launch, state, flags, prefix):
    client = launch("--state-dir", state, *flags, prefix=prefix).connect()
    job = known.start_long_job(client, side=60, vectors=True, threads=1)
    story = client.story(job)
    assert story.outcome.verdict == pb.VERDICT_COULD_NOT_RUN and "disk" in story.outcome.message
    known_values = known.laplacian(60).values[story.indices]
    assert story.values == pytest.approx(known_values, rel=1e-8)
    assert bool(story.pairs) == bool(prefix), "a quota can be seen ahead, a failing write cannot"
    client.solve(client.upload(GRID.terms), {"lowest": 3}, vectors=True).check(GRID.values[:3])


def test_events_go_on_when_the_disk_is_full(launch):
    client = launch("--max-disk", "1M").connect()
    problem = client.upload(GRID.terms)
    with pytest.raises(grpc.RpcError, match="--max-disk"):
        for power in range(16, -1, -1):
            client.upload_vectors(np.ones((2**power, 1)))
    client.solve(problem, {"lowest": 102}, history=True).check(GRID.values[:102])


def test_a_folder_that_cannot_be_understood_is_left_alone(launch, state):
    served = launch("--state-dir", state)
    served.connect().upload(GRID.terms)
    served.stop()
    records = sqlite3.connect(state / "records.sqlite")
    records.execute("PRAGMA user_version = 99")
    records.close()
    flags = ["--state-dir", state, "--listen", "127.0.0.1:0"]
    assert "later plmr-server" in run_server(*flags).stderr
    (state / "records.sqlite").write_text("not a database" * 100)
    assert "damaged" in run_server(*flags).stderr
    (state / "records.sqlite").unlink()
    assert "missing" in run_server(*flags).stderr
    assert len(list(state.glob("files/*"))) == 1


def check_additions_of_format_2(served, problems, jobs):
    """Takes what it has checked out of the two maps."""
    client, second = (served.connect(token=f"{name}-token") for name in ("first", "second"))
    flux, sweep = known.flux_ring(12), jobs.pop("sweep").id
    assert Curves(client.story(sweep)).check(flux.curves([1, 2, 3])) == 12
    vectors = client.vectors(sweep, point=2)
    hop = np.exp(3j / 12) * flux.terms[1][1]
    residual = (hop + hop.conj().T) @ vectors - vectors * (3 - np.sort(flux.curves([3])))
    assert np.abs(residual).max() < 1e-7
    assert client.sweep(problems.pop("flux"), {"lowest": 12}, t=[4]).check(flux.curves([4])) == 12
    client.solve(problems.pop("fixed"), {"lowest": 3}).check(known.laplacian(8, 1).values[:3])

    resumed = Curves(second.story(second.ListJobs().jobs[0].id))
    assert resumed.check(np.outer(np.linspace(1, 2, 600), known.laplacian(8).values), 3) == 3
    assert [started.resumed for started in resumed.story.of("started")] == [False, True]


@pytest.mark.parametrize("archive", FIXTURES, ids=lambda path: path.name)
def test_every_released_state_folder_opens_whole(launch, state, archive):
    """make_state_fixture.py wrote these. Never change or remove one; add one for a new format."""
    with tarfile.open(archive) as files:
        files.extractall(state)
    tokens = shutil.copy(state / "tokens", state.parent)
    served = launch("--state-dir", state, "--tokens", tokens, "--keep", 0)
    client = served.connect(token="first-token")
    grid, ring, slow = known.laplacian(8), known.ring(30), known.exponential(24)

    problems = {problem.header.name: problem.id for problem in client.ListProblems().problems}
    jobs = {job.spec.annotations["name"]: job for job in client.ListJobs().jobs}
    (vectors,) = client.ListVectorSets().vector_sets
    (preconditioner,) = client.ListPreconditioners().preconditioners
    if archive.name != "state-format-1.tar.xz":
        check_additions_of_format_2(served, problems, jobs)
    assert list(problems) == ["grid", "ring"]
    assert list(jobs) == ["grid", "ring", "refused", "interrupted", "queued"]
    assert client.GetProblem(id=problems["grid"]).degree == 1
    for name, problem in ("grid", grid), ("ring", ring):
        story = client.story(jobs[name].id).check(problem.values[:6])
        known.check_vectors(problem, story, client.vectors(jobs[name].id))
        client.solve(problems[name], {"highest": 1}).check(problem.values[-1:])
    assert client.story(jobs["refused"].id).outcome.verdict == pb.VERDICT_BAD_INPUT
    resumed = client.story(jobs["interrupted"].id).check(slow.interval(10, 400)[1])
    assert [started.resumed for started in resumed.of("started")] == [False, True]
    assert jobs["queued"].spec.preconditioner_id == preconditioner.id
    assert jobs["queued"].spec.start_vectors_id == vectors.id
    client.story(jobs["queued"].id).check(grid.values[:3])
    assert client.upload(grid.terms, name="grid", request_id="upload-1") == problems["grid"]
    (other,) = served.connect(token="second-token").ListProblems().problems
    assert other.header.name == "another's"
    assert " error " not in served.log.read_text()
