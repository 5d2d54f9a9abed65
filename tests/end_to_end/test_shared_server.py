"""The commands that use a shared server."""
import csv
import io
import json
import signal
import subprocess

import numpy as np
import pytest
import scipy.sparse as sp

from harness import PATIENCE, free_port, wait_until, write_matrix
from oracle import (chain, chain_modes, check_certified, check_values, check_vectors, laplacian,
                    laplacian_modes, pencil, values_of)


@pytest.fixture
def problem(remote):
    return remote.id("upload", write_matrix(remote.folder / "chain.mtx", chain(500)))


@pytest.fixture
def long_problem(remote):
    return remote.id("upload", write_matrix(remote.folder / "long.mtx", chain(20000)))


def ids(remote, command):
    return [item["id"] for item in remote.json(command)]


def test_upload_solve_list_and_delete(remote, problem):
    (listed,) = remote.json("problems")
    assert (listed["id"], listed["name"], listed["order"]) == (problem, "chain", 500)
    answer = remote.json("solve", problem, "--lowest", 5)
    check_certified(answer, chain_modes(500)[:5])
    assert remote.run("count", problem, "--interval", 0, 2).stdout == "250\n"
    (job,) = remote.json("jobs")
    assert (job["id"], job["verdict"], job["found"]) == (answer["job"], "succeeded", 5)

    assert "job-0" in remote.run("delete", problem, "job-0", job["id"], status=2).stderr
    assert remote.json("problems") == remote.json("jobs") == []
    assert problem in remote.run("solve", problem, "--lowest", 5, status=2).stderr


def test_same_files_are_kept_once_and_changed_ones_are_not_mistaken(remote):
    def solve(scale):
        write_matrix(remote.folder / "a.mtx", scale * chain(50))
        answer = remote.json("solve", "a.mtx", "--lowest", 2)
        check_certified(answer, scale * chain_modes(50)[:2])
        return answer["problem"]["id"]

    first = solve(1)
    assert solve(1) == first != solve(2)
    remote.run("delete", first)
    assert solve(1) != first


def test_watch_prints_and_writes_as_solve_does(remote, problem):
    query = (problem, "--interval", 0.05, 0.06, "--hz")
    solved = remote.json("solve", *query, "--history", "solved.csv")
    job = remote.id("solve", *query, "--detach", "--keep-vectors", "--keep-history")
    for _ in range(2):
        watched = remote.json("watch", job, "--vectors", "v.npy", "--history", "watched.csv")
        assert watched["eigenpairs"] == solved["eigenpairs"] != []
        assert watched["certificate"] == solved["certificate"]
    check_vectors(pencil(chain(500)), (2 * np.pi * values_of(watched)) ** 2,
                  np.load(remote.folder / "v.npy"))
    assert (remote.folder / "watched.csv").read_text() == (remote.folder / "solved.csv").read_text()
    assert "--keep-vectors" in remote.run("watch", solved["job"], "--vectors", "w.npy",
                                          status=2).stderr


def test_ctrl_c_cancels_a_solve_but_only_leaves_a_watch(remote, long_problem):
    solve = remote.start("solve", long_problem, "--lowest", 20000, "--threads", 1)
    (job,) = wait_until(lambda: ids(remote, "jobs"), "the job")
    watch = remote.start("watch", job, "--format", "jsonl")
    watch.stdout.readline()
    watch.send_signal(signal.SIGINT)
    assert f"plmr cancel {job}" in watch.communicate(timeout=PATIENCE)[1]
    assert watch.returncode == 130
    assert remote.json("jobs")[0]["state"] == "running"

    solve.send_signal(signal.SIGINT)
    assert solve.communicate(timeout=PATIENCE)[0].splitlines()[-1].startswith("Interrupted")
    assert solve.returncode == 130
    assert remote.json("jobs")[0]["verdict"] == "cancelled"


def test_cancel_stops_a_detached_job(remote, long_problem):
    job = remote.id("solve", long_problem, "--lowest", 20000, "--detach")
    remote.run("cancel", job)
    assert remote.json("watch", job, status=130)["verdict"] == "cancelled"


def test_preconditioner_is_created_reused_and_deleted(remote):
    problem = remote.id("upload", write_matrix(remote.folder / "a.mtx", laplacian(25, 2)))
    write_matrix(remote.folder / "near.mtx", laplacian(25, 2) + 0.01 * sp.identity(625))
    created = [remote.id("preconditioners", "create", problem, "--shift", -0.01, *flags)
               for flags in (["--preconditioner", "incomplete", "--name", "rough"],
                             ["--preconditioner-matrix", "near.mtx"])]
    assert [(item["id"], item["kind"], item["matrix"]) for item in remote.json("preconditioners")
            ] == [(created[0], "incomplete", None), (created[1], "exact", "near.mtx")]
    for preconditioner in created:
        answer = remote.json("solve", problem, "--lowest", 4, "--no-certify",
                             "--preconditioner", preconditioner)
        check_values(values_of(answer), laplacian_modes(25, 2)[:4])
        assert answer["stats"]["factorizations"] == 0
        assert answer["stats"]["incomplete_factorizations"] == 0
    remote.run("delete", *created)
    remote.run("solve", problem, "--lowest", 4, "--preconditioner-matrix", "near.mtx")
    assert remote.json("preconditioners") == []


