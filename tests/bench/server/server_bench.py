#!/usr/bin/python3
"""usage: server_bench.py [CHECK]...

checks: kills load short-load gigabyte fairness stall full-disk startup small-solve upload

The full-size checks of plmr-server, on loopback. Each prints its figures, or fails. By default all
are run but short-load, which is for a sanitizer build named by PLMR_BIN_DIR.
"""
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import scipy.sparse as sp

END_TO_END = Path(__file__).resolve().parents[2] / "end_to_end"
sys.path[:0] = [str(END_TO_END / "server"), str(END_TO_END)]

import drills  # noqa: E402
import known  # noqa: E402
from harness import clean_environment, wait_until  # noqa: E402
from served import CHUNK_ENTRIES, PROGRAM, Connection, Served, pb, upload_messages  # noqa: E402


@contextmanager
def running(folder, *flags, **details):
    served = Served(folder, "--state-dir", folder / "state", *flags, **details)
    try:
        yield served
        assert served.stop() == 0, served.log.read_text()[-20000:]
    finally:
        served.kill()


def kills(folder):
    return drills.kill_drill(folder, kills=20, side=60, count=300)


def load(folder, clients=32, jobs=1000, rounds=5):
    with running(folder, "--threads", 2) as served:
        began = time.monotonic()
        verdicts, usage = drills.load_drill(served, clients, jobs, rounds)
        figures = {"succeeded": verdicts.count(pb.VERDICT_SUCCEEDED),
                   "cancelled": verdicts.count(pb.VERDICT_CANCELLED),
                   "left by their caller": verdicts.count(pb.VERDICT_COULD_NOT_RUN),
                   "seconds": round(time.monotonic() - began)}
    for name in usage[0]:
        figures[name] = series = [round(sample[name]) for sample in usage]
        assert series[-1] <= 1.25 * series[1], f"no levelling off: {figures}"
    return figures


def short_load(folder):
    return load(folder, clients=8, jobs=120, rounds=2)


def gigabyte(folder):
    """Up: a dense matrix with no triangle left out. Down: 128 vectors of a million entries."""
    order, count = 8192, 128

    def dense():
        yield pb.UploadProblemRequest(header={"terms": [
            {"function": "1", "matrix": {"order": order, "entries": order * order}},
            {"function": "-lambda", "identity": True}]})
        for first in range(0, order * order, CHUNK_ENTRIES):
            rows, columns = np.divmod(np.arange(first, first + CHUNK_ENTRIES, dtype="<i4"), order)
            yield pb.UploadProblemRequest(chunk={
                "rows": rows.tobytes(), "columns": columns.tobytes(),
                "real": (1 / (1.0 + np.abs(rows - columns))).tobytes()})

    with running(folder, "--threads", 1) as served:
        client, began = served.connect(), time.monotonic()
        problem = client.UploadProblem(dense(), timeout=None)
        figures = {"uploaded bytes": 16 * problem.entries,
                   "upload seconds": round(time.monotonic() - began, 1),
                   "upload peak megabytes": round(served.peak_megabytes())}
        client.DeleteProblem(id=problem.id)

        diagonal = sp.diags(np.arange(1.0, 2**20 + 1))
        job = client.submit(client.upload([("1", diagonal), ("-lambda", None)]),
                            (0.5, count + 0.5), vectors=True)
        wait_until(lambda: time.sleep(0.5) or client.GetJob(id=job).outcome.verdict, "the job")
        client.story(job).check(np.arange(1.0, count + 1))
        began, before, received = time.monotonic(), served.usage()["megabytes"], 0
        for chunk in client.FetchVectors(job_id=job, timeout=None):
            entries = np.frombuffer(chunk.data)
            unit = np.arange(chunk.offset, chunk.offset + len(entries)) == chunk.index
            assert np.abs(entries - unit).max() < 1e-3
            received += len(chunk.data)
        assert received == count * 2**23
        return figures | {"downloaded bytes": received,
                          "download seconds": round(time.monotonic() - began, 1),
                          "download growth megabytes": round(served.usage()["megabytes"] - before)}


def seconds_to_outcome(client, job, since):
    verdict = client.story(job).outcome.verdict
    assert verdict in (pb.VERDICT_CANCELLED, pb.VERDICT_TIMED_OUT)
    return round(time.monotonic() - since, 2)


def fairness(folder):
    """Stops fall in the ordering and in factorizations of a 3D problem, which take seconds."""
    with running(folder, "--threads", 1) as served:
        client, small = served.connect(), known.laplacian(30)
        problem = client.upload(small.terms)

        def small_job_seconds():
            began = time.monotonic()
            client.solve(problem, {"lowest": 20}).check(small.values[:20])
            return round(time.monotonic() - began, 2)

        figures = {"small job alone": small_job_seconds()}
        large = client.upload(known.laplacian(56, 3).terms)
        for stage in "ordering", "factorization":
            job = client.submit(large, (0.0, 1.0))
            if stage == "factorization":
                wait_until(lambda: client.GetJob(id=job).state == pb.JOB_STATE_RUNNING, "the job")
            time.sleep(0.5)
            figures[f"small job beside {stage}"] = small_job_seconds()
            began = time.monotonic()
            client.CancelJob(id=job)
            figures[f"cancel in {stage}"] = seconds_to_outcome(client, job, began)
        limit = time.monotonic() + 2
        job = client.submit(large, (0.0, 1.0), spec={"time_limit_seconds": 2})
        figures["past the time limit"] = seconds_to_outcome(client, job, limit)
        return figures


