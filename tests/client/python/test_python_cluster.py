"""Jobs on a real Dask scheduler and two worker processes."""
import contextlib
import itertools
import json
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil
import pytest
import scipy.sparse as sp

import plmr
from dask_cluster import DaskCluster
from harness import PATIENCE, Client, wait_until, write_matrix, write_terms
from oracle import (chain, chain_modes, check_certified, check_values, check_vectors, laplacian,
                    laplacian_modes, pencil, values_of, within)
from python_checks import (LONG_MODES, LONG_ORDER, check_result, crossing_problem, delay_problem,
                           nothing_is_left, private_servers)

# Most eigenvalues of each are double, and one is 24-fold.
PROBLEMS = {"linear": (pencil(laplacian(24, 2)), laplacian_modes(24, 2)),
            "nonlinear": delay_problem(24)}
INTERVAL = (2, 5)


@pytest.fixture(scope="module")
def processes():
    with tempfile.TemporaryDirectory() as folder:
        cluster = DaskCluster(Path(folder))
        yield cluster
        cluster.close()


@pytest.fixture
def cluster(processes):
    """Whatever a test does, it must leave no server and no plugin on the workers."""
    processes.grow_to(2)
    yield processes
    wait_until(lambda: nothing_is_left(processes.folder), "the servers to go")
    wait_until(lambda: "plmr" not in str(processes.client.run(
        lambda dask_worker: list(dask_worker.plugins))), "the plugins to go")


