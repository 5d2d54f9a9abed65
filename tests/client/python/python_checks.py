"""Problems and checks that the Python client's tests share."""
import contextlib

import numpy as np
import psutil
import scipy.optimize
import scipy.sparse as sp

import plmr
from oracle import chain, chain_modes, check_values, check_vectors, laplacian, laplacian_modes

# A job that lasts until it is stopped, and its eigenvalues.
LONG_ORDER = 30_000
LONG_MODES = chain_modes(LONG_ORDER)


def delay_problem(points):
    """The terms of L - lambda + exp(-lambda) / 2, and all its eigenvalues, many of them double."""
    identity = sp.identity(points**2)
    roots = [scipy.optimize.brentq(lambda x: mode - x + np.exp(-x) / 2, 0, 9, xtol=1e-14)
             for mode in laplacian_modes(points, 2)]
    return [("1", laplacian(points, 2)), ("-lambda", identity),
            ("exp(-lambda)", identity / 2)], np.array(roots)


def crossing_problem():
    """Two chains whose eigenvalues pass through one another as `tilt` rises: the terms, the
    tilts, and the curves of the four lowest, in the order in which they start."""
    lifted = sp.diags([1.0] * 8 + [0] * 8)
    terms = [("1", sp.block_diag([chain(8), chain(8)])), ("tilt", lifted), ("-lambda", "identity")]
    tilts, (first, second) = np.linspace(-0.2, 0.21, 9), chain_modes(8)[:2]
    return terms, tilts, np.array([first, first, second, second]) + np.outer(tilts, [1, 0, 1, 0])


def check_result(result, expected, terms=None):
    check_values(result.values, expected)
    assert np.all(np.diff(result.values) >= 0)
    assert list(result.indices) == list(range(len(expected)))
    certificate = result.certificate
    assert certificate.complete and not certificate.reasons
    assert certificate.expected == certificate.found == len(expected)
    if terms:
        check_vectors(terms, result.values, result.vectors)


def check_partial(result, expected):
    """Some of the eigenvalues, each in its place."""
    assert not result.certificate.complete
    assert 0 < result.certificate.found == len(result.values) < len(expected)
    assert result.certificate.expected == len(expected)
    np.testing.assert_allclose(result.values, expected[result.indices], rtol=1e-8, atol=1e-14)


def private_servers(scratch):
    """The living private servers that keep their files in this folder."""
    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if process.name() == "plmr-server" and process.environ().get("TMPDIR") == str(scratch):
                found.append(process)
    return found


def nothing_is_left(scratch):
    """Once this process lets its kept server go, which a call under way would prevent."""
    plmr.stop_private_server()
    return not private_servers(scratch) and not list(scratch.glob("plmr-*"))
