"""Kills and load. The tests run them briefly, and tests/bench/server in full."""
import random
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import known
import numpy as np
from harness import PATIENCE, wait_until
from scipy.sparse.linalg import aslinearoperator, eigsh
from served import Code, Curves, Operators, Served, Story, pb, sweep_of, upload_messages


def persist(call):
    """Repeats a call while the server is away."""
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return call()
        except grpc.RpcError as error:
            if error.code() != Code.UNAVAILABLE or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def follow(client, job):
    """Watches across restarts, as a client would."""
    events = []

    def watch():
        for batch in client.WatchJob(job_id=job, after_sequence=len(events)):
            events.extend(batch.events)
    persist(watch)
    return Story(events)


def slowly(messages, seconds):
    """Draws an upload out, so that kills fall inside uploads too."""
    for message in messages:
        yield message
        time.sleep(seconds)


def sweep_across_kills(client, name, points):
    """Returns the job and its story."""
    ring, t = known.flux_ring(12), 0.25 * np.pi * np.arange(1, points + 1)
    stored = persist(lambda: ring.upload(client, request_id=name))
    job = persist(lambda: client.submit(stored, {"lowest": 12}, name, sweep_of(t=t)))
    story = follow(client, job)
    assert Curves(story).check(ring.curves(t)) == 12
    return job, story


def count_bins(client, problem, stored):
    edges = np.linspace(0.123, 7.654, 9)
    answer = client.CountBins(problem_id=stored, edges=edges)
    assert answer.certificate.complete
    assert list(answer.counts) == np.histogram(problem.values, edges)[0].tolist()


class OtherKinds:
    """Each kind of work returns whether a kill broke into it."""

    NAMES = "disk", "unfactored", "verify", "bins", "operator"

    def __init__(self, client, side):
        self.client, self.cube = client, known.laplacian(side, 3)  # a band would stay in memory
        self.stored = client.upload(self.cube.terms)
        self.unseen = client.upload([("1", aslinearoperator(self.cube.matrix)), ("-lambda", None)])
        self.vectors = client.upload_vectors(
            eigsh(self.cube.matrix, 1, which="SA", v0=np.ones(side**3))[1])

    def _job(self, name, count, evidence, selection=None, spec=None, options=None):
        job = persist(lambda: self.client.submit(self.stored, selection, name, spec,
                                                 **options or {}))
        story = follow(self.client, job).check(self.cube.values[:count])
        assert story.outcome.certificate.evidence == evidence
        return len(story.of("started")) > 1

    def disk(self, name):
        return self._job(name, 20, pb.EVIDENCE_COUNTS, {"lowest": 20},
                         options={"factor": pb.FACTOR_STORAGE_DISK})

    def unfactored(self, name):
        return self._job(name, 4, pb.EVIDENCE_PROBABLE, {"lowest": 4},
                         options={"evidence": pb.EVIDENCE_POLICY_PROBABLE})

    def verify(self, name):
        return self._job(name, 1, pb.EVIDENCE_COUNTS,
                         spec={"verify": {"selection": {"lowest": 1}, "vectors_id": self.vectors}})

    def bins(self, _):
        attempts = []
        persist(lambda: attempts.append(1) or count_bins(self.client, self.cube, self.stored))
        return len(attempts) > 1

    def operator(self, _):
        """Such a job cannot outlive its stream, and must say so."""
        with persist(lambda: Operators(self.client, {0: self.cube.matrix.dot})) as operators:
            try:
                job = self.client.submit(self.unseen, {"lowest": 4}, spec=operators.spec,
                                         evidence=pb.EVIDENCE_POLICY_AUTO)
            except grpc.RpcError as error:
                assert error.code() in (Code.UNAVAILABLE, Code.NOT_FOUND)
                return True
            story = follow(self.client, job)
        if story.outcome.verdict == pb.VERDICT_COULD_NOT_RUN and "caller" in story.outcome.message:
            return True
        story.check(self.cube.values[:4])
        return False

    def repeat(self, kind, done):
        """Whether a kill broke into each run."""
        broken = []
        while not (done and broken):
            broken.append(getattr(self, kind)(f"{kind}-{len(broken)}"))
            time.sleep(0.05)
        return broken


