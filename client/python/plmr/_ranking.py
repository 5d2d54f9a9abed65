"""ARPACK's `which`, as plmr's selections.

ARPACK ranks by theta, a Moebius function of lambda. With the ends of the real line joined into a
circle, theta is monotonic all the way round from its pole, so each ranking is one or two walks.
"""
import contextlib
import functools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._api import solve
from ._arrays import Entries, is_operator
from ._count import count
from ._errors import IncompleteError, InputError
from ._results import Result

Values = NDArray[np.float64]

# Eigenvalues this close, relative to their size, may be one multiple eigenvalue.
SAME_VALUE = 1e-8
# With tol=0, a larger backward error is worth a second solve, where that takes milliseconds.
RETRIED_ERROR = 4 * np.finfo(float).eps
RETRIED_ORDER = 1000
COUNT_KEYWORDS = ("server", "threads", "memory", "factor", "ranks", "fixed", "domain")


class Transform(NamedTuple):
    """Where theta is infinite and where it is zero, and whether it rises with lambda."""

    pole: float
    zero: float
    rising: bool

    @classmethod
    def of(cls, sigma: float | None, mode: str) -> "Transform":
        if sigma is None:
            return cls(math.inf, 0.0, True)
        if mode == "normal":
            return cls(sigma, math.inf, False)
        if sigma == 0:
            raise InputError(f"the {mode} mode needs a sigma other than zero")
        return cls(sigma, 0.0 if mode == "buckling" else -sigma, sigma < 0)

    def theta(self, values: Values) -> Values:
        with np.errstate(divide="ignore"):
            return np.divide(1 if self.zero == math.inf else values - self.zero,
                             1 if self.pole == math.inf else values - self.pole)

    def needs_only_ends(self, which: str) -> bool:
        return (self.zero if which == "SM" else self.pole) == math.inf


class Pairs(NamedTuple):
    values: Values
    errors: Values
    vectors: NDArray[Any] | None

    def take(self, places: Any) -> "Pairs":
        return Pairs(self.values[places], self.errors[places],
                     None if self.vectors is None else self.vectors[:, places])


def joined(parts: Iterable[Pairs]) -> Pairs:
    filled = [part for part in parts if len(part.values)]
    if len(filled) <= 1:
        return filled[0] if filled else Pairs(np.empty(0), np.empty(0), None)
    values, errors, vectors = zip(*filled)
    return Pairs(np.concatenate(values), np.concatenate(errors),
                 None if vectors[0] is None else np.hstack(vectors))


