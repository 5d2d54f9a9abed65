"""Private servers' lives, Ctrl-C, and shared servers."""
import contextlib
import os
import pickle
import re
import signal
import subprocess
import sys

import grpc
import numpy as np
import pytest

import plmr
from harness import BIN_DIR, PATIENCE, Client, free_port, wait_until, write_matrix
from oracle import chain, chain_modes, check_vectors, pencil
from python_checks import (LONG_MODES, LONG_ORDER, check_partial, check_result, nothing_is_left,
                           private_servers)
from scripted_server import JOB, ScriptedServer, story, telling

LONG_SCRIPT = f"""
import os, pickle, signal, sys, scipy.sparse, plmr
signal.signal(signal.SIGINT, signal.default_int_handler)
matrix = scipy.sparse.diags([-1.0, 2, -1], [-1, 0, 1], shape=({LONG_ORDER}, {LONG_ORDER}))
"""


@contextlib.contextmanager
def python_running(script):
    with subprocess.Popen([sys.executable, "-c", LONG_SCRIPT + script], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          start_new_session=True) as process:
        try:
            yield process
        finally:
            process.kill()


def test_ctrl_c_cancels_and_keeps_what_was_found(scratch):
    with python_running("""
try:
    plmr.solve(matrix, interval=(0, 4), progress=True, threads=1)
except KeyboardInterrupt as interrupt:
    pickle.dump(interrupt.result, sys.stdout.buffer)
""") as process:
        shown = b""
        while not re.search(rf"[1-9]\d*/{LONG_ORDER}".encode(), shown):
            shown += (more := process.stderr.read1())
            assert more, shown
        os.killpg(process.pid, signal.SIGINT)
        result = pickle.loads(process.communicate(timeout=PATIENCE)[0])
    check_partial(result, LONG_MODES)
    assert "cancelled" in str(result.certificate)
    check_vectors(pencil(chain(LONG_ORDER)), result.values, result.vectors)
    assert nothing_is_left(scratch)


def test_ctrl_c_cannot_strike_inside_a_call_of_grpc(scratch):
    """It would leave the channel hanging. Python raises it on the main thread only."""
    steps = set()

    def note(frame, *_):
        if frame.f_globals["__name__"] == "grpc._channel":
            steps.add(frame.f_code.co_name)

    sys.setprofile(note)
    try:
        result = plmr.solve(chain(50), lowest=5)
    finally:
        sys.setprofile(None)
    check_result(result, chain_modes(50)[:5])
    assert "unary_stream" in steps and not steps & {"__call__", "__next__", "cancel", "close"}
    assert nothing_is_left(scratch)


def test_the_server_goes_with_a_killed_python_though_its_child_lives(scratch):
    with python_running("""
pairs = plmr.eigenpairs(matrix, interval=(0, 4), threads=1)
next(pairs)
os.fork() or print("forked", flush=True)
sys.stdin.read()
os._exit(0)
""") as process:
        assert process.stdout.readline() == b"forked\n"
        assert len(private_servers(scratch)) == 1
        process.kill()
        wait_until(lambda: nothing_is_left(scratch), "the server to go")


def test_python_exits_with_an_iterator_unfinished(scratch):
    with python_running("pairs = plmr.eigenpairs(matrix, interval=(0, 4)); next(pairs)") as process:
        assert process.communicate(timeout=PATIENCE) == (b"", b"")
    assert process.returncode == 0 and nothing_is_left(scratch)


def test_a_killed_private_server(scratch):
    with pytest.raises(plmr.IncompleteError, match="killed by signal 9") as caught:
        for _ in plmr.eigenpairs(chain(LONG_ORDER), interval=(0, 4), vectors=False, threads=1):
            for server in private_servers(scratch):
                server.kill()
    check_partial(caught.value.result, LONG_MODES)
    assert nothing_is_left(scratch)


def test_finding_the_server(monkeypatch, tmp_path):
    monkeypatch.delenv("PLMR_BIN_DIR")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    with pytest.raises(plmr.ServerError, match="PLMR_BIN_DIR"):
        plmr.solve(chain(5), lowest=1)
    monkeypatch.setenv("PATH", str(BIN_DIR))
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    check_result(plmr.solve(chain(5), lowest=1), chain_modes(5)[:1])


def test_a_shared_server_is_left_as_it_was(start_server, tmp_path, monkeypatch):
    address = start_server().address
    command = Client(tmp_path, PLMR_SERVER=address)
    problem = command.id("upload", write_matrix(tmp_path / "a.mtx", chain(40)))
    check_result(plmr.solve(chain(30), lowest=3, server=address, start=np.ones(30)),
                 chain_modes(30)[:3], pencil(chain(30)))
    monkeypatch.setenv("PLMR_SERVER", address)
    check_result(plmr.solve(problem, highest=2), chain_modes(40)[-2:])
    with plmr.eigenpairs(chain(LONG_ORDER), interval=(0, 4), vectors=False) as pairs:
        next(pairs)
        assert len(command.json("jobs")) == 1
    assert command.json("jobs") == []
    assert [item["id"] for item in command.json("problems")] == [problem]