def kill_drill(folder, kills, side, count, seed=0, users=2):
    """Users give work of every kind without pause, while the server is killed at random moments."""
    rng = random.Random(seed)
    problems = [known.laplacian(side), known.exponential(side), known.ring(side * side)]
    cases = [(problem, *problem.interval(side * side // 8, count)) for problem in problems]
    served = Served(folder, "--state-dir", folder / "state", "--threads", 2)
    try:
        client = served.connect()
        began = time.monotonic()
        undisturbed = [client.solve(client.upload(problem.terms), interval).check(values)
                       for problem, interval, values in cases]
        job_seconds = users * (time.monotonic() - began) / len(cases)
        done, upload_attempts = [], []
        others = OtherKinds(served.connect(), side // 4)

        def work(user):
            client, results = served.connect(), []
            while not done:
                number = (user + len(results)) % len(cases)
                problem, interval, values = cases[number]
                name = f"{user}-{len(results)}"

                def upload():
                    wait_until(lambda: persist(client.serving), "the server")
                    upload_attempts.append(name)
                    return client.UploadProblem(
                        slowly(upload_messages(problem.terms, request_id=name), job_seconds / 10))
                stored = persist(upload).id
                job = persist(lambda: client.submit(stored, interval, name, vectors=True))
                story = follow(client, job).check(values)
                if problem.terms[1][0] == "-lambda":
                    known.check_vectors(problem, story, persist(lambda: client.vectors(job)))
                difference = np.abs(story.values - undisturbed[number].values).max()
                results.append((job, story, difference))
            return results

        def sweep():
            client, results = served.connect(), []
            while not done:
                results.append((*sweep_across_kills(client, f"sweep-{len(results)}", 2 * count), 0))
            return results

        with ThreadPoolExecutor(users + 1 + len(others.NAMES)) as pool:
            repeats = {kind: pool.submit(others.repeat, kind, done) for kind in others.NAMES}
            futures = [*(pool.submit(work, user) for user in range(users)), pool.submit(sweep)]
            try:
                for _ in range(kills):
                    time.sleep(0.1 + rng.uniform(0, job_seconds))
                    served.kill()
                    served.start()
            finally:
                done.append(True)
            results = [result for future in futures for result in future.result()]

        client = served.connect()
        runs = {kind: future.result() for kind, future in repeats.items()}
        jobs = [job for job in client.ListJobs(page_size=1000).jobs
                if job.problem.id != others.unseen]
        assert len(jobs) == len(cases) + len(results) + sum(
            len(runs[kind]) for kind in ("disk", "unfactored", "verify"))
        assert len(client.ListProblems(page_size=1000).problems) == len(cases) + len(results) + 2
        for job, story, _ in results:
            assert client.events(job) == story.events
        starts = [start for _, story, _ in results for start in story.of("started")]
        sweeps = len(futures[-1].result())
        return {"kills": kills, "jobs": len(results), "sweeps": sweeps,
                "resumptions": sum(start.resumed for start in starts),
                "broken uploads": len(upload_attempts) - len(results) + sweeps,
                **{kind: f"{sum(broken)} of {len(broken)} broken" for kind, broken in runs.items()},
                "largest difference": float(max(difference for *_, difference in results))}
    finally:
        served.kill()


def one_sweep(client, problem, _, rng):
    t = np.linspace(1, 2, rng.choice([2, 7]))
    stored = client.upload([("t", problem.matrix), ("-lambda", None)], parameters={"t": 1})
    job = client.submit(stored, {"lowest": 4}, spec=sweep_of(t=t), threads=rng.choice([1, 3]))
    client.DeleteProblem(id=stored)
    if rng.random() < 0.3:
        client.CancelJob(id=job)
    curves = Curves(client.story(job))
    exact = np.outer(t, problem.values[:4])
    np.testing.assert_allclose(curves.story.values, exact[:len(curves.points)].ravel(), rtol=1e-8)
    if curves.story.outcome.verdict != pb.VERDICT_CANCELLED:
        curves.check(np.outer(t, problem.values), 4)
    client.DeleteJob(id=job)
    return curves.story.outcome.verdict


def one_call(client, problem, *_):
    answer = client.Solve(upload=upload_messages(problem.terms), spec={"selection": {"lowest": 4}})
    np.testing.assert_allclose([pair.value for pair in answer.eigenpairs], problem.values[:4], 1e-8)
    assert answer.outcome.certificate.complete
    return answer.outcome.verdict


def one_verification(client, problem, stored, _):
    vectors = client.upload_vectors(problem.lowest_vectors(3))
    verification = {"selection": {"lowest": 3}, "vectors_id": vectors}
    job = client.submit(stored, spec={"verify": verification})
    client.DeleteVectorSet(id=vectors)
    verdict = client.story(job).check(problem.values[:3]).outcome.verdict
    client.DeleteJob(id=job)
    return verdict


def one_operator_job(client, problem, _, rng):
    """Some callers vanish."""
    stored = client.upload([("1", aslinearoperator(problem.matrix)), ("-lambda", None)])
    with Operators(client, {0: problem.matrix.dot}) as operators:
        job = client.submit(stored, {"lowest": 3}, spec=operators.spec,
                            evidence=pb.EVIDENCE_POLICY_AUTO)
        client.DeleteProblem(id=stored)
        vanishes = rng.random() < 0.3
        if vanishes:
            operators.stream.cancel()
        story = client.story(job)
    if not (vanishes and "caller" in story.outcome.message):
        story.check(problem.values[:3])
    client.DeleteJob(id=job)
    return story.outcome.verdict


def one_histogram(client, problem, stored, _):
    count_bins(client, problem, stored)
    return pb.VERDICT_SUCCEEDED


def one_cube_job(client, _, __, rng):
    """With its factor on disk, or with none."""
    cube = known.laplacian(10, 3)
    options, evidence = rng.choice([
        ({"factor": pb.FACTOR_STORAGE_DISK}, pb.EVIDENCE_COUNTS),
        ({"evidence": pb.EVIDENCE_POLICY_PROBABLE}, pb.EVIDENCE_PROBABLE)])
    stored = client.upload(cube.terms)
    job = client.submit(stored, {"lowest": 4}, threads=rng.choice([1, 2]), **options)
    client.DeleteProblem(id=stored)
    cancelled = rng.random() < 0.2
    if cancelled:
        client.CancelJob(id=job)
    story = client.story(job)
    if not (cancelled and story.outcome.verdict == pb.VERDICT_CANCELLED):
        assert story.check(cube.values[:4]).outcome.certificate.evidence == evidence
    client.DeleteJob(id=job)
    return story.outcome.verdict


def one_mixed_job(served, client, problems, rng):
    """Returns the verdict. Whatever was delivered must be right, even of a cancelled job."""
    if rng.random() < 0.4:
        kind = rng.choice([one_sweep, one_call, one_verification, one_operator_job, one_histogram,
                           one_cube_job, one_cube_job])
        return kind(client, *problems[0], rng)
    problem, stored = rng.choice(problems)
    own = rng.random() < 0.3
    if own:
        stored = client.upload(problem.terms)
    interval, values = problem.interval(rng.randrange(5, len(problem.values) // 4),
                                        rng.choice([6, 12, 25]))
    vectors = rng.random() < 0.3 and problem.terms[1][0] == "-lambda"
    job = client.submit(stored, interval, vectors=vectors, history=rng.random() < 0.2,
                        threads=rng.choice([1, 2]))
    if own:
        client.DeleteProblem(id=stored)

    events, mishap = [], rng.random()
    if mishap < 0.2:
        time.sleep(rng.uniform(0, 0.02))
        client.CancelJob(id=job)
    elif mishap < 0.4:
        other = served.connect()
        other.serving()  # Python's gRPC keeps a socket open if it is closed while connecting
        stream = other.WatchJob(job_id=job)
        if mishap < 0.3:
            events = list(next(stream).events)
        other.channel.close()
    story = Story(events + client.events(job, after=len(events)))
    if mishap < 0.2 and story.outcome.verdict == pb.VERDICT_CANCELLED:
        np.testing.assert_allclose(story.values, values[story.indices], rtol=1e-8, atol=1e-11)
    else:
        story.check(values)
        if vectors:
            known.check_vectors(problem, story, client.vectors(job))
    client.DeleteJob(id=job)
    return story.outcome.verdict


def load_drill(served, clients, jobs, rounds, seed=0):
    """Returns the verdicts, and the server's use of resources after each round."""
    first = served.connect()
    problems = [(problem, first.upload(problem.terms)) for problem in
                (known.laplacian(14), known.laplacian(24), known.exponential(16), known.ring(300))]
    idle = served.usage()["descriptors"]
    connections = [served.connect() for _ in range(clients)]
    verdicts, usage = [], []

    def work(client, numbers):
        return [one_mixed_job(served, client, problems, random.Random(f"{seed} {number}"))
                for number in numbers]

    with ThreadPoolExecutor(clients) as pool:
        for numbers in np.array_split(np.arange(jobs), rounds):
            for part in pool.map(work, connections, np.array_split(numbers, clients)):
                verdicts += part
            time.sleep(0.2)  # for surplus threads to end
            usage.append(served.usage())
    for client in connections:
        client.channel.close()
    wait_until(lambda: served.usage()["descriptors"] <= idle, "the descriptors to be closed")
    assert not first.ListJobs().jobs
    assert len(first.ListProblems().problems) == len(problems)
    return verdicts, usage
