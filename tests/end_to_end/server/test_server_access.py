"""Who may see what, what operators see, and the private server."""
import json
import re
import signal
import stat
import subprocess
import urllib.request
from pathlib import Path

import known
import numpy as np
import pytest
from harness import PATIENCE, clean_environment, wait_until
from served import (METHODS, PROGRAM, Code, Connection, Operators, pb, refusal, run_server,
                    upload_messages)

GRID = known.laplacian(10)


def make_certificate(certificate, key):
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=test", "-addext",
                    "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate],
                   check=True, capture_output=True)


@pytest.fixture
def guarded(launch, tmp_path):
    """A server with TLS and three tokens. Its `user` gives a client with any token."""
    certificate, key, tokens = (tmp_path / name for name in ("cert.pem", "key.pem", "tokens"))
    make_certificate(certificate, key)
    tokens.write_text("# the group\nfirst first-secret\nsecond-secret\n"
                      "chief chief-secret administrator\n")
    served = launch("--tls-cert", certificate, "--tls-key", key, "--tokens", tokens,
                    "--log-level", "debug")
    served.user = lambda token: served.connect(token=token, certificate=certificate.read_bytes())
    return served


def test_only_the_owner_gets_anything(guarded):
    owner = guarded.user("first-secret")
    problem = owner.upload(GRID.terms, request_id="r")
    job = owner.submit(problem, {"lowest": 3}, request_id="r", vectors=True)
    plan = owner.story(job).of("plan")[0]
    vectors = owner.upload_vectors(np.ones((100, 1)))
    preconditioner = owner.precondition(problem).id
    operators = Operators(owner, {})
    naming = {
        "GetProblem": {"id": problem}, "DeleteProblem": {"id": problem},
        "MakePlan": {"problem_id": problem, "selection": {"lowest": 1}},
        "CountBins": {"problem_id": problem, "edges": [0, 1]},
        "Forecast": {"problem_id": problem, "selection": {"lowest": 1}},
        "FindCuts": {"problem_id": problem, "slice": plan.slices[0]},
        "SubmitJob": {"request_id": "r", "spec": {"problem_id": problem, "plan": plan}},
        "GetJob": {"id": job}, "CancelJob": {"id": job}, "DeleteJob": {"id": job},
        "WatchJob": {"job_id": job}, "FetchVectors": {"job_id": job},
        "DeleteVectorSet": {"id": vectors}, "DeletePreconditioner": {"id": preconditioner},
        "CreatePreconditioner": {
            "requests": [pb.CreatePreconditionerRequest(header={"problem_id": problem})]}}

    for token in None, "wrong", "first-secre", "first":
        stranger = guarded.user(token)
        assert stranger.serving()
        for method in METHODS:
            request = naming.get(method.name, {"requests": []})
            assert refusal(getattr(stranger, method.name), **request)[0] == Code.UNAUTHENTICATED
        assert refusal(next, stranger.reflect())[0] == Code.UNAUTHENTICATED

    other = guarded.user("second-secret")
    for method in METHODS:
        call = getattr(other, method.name)
        if method.name.startswith("List"):
            assert call().ByteSize() == 0
            assert refusal(call, all_owners=True)[0] == Code.PERMISSION_DENIED
        elif method.name == "GetUsage":
            assert refusal(call)[0] == Code.PERMISSION_DENIED
        elif method.name not in ("GetServerInfo", "UploadProblem", "UploadVectors", "Solve",
                                 "ServeOperators", "MergeCertificates"):
            assert refusal(call, **naming[method.name])[0] == Code.NOT_FOUND
    own = other.upload(GRID.terms, request_id="r")
    assert own != problem
    for spec in ({"start_job_id": job}, {"start_vectors_id": vectors},
                 {"preconditioner_id": preconditioner}, {"near_null_vectors_id": vectors},
                 operators.spec):
        assert refusal(other.submit, own, {"lowest": 1}, spec=spec)[0] == Code.NOT_FOUND
    verification = {"verify": {"selection": {"lowest": 1}, "vectors_id": vectors}}
    assert refusal(other.submit, own, spec=verification)[0] == Code.NOT_FOUND
    assert refusal(other.Solve, upload=upload_messages(GRID.terms),
                   spec={"selection": {"lowest": 1}, **operators.spec})[0] == Code.NOT_FOUND
    operators.stream.cancel()

    owner.story(job).check(GRID.values[:3])
    assert b"plmr.v1.Eigensolver" in next(owner.reflect())
    assert refusal(guarded.connect(token="first-secret").ListJobs)[0] == Code.UNAVAILABLE
    assert run_server("--check-health", "--listen", guarded.address, *guarded.flags).returncode == 0
    assert "secre" not in guarded.log.read_text()


