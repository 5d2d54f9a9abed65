"""scipy.sparse.linalg.eigsh, for the cases that plmr serves."""
import functools
from collections.abc import Callable
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from ._api import count, solve
from ._errors import InputError
from ._request import checked_count
from ._results import Result

Values = NDArray[np.float64]
# Some of a result's eigenpairs.
Part = tuple[Result, slice]

# Eigenvalues this close, relative to the largest, may be one multiple eigenvalue.
SAME_VALUE = 1e-8


@overload
def eigsh(A: Any, k: int = ..., M: Any = ..., sigma: float | None = ..., which: str = ...,
          v0: Any = ..., ncv: int | None = ..., maxiter: int | None = ..., tol: float = ...,
          return_eigenvectors: Literal[True] = ..., Minv: Any = ..., OPinv: Any = ...,
          mode: str = ..., rng: Any = ..., **options: Any) -> tuple[Values, NDArray[Any]]: ...


@overload
def eigsh(A: Any, k: int = ..., M: Any = ..., sigma: float | None = ..., which: str = ...,
          v0: Any = ..., ncv: int | None = ..., maxiter: int | None = ..., tol: float = ..., *,
          return_eigenvectors: Literal[False], Minv: Any = ..., OPinv: Any = ...,
          mode: str = ..., rng: Any = ..., **options: Any) -> Values: ...


def eigsh(A: Any, k: int = 6, M: Any = None, sigma: float | None = None, which: str = "LM",
          v0: Any = None, ncv: int | None = None, maxiter: int | None = None, tol: float = 0,
          return_eigenvectors: bool = True, Minv: Any = None, OPinv: Any = None,
          mode: str = "normal", rng: Any = None,
          **options: Any) -> tuple[Values, NDArray[Any]] | Values:
    """k eigenpairs of A v = lambda M v, as from SciPy's eigsh, but certified and always ascending.

    Without sigma, `which` is LM, SM, LA, SA or BE. With it, LM gives the k nearest sigma, LA the
    k next above and SA the k next below. `tol` bounds the backward error; zero is the default.
    v0, ncv, maxiter and rng steer ARPACK, and have no effect here. Further keywords go to solve().

    Raises NotImplementedError for a LinearOperator, Minv, OPinv, the buckling and Cayley modes,
    and SM or BE with sigma; otherwise as solve() does.
    """
    _refuse_unsupported(A, M, sigma, which, Minv, OPinv, mode)
    k = checked_count(k, "k")
    find = functools.partial(solve, A, M, vectors=bool(return_eigenvectors), tol=tol or None,
                             **{"history": False} | options)
    everything = slice(None)
    if sigma is not None and which != "LM":
        parts = [(find(lowest=k, domain=(sigma, np.inf)) if which == "LA" else
                  find(highest=k, domain=(-np.inf, sigma)), everything)]
    elif sigma is not None or which == "SM":
        parts = [(find(near=sigma or 0, k=k), everything)]
    elif which == "SA":
        parts = [(find(lowest=k), everything)]
    elif which == "LA" or (which == "BE" and k == 1):
        parts = [(find(highest=k), everything)]
    elif which == "BE":
        parts = [(find(lowest=k // 2), everything), (find(highest=k - k // 2), everything)]
    else:
        shared = {name: options[name] for name in ("server", "threads") if name in options}
        parts = _largest_in_magnitude(find, functools.partial(count, A, M, **shared), k)
    values = np.concatenate([result.values[part] for result, part in parts])
    _check_ends_are_apart(parts, values)
    if not return_eigenvectors:
        return values
    vectors = [result.vectors[:, part] for result, part in parts if result.vectors is not None]
    return values, vectors[0] if len(vectors) == 1 else np.hstack(vectors)


def _refuse_unsupported(a: Any, m: Any, sigma: float | None, which: str, m_inverse: Any,
                        shifted_inverse: Any, mode: str) -> None:
    if which not in ("LM", "SM", "LA", "SA", "BE"):
        raise InputError(f"which must be one of LM, SM, LA, SA and BE, not {which!r}")
    for unsupported, what in [
            (hasattr(a, "matvec") or hasattr(m, "matvec"),
             "a LinearOperator: the server needs the entries, as a sparse matrix or an array"),
            (m_inverse is not None, "Minv: leave it out, as the server factors for itself"),
            (shifted_inverse is not None, "OPinv: leave it out, as the server factors for itself"),
            (mode != "normal", f"mode={mode!r}: plmr.solve(A, M, interval=...) takes an indefinite "
                               "M directly"),
            (sigma is not None and which in ("SM", "BE"), f"which={which!r} with sigma")]:
        if unsupported:
            raise NotImplementedError(f"plmr.eigsh does not support {what}")


def _largest_in_magnitude(find: Callable[..., Result], count_in: Callable[..., int],
                          k: int) -> list[Part]:
    """The k highest, but for those that the lowest outweigh."""
    high = find(highest=k)
    if high.values[-1] <= 0:
        return [(find(lowest=k), slice(None))]
    rivals = min(k, count_in(interval=(-np.inf, -high.values[0])))
    if rivals == 0:
        return [(high, slice(None))]
    low = find(lowest=rivals)
    # The i-th lowest displaces the i-th of the highest if it is further below zero than that is
    # above. Where they differ by rounding alone, either will do.
    rounding = 8 * np.finfo(float).eps * high.values[-1]
    displaced = int(np.sum(-low.values > high.values[:rivals] + rounding))
    return [(low, slice(displaced)), (high, slice(displaced, None))]


def _check_ends_are_apart(parts: list[Part], values: Values) -> None:
    """Two solves that shared an eigenspace might give the same vector twice."""
    first, part = parts[0]
    border = len(first.values[part])
    if first.vectors is not None and 0 < border < len(values) \
            and values[border] - values[border - 1] <= SAME_VALUE * abs(values).max():
        raise NotImplementedError(
            "plmr.eigsh does not support taking from both ends of the spectrum where they meet in "
            f"one multiple eigenvalue, {values[border]:g}: use which='SA' or 'LA'")
