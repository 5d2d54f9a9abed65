"""The client against a scripted server, for faults that the real one cannot show on demand."""
import base64
import json
import signal
import threading

import grpc
import numpy as np
import pytest
import scipy.sparse as sp
from google.protobuf import json_format

from harness import PATIENCE, write_matrix
from oracle import chain
from scripted_server import JOB, story, telling


def vector_chunks(request):
    """Vector i is (10 i, 10 i + 1, 10 i + 2), an entry a chunk."""
    for index in request.indices:
        for offset in range(3):
            data = base64.b64encode(np.float64(10 * index + offset).tobytes())
            yield {"index": index, "offset": offset, "data": data.decode()}


def test_broken_streams_continue_where_they_broke(scripted):
    events, fetches = story([2, 0, 1]), []

    def watch(request, context):
        yield {"events": events[request.after_sequence:][:2]}
        context.abort(grpc.StatusCode.UNAVAILABLE, "draining")

    def fetch(request, context):
        fetches.append(list(request.indices))
        yield from list(vector_chunks(request))[:5]
        context.abort(grpc.StatusCode.UNAVAILABLE, "draining")

    client = scripted(WatchJob=watch, FetchVectors=fetch)
    done = client.run("watch", "job-1", "--format", "jsonl", "--vectors", "v.npy")
    assert [json.loads(line)["value"] for line in done.stdout.splitlines()[:-1]] == [1, 2, 3]
    assert np.load(client.folder / "v.npy").T.tolist() == [[0, 1, 2], [10, 11, 12], [20, 21, 22]]
    assert fetches == [[0, 1, 2], [1, 2], [2]]


def test_short_job_keeps_its_gaps_and_its_reasons_stay_text(scripted):
    events = story([2, 0], "SHORT", reasons=["stalled\x1b[2J"],
                   shortfalls=[{"interval": {"low": 1.5, "high": 2.5}, "expected": 1}])
    client = scripted(WatchJob=telling(events), FetchVectors=lambda r, _: vector_chunks(r))
    answer = client.json("watch", "job-1", "--vectors", "v.npy", status=3)
    assert [pair["index"] for pair in answer["eigenpairs"]] == [0, 2]
    assert np.load(client.folder / "v.npy")[0].tolist() == [0, 20]
    done = client.run("watch", "job-1", status=3)
    assert done.stdout.splitlines()[-3:] == [
        r"Reason: stalled\x1b[2J", "Reason: found 0 of 1 eigenvalue in [1.5, 2.5]",
        "Not certified: found 2 of the 3 eigenvalues in [0, 9]."]
    assert r"stalled\x1b[2J" in done.stderr


@pytest.mark.parametrize("events", [
    story([0, 1, 1]), story([0, 1], found=3), story([0, 1, 2])[:-1],
    story([0, 1, 2])[:3] + story([0, 1, 2])[4:]],
    ids=["repeated pair", "missing pair", "no outcome", "missing event"])
def test_inconsistent_story_is_never_certified(scripted, events):
    answer = scripted(WatchJob=telling(events)).json("watch", "job-1", status=1)
    assert not answer["certificate"]["complete"]


def test_lost_server_leaves_what_was_found_and_the_way_back(scripted):
    def watch(request, context):
        if request.after_sequence == 0:
            yield {"events": story([0])[:-1]}
        context.abort(grpc.StatusCode.UNAVAILABLE, "down")

    done = scripted(WatchJob=watch).run("watch", "job-1", "--reconnect", 0.2, status=1)
    assert "found 1 of the 3" in done.stdout
    assert "plmr watch job-1" in done.stderr


def test_flags_reach_the_server_and_a_repeated_submission_keeps_its_request_id(scripted):
    requests = []

    def submit(request, context):
        requests.append(request)
        if len(requests) == 1:
            context.abort(grpc.StatusCode.UNAVAILABLE, "the answer was lost")
        return JOB

    client = scripted(GetProblem=lambda *_: {"id": "problem-1"}, SubmitJob=submit)
    flags = """--near -2 -k 010 --tol 1e-7 --threads 3 --seed 18446744073709551615 --no-certify
        --method lobpcg --preset paper --block 5 --group 4 --window 6 --depth 7 --depth-growth 2
        --stabilize --no-refine --preconditioner incomplete --drop-tol 0 --max-fill 9 --absolute
        --inner-tol 0.5 --inner-iterations 8 --memory 1.5KiB --time-limit 60 --start job-7
        --keep-vectors --keep-history"""
    assert client.id("solve", "problem-1", "--detach", *flags.split()) == "job-1"
    assert requests[0] == requests[1] and requests[0].request_id
    assert json_format.MessageToDict(requests[0].spec) == {
        "problemId": "problem-1", "selection": {"near": {"target": -2, "count": "10"}},
        "timeLimitSeconds": 60, "startJobId": "job-7",
        "options": {
            "tolerance": 1e-7, "threads": 3, "seed": "18446744073709551615", "certify": False,
            "vectors": True, "history": True, "method": "METHOD_LOBPCG", "preset": "PRESET_PAPER",
            "block": "5", "group": "4", "window": "6", "depth": 7, "depthGrowth": 2,
            "stabilize": True, "refine": False, "memoryBudget": "1536",
            "preconditioner": {"kind": "PRECONDITIONER_KIND_INCOMPLETE", "dropTolerance": 0,
                               "maxFill": 9, "absolute": True, "innerTolerance": 0.5,
                               "innerIterations": 8}}}


