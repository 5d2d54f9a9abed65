"""Flags, formats and files of `plmr`, with its private server."""
import csv
import io
import json
import os
import pty
import re
import resource
import shutil
import signal
import subprocess

import numpy as np
import psutil
import pytest
import scipy.sparse as sp

from harness import BIN_DIR, PATIENCE, ROOT, clean_environment, wait_until, write_matrix
from oracle import (chain, chain_modes, check_certified, check_values, check_vectors, laplacian,
                    laplacian_modes, pencil, values_of, within)

LONG_JOB = ("solve", "long.mtx", "--lowest", 20000, "--threads", 1)


@pytest.fixture
def matrix(tmp_path):
    return write_matrix(tmp_path / "chain.mtx", chain(60)).name


@pytest.fixture
def long_job(plmr):
    """Starts a solve that takes many seconds; gives the process and its first line of output."""
    write_matrix(plmr.folder / "long.mtx", chain(20000))

    def start(*flags):
        # Unbuffered, so that communicate() later sees all that follows the first line.
        process = plmr.start(*LONG_JOB, "--format", "jsonl", *flags, text=False, bufsize=0,
                             start_new_session=True)
        return process, process.stdout.readline()
    return start


def test_every_command_has_help_and_is_in_the_manual(plmr):
    assert re.fullmatch(r"plmr \d+\.\d+\.\d+\n", plmr.run("--version").stdout)
    manual = "".join((ROOT / "docs" / f"{page}.md").read_text()
                     for page in ("usage", "modes", "sweeps", "formats"))
    listed = plmr.run("--help").stdout.split("Commands:")[1].split("\n\n")[0]
    commands = re.findall(r"^  (\w+)", listed, re.MULTILINE)
    assert "solve" in commands
    for command in commands:
        assert f"plmr {command}" in manual
        flags = set(re.findall(r"--[a-z-]+", plmr.run(command, "--help").stdout))
        assert flags - set(re.findall(r"--[a-z-]+", manual)) == set()