def test_start_from_a_job_is_a_start_from_its_vectors(remote, problem):
    cold = remote.json("solve", problem, "--lowest", 4, "--vectors", "v.npy")
    from_job, from_file = (remote.json("solve", problem, "--lowest", 4, "--start", start)
                           for start in (cold["job"], "v.npy"))
    check_certified(from_job, chain_modes(500)[:4])
    assert from_job["eigenpairs"] == from_file["eigenpairs"]
    assert from_job["stats"]["iterations"] < cold["stats"]["iterations"]


def test_names_stay_text(remote):
    name = '=cmd|"x",\x1b[2J\nnext'
    remote.id("upload", write_matrix(remote.folder / "a.mtx", chain(3)), "--name", name)
    assert remote.json("problems")[0]["name"] == name
    table = remote.run("problems").stdout
    assert "\x1b" not in table and len(table.splitlines()) == 2
    (row,) = csv.DictReader(io.StringIO(remote.run("problems", "--format", "csv").stdout))
    assert row["name"] == "'" + r'=cmd|"x",\x1b[2J\x0anext'


def test_absent_server_is_status_one(plmr):
    address = f"127.0.0.1:{free_port()}"
    assert address in plmr.run("jobs", "--server", address, status=1).stderr


def test_proxy_settings_are_ignored(remote):
    proxy = f"http://127.0.0.1:{free_port()}"
    assert remote.using(http_proxy=proxy, https_proxy=proxy, no_proxy="").json("info")["threads"]


def test_solve_outlasts_a_restart_of_the_server(plmr, start_server):
    server = start_server("--state-dir", plmr.folder / "state")
    write_matrix(plmr.folder / "a.mtx", chain(3000))
    process = plmr.start("solve", "a.mtx", "--lowest", 2000, "--threads", 1, "--format", "jsonl",
                         "--server", server.address, "--vectors", "v.npy", text=False, bufsize=0)
    first = process.stdout.readline()
    server.kill()
    server.start()
    rest, messages = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, messages
    assert b"lost the server" in messages
    *pairs, summary = map(json.loads, (first + rest).splitlines())
    answer = summary | {"eigenpairs": pairs}
    check_certified(answer, chain_modes(3000)[:2000])
    check_vectors(pencil(chain(3000)), values_of(answer)[::10],
                  np.load(plmr.folder / "v.npy")[:, ::10])


def test_tls_and_tokens(plmr, start_server):
    folder = plmr.folder
    for name in "server", "other":
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=localhost", "-addext",
                        "subjectAltName=IP:127.0.0.1", "-keyout", f"{name}.key", "-out",
                        f"{name}.pem"], cwd=folder, check=True, capture_output=True)
    token = "0123456789abcdef" * 2
    (folder / "tokens").write_text(f"ada {token}\n")
    (folder / "mine").write_bytes(f"\ufeff{token}\r\n".encode())
    server = start_server("--tls-cert", folder / "server.pem", "--tls-key", folder / "server.key",
                          "--tokens", folder / "tokens")
    client = plmr.using(PLMR_SERVER=server.address)
    trusting = client.using(PLMR_TLS_CA="server.pem")

    matrix = write_matrix(folder / "a.mtx", chain(50))
    check_certified(trusting.json("solve", matrix, "--lowest", 3, "--token-file", "mine"),
                    chain_modes(50)[:3])
    assert len(trusting.using(PLMR_TOKEN=token).json("jobs")) == 1
    assert "PLMR_TOKEN" in trusting.run("jobs", status=1).stderr
    assert "not accept" in trusting.using(PLMR_TOKEN="wrong").run("jobs", status=1).stderr
    assert "--tls" in client.run("jobs", status=1).stderr
    assert "certificate" in client.run("jobs", "--tls-ca", "other.pem", status=1).stderr
    assert "absent" in trusting.run("jobs", "--token-file", "absent", status=2).stderr


def test_token_is_not_sent_in_the_clear_unless_allowed(plmr, server):
    # This is the test's own loopback server, under a spelling that the client does not vouch for.
    client = plmr.using(PLMR_SERVER=f"[::ffff:127.0.0.1]:{server.port}", PLMR_TOKEN="secret")
    done = client.run("jobs", status=2)
    assert "unencrypted" in done.stderr and "secret" not in done.stderr
    assert client.json("jobs", "--insecure") == []


def test_administrator_sees_everyone(plmr, start_server):
    tokens = {"ada": "a1" * 16, "chief": "c2" * 16}
    (plmr.folder / "tokens").write_text("ada {ada}\nchief {chief} administrator\n".format(**tokens))
    server = start_server("--tokens", plmr.folder / "tokens")
    ada, chief = (plmr.using(PLMR_SERVER=server.address, PLMR_TOKEN=own) for own in tokens.values())
    ada.run("solve", write_matrix(plmr.folder / "a.mtx", chain(50)), "--lowest", 3)
    for listing in "jobs", "problems":
        assert chief.json(listing) == []
        assert [item["owner"] for item in chief.json(listing, "--all")] == ["ada"]
    assert {row["owner"]: row["finished_jobs"] for row in chief.json("usage")}["ada"] == 1
    assert "administrator" in ada.run("usage", status=1).stderr