STALLED_READERS = """
import sys
sys.path[:0] = [f"{sys.argv[1]}/server", sys.argv[1]]
from served import Connection
client, job = Connection(sys.argv[2]), sys.argv[3]
streams = [client.FetchVectors(job_id=job) for _ in range(8)]
streams += [client.WatchJob(job_id=job) for _ in range(8)]
print([next(stream) for stream in streams] and "reading", flush=True)
sys.stdin.read()
"""


def stall(folder):
    """Readers of a running job's events and vectors are frozen, as if in a closed laptop."""
    with running(folder, "--threads", 1) as served:
        client = served.connect()
        job = known.start_long_job(client, side=100, vectors=True, history=True)
        client.await_eigenpairs(job, 300)
        command = [sys.executable, "-c", STALLED_READERS, END_TO_END, served.address, job]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as readers:
            try:
                assert readers.stdout.readline()
                readers.send_signal(signal.SIGSTOP)
                megabytes = {}
                for found in 800, 1400, 2000:
                    client.await_eigenpairs(job, found)
                    megabytes[found] = round(served.usage()["megabytes"])
            finally:
                readers.kill()
        client.CancelJob(id=job)
        return {"megabytes by eigenpairs found": megabytes}


def full_disk(folder):
    """On a real file system of 8 MiB, which needs root or user namespaces to mount."""
    state = folder / "state"
    state.mkdir()
    script = 'mount -t tmpfs -o size=8m none "$0" && exec "$@"'
    with running(folder, prefix=["unshare", "-rm", "sh", "-c", script, state]) as served:
        client, grid = served.connect(), known.laplacian(40)
        problem = client.upload(grid.terms)
        greedy = [client.submit(problem, {"lowest": 300}, vectors=True) for _ in range(3)]
        client.solve(problem, {"lowest": 300}).check(grid.values[:300])
        messages = [client.story(job).outcome.message for job in greedy]
        assert sum("disk" in message for message in messages) >= 2, messages

        with open(f"/proc/{served.process.pid}/root{state}/filler", "wb", buffering=0) as filler:
            filler.write(bytes(8 << 20))  # as much as fits
        for job in greedy:
            client.DeleteJob(id=job)
        wait_until(lambda: not any(Path(filler.name).parent.glob("files/*.vectors")), "room")
        client.solve(problem, {"lowest": 3}, vectors=True).check(grid.values[:3])
        return {"messages": messages}


def startup(folder):
    """Median milliseconds of each stage of a private server's life."""
    stages, problem = {}, known.laplacian(4)

    def lap(name, since):
        stages.setdefault(name, []).append(1000 * (time.monotonic() - since))
        return time.monotonic()

    for _ in range(21):
        clock = time.monotonic()
        with subprocess.Popen([PROGRAM, "--private"], stdin=subprocess.PIPE, text=True,
                              stdout=subprocess.PIPE,
                              env=clean_environment(TMPDIR=folder)) as process:
            address = process.stdout.readline().strip()
            clock = lap("start", clock)
            client = Connection(address)
            stored = client.upload(problem.terms)
            clock = lap("connect and upload", clock)
            client.events(client.submit(stored, {"lowest": 1}))
            clock = lap("tiny job", clock)
        lap("exit", clock)
    return {name: round(statistics.median(times), 1) for name, times in stages.items()}


def small_solve(folder):
    """Milliseconds for the call Solve, with six vectors of order 200."""
    problem, times = known.laplacian(200, 1), []
    upload = list(upload_messages(problem.terms))
    spec = {"selection": {"lowest": 6}, "options": {"vectors": True, "method": pb.METHOD_AUTO}}
    with running(folder) as served:
        client = served.connect()
        for _ in range(300):
            began = time.monotonic()
            answer = client.Solve(upload=upload, spec=spec)
            times.append(1000 * (time.monotonic() - began))
    np.testing.assert_allclose([pair.value for pair in answer.eigenpairs], problem.values[:6], 1e-8)
    return {"median": round(statistics.median(times), 2), "least": round(min(times), 2)}


def upload(folder):
    """The server's processor time for a triangle of 15 million entries, stored and assembled."""
    order, seconds = 500_000, []
    offsets = [-k * k for k in range(30)]
    triangle = sp.diags(np.random.default_rng(0).random((30, order)), offsets, (order, order))
    messages = list(upload_messages([("1", triangle.tocsc()), ("-lambda", None)]))
    messages[0].header.terms[0].matrix.mirrored = True
    with running(folder) as served:
        client, process = served.connect(), psutil.Process(served.process.pid)
        for _ in range(3):
            before = sum(process.cpu_times()[:2])
            problem = client.UploadProblem(messages)
            seconds.append(sum(process.cpu_times()[:2]) - before)
            client.DeleteProblem(id=problem.id)
    return {"entries": problem.entries, "processor seconds": round(min(seconds), 2)}


def main(names):
    checks = {check.__name__.replace("_", "-"): check
              for check in (kills, load, short_load, gigabyte, fairness, stall, full_disk, startup,
                            small_solve, upload)}
    if not set(names) <= set(checks):
        sys.exit(__doc__)
    for name in names or [name for name in checks if name != "short-load"]:
        with tempfile.TemporaryDirectory() as folder:
            print(name, checks[name](Path(folder)), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