@pytest.mark.parametrize("words, mention", [
    ("", "command"),
    ("solve chain.mtx", "--interval"),
    ("solve chain.mtx --lowest 1 --highest 1", "exactly one"),
    ("solve chain.mtx --interval 3 1", "low end"),
    ("solve chain.mtx --interval 1", "--interval"),
    ("solve chain.mtx --interval 0 nan", "nan"),
    ("solve chain.mtx --interval 0 1,5", "1,5"),
    ("solve chain.mtx --lowest 0", "--lowest"),
    ("solve chain.mtx --lowest 2.5", "whole number"),
    ("solve chain.mtx --lowest 1 -k 2", "--near"),
    ("solve chain.mtx --lowest 1 --tol -1e-3", "positive"),
    ("solve chain.mtx --lowest 1 --format xml", "jsonl"),
    ("solve chain.mtx --lowest 1 --memory lots", "512M"),
    ("solve chain.mtx --lowest 1 --drop-tol 1e-3", "incomplete"),
    ("solve chain.mtx --lowest 1 --shift 2", "--near"),
    ("solve chain.mtx --lowest 1 --refine --no-refine", "excludes"),
    ("solve chain.mtx --lowest 1 --vectors --hz", "FILE.npy"),
    ("solve chain.mtx --lowest 1 --vectors missing/v.npy", "missing/v.npy"),
    ("solve chain.mtx --lowest 1 --vectors ./chain.mtx", "twice"),
    ("solve chain.mtx --lowest 1 --history out --report out", "twice"),
    ("solve chain.mtx --lowest 1 --detach", "--server"),
    ("solve chain.mtx --lowest 1 --server http://localhost", "HOST:PORT"),
    ("solve absent.mtx --lowest 1", "absent.mtx"),
    ("solve problem-12 --lowest 1", "--server"),
    ("count chain.mtx", "--interval"),
    ("count chain.mtx --bins 0:4", "LOW:HIGH:N"),
    ("count chain.mtx --bins 4:0:3", "LOW below HIGH"),
    ("count chain.mtx --bins 0:4:2 --up-to 1", "exactly one"),
    ("solve chain.mtx chain.mtx --lowset 3", "unknown flag --lowset; did you mean --lowest?"),
    ("solve --frobnicate=1 chain.mtx --lowest 3", "unknown flag --frobnicate (see plmr solve"),
    ("slove chain.mtx --lowest 3", "unknown command slove; did you mean solve?"),
    ("solve chain.mtx --above 0 --up-to 1", "exactly one"),
    ("solve chain.mtx --lowest 1 --domain 2 1", "low end"),
    ("solve chain.mtx --lowest 1 --ranks 2", "--factor mpi"),
    ("solve chain.mtx --lowest 1 --vectors v.vtu", "--mesh"),
    ("solve chain.mtx --lowest 1 --set k", "NAME=VALUE"),
    ("solve chain.mtx --lowest 1 --set k=1 --set k=2", "once"),
    ("solve chain.mtx --lowest 1 --sweep k=0:1", "FROM:TO:POINTS"),
    ("solve chain.mtx --lowest 1 --sweep k=0:1:3 --set k=1", "twice"),
    ("solve chain.mtx --lowest 1 --sweep k=0:1:3 --sweep q=1,2", "move together"),
    ("solve chain.mtx --lowest 1 --sweep k=0:1:3 --history h.csv", "--set"),
    ("solve chain.mtx --lowest 1 --sweep k=0:1:3 --engine-orders 1", "--hz"),
    ("verify chain.mtx --lowest 1", "--vectors"),
    ("modes chain.mtx --lowest 1", "two files"),
    ("modes chain.mtx chain.mtx --mass-fraction 90", "90%"),
    ("modes chain.mtx chain.mtx --mass-fraction 0.9", "--dofs"),
    ("modes chain.mtx chain.mtx --mass-fraction 0.9 --lowest 3", "no other selection"),
    ("jobs", "--server"),
    ("example wiresow", "wiresaw"),
])
def test_bad_usage_names_its_cause(plmr, matrix, words, mention):
    done = plmr.run(*words.split(), status=2)
    assert mention in done.stderr
    assert done.stdout == ""
    assert os.listdir(plmr.folder) == [matrix]


@pytest.mark.parametrize("low, high", [
    ("-1", "-1e-3"), ("-inf", "-.5"), ("\u22121.5", "+0.25"), ("1", "inf")])
def test_negative_and_infinite_numbers_are_values(plmr, low, high):
    write_matrix(plmr.folder / "a.mtx", chain(60) - 2 * sp.identity(60))
    check_certified(plmr.json("solve", "--interval", low, high, "a.mtx"),
                    within(chain_modes(60) - 2, float(low.replace("\u2212", "-")), float(high)))


def test_formats_agree(plmr, matrix):
    command = ("solve", matrix, "--highest", 7, "--format")
    answer = json.loads(plmr.run(*command, "json").stdout)
    check_certified(answer, chain_modes(60)[-7:])
    assert answer["certificate"]["basis"] == "proved"
    assert answer["stats"].keys() >= {"iterations", "preconditioner_applications", "seconds",
                                      "factorizations", "factor_seconds", "read_seconds"}

    *pairs, summary = map(json.loads, plmr.run(*command, "jsonl").stdout.splitlines())
    assert (pairs, summary["certificate"]) == (answer["eigenpairs"], answer["certificate"])

    done = plmr.run(*command, "csv")
    rows = csv.DictReader(io.StringIO(done.stdout))
    assert [{name: float(cell) for name, cell in row.items()} for row in rows] == pairs
    assert answer["certificate"]["statement"] in done.stderr

    done = plmr.run(*command, "table")
    check_values(np.loadtxt(done.stdout.splitlines()[3:10])[:, 1], values_of(answer))
    assert done.stdout.splitlines()[-1] == answer["certificate"]["statement"]
    assert done.stderr == ""


