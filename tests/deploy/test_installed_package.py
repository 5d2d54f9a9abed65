"""What `cmake --install` and `cpack` give works outside the checkout, as the docs show it."""
import json
import os
import re
import subprocess

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from numpy.testing import assert_allclose

from harness import BIN_DIR, ROOT

BUILD = BIN_DIR.parent


def output_of(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that has been moved, so that no path in it can be absolute."""
    folder = tmp_path_factory.mktemp("package")
    output_of("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


@pytest.fixture(scope="module")
def examples(prefix, tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    page = (ROOT / "docs/library.md").read_text()
    for name, code in re.findall(r"```\w+\n(?:#|//) (\S+)\n(.*?)```", page, re.DOTALL):
        (folder / name).write_text(code)
    # An instrumented library links only with its own flags.
    flags = re.search("CMAKE_CXX_FLAGS:STRING=(.*)", (BUILD / "CMakeCache.txt").read_text())[1]
    output_of("cmake", "-G", "Ninja", "-S", folder, "-B", folder / "build",
              f"-DCMAKE_PREFIX_PATH={prefix}", f"-DCMAKE_CXX_FLAGS={flags} -Wall -Wextra -Werror")
    output_of("cmake", "--build", folder / "build")
    return lambda name: sorted(map(float, output_of(folder / "build" / name).split()))


def test_installed_programs_solve(prefix, tmp_path):
    (tmp_path / "a.csv").write_text("2,-1\n-1,2\n")
    answer = output_of(prefix / "bin/plmr", "solve", "a.csv", "--lowest", "2", "--format", "json",
                       cwd=tmp_path, env={})
    assert_allclose([pair["value"] for pair in json.loads(answer)["eigenpairs"]], [1, 3])


def test_installed_protos_compile(prefix, tmp_path):
    output_of("protoc", f"-I{prefix}/share/plmr/proto", f"--python_out={tmp_path}",
              "plmr/v1/eigensolver.proto")
    assert "SubmitJob" in (tmp_path / "plmr/v1/eigensolver_pb2.py").read_text()


def test_one_call_example(examples):
    chain = 2 - 2 * np.cos(np.arange(1, 6) * np.pi / 1001)
    assert_allclose(examples("modes"), chain / 3, rtol=1e-8)


def test_only_public_headers_are_installed(prefix):
    headers = {path.name for path in (prefix / "include/plmr").rglob("*.h")}
    assert {"plmr.h", "solver.h", "ldl.h"} <= headers
    assert not {"bplmr.h", "counter.h", "multifrontal.h"} & headers


def test_nonlinear_example(examples):
    chain = 2 - 2 * np.cos(np.arange(1, 1001) * np.pi / 1001)
    roots = [scipy.optimize.brentq(lambda x: mu - x + np.exp(-x) / 2, 0, 5) for mu in chain]
    assert_allclose(examples("delay"), [x for x in roots if 1 <= x <= 1.1], rtol=1e-9)


def test_matrix_free_example(examples):
    values = scipy.linalg.eigvalsh_tridiagonal(np.arange(1.0, 501), np.full(499, -0.5))
    nearest = np.sort(values[np.argsort(abs(values - 2.4))[:4]])
    assert_allclose(examples("matrix_free"), nearest, rtol=1e-8)


@pytest.mark.skipif("-conda-" in os.environ.get("CXX", ""), reason="built on conda's libraries")
def test_debian_packages_name_their_dependencies(tmp_path):
    output_of("cpack", "-B", tmp_path, "-D", "CPACK_DEBIAN_COMPRESSION_TYPE=zstd", cwd=BUILD)
    [programs], [library] = tmp_path.glob("plmr_*.deb"), tmp_path.glob("libplmr-dev_*.deb")
    depends = output_of("dpkg-deb", "--field", programs, "Depends")
    names = {entry.split()[0] for entry in depends.split(",")}
    # The first two are loaded on demand, the third is linked, and the last is for TLS.
    assert {"libmatio11", "libarchive13", "libsqlite3-0", "ca-certificates"} <= names
    assert "./usr/bin/plmr-server" in output_of("dpkg-deb", "--contents", programs)
    assert "/cmake/plmr/plmr-config.cmake" in output_of("dpkg-deb", "--contents", library)