def test_a_job_outlives_a_restart(start_server, tmp_path):
    server = start_server("--state-dir", tmp_path / "state", "--threads", 1)
    pairs = plmr.eigenpairs(chain(3000), lowest=1200, server=server.address)
    seen = [next(pairs)]
    server.kill()
    server.start()
    seen = sorted([*seen, *pairs], key=lambda pair: pair.index)
    check_result(pairs.result, chain_modes(3000)[:1200])
    assert [pair.index for pair in seen] == list(range(1200))
    check_vectors(pencil(chain(3000)), pairs.result.values,
                  np.column_stack([pair.vector for pair in seen]))


def test_a_server_out_of_reach(start_server):
    server = start_server("--threads", 1)
    with pytest.raises(plmr.IncompleteError, match="lost the server") as caught:
        for _ in plmr.eigenpairs(chain(LONG_ORDER), interval=(0, 4), vectors=False,
                                 server=plmr.Server(server.address, reconnect=0.2)):
            server.kill()
    check_partial(caught.value.result, LONG_MODES)
    with pytest.raises(plmr.ServerError, match="cannot reach"):
        plmr.solve(chain(5), lowest=1, server=server.address)
    with pytest.raises(plmr.InputError, match="HOST:PORT"):
        plmr.solve(chain(5), lowest=1, server="127.0.0.1:port")


def test_tls_and_tokens(start_server, tmp_path, monkeypatch):
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=localhost", "-addext",
                    "subjectAltName=IP:127.0.0.1", "-keyout", "key.pem", "-out", "cert.pem"],
                   cwd=tmp_path, check=True, capture_output=True)
    token, certificate = "0123456789abcdef" * 2, tmp_path / "cert.pem"
    (tmp_path / "tokens").write_text(f"ada {token}\n")
    (tmp_path / "mine").write_bytes(f"\ufeff{token}\r\n".encode())
    address = start_server("--tls-cert", certificate, "--tls-key", tmp_path / "key.pem",
                           "--tokens", tmp_path / "tokens").address

    def count(server=address):
        return plmr.count(chain(40), interval=(0, 2), server=server)

    described = plmr.Server(address, tls_ca=certificate, token=token)
    assert count(described) == 20 and token not in repr(described)
    for name, setting, cause in [("PLMR_TLS", "0", "PLMR_TLS"), ("PLMR_TLS", "1", "certificate"),
                                 ("PLMR_TLS_CA", certificate, "PLMR_TOKEN"),
                                 ("PLMR_TOKEN", "wrong", "not accept")]:
        monkeypatch.setenv(name, str(setting))
        with pytest.raises(plmr.ServerError, match=cause):
            count()
    monkeypatch.setenv("PLMR_TOKEN_FILE", str(tmp_path / "mine"))
    assert count() == 20
    # The system's authorities, as a site would add to them.
    monkeypatch.delenv("PLMR_TLS_CA")
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    monkeypatch.delenv("GRPC_DEFAULT_SSL_ROOTS_FILE_PATH", raising=False)
    monkeypatch.setattr("plmr._endpoint.SYSTEM_AUTHORITIES", [str(certificate)])
    assert count() == 20


def test_a_token_is_not_sent_in_the_clear():
    # resolve() opens no connection.
    from plmr._endpoint import resolve
    with pytest.raises(plmr.InputError, match="unencrypted"):
        resolve(plmr.Server("host.invalid", token="secret"))
    for server in (plmr.Server("host.invalid", token="secret", insecure=True),
                   plmr.Server("[::1]:7", token="secret")):
        assert resolve(server).metadata == (("authorization", "Bearer secret"),)


def solve_scripted(watch):
    server = ScriptedServer(SubmitJob=lambda *_: JOB, WatchJob=watch, DeleteJob=lambda *_: {})
    try:
        return plmr.solve("problem-1", interval=(0, 9), vectors=False, server=server.address)
    finally:
        server.stop()


def test_an_old_server_is_not_asked_what_it_would_ignore():
    server = ScriptedServer()
    try:
        with pytest.raises(plmr.ServerError, match="too old for fixed_rows"):
            plmr.solve(chain(5), lowest=1, fixed=[0], server=server.address)
    finally:
        server.stop()


def test_a_remedy_for_memory_is_worded_as_a_keyword():
    outcome = {"verdict": "VERDICT_COULD_NOT_RUN", "message": "the factor does not fit",
               "remedy": "REMEDY_FACTOR_ON_DISK"}
    with pytest.raises(plmr.ServerError, match='does not fit; factor="disk"'):
        solve_scripted(telling([{"sequence": 1, "outcome": outcome}]))


def test_watching_resumes_from_the_last_event():
    events, asked = story([2, 0, 1]), []

    def one_at_a_time(request, context):
        asked.append(request.after_sequence)
        yield {"events": [events[request.after_sequence]]}
        if request.after_sequence + 1 < len(events):
            context.abort(grpc.StatusCode.UNAVAILABLE, "away")

    check_result(solve_scripted(one_at_a_time), [1, 2, 3])
    assert asked == list(range(len(events)))


@pytest.mark.parametrize("events, cause", [
    (story([0, 1], found=3), "2 arrived"), (story([0, 1, 2])[:-1], "without an outcome"),
    (story([0, 1, 2])[:3] + story([0, 1, 2])[4:], "event 5 after 3")])
def test_a_faulty_stream_is_never_certified(events, cause):
    with pytest.raises(plmr.IncompleteError, match=cause) as caught:
        solve_scripted(telling(events))
    assert not caught.value.result.certificate.complete