def test_hertz_takes_and_prints_frequencies(plmr):
    write_matrix(plmr.folder / "K.mtx", 4e6 * chain(60))
    write_matrix(plmr.folder / "M.mtx", 2 * sp.identity(60))
    expected = within(np.sqrt(2e6 * chain_modes(60)) / (2 * np.pi), 50, 200)
    answer = plmr.json("solve", "K.mtx", "M.mtx", "--interval", 50, 200, "--hz")
    check_certified(answer, expected)
    check_values([pair["lambda"] for pair in answer["eigenpairs"]], (2 * np.pi * expected) ** 2)
    counted = plmr.json("count", "K.mtx", "M.mtx", "--interval", 50, 200, "--hz")
    assert counted["count"] == len(expected)
    assert "[50, 200] Hz" in counted["certificate"]["statement"]


def test_history_follows_each_eigenvalue_down(plmr):
    write_matrix(plmr.folder / "a.mtx", chain(2000))
    answer = plmr.json("solve", "a.mtx", "--lowest", 6, "--history", "h.csv")
    history = np.genfromtxt(plmr.folder / "h.csv", delimiter=",", names=True)
    assert history["backward_error"].max() > 1e-9
    converged = history["ritz_value"][history["backward_error"] <= 1e-10]
    for value in values_of(answer):
        assert np.isclose(converged, value, rtol=1e-6, atol=0).any()


@pytest.mark.parametrize("flags", [
    "--method plmr", "--method lobpcg", "--preset paper", "--block 6 --group 4 --window 3",
    "--depth 2 --stabilize --refine", "--method plmr --depth 2 --depth-growth 2",
    "--preconditioner incomplete --drop-tol 1e-3 --max-fill 20",
    "--preconditioner incomplete --absolute",
    "--preconditioner diagonal --inner-tol 1e-6 --inner-iterations 200",
    "--preconditioner-matrix near.mtx --shift 0"])
def test_every_method_finds_the_same_eigenvalues(plmr, flags):
    write_matrix(plmr.folder / "a.mtx", laplacian(25, 2))
    write_matrix(plmr.folder / "near.mtx", laplacian(25, 2) + 0.01 * sp.identity(625))
    check_certified(plmr.json("solve", "a.mtx", "--lowest", 6, *flags.split()),
                    laplacian_modes(25, 2)[:6])


def test_no_certify_claims_nothing_and_needs_no_exact_factor(plmr):
    write_matrix(plmr.folder / "a.mtx", laplacian(25, 2))
    answer = plmr.json("solve", "a.mtx", "--interval", 0, 0.2, "--no-certify",
                       "--preconditioner", "incomplete")
    check_values(values_of(answer), within(laplacian_modes(25, 2), 0, 0.2))
    assert (answer["certificate"]["complete"], answer["certificate"]["basis"]) == (False, "none")
    assert answer["stats"]["factorizations"] == 0


@pytest.mark.parametrize("phase", [1, np.exp(0.3j)])
def test_start_from_earlier_vectors_saves_work(plmr, phase):
    beside = sp.diags([-phase * np.ones(5999)], [-1])
    write_matrix(plmr.folder / "a.mtx", 2 * sp.identity(6000) + beside + beside.conj().T)
    cold = plmr.json("solve", "a.mtx", "--lowest", 4, "--vectors", "v.npy")
    warm = plmr.json("solve", "a.mtx", "--lowest", 4, "--start", "v.npy", "--vectors", "v.npy")
    check_certified(warm, chain_modes(6000)[:4])
    work = "preconditioner_applications"
    assert warm["stats"][work] < cold["stats"][work]


def test_start_of_another_order_is_refused(plmr, matrix):
    np.save(plmr.folder / "v.npy", np.ones((59, 2)))
    assert "59" in plmr.run("solve", matrix, "--lowest", 1, "--start", "v.npy", status=2).stderr


def test_full_disk_keeps_the_answer_and_the_old_file(remote, matrix):
    (remote.folder / "v.npy").write_text("old")
    done = remote.run("solve", matrix, "--lowest", 20, "--format", "json", "--vectors", "v.npy",
                      status=1,
                      preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)))
    check_certified(json.loads(done.stdout), chain_modes(60)[:20])
    assert "v.npy" in done.stderr
    assert (remote.folder / "v.npy").read_text() == "old"
    assert not list(remote.folder.glob(".*"))


