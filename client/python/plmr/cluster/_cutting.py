"""Cuts a plan into slices of about equal work, with the counting done elsewhere.

The servers' planner finds each cut, in a gap of the spectrum. This only says where to look. A count
costs a factorization, so none is repeated to improve a cut: a slice that is too large is divided.
"""
import bisect
import heapq
import math
from collections.abc import Callable
from typing import NamedTuple

from .._protocol import Message, pb

# Several slices for each thread even out the work, and bound what a lost worker costs.
FEWEST_TURNS, MOST_TURNS = 2, 4
# Starting a window costs as much as up to 40 eigenvalues. So a thread gets more than the fewest
# turns only with slices of the first size, and none is made smaller than the second.
AMPLE_SLICE, SMALLEST_SLICE = 250, 30
# Keeps a slice's vectors, and the work lost with it, moderate on a small cluster.
LARGEST_SLICE = 1500
# The large slices go first, and the small ones fill in. Cutting ends when that leaves no thread
# more than the first multiple of its share, and no slice has more than the second of its own.
BUSIEST_THREAD, LARGEST_SHARE = 1.1, 2
# Until then, a slice with more than this multiple of its share is divided.
IMBALANCE = 1.5
# Less than this share of a slice is not worth a window.
SCRAP = 0.25
# Then the cuts so far are taken: balance is not worth more factorizations.
MOST_ROUNDS = 12
MOST_FRUITLESS_ROUNDS = 4
# Bisection sees this many orders of magnitude below the larger end of a bracket.
SMALLEST_SCALE = 1e-12

# For each (slice, shift), a Cut at or near the shift.
FindCuts = Callable[[list[tuple[Message, float]]], list[Message]]


class Rung(NamedTuple):
    shift: float
    below: int  # eigenvalues between the stretch's low end and here


class Ladder:
    """The cuts known in one slice of a coarse plan, which is to have parts of about `size`."""

    def __init__(self, stretch: Message, size: float) -> None:
        self._stretch, self._size = stretch, max(size, 1)
        self._rungs = [self._rung(stretch.low), self._rung(stretch.high)]
        self.contradicted = False

    def proposals(self, bisecting: bool) -> list[tuple[Message, float]]:
        """Shifts that divide each part that is too large."""
        found = []
        for low, high in zip(self._rungs, self._rungs[1:]):
            part = self._slice(low, high)
            if part.take <= IMBALANCE * self._size:
                continue
            pieces = round(part.take / self._size)
            shares = [(part.skip + k * part.take / pieces) / (high.below - low.below)
                      for k in range(1, pieces)]
            shifts = {(1 - share) * low.shift + share * high.shift for share in shares}
            # Interpolation crawls where the eigenvalues crowd at one end.
            shifts |= {_middle(low.shift, high.shift)} if bisecting else set()
            found += [(part, shift) for shift in sorted(shifts) if low.shift < shift < high.shift]
        return found

    def add(self, cut: Message) -> bool:
        """Returns whether its count is new."""
        rung = self._rung(cut)
        place = bisect.bisect_left(self._rungs, rung.shift, key=lambda known: known.shift)
        if self._rungs[place].shift == rung.shift:
            return False
        before, after = self._rungs[place - 1:place + 1]
        if not before.below <= rung.below <= after.below:
            self.contradicted = True
            return False
        self._rungs.insert(place, rung)
        return before.below < rung.below < after.below

    def slices(self) -> list[Message]:
        """The parts, with the scraps joined to their neighbours."""
        joined: list[tuple[Rung, Rung]] = []
        for low, high in zip(self._rungs, self._rungs[1:]):
            if (take := self._slice(low, high).take) == 0:
                continue
            held = self._slice(*joined[-1]).take if joined else math.inf
            if min(held, take) < SCRAP * self._size and held + take <= IMBALANCE * self._size:
                low = joined.pop()[0]
            joined.append((low, high))
        return [self._slice(low, high) for low, high in joined]

    def _rung(self, cut: Message) -> Rung:
        return Rung(cut.shift, self._stretch.type * (self._stretch.low.negatives - cut.negatives))

    def _slice(self, low: Rung, high: Rung) -> Message:
        whole = self._stretch
        first, last = (min(max(end, low.below), high.below)
                       for end in (whole.skip, whole.skip + whole.take))
        low_cut, high_cut = (pb.Cut(shift=shift, negatives=whole.low.negatives - whole.type * below)
                             for shift, below in (low, high))
        return pb.Slice(low=low_cut, high=high_cut, type=whole.type, domain=whole.domain,
                        basis=whole.basis, first_index=whole.first_index + first - whole.skip,
                        skip=first - low.below, take=last - first)


def _middle(low: float, high: float) -> float:
    """The midpoint on a logarithmic scale that passes through zero."""
    scale = max(SMALLEST_SCALE * max(abs(low), abs(high)), math.ulp(0))
    return scale * math.sinh((math.asinh(low / scale) + math.asinh(high / scale)) / 2)


def suitable_slices(eigenvalues: int, threads: int) -> int:
    turns = min(max(eigenvalues // (threads * AMPLE_SLICE), FEWEST_TURNS), MOST_TURNS)
    return max(min(turns * threads, eigenvalues // SMALLEST_SLICE),
               math.ceil(eigenvalues / LARGEST_SLICE), 1)


def _is_balanced(sizes: list[int], slices: int, threads: int) -> bool:
    loads = [0] * min(threads, slices)
    for size in sorted(sizes, reverse=True):
        heapq.heapreplace(loads, loads[0] + size)
    return (max(loads) <= BUSIEST_THREAD * sum(sizes) / len(loads)
            and max(sizes, default=0) < LARGEST_SHARE * sum(sizes) / slices)


def cut_plan(coarse: Message, slices: int, threads: int, find_cuts: FindCuts) -> Message:
    """The same plan in about this many slices. Each call of `find_cuts` is one parallel round."""
    ladders = [Ladder(stretch, coarse.expected / slices) for stretch in coarse.slices]
    fruitless = 0
    for round_number in range(MOST_ROUNDS):
        asked = [(ladder, proposal) for ladder in ladders
                 for proposal in ladder.proposals(bisecting=round_number >= 2 or fruitless > 0)]
        if not asked or fruitless == MOST_FRUITLESS_ROUNDS:
            break
        cuts = find_cuts([proposal for _, proposal in asked])
        news = [ladder.add(cut) for (ladder, _), cut in zip(asked, cuts)]
        fruitless = 0 if any(news) else fruitless + 1
        sizes = [piece.take for ladder in ladders for piece in ladder.slices()]
        if _is_balanced(sizes, slices, threads):
            break
    plan = pb.Plan()
    plan.CopyFrom(coarse)
    del plan.slices[:]
    plan.slices.extend(piece for ladder in ladders for piece in ladder.slices())
    if any(ladder.contradicted for ladder in ladders):
        plan.doubts.append("the counts at the cuts do not run one way, so the eigenvalues are not "
                           "all of one type, and some may cancel in the counts")
    return plan
