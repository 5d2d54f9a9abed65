"""scipy.sparse.linalg.eigsh, with a certificate."""
import warnings
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, aslinearoperator

from ._arrays import as_matrix, checked_order, is_operator
from ._checks import checked_count, checked_real
from ._errors import CertificateWarning, IncompleteError, InputError
from ._operators import entries_of, operator_type, product_of
from ._ranking import Pairs, Spectrum, Transform
from ._request import refuse_keywords
from ._results import Result

Values = NDArray[np.floating[Any]]

# Up to this order, an operator's entries take no more products than an iteration would.
PROBED_ORDER = 1000
# How far, relatively, the eigenvalues of OPinv may be from those that A and M give its vectors.
INVERSE_MISMATCH = 1e-4


class NoConvergence(IncompleteError, ArpackNoConvergence):
    """eigsh() found fewer than k. As SciPy's error does, it holds those that were found."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.eigenvalues, self.eigenvectors = result.values, result.vectors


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

    `which` ranks the eigenvalues as in SciPy, with `sigma` by their transform for the `mode`.
    `tol` bounds the backward error, and zero is as far as rounding allows. OPinv and Minv are used
    only with large LinearOperators. v0, ncv, maxiter and rng steer ARPACK, and have no effect
    here. Further keywords go to solve().

    It gives a CertificateWarning if it has k eigenpairs but cannot certify them, and raises
    NoConvergence if it has fewer; otherwise it raises as solve() does.
    """
    _check_choices(which, mode, sigma, M, Minv, OPinv)
    refuse_keywords(options, "eigsh", "hz", "vectors", "report")
    a, m = _operand(A, "A"), None if M is None else _operand(M, "M")
    k, order = checked_count(k, "k"), a.shape[0]
    if k > order and isinstance(a, np.ndarray):
        warnings.warn(f"k is {k}, but the order is {order}: giving all", RuntimeWarning, 2)
        k = order
    sigma = None if sigma is None else checked_real(sigma, "sigma")
    transform, single = Transform.of(sigma, mode), _is_single(a)
    options = {"history": False, "vectors": bool(return_eigenvectors), "tol": tol} | options
    try:
        if not is_operator(a) and not is_operator(m):
            found, doubts = _find(a, m, transform, which, k, options)
        else:
            found, doubts = _find_for_operators(a, m, (sigma, mode, OPinv, Minv), which, k, options)
    except IncompleteError as error:
        raise NoConvergence(error.result) from None
    for doubt in dict.fromkeys(doubts):
        warnings.warn(doubt, CertificateWarning, 2)
    if np.any(found.values[1:] < found.values[:-1]):
        found = found.take(np.argsort(found.values, kind="stable"))
    values: Values = found.values.astype(np.float32 if single else float)
    if found.vectors is None or not return_eigenvectors:
        return values
    vectors = found.vectors
    if sigma is not None and mode == "buckling":
        # M may be indefinite there, so SciPy normalizes with A.
        sizes = abs(found.values)
        vectors = vectors / np.sqrt(np.where(sizes > found.errors, sizes, 1))
    if single:
        vectors = vectors.astype(np.complex64 if vectors.dtype.kind == "c" else np.float32)
    return values, vectors


def _check_choices(which: str, mode: str, sigma: float | None, m: Any, m_inverse: Any,
                   shifted_inverse: Any) -> None:
    if which not in ("LM", "SM", "LA", "SA", "BE"):
        raise InputError(f"which must be one of LM, SM, LA, SA and BE, not {which!r}")
    if sigma is not None and mode not in ("normal", "buckling", "cayley"):
        raise InputError(f"mode must be one of normal, buckling and cayley, not {mode!r}")
    if shifted_inverse is not None and sigma is None:
        raise InputError("OPinv stands for the inverse of A - sigma M, so it needs sigma")
    if m_inverse is not None and (m is None or sigma is not None):
        raise InputError("Minv goes with M, and not with sigma")


def _operand(source: Any, label: str) -> Any:
    if not is_operator(source):
        return as_matrix(source, label)
    small = checked_order(tuple(source.shape), label) <= PROBED_ORDER
    return entries_of(source, label) if small else source


def _is_single(operand: Any) -> bool:
    return (operator_type(operand) if is_operator(operand) else operand.dtype).char in "fF"


def _find(a: Any, m: Any, transform: Transform, which: str, k: int,
          options: dict[str, Any]) -> tuple[Pairs, list[str]]:
    """The eigenpairs, and whatever could not be certified."""
    spectrum = Spectrum(a, m, options)
    return spectrum.ranked(transform, which, k), spectrum.doubts


def _find_for_operators(a: Any, m: Any, steering: tuple[float | None, str, Any, Any], which: str,
                        k: int, options: dict[str, Any]) -> tuple[Pairs, list[str]]:
    sigma, mode, shifted_inverse, m_inverse = steering
    transform = Transform.of(sigma, mode)
    if any(is_operator(operand) and _is_single(operand) for operand in (a, m)):
        options = options | {"tol": max(options["tol"], 8 * float(np.finfo(np.float32).eps))}
    if transform.needs_only_ends(which):
        aid = {} if m_inverse is None else {"preconditioner": m_inverse}
        return _find(a, m, transform, which, k, aid | options)
    if sigma is not None and shifted_inverse is not None and which != "SM":
        return _find_by_inverse(a, m, (sigma, mode, shifted_inverse), which, k, options)
    # Inside the spectrum, only counts can tell which eigenvalues are wanted.
    a, m = (entries_of(part, label) if is_operator(part) else part
            for part, label in ((a, "A"), (m, "M")))
    return _find(a, m, transform, which, k, options)


def _find_by_inverse(a: Any, m: Any, steering: tuple[float, str, Any], which: str, k: int,
                     options: dict[str, Any]) -> tuple[Pairs, list[str]]:
    """The wanted values of theta are at the ends of its spectrum, which a random test certifies."""
    sigma, mode, shifted_inverse = steering
    weight = a if mode == "buckling" else m
    weigh = (lambda block: block) if weight is None else product_of(weight, "the mass")
    invert = product_of(shifted_inverse, "OPinv")

    def transformed(block: NDArray[Any]) -> Any:
        weighed = weigh(block.reshape(len(block), -1))
        product = weigh(invert(weighed))
        return weighed + 2 * sigma * product if mode == "cayley" else product

    kind = np.result_type(*(aslinearoperator(part).dtype for part in (a, m) if part is not None))
    found, doubts = _find(LinearOperator(a.shape, transformed, matmat=transformed, dtype=kind),
                          weight, Transform.of(None, mode), which, k, options | {"vectors": True})
    vectors = found.vectors
    assert vectors is not None
    stiffness, mass = (np.einsum("ij,ij->j", vectors.conj(), vectors if part is None else
                                 product_of(part, label)(vectors)).real
                       for part, label in ((a, "A"), (m, "M")))
    values = stiffness / mass
    if not np.allclose(Transform.of(sigma, mode).theta(values), found.values, INVERSE_MISMATCH, 0):
        doubts.append("OPinv is not the inverse of A - sigma M, so these are its eigenvectors and "
                      "may not be those of A.")
    return Pairs(values, np.zeros(k), vectors / np.sqrt(abs(mass))), doubts