def test_unwritable_standard_output_is_an_error(plmr, matrix):
    with open("/dev/full", "w") as full:
        done = plmr.run("solve", matrix, "--lowest", 1, stdout=full, status=1)
    assert "standard output" in done.stderr


def test_server_is_found_on_the_path_or_missed_clearly(plmr, matrix):
    command = [shutil.copy(BIN_DIR / "plmr", plmr.folder), "count", matrix, "--interval", "0", "4"]
    for path, status, output in (BIN_DIR, 0, "60\n"), (plmr.folder, 1, ""):
        done = subprocess.run(command, cwd=plmr.folder, env=clean_environment(PATH=path),
                              capture_output=True, text=True, timeout=PATIENCE)
        assert (done.returncode, done.stdout) == (status, output)
    assert "plmr-server" in done.stderr


def test_ctrl_c_prints_and_writes_what_was_found(plmr, long_job):
    process, first = long_job("--vectors", "v.npy")
    os.killpg(process.pid, signal.SIGINT)
    rest, messages = process.communicate(timeout=PATIENCE)
    assert process.returncode == 130
    *pairs, summary = map(json.loads, (first + rest).splitlines())
    values = values_of({"eigenpairs": pairs})
    assert 0 < len(pairs) == summary["certificate"]["found"] < 20000
    assert not summary["certificate"]["complete"]
    assert b"Interrupted" in messages
    np.testing.assert_allclose(values, chain_modes(20000)[[pair["index"] for pair in pairs]],
                               rtol=1e-8, atol=1e-14)
    check_vectors(pencil(chain(20000)), values, np.load(plmr.folder / "v.npy"))
    assert os.listdir(plmr.environment["TMPDIR"]) == []


def test_ctrl_c_in_a_pipeline_is_still_status_130(long_job):
    process, _ = long_job()
    process.send_signal(signal.SIGINT)
    process.stdout.close()
    assert process.wait(PATIENCE) == 130


def test_time_limit_ends_short(plmr, long_job):
    answer = plmr.json(*LONG_JOB, "--time-limit", 0.2, status=3)
    assert answer["verdict"] == "timed_out"
    assert not answer["certificate"]["complete"]


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_private_server_and_its_files_go_with_a_killed_client(plmr, long_job, kill):
    process, _ = long_job("--vectors", "v.npy")
    (server,) = psutil.Process(process.pid).children()
    assert os.listdir(plmr.environment["TMPDIR"])
    kill(process.pid, signal.SIGKILL)

    def gone():
        try:
            return server.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(gone, "the private server to end")
    assert os.listdir(plmr.environment["TMPDIR"]) == []
    assert os.listdir(plmr.folder) == ["long.mtx"]


def test_killed_private_server_is_reported_with_what_was_found(plmr, long_job):
    process, _ = long_job()
    psutil.Process(process.pid).children()[0].kill()
    rest, messages = process.communicate(timeout=PATIENCE)
    assert process.returncode == 1
    assert b"killed by signal 9" in messages
    assert not json.loads(rest.splitlines()[-1])["certificate"]["complete"]
    assert os.listdir(plmr.environment["TMPDIR"]) == []


def test_progress_is_drawn_on_a_terminal_and_erased(plmr, long_job):
    screen, terminal = pty.openpty()
    process = plmr.using(TERM="xterm").start(*LONG_JOB, stderr=terminal, stdout=subprocess.DEVNULL)
    os.close(terminal)
    shown = b""
    while not re.search(rb"\r\[[#-]+\] +[\d,]+/20,000 .* left", shown):
        shown += os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    while b"Interrupted" not in shown:
        shown += os.read(screen, 4096)
    assert process.wait(PATIENCE) == 130
    os.close(screen)
    assert b"\r\x1b[Kplmr: " in shown