def test_an_administrator_sees_and_cancels_all_jobs_but_reads_no_result(guarded):
    first, second, chief = (guarded.user(f"{name}-secret") for name in ("first", "second", "chief"))
    assert [user.GetServerInfo().administrator for user in (first, chief)] == [False, True]
    done = second.submit(second.upload(GRID.terms), {"lowest": 3}, vectors=True)
    second.story(done)
    running = known.start_long_job(first)
    first.await_eigenpairs(running)

    assert not chief.ListJobs().jobs
    page = chief.ListJobs(all_owners=True, page_size=1)
    rest = chief.ListJobs(all_owners=True, page_token=page.next_page_token)
    assert [job.id for job in (*page.jobs, *rest.jobs)] == [done, running]
    assert chief.GetJob(id=running).owner == "first"
    assert chief.ListProblems(all_owners=True).problems[1].owner == "first"
    busy, idle = chief.GetUsage().owners
    assert (busy.owner, busy.running_jobs, busy.finished_jobs, busy.problems) == ("first", 1, 0, 1)
    assert busy.memory_bytes > 120**2 * 8 and busy.processor_seconds > 0
    assert (idle.running_jobs, idle.finished_jobs, idle.memory_bytes) == (0, 1, 0)
    files = guarded.folder.glob("plmr-*/*")
    names = (done, second.GetJob(id=done).problem.id)
    assert idle.disk_bytes == sum(file.stat().st_size for file in files if file.stem in names)

    for call, request in [(chief.WatchJob, {"job_id": done}), (chief.DeleteJob, {"id": done}),
                          (chief.FetchVectors, {"job_id": done})]:
        assert refusal(call, **request)[0] == Code.NOT_FOUND
    chief.CancelJob(id=running)
    assert first.story(running).outcome.verdict == pb.VERDICT_CANCELLED
    assert 'name="chief"' in guarded.log.read_text()


def test_sighup_reloads_what_is_sound_and_keeps_what_is_not(guarded):
    certificate, key, tokens = (guarded.folder / name for name in ("cert.pem", "key.pem", "tokens"))

    def reload():
        """The levels of the two lines that it logs."""
        def lines():
            return [line for line in guarded.log.read_text().splitlines() if "reload" in line
                    and " file=" in line and "gRPC" not in line][before:]
        before = 0
        before = len(lines())
        guarded.process.send_signal(signal.SIGHUP)
        wait_until(lambda: len(lines()) == 2, "the reload")
        return [line.split()[1] for line in lines()]

    first, old_certificate = guarded.user("first-secret"), certificate.read_bytes()
    job = known.start_long_job(first, threads=1)
    stream = first.WatchJob(job_id=job)
    next(stream)
    tokens.write_text("first new-secret\n")
    make_certificate(certificate, key)
    assert reload() == ["info", "info"]
    assert refusal(list, stream)[0] == refusal(first.ListJobs)[0] == Code.UNAUTHENTICATED
    assert guarded.user("new-secret").GetJob(id=job).state == pb.JOB_STATE_RUNNING
    outdated = guarded.connect(token="new-secret", certificate=old_certificate)
    assert refusal(outdated.ListJobs)[0] == Code.UNAVAILABLE

    sound = certificate.read_bytes()
    tokens.write_text("")
    for broken in old_certificate, sound + old_certificate[:200], b"":
        certificate.write_bytes(broken)
        assert reload() == ["error", "error"]
        assert guarded.connect(token="new-secret", certificate=sound).GetJob(id=job).id == job


