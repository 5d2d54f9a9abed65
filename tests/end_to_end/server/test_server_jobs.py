"""What the service does, on a healthy server."""
import known
import numpy as np
import pytest
import scipy.sparse as sp
from harness import wait_until
from served import Code, pb, refusal, upload_messages

GRID = known.laplacian(20)


@pytest.mark.parametrize("problem", [GRID, known.exponential(20), known.ring(300)],
                         ids=["linear", "nonlinear", "complex"])
def test_a_job_tells_its_whole_story(client, problem):
    interval, values = problem.interval(40, 50)
    job = client.submit(client.upload(problem.terms), interval, history=True)
    story = client.story(job).check(values)
    assert story.events[0].HasField("started")
    (plan,) = story.of("plan")
    assert plan.expected == story.of("progress")[-1].found == len(values)
    assert story.of("shift") and story.of("residuals")
    assert story.outcome.statistics.preconditioner_applications > 0
    described = client.GetJob(id=job)
    assert (described.outcome, described.last_sequence) == (story.outcome, len(story.events))
    assert described.spec.options.threads == 2


def test_other_connections_change_no_bit_of_an_answer(launch):
    """gRPC draws from the C library's random numbers for each connection."""
    served, cube = launch(), known.laplacian(24, 3)
    client = served.connect()
    quiet = client.solve(client.upload(cube.terms), {"lowest": 4}).check(cube.values[:4])
    job = client.submit(client.upload(cube.terms), {"lowest": 4})
    while not (other := served.connect()).GetJob(id=job).HasField("outcome"):
        other.channel.close()
    assert client.story(job).pairs == quiet.pairs


def test_watching_can_begin_after_any_event(client):
    job = client.submit(client.upload(GRID.terms), {"lowest": 12})
    events = client.story(job).check(GRID.values[:12]).events
    for seen in (1, 7, len(events) - 1, len(events)):
        assert client.events(job, after=seen) == events[seen:]
    assert refusal(client.events, job, after=len(events) + 1)[0] == Code.OUT_OF_RANGE


@pytest.mark.parametrize("problem", [GRID, known.ring(200), known.laplacian(140_000, 1)],
                         ids=["real", "complex", "in-two-chunks"])
def test_vectors_come_by_index(client, problem):
    job = client.submit(client.upload(problem.terms), {"lowest": 3}, vectors=True)
    story = client.story(job).check(problem.values[:3])
    vectors = client.vectors(job)
    known.check_vectors(problem, story, vectors)
    assert np.array_equal(client.vectors(job, [2, 0]), vectors[:, [2, 0]])
    assert refusal(client.vectors, job, [3])[0] == Code.NOT_FOUND


def test_vectors_are_kept_only_if_asked_for(client):
    job = client.submit(client.upload(GRID.terms), {"highest": 1})
    client.story(job).check(GRID.values[-1:])
    assert refusal(client.vectors, job)[0] == Code.FAILED_PRECONDITION


def test_the_bits_depend_on_the_options_and_not_on_the_server(launch):
    interval, values = GRID.interval(30, 80)
    answers = []
    for threads in (1, 3):
        client = launch("--threads", threads).connect()
        problem = client.upload(GRID.terms)
        answers += [client.solve(problem, interval, threads=3).check(values).pairs for _ in "ab"]
    assert all(answer == answers[0] for answer in answers)


