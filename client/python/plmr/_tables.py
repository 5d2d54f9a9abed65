"""Functions that expressions cannot spell: measured points, and Python callables."""
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ._errors import InputError
from ._protocol import Message, pb

Function = Callable[[float], float]

# Pieces of low degree keep the server's bounds on them tight.
DEGREES = (4, 8, 16, 32)
MOST_PIECES = 400
# The fit aims at this share of the tolerance, and settles for all of it if the function is noisy.
AIM = 1e-3
ROUNDING = 32 * np.finfo(float).eps
# Near its zeros, a function is measured against this share of its typical size.
SMALLEST_SIZE = 1e-3
# Counts are made just outside an interval, so the fit reaches this share of the width beyond it.
MARGIN = 1e-3
NARROWEST_PIECE = 1e-13


def table_of_points(name: str, points: Any) -> Message:
    """From a pair (x, y), or from an array with those two columns."""
    try:
        array = np.asarray(points)
        x, y = array if isinstance(points, tuple) or array.shape[-1] != 2 else array.T
        if array.ndim == 2 and array.dtype.kind in "iuf":
            return pb.Table(name=name, x=x.astype(float).tolist(), y=y.astype(float).tolist())
    except (TypeError, ValueError, IndexError):
        pass
    raise InputError(f"the table {name} must be a function, a pair (x, y) of real arrays of one "
                     "length, or an array of two columns")


def fitted_table(name: str, function: Function, ends: tuple[float, float],
                 tolerance: float) -> Message:
    """Chebyshev interpolants that meet at their ends, halved until each is within the tolerance."""
    low, high = ends
    if not (math.isfinite(low) and math.isfinite(high) and low < high):
        raise InputError(f"{name} is a Python function, which is fitted on a finite stretch: give "
                         "interval=(low, high) or domain=(low, high)")
    typical = float(np.median(abs(_sample(name, function, np.linspace(low, high, 33)))))
    reach = MARGIN * (high - low)
    low, high = _widened(function, low, -reach), _widened(function, high, reach)
    table, pending = pb.Table(name=name, x=[low], fit_error=0), [high]
    while pending:
        start, end = table.x[-1], pending[-1]
        if fit := _fit_piece(name, function, (start, end), tolerance, SMALLEST_SIZE * typical):
            table.x.append(pending.pop())
            table.pieces.add(coefficients=fit[0].tolist())
            table.fit_error = max(table.fit_error, fit[1])
        elif len(table.pieces) < MOST_PIECES and \
                end - start > NARROWEST_PIECE * max(abs(low), abs(high)):
            pending.append((start + end) / 2)
        else:
            raise InputError(
                f"{name} cannot be fitted to {tolerance:g} near {start:.6g}, where it has a pole, "
                "a jump or noise: keep the interval clear of that, write a pole as an expression, "
                "or raise tol")
    return table


def _fit_piece(name: str, function: Function, ends: tuple[float, float], tolerance: float,
               least_size: float) -> tuple[NDArray[np.float64], float] | None:
    """The coefficients, and their largest error midway between the points interpolated."""
    for degree in DEGREES:
        nodes = chebyshev.chebpts2(2 * degree + 1)
        values = _sample(name, function, np.interp(nodes, (-1, 1), ends))
        coefficients = chebyshev.chebfit(nodes[::2], values[::2], degree)
        error = float(abs(chebyshev.chebval(nodes, coefficients) - values).max())
        sizes = abs(values)
        # Where it passes through zero, its small values say nothing of its size.
        local = sizes.min() if values.min() * values.max() > 0 else SMALLEST_SIZE * sizes.max()
        allowed = tolerance * (1 if degree == DEGREES[-1] else AIM) * max(local, least_size)
        resolved = error <= ROUNDING * sizes.max() and local >= SMALLEST_SIZE * sizes.max()
        if error <= allowed or resolved:
            return coefficients, error
    return None


def _widened(function: Function, end: float, reach: float) -> float:
    """The end itself if the function is undefined beyond it, as a square root is."""
    try:
        with np.errstate(all="ignore"):
            _sample("", function, np.array([end + reach]))
    except (ArithmeticError, ValueError):
        return end
    return end + reach


def _sample(name: str, function: Function, places: NDArray[np.float64]) -> NDArray[np.float64]:
    values = []
    for place in places.tolist():
        value: Any = function(place)
        value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise InputError(f"{name} must give a finite real number, but at {place!r} it gives "
                             f"{value!r}")
        values.append(float(value))
    return np.array(values)