def test_one_tokens_queue_keeps_no_other_waiting(launch, tmp_path):
    (tmp_path / "tokens").write_text("one\ntwo\n")
    served = launch("--tokens", tmp_path / "tokens", "--max-running-jobs", 1, "--threads", 1)
    busy, other = served.connect(token="one"), served.connect(token="two")
    jobs = [known.start_long_job(busy) for _ in range(2)]
    other.solve(other.upload(GRID.terms), {"lowest": 3}).check(GRID.values[:3])
    assert busy.GetJob(id=jobs[1]).state == pb.JOB_STATE_QUEUED


def test_bad_settings_are_refused_before_listening(tmp_path):
    tokens = tmp_path / "tokens"
    tokens.write_text("one two three\n")
    for cause, flags in [("--insecure", ["--listen", ":0"]),
                         ("--insecure", ["--listen", "[::]:0", "--tokens", tokens]),
                         ("tokens:1", ["--listen", "127.0.0.1:0", "--tokens", tokens]),
                         ("--tls-key", ["--tls-cert", tokens]),
                         ("HOST:PORT", ["--listen", "7400"]),
                         ("--memory", ["--memory", "lots"])]:
        result = run_server(*flags)
        assert result.returncode == 2 and cause in result.stderr, result.stderr


def test_settings_come_from_flags_before_the_environment(launch):
    info = launch("--threads", 3, PLMR_SERVER_THREADS=5, PLMR_SERVER_MEMORY="1.5GiB",
                  PLMR_SERVER_MAX_TERMS=7).connect().GetServerInfo()
    assert (info.threads, info.memory_bytes, info.limits["max-terms"]) == (3, 3 << 29, 7)


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_logs_name_jobs_and_keep_clients_text_inside_quotes(launch, log_format):
    served = launch("--log-format", log_format, "--log-level", "debug")
    client, name = served.connect(), 'a"\n\x1b[2J\u2028{}%n\\'
    job = client.submit(client.upload(GRID.terms, name=name), {"lowest": 1})
    client.story(job)
    refusal(client.GetJob, id=name)
    served.stop()
    lines = served.log.read_text().splitlines()
    assert all(line.isprintable() for line in lines)
    assert sum(job in line for line in lines) == 3
    if log_format == "json":
        assert name in [json.loads(line).get("name") for line in lines]
    else:
        assert all(re.match(r"\d{4}-\S+Z (debug|info) ", line) for line in lines)


def test_metrics_count_the_work(launch):
    served = launch("--metrics-listen", "127.0.0.1:0")
    client = served.connect()
    client.solve(client.upload(GRID.terms), {"lowest": 3})
    refusal(client.GetJob, id="none")
    address = re.search(r'metrics="(.*?)"', served.log.read_text())[1]
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    lines = without_proxy.open(f"http://{address}/metrics").read().decode().splitlines()
    assert {"plmr_eigenpairs_total 3", 'plmr_jobs_finished_total{verdict="VERDICT_SUCCEEDED"} 1',
            'plmr_calls_total{status="NOT_FOUND"} 1', 'plmr_stored{kind="problem"} 1'} <= set(lines)


@pytest.mark.parametrize("parent, ending", [("t", "input"), ("odd % name " * 12, "signal")])
def test_a_private_server_is_its_owners_alone_and_leaves_nothing(tmp_path_factory, parent, ending):
    temporary = tmp_path_factory.mktemp("p") / parent
    temporary.mkdir()
    with subprocess.Popen([PROGRAM, "--private"], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, text=True,
                          env=clean_environment(TMPDIR=temporary,
                                                PLMR_SERVER_TOKENS="none")) as process:
        address = process.stdout.readline().strip()
        folder = Path(address.removeprefix("unix:")).parent
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700
        process.send_signal(signal.SIGINT)
        client = Connection(address)
        client.await_eigenpairs(known.start_long_job(client, vectors=True))
        wait_until(lambda: list(temporary.glob("*/*.vectors")), "vectors in the temporary folder")
        if ending == "signal":
            process.terminate()
        else:
            process.stdin.close()
        assert process.wait(PATIENCE) == 0
        assert process.stderr.read() == ""
    assert not folder.exists() and not any(temporary.iterdir())