def test_slices_of_a_plan_can_be_cut_and_solved_on_other_servers(launch):
    planner, worker = launch().connect(), launch().connect()
    (low, high), values = GRID.interval(30, 90)
    plan = planner.MakePlan(problem_id=planner.upload(GRID.terms), slices=3,
                            selection={"interval": {"low": low, "high": high}}).plan
    assert (plan.expected, len(plan.slices)) == (len(values), 3)

    problem, middle = worker.upload(GRID.terms), plan.slices[1]
    shifts = np.linspace(middle.low.shift, middle.high.shift, 5)[1:-1]
    cuts = worker.FindCuts(problem_id=problem, slice=middle, shifts=shifts).cuts
    assert [cut.negatives for cut in cuts] == [np.sum(GRID.values < cut.shift) for cut in cuts]
    assert len(cuts) == 3 and all(middle.low.shift < cut.shift < middle.high.shift for cut in cuts)

    del plan.slices[0]
    job = worker.submit(problem, spec={"plan": plan}, vectors=True)
    story = worker.story(job)
    assert story.outcome.certificate.complete
    assert story.indices == list(range(plan.slices[0].first_index, len(values)))
    np.testing.assert_allclose(story.values, values[story.indices], rtol=1e-8)
    known.check_vectors(GRID, story, worker.vectors(job))

    plan.slices[0].take += 1000
    assert refusal(worker.submit, problem, spec={"plan": plan})[0] == Code.INVALID_ARGUMENT


@pytest.mark.parametrize("header", [
    {"options": {"kind": pb.PRECONDITIONER_KIND_INCOMPLETE}},
    {"approximation": GRID.matrix + 0.01 * sp.eye(400)}], ids=["incomplete", "uploaded"])
def test_jobs_reuse_a_preconditioner(client, header):
    problem = client.upload(GRID.terms)
    made = client.precondition(problem, shift=0, name="mine", **header)
    assert made.bytes > 0 and list(client.ListPreconditioners().preconditioners) == [made]
    spec = {"preconditioner_id": made.id}
    story = client.solve(problem, {"near": {"target": 0, "count": 3}}, spec=spec, certify=False)
    work = story.check(GRID.values[:3], certified=False).outcome.statistics
    assert work.factorizations == work.incomplete_factorizations == 0
    other = client.upload(GRID.terms)
    assert "another problem" in refusal(client.submit, other, {"lowest": 1}, spec=spec)[1]
    client.DeleteProblem(id=problem)
    assert not client.ListPreconditioners().preconditioners


def test_a_warm_start_saves_work(client):
    problem = client.upload(GRID.terms)
    interval, values = GRID.interval(40, 12)
    cold = client.submit(problem, interval, vectors=True)
    cold_work = client.story(cold).outcome.statistics.preconditioner_applications
    uploaded = client.upload_vectors(client.vectors(cold), chunk_bytes=1000)
    for start in ({"start_job_id": cold}, {"start_vectors_id": uploaded}):
        warm = client.solve(problem, interval, spec=start).check(values)
        assert warm.outcome.statistics.preconditioner_applications < cold_work
    wrong = {"start_vectors_id": client.upload_vectors(np.ones((7, 1)))}
    assert "7 entries each" in refusal(client.submit, problem, interval, spec=wrong)[1]


def test_a_repeated_request_makes_nothing_new(client):
    problem = client.upload(GRID.terms, request_id="u")
    assert client.upload(GRID.terms, request_id="u") == problem
    job = client.submit(problem, {"lowest": 1}, request_id="j")
    client.DeleteProblem(id=problem)
    assert client.submit(problem, {"lowest": 1}, request_id="j") == job
    assert "another job" in refusal(client.submit, problem, {"lowest": 2}, request_id="j")[1]
    assert len(client.ListJobs().jobs) == 1


def test_lists_come_in_pages(client):
    ids = [client.upload([("lambda", np.eye(1))]) for _ in range(5)]
    page = client.ListProblems(page_size=2)
    client.DeleteProblem(id=ids[2])
    rest = client.ListProblems(page_size=2, page_token=page.next_page_token)
    assert [problem.id for problem in (*page.problems, *rest.problems)] == ids[:2] + ids[3:]
    assert not rest.next_page_token
    assert refusal(client.ListJobs, page_token="x")[0] == Code.INVALID_ARGUMENT