def test_lists_follow_their_pages(scripted):
    pages = {"": {"jobs": [{"id": "job-1"}], "next_page_token": "a"}, "a": {"next_page_token": "b"},
             "b": {"jobs": [{"id": "job-2"}]}}
    client = scripted(ListJobs=lambda request, _: pages[request.page_token])
    assert [job["id"] for job in client.json("jobs")] == ["job-1", "job-2"]


def hang(context):
    ended = threading.Event()
    if context.add_callback(ended.set):
        ended.wait(PATIENCE)
    return {}


def test_silent_server_meets_the_deadline(scripted):
    client = scripted(ListJobs=lambda _, context: hang(context))
    assert "--timeout" in client.run("jobs", "--timeout", 0.3, status=1).stderr


def test_second_ctrl_c_does_not_wait_for_the_server(scripted):
    watching, cancelled = threading.Event(), threading.Event()

    def watch(_, context):
        yield {"events": story([0])[:-1]}
        watching.set()
        hang(context)

    client = scripted(UploadProblem=lambda parts, _: list(parts) and {}, SubmitJob=lambda *_: JOB,
                      WatchJob=watch, CancelJob=lambda *_: cancelled.set() or JOB)
    process = client.start("solve", write_matrix(client.folder / "a.mtx", chain(3)), "--lowest", 3)
    for moment in watching, cancelled:
        assert moment.wait(PATIENCE)
        process.send_signal(signal.SIGINT)
    assert "found 1 of the 3" in process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 130


@pytest.mark.parametrize("flags", ["--above 0", "--lowest 1 --evidence probable",
                                   "--lowest 1 --set k=1", "--lowest 1 --sweep k=0:1:2",
                                   "--lowest 1 --factor disk", "--lowest 1 --dry-run"])
def test_what_an_old_server_would_ignore_is_refused(scripted, flags):
    client = scripted(GetProblem=lambda *_: {"id": "problem-1"})
    assert "too old" in client.run("solve", "problem-1", *flags.split(), status=1).stderr


def test_remedy_for_memory_is_worded_as_flags(scripted):
    def refuse(_, context):
        context.set_trailing_metadata([("plmr-remedy", "REMEDY_FACTOR_ON_DISK")])
        context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "needs 9 GiB")

    outcome = {"verdict": "VERDICT_COULD_NOT_RUN", "message": "needs 9 GiB",
               "remedy": "REMEDY_PROBABLE_EVIDENCE"}
    client = scripted(GetProblem=lambda *_: {"id": "problem-1"}, MakePlan=refuse,
                      WatchJob=telling([{"outcome": outcome, "sequence": 1}]))
    assert "--factor disk" in client.run("count", "problem-1", "--up-to", 1, status=1).stderr
    assert "--evidence probable" in client.run("watch", "job-1", status=1).stderr


def test_count_with_a_doubt_is_not_certified(scripted):
    plan = {"expected": 4, "basis": "BASIS_PROVED", "doubts": ["the counts resolve only [0, 2]"]}
    client = scripted(GetProblem=lambda *_: {"id": "problem-1"}, MakePlan=lambda *_: {"plan": plan})
    done = client.run("count", "problem-1", "--interval", 0, 1, status=3)
    assert "resolve only" in done.stderr and "prove" not in done.stderr


@pytest.mark.parametrize("layout", [sp.csr_matrix, sp.csc_matrix])
def test_only_an_exactly_hermitian_matrix_is_sent_as_one_triangle(scripted, layout):
    uploads = []
    client = scripted(UploadProblem=lambda parts, _: uploads.append(list(parts)) or {})
    random = np.random.default_rng(0)
    lower = np.tril(random.normal(size=(9, 9, 2)) @ [1, 1j] * (random.random((9, 9)) < 0.5))
    lower[8, 0], lower[5, 1] = 1 + 2j, 0
    hermitian = lower + lower.conj().T
    for place, change in ((0, 0), 0), ((8, 0), 1e-15), ((5, 1), 1), ((1, 5), 1), ((4, 4), 1j):
        matrix = hermitian.copy()
        matrix[place] += change
        sp.save_npz(client.folder / "a.npz", layout(matrix))
        client.run("upload", "a.npz")
        opening, part = uploads[-1]
        mirrored, chunk = opening.header.terms[0].matrix.mirrored, part.chunk
        values = np.frombuffer(chunk.real) + 1j * np.frombuffer(chunk.imaginary)
        places = np.frombuffer(chunk.rows, "i4"), np.frombuffer(chunk.columns, "i4")
        sent = sp.coo_matrix((values, places), matrix.shape)
        assert mirrored == (change == 0)
        np.testing.assert_array_equal(sent.toarray(), np.tril(matrix) if mirrored else matrix)


def test_vectors_too_large_for_matlab_are_refused_before_the_job(scripted):
    client = scripted(GetProblem=lambda *_: {"id": "problem-1", "order": 2**20})
    done = client.run("solve", "problem-1", "--lowest", 256, "--vectors", "v.mat", status=2)
    assert "write .npy" in done.stderr
