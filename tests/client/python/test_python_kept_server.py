"""The private server that stays between calls, under threads and forks."""
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import plmr
from harness import PATIENCE, wait_until
from oracle import chain, chain_modes, check_values
from python_checks import LONG_ORDER, check_result, nothing_is_left, private_servers

PRELUDE = """
import multiprocessing, os, sys, threading, numpy as np, scipy.sparse, plmr
def chain(n):
    return scipy.sparse.diags([-1.0, 2, -1], [-1, 0, 1], shape=(n, n))
def lowest(n):
    return plmr.eigsh(chain(n), 1, which="SA")[0][0]
"""


def output_of(script):
    done = subprocess.run([sys.executable, "-c", PRELUDE + script], capture_output=True, text=True,
                          timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_calls_share_a_server_and_a_dead_one_is_replaced(scratch):
    plmr.eigsh(chain(20))
    (server,) = private_servers(scratch)
    plmr.solve(chain(30), interval=(0, 1))
    assert private_servers(scratch) == [server]
    server.kill()
    wait_until(lambda: os.waitid(os.P_PID, server.pid, os.WEXITED | os.WNOWAIT), "its end")
    check_result(plmr.solve(chain(20), lowest=2), chain_modes(20)[:2])
    assert nothing_is_left(scratch)


def test_an_idle_server_goes_unless_it_holds_an_upload(scratch, monkeypatch):
    monkeypatch.setattr("plmr._kept_server.IDLE_SECONDS", 0.02)
    with plmr.upload(chain(20)) as problem:
        (holder,) = private_servers(scratch)
        plmr.solve(chain(20), lowest=1, memory="1G")  # on a server of its own
        wait_until(lambda: private_servers(scratch) == [holder], "the idle server to go")
        check_result(plmr.solve(problem, lowest=2), chain_modes(20)[:2])
    wait_until(lambda: not private_servers(scratch), "the upload's server to go")


def test_threads_share_the_server(scratch):
    def solve(order):
        return plmr.solve(chain(order), lowest=3, history=bool(order % 2))

    with ThreadPoolExecutor(8) as pool:
        for order, result in zip(range(20, 60), pool.map(solve, range(20, 60))):
            check_result(result, chain_modes(order)[:3])
    assert len(private_servers(scratch)) == 1


def test_forked_children_solve_on_servers_of_their_own(scratch):
    values = output_of("""
print(lowest(10), flush=True)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(*pool.map(lowest, [11, 12, 13]), lowest(14), sep="\\n")
""")
    check_values(sorted(map(float, values)), [chain_modes(order)[0] for order in range(10, 15)])
    wait_until(lambda: nothing_is_left(scratch), "the servers to go with their callers")


def test_a_child_forked_during_a_call_fails_at_once_and_the_call_goes_on(scratch):
    refusal, found = output_of(f"""
with plmr.eigenpairs(chain({LONG_ORDER}), interval=(0, 4), vectors=False, threads=1) as pairs:
    next(pairs)
    if (child := os.fork()) == 0:
        try:
            lowest(10)
        except plmr.ServerError as error:
            print(error, flush=True)
        sys.exit()
    assert os.waitpid(child, 0)[1] == 0
    print(len([next(pairs) for _ in range(60)]))
""")
    assert "forked during a call" in refusal and found == "60"
    assert nothing_is_left(scratch)