def test_bad_uploads_are_refused_with_their_cause(client):
    header, chunk = upload_messages([("1", np.eye(2)), ("-lambda", None)])

    def changed(**fields):
        other = pb.UploadProblemRequest.FromString(chunk.SerializeToString())
        other.chunk.MergeFrom(pb.MatrixChunk(**fields))
        return [header, other]

    for cause, messages in [
        ("header", []), ("header", [chunk]), ("header", [header, header]),
        ("lacks 2", [header]), ("more than the 2", [header, chunk, chunk]),
        ("term 1", changed(term=1)), ("term -1", changed(term=-1)), ("lengths", changed(rows=b"x")),
        ("outside", changed(rows=np.array([0, 2], "<i4").tobytes())),
        ("not finite", changed(real=np.array([1, np.nan]).tobytes())),
        ("symmetric", upload_messages([("1", np.triu(np.ones((2, 2))))])),
        ("order 3", upload_messages([("1", np.eye(2)), ("lambda", np.eye(3))])),
        ("frob", upload_messages([("frob(lambda)", np.eye(2))])),
        ("needs a term", upload_messages([("lambda", None)])),
    ]:
        code, message = refusal(client.UploadProblem, messages)
        assert code == Code.INVALID_ARGUMENT and cause in message, (cause, message)
    assert not client.ListProblems().problems
    assert client.GetServerInfo().memory_used_bytes == 0


def test_bad_requests_are_told_apart_from_failures(client):
    problem = client.upload(GRID.terms)
    for options in ({"tolerance": -1}, {"threads": -1}, {"method": 99}):
        assert refusal(client.submit, problem, (0, 1), **options)[0] == Code.INVALID_ARGUMENT
    assert refusal(client.submit, problem)[0] == Code.INVALID_ARGUMENT
    assert refusal(client.submit, "../problem", (0, 1))[0] == Code.NOT_FOUND
    outcome = client.solve(problem, {"lowest": 401}).outcome
    assert outcome.verdict == pb.VERDICT_BAD_INPUT and "400" in outcome.message
    assert client.solve(problem, {"lowest": 2}, tolerance=1e-30).outcome.verdict == pb.VERDICT_SHORT


def test_a_small_job_passes_large_ones_and_they_can_be_cancelled(launch):
    client = launch("--threads", 1).connect()
    large = [known.start_long_job(client) for _ in range(2)]
    for job in large:
        client.await_eigenpairs(job)
    client.solve(client.upload(GRID.terms), {"lowest": 3}).check(GRID.values[:3])
    for job in large:
        assert client.CancelJob(id=job).id == job
        story = client.story(job)
        assert story.outcome.verdict == pb.VERDICT_CANCELLED
        assert not story.outcome.certificate.complete
        assert story.outcome.statistics.factorizations > 0
        np.testing.assert_allclose(story.values, known.laplacian(120).values[story.indices], 1e-8)


def test_a_time_limit_stops_a_job_running_or_queued(launch):
    client = launch("--max-running-jobs", 1).connect()
    jobs = [known.start_long_job(client, spec={"time_limit_seconds": s}) for s in (0.6, 0.05)]
    assert [client.story(job).outcome.verdict for job in jobs] == [pb.VERDICT_TIMED_OUT] * 2


def test_deleting_what_is_in_use_is_safe_and_leaves_no_file(launch, tmp_path):
    client = launch("--state-dir", tmp_path / "state").connect()
    job = known.start_long_job(client, vectors=True)
    client.DeleteProblem(id=client.GetJob(id=job).problem.id)
    stream = client.WatchJob(job_id=job)
    next(stream)
    client.await_eigenpairs(job)
    client.DeleteJob(id=job)
    assert list(stream)[-1].events[-1].outcome.verdict == pb.VERDICT_CANCELLED
    assert refusal(client.GetJob, id=job)[0] == Code.NOT_FOUND
    wait_until(lambda: not any((tmp_path / "state" / "files").iterdir()), "the files to go")
    wait_until(lambda: client.GetServerInfo().memory_used_bytes == 0, "the memory to be free")


def test_a_stalled_reader_does_not_hold_up_the_job(launch):
    served = launch()
    client, problem = served.connect(), known.laplacian(30)
    interval, values = problem.interval(100, 100)
    job = client.submit(client.upload(problem.terms), interval, history=True)
    stalled = served.connect().WatchJob(job_id=job)
    events = client.story(job).check(values).events
    assert [event for batch in stalled for event in batch.events] == events
