#!/usr/bin/python3
"""usage: make_state_fixture.py state-format-N.tar.xz

Writes the state folder of a killed server, with every kind of record and file in it.
"""
import sys
import tarfile
import tempfile
from pathlib import Path

import known
import numpy as np
import scipy.sparse as sp

sys.path.append(str(Path(__file__).resolve().parents[1]))

from served import Served, sweep_of  # noqa: E402


def fill(served):
    client = served.connect(token="first-token")
    grid, slow = known.laplacian(8), known.exponential(24)

    def submit(name, problem, selection, spec=None, **options):
        return client.submit(problem, selection, name,
                             {"annotations": {"name": name}, **(spec or {})}, **options)

    stored = client.upload(grid.terms, name="grid", request_id="upload-1")
    ring = client.upload(known.ring(30).terms, name="ring")
    served.connect(token="second-token").upload([("t", grid.matrix), ("-lambda", None)],
                                                name="another's", parameters={"t": 1})
    client.story(submit("grid", stored, {"lowest": 6}, vectors=True, history=True))
    client.story(submit("ring", ring, {"lowest": 6}, vectors=True))
    client.story(submit("refused", stored, {"lowest": 1000}))
    aids = {"preconditioner_id": client.precondition(stored, grid.matrix + sp.eye(64) / 50).id,
            "start_vectors_id": client.upload_vectors(np.random.default_rng(0).random((64, 2)))}

    flux = known.flux_ring(12).upload(client, name="flux")
    client.story(submit("sweep", flux, {"lowest": 12}, sweep_of(t=[1, 2, 3]), vectors=True))
    line = {"name": "g", "x": [-100, 100], "y": [-100, 100]}
    client.upload([("1", known.laplacian(9, 1).matrix), ("-g(lambda)", None)], name="fixed",
                  fixed=[0], tables=[line], domain={"low": 0, "high": 5})

    deleted = client.upload(slow.terms)
    interrupted = submit("interrupted", deleted, slow.interval(10, 400)[0], threads=2)
    client.DeleteProblem(id=deleted)
    submit("queued", stored, {"lowest": 3}, aids)
    second = served.connect(token="second-token")
    sweep = second.submit(second.ListProblems().problems[0].id, {"lowest": 3},
                          spec=sweep_of(t=np.linspace(1, 2, 600)))
    second.await_eigenpairs(sweep)
    client.await_eigenpairs(interrupted)


def anonymous(member):
    member.uid, member.gid, member.uname, member.gname, member.mtime = 0, 0, "", "", 0
    return member


def main(archive):
    with tempfile.TemporaryDirectory() as folder:
        state = Path(folder) / "state"
        state.mkdir()
        (state / "tokens").write_text("first first-token\nsecond-token\n")
        served = Served(folder, "--state-dir", state, "--tokens", state / "tokens",
                        "--threads", 1, "--max-running-jobs", 1)
        try:
            fill(served)
        finally:
            served.kill()
        with tarfile.open(archive, "x:xz") as files:
            files.add(state, ".", filter=anonymous)


if __name__ == "__main__":
    main(*sys.argv[1:])