class Spectrum:
    """Of A v = lambda M v. `doubts` gathers whatever could not be certified."""

    def __init__(self, a: Any, m: Any, options: dict[str, Any]) -> None:
        self._a, self._m, self._options = a, m, options
        self._counts_are_cheap = False
        self.doubts: list[str] = []

    def ranked(self, transform: Transform, which: str, k: int) -> Pairs:
        """The first k by `which`, in no set order."""
        pole, zero, rising = transform
        falling = -1 if rising else 1  # the direction from the pole in which theta falls
        if which in ("LA", "SA") or (which == "BE" and k == 1):
            return _Walk(self, -falling if which == "SA" else falling).around(pole, k)
        if which == "BE":
            walk = _Walk(self, falling)
            return _kept_apart(functools.partial(walk.around, pole), walk.around(pole, k - k // 2),
                               walk.around(pole, k // 2, backwards=True))
        best, worst = (pole, zero) if which == "LM" else (zero, pole)
        if worst == math.inf:
            return self.find(near=best, k=k)
        if best == math.inf:
            return self._farthest_from(worst, k)
        walk = _Walk(self, 1)
        found = joined([walk.arc(best, worst, k), walk.arc(worst, best, k, backwards=True)])
        order = np.argsort(abs(transform.theta(found.values)), kind="stable")
        return _exactly(k, found.take(order[-k:] if which == "LM" else order[:k]))

    def find(self, **selection: Any) -> Pairs:
        wanted = selection.get("k") or selection.get("lowest") or selection["highest"]
        try:
            result = self._solve(self._options | selection)
        except IncompleteError as error:
            result = error.result
            if len(result.values) < wanted or (self._options["vectors"] and result.vectors is None):
                raise
        certificate = result.certificate
        if certificate.reasons or certificate.digits or certificate.basis == "assumed":
            self.doubts.append(result.statement)
        self._counts_are_cheap = certificate.evidence == "counts"
        return Pairs(result.values, result.error_estimates, result.vectors)

    def count(self, low: float, high: float) -> int:
        shared = {name: self._options[name] for name in COUNT_KEYWORDS if name in self._options}
        try:
            return int(count(self._a, self._m, interval=(low, high), **shared))
        except IncompleteError as error:
            self.doubts.append(error.result.statement)
            return int(error.result.certificate.expected)

    def _solve(self, keywords: dict[str, Any]) -> Result:
        result = solve(self._a, self._m, **keywords)
        if keywords["tol"] == 0 and result.vectors is not None \
                and len(result.vectors) <= RETRIED_ORDER \
                and not keywords.keys() & {"cluster", "method"} \
                and result.backward_errors.max() > RETRIED_ERROR:
            # Lanczos loses a digit or two to a distant shift. BPLMR projects the pencil itself.
            with contextlib.suppress(IncompleteError):
                other = solve(self._a, self._m, method="bplmr", **keywords)
                return min(result, other, key=lambda found: found.backward_errors.max())
        return result

    def _farthest_from(self, centre: float, k: int) -> Pairs:
        """The k at one end, but for those that the other end outweighs."""
        least, most = -math.inf, math.inf
        if self._m is None and not is_operator(self._a):
            least, most = Entries(self._a, "A").spectrum_bounds()
        sign = -1 if centre - least > most - centre else 1
        near_end, far_end = ("highest", "lowest")[::sign]
        first = self.find(**{near_end: k}).take(slice(None, None, sign))
        # Beyond this, an eigenvalue would displace the weakest so far.
        bar = 2 * centre - first.values[0]
        if sign * ((least if sign > 0 else most) - bar) >= 0:
            return first
        if self._counts_are_cheap:
            rivals = min(k, self.count(*(-sign * math.inf, bar)[::sign]))
        else:
            rivals = k if sign * (bar - self.find(**{far_end: 1}).values[0]) > 0 else 0
        if rivals == 0:
            return first
        second = self.find(**{far_end: rivals}).take(slice(None, None, sign))
        # The i-th from the far end displaces the i-th weakest if it is further from the centre.
        # Where they differ by rounding alone, either will do.
        lead = sign * (2 * centre - second.values - first.values[:rivals])
        displaced = int(np.sum(lead > 8 * np.finfo(float).eps * abs(first.values).max()))
        return _kept_apart(lambda more: self.find(**{near_end: more}),
                           first.take(slice(displaced, None)), second.take(slice(displaced)))


class _Walk:
    """Round the circle upwards (direction 1) or downwards (-1).

    Places are kept as direction * lambda, so that they rise. Each stretch holds its start and not
    its end, so an eigenvalue on a border belongs to one stretch.
    """

    def __init__(self, spectrum: Spectrum, direction: int) -> None:
        self._spectrum, self._direction = spectrum, direction
        self._reaches = {math.inf: 0}

    def around(self, start: float, k: int, backwards: bool = False) -> Pairs:
        if start == math.inf:
            return self._before(start, k) if backwards else self._from(-start, k)
        return _exactly(k, self.arc(start, start, k, backwards))

    def arc(self, start: float, end: float, k: int, backwards: bool = False) -> Pairs:
        """Up to k of those between two numbers: the first, or else the last."""
        start, end = self._direction * start, self._direction * end
        stretches = [(start, end)] if start < end else [(start, math.inf), (-math.inf, end)]
        parts = []
        for low, high in stretches[::-1] if backwards else stretches:
            if k > 0 and (taken := min(k, self._reach(low) - self._reach(high))) > 0:
                parts.append(self._before(high, taken) if backwards else self._from(low, taken))
                k -= taken
        return joined(parts)

    def _onwards(self, place: float) -> tuple[float, float]:
        return (place, math.inf) if self._direction > 0 else (-math.inf, -place)

    def _reach(self, place: float) -> int:
        if place not in self._reaches:
            self._reaches[place] = self._spectrum.count(*self._onwards(place))
        return self._reaches[place]

    def _from(self, place: float, k: int) -> Pairs:
        domain = {} if place == -math.inf else {"domain": self._onwards(place)}
        return self._spectrum.find(**{"lowest" if self._direction > 0 else "highest": k}, **domain)

    def _before(self, place: float, k: int) -> Pairs:
        if place == math.inf:
            return self._spectrum.find(**{"highest" if self._direction > 0 else "lowest": k})
        side = "below" if self._direction > 0 else "above"
        return self._spectrum.find(**{side: self._direction * place}, k=k)


def _exactly(k: int, found: Pairs) -> Pairs:
    if len(found.values) < k:
        raise InputError(f"k is {k}, but there are only {len(found.values)} finite eigenvalues")
    return found


def _kept_apart(find_first: Callable[[int], Pairs], first: Pairs, second: Pairs) -> Pairs:
    """Two solves that met in one eigenspace might give one vector twice, so the first takes all
    of those copies."""
    while True:
        gaps = abs(np.subtract.outer(first.values, second.values))
        reach = np.add.outer(first.errors, second.errors) + SAME_VALUE * abs(second.values)
        shared = (gaps <= reach).any(axis=0)
        if not shared.any():
            return joined([first, second])
        first, second = find_first(len(first.values) + int(shared.sum())), second.take(~shared)
