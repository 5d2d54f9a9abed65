"""Certified eigenpairs of large sparse Hermitian problems, linear and nonlinear.

    result = plmr.solve(K, M, interval=(0, 1e6))
    result.values, result.vectors, result.certificate

The work is done by plmr-server: a private one by default, a shared one, or one on each worker of a
Dask cluster.
"""
from ._api import Eigenpairs, eigenpairs, forecast, solve, sweep, upload, verify
from ._count import count
from ._eigsh import NoConvergence, eigsh
from ._endpoint import Server
from ._errors import (CertificateWarning, IncompleteError, InputError, Interrupted, PlmrError,
                      ServerError)
from ._files import read_matrix
from ._kept_server import stop_private_server
from ._modes import Modes, modes
from ._options import Options
from ._problem import Term
from ._results import Certificate, Eigenpair, Forecast, Result, Shortfall, Sweep
from ._stored import Problem

__version__ = "0.1.0"

__all__ = ["Certificate", "CertificateWarning", "Eigenpair", "Eigenpairs", "Forecast",
           "IncompleteError", "InputError", "Interrupted", "Modes", "NoConvergence", "Options",
           "PlmrError", "Problem", "Result", "Server", "ServerError", "Shortfall", "Sweep", "Term",
           "count", "eigenpairs", "eigsh", "forecast", "modes", "read_matrix", "solve",
           "stop_private_server", "sweep", "upload", "verify"]
