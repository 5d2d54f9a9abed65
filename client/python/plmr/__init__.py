"""Certified eigenpairs of large sparse Hermitian problems, linear and nonlinear.

    result = plmr.solve(K, M, interval=(0, 1e6))
    result.values, result.vectors, result.certificate

The work is done by plmr-server: a private one by default, a shared one, or one on each worker of a
Dask cluster.
"""
from ._api import Eigenpairs, count, eigenpairs, solve
from ._eigsh import eigsh
from ._endpoint import Server
from ._errors import IncompleteError, InputError, Interrupted, PlmrError, ServerError
from ._request import Options
from ._results import Certificate, Eigenpair, Result, Shortfall

__version__ = "0.1.0"

__all__ = ["Certificate", "Eigenpair", "Eigenpairs", "IncompleteError", "InputError", "Interrupted",
           "Options", "PlmrError", "Result", "Server", "ServerError", "Shortfall", "count",
           "eigenpairs", "eigsh", "solve"]