def command(cluster, *words):
    return subprocess.Popen([sys.executable, "-m", "plmr.cluster", cluster.file, *map(str, words)],
                            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def finish(process, status=0):
    stdout, stderr = process.communicate(timeout=PATIENCE)
    assert process.returncode == status, stderr
    return stdout, stderr


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_same_answer_as_one_server(cluster, name):
    terms, values = PROBLEMS[name]
    result = plmr.solve(terms, interval=INTERVAL, cluster=cluster.client)
    assert nothing_is_left(cluster.folder)
    check_result(result, within(values, *INTERVAL), terms)
    alone = plmr.solve(terms, interval=INTERVAL, vectors=False)
    check_values(result.values, alone.values)
    assert result.certificate == alone.certificate
    assert 4 <= result.stats["slices"] == len(set(result.history["slice"]))


def test_other_selections_and_a_pole(cluster):
    def solve(*problem, **keywords):
        return plmr.solve(*problem, cluster=cluster.client, slices=3, **keywords)

    matrix, modes = sp.diags([1j, 2, -1j], [-1, 0, 1], shape=(60, 60)), chain_modes(60)
    check_result(solve(matrix, highest=20), modes[-20:], pencil(matrix))
    check_result(solve(matrix, near=2, k=20), modes[20:40], pencil(matrix))
    check_result(solve(matrix, interval=(5, 6)), [], pencil(matrix))
    check_result(solve(laplacian(8, 2), lowest=34), laplacian_modes(8, 2)[:34])
    # mode - x + 1 / (x - 2) has a root on each side of the pole.
    roots = np.concatenate([np.roots([1, -mode - 2, 2 * mode - 1]) for mode in modes])
    terms = [("1", chain(60)), ("-lambda + 1/(lambda-2)", sp.identity(60))]
    check_result(solve(terms, interval=(0, 4)), within(roots, 0, 4), terms)


@pytest.mark.parametrize("name, victim", [
    ("linear", "worker"), ("nonlinear", "worker"), ("linear", "server")])
def test_a_loss_in_mid_run(cluster, name, victim, tmp_path):
    def arm():
        """Sends SIGKILL while this worker's second slice is in hand."""
        from plmr.cluster import _worker
        collect, calls = _worker._collect, itertools.count(1)

        def collect_or_die(*arguments):
            if next(calls) == 2:
                _worker._collect = collect
                (tmp_path / "struck").touch()
                worker = psutil.Process()
                (worker if victim == "worker" else worker.children()[0]).kill()
            return collect(*arguments)

        _worker._collect = collect_or_die

    terms, values = PROBLEMS[name]
    cluster.client.run(arm, workers=list(cluster.client.nthreads())[:1])
    stream = plmr.eigenpairs(terms, interval=INTERVAL, cluster=cluster.client, slices=12)
    pairs = sorted(stream, key=lambda pair: pair.index)
    assert (tmp_path / "struck").exists()
    assert len(cluster.client.nthreads()) == (1 if victim == "worker" else 2)
    check_result(stream.result, within(values, *INTERVAL))
    check_vectors(terms, stream.result.values, np.column_stack([pair.vector for pair in pairs]))


def test_each_worker_keeps_one_server_with_one_problem(cluster):
    with plmr.eigenpairs(chain(900), lowest=600, cluster=cluster.client, slices=20,
                         vectors=False) as stream:
        next(stream)
        servers = wait_until(lambda: len(found := private_servers(cluster.folder)) == 2 and found,
                             "both servers")
        for _ in range(250):
            next(stream)
        assert private_servers(cluster.folder) == servers
        for socket in cluster.folder.glob("plmr-*/*sock*"):
            servers.pop()
            assert len(Client(cluster.folder).json("problems", "--server", f"unix:{socket}")) == 1
        assert not servers
    assert nothing_is_left(cluster.folder)


def test_vector_files_and_reruns(cluster, tmp_path):
    terms, values = PROBLEMS["linear"]

    def run(**keywords):
        return plmr.solve(terms, cluster=cluster.client, output=tmp_path,
                          **{"interval": INTERVAL} | keywords)

    def check(result, reused):
        check_result(result, within(values, *INTERVAL))
        assert result.vectors is None and result.stats["reused_slices"] == reused
        check_vectors(terms, result.values, np.hstack([np.load(f) for f in result.vector_files]))
        return [file.stat().st_ino for file in result.vector_files]

    first = run()
    written, files = check(first, 0), first.vector_files
    files[0].with_suffix(".json").unlink()
    files[1].write_bytes(files[1].read_bytes()[:-8])
    files[2].with_suffix(".json").write_text("{")
    assert check(run(), len(files) - 3)[3:] == written[3:]
    again = run()
    check(again, len(files))
    assert again.stats["factorizations"] == 0 and np.array_equal(again.values, first.values)
    with pytest.raises(plmr.InputError, match="differs in its selection"):
        run(interval=(2, 4))
    with pytest.raises(plmr.InputError, match="differs in its problem"):
        plmr.solve(chain(9), interval=INTERVAL, cluster=cluster.client, output=tmp_path)


def test_a_folder_of_format_1_is_finished(cluster, tmp_path):
    """Release 0.1 made it for this job. Its last slice has been taken away."""
    folder = shutil.copytree(Path(__file__).with_name("cluster-folder-1"), tmp_path / "run")
    result = plmr.solve(folder / "chain.mtx", lowest=12, cluster=cluster.client, output=folder)
    check_result(result, chain_modes(24)[:12])
    assert result.stats["reused_slices"] == result.stats["slices"] - 1 > 0
    check_vectors(pencil(chain(24)), result.values,
                  np.hstack([np.load(file) for file in result.vector_files]))


def test_a_sweep_follows_its_branches_across_workers(cluster):
    terms, tilts, curves = crossing_problem()
    swept = plmr.sweep(terms, {"tilt": tilts}, lowest=4, cluster=cluster.client, slices=3)
    assert swept.complete
    np.testing.assert_allclose(swept.curves, curves, rtol=1e-8)


def test_a_folder_that_the_workers_cannot_see(cluster, tmp_path):
    # Each process reads this path as its own working directory, and the workers' is another.
    with contextlib.chdir(tmp_path), pytest.raises(plmr.InputError, match="all workers share"):
        plmr.solve(chain(40), lowest=5, cluster=cluster.client, output="/proc/self/cwd/run")


def test_failures_are_never_certified(cluster):
    def solve(*problem, **keywords):
        return plmr.solve(*problem, cluster=cluster.client, **keywords)

    with pytest.raises(plmr.IncompleteError, match="tolerance"):
        solve(chain(40), lowest=10, tol=1e-19, slices=2)
    with pytest.raises(plmr.IncompleteError, match="time limit"):
        solve(chain(LONG_ORDER), interval=(0, 4), time_limit=0.3, vectors=False)
    with pytest.raises(plmr.ServerError, match="memory"):
        solve(chain(LONG_ORDER), lowest=10, memory="10K")
    for problem, keywords, cause in [
            (np.triu(np.ones((3, 3))), {}, "symmetric|Hermitian"), (chain(1), {}, "only 1"),
            (chain(3), {"slices": 0}, "slices"), (chain(3), {"certify": False}, "certify"),
            (chain(3), {"start": np.ones(3)}, "start")]:
        with pytest.raises(plmr.InputError, match=cause):
            solve(problem, lowest=2, **keywords)


def test_the_command(cluster, tmp_path):
    terms, values = PROBLEMS["nonlinear"]
    problem = write_terms(tmp_path / "delay", terms)
    words = [problem, "--interval", "-1e-3", 2, "--output", tmp_path / "run", "--vectors"]
    answer = json.loads(finish(command(cluster, *words, "--format", "json"))[0])
    check_certified(answer, within(values, 0, 2))
    check_vectors(terms, values_of(answer), np.hstack([np.load(f) for f in answer["vector_files"]]))
    table = finish(command(cluster, *words))[0].splitlines()
    check_values(np.loadtxt(table[1:-1])[:, 1], within(values, 0, 2))
    assert table[-1] == answer["certificate"]["statement"]
    assert "absent.toml" in finish(command(cluster, "absent.toml", "--lowest", 1), status=2)[1]


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_the_workers_stop_with_their_caller(cluster, tmp_path, ending):
    matrix = write_matrix(tmp_path / "chain.mtx", chain(LONG_ORDER))
    process = command(cluster, matrix, "--lowest", 9000, "--slices", 90, "--output", tmp_path,
                      "--format", "json")
    try:
        wait_until(lambda: len(list(tmp_path.glob("slice-*.json"))) > 3, "some slices")
        process.send_signal(ending)
        if ending == signal.SIGTERM:
            answer = json.loads(finish(process, status=130)[0])
            assert nothing_is_left(cluster.folder)
            assert not answer["certificate"]["complete"] and answer["eigenpairs"]
            for pair in answer["eigenpairs"]:
                assert pair["value"] == pytest.approx(LONG_MODES[pair["index"]], rel=1e-7)
    finally:
        process.kill()
        process.communicate()
