"""Cuts a plan into slices of about equal work, with the counting done elsewhere.

The servers' planner finds each cut, in a gap of the spectrum. This only says where to look.
"""
import bisect
import math
from collections.abc import Callable
from typing import NamedTuple

from .._protocol import Message, pb

# Several slices for each thread even out the work, and bound what a lost worker costs.
SLICES_PER_THREAD = 4
# A slice pays for starting its window, which fewer eigenvalues do not repay.
SMALLEST_SLICE = 30
# Keeps a slice's vectors, and the work lost with it, moderate on a small cluster.
LARGEST_SLICE = 1500
# How far a cut may be from its place, as a share of a slice. Dask evens out the rest, since each
# worker has several slices.
IMBALANCE = 0.2
# Then the best cuts so far are taken: balance is not worth more factorizations.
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
    """The cuts known in one slice of a coarse plan, and the counts at which cuts are wanted."""

    def __init__(self, stretch: Message, size: float) -> None:
        self._stretch = stretch
        self._rungs = [self._rung(stretch.low), self._rung(stretch.high)]
        self._first_with_count = {rung.below: rung for rung in self._rungs}
        parts = max(1, min(round(stretch.take / size), stretch.take))
        self._size = stretch.take / parts
        self._targets = [stretch.skip + k * self._size for k in range(1, parts)]
        self.contradicted = False

    def proposals(self, bisecting: bool) -> list[tuple[Message, float]]:
        """Shifts for the targets that have no cut yet."""
        counts = [rung.below for rung in self._rungs]
        found: dict[float, Message] = {}
        for target in self._targets:
            above = bisect.bisect_right(counts, target)
            low, high = self._rungs[above - 1:above + 1]
            if min(target - low.below, high.below - target) <= max(IMBALANCE * self._size, 0.5):
                continue
            share = (target - low.below) / (high.below - low.below)
            shifts = [(1 - share) * low.shift + share * high.shift]
            # Interpolation crawls where the eigenvalues crowd at one end.
            shifts += [_middle(low.shift, high.shift)] if bisecting else []
            # A gap is judged by the mean spacing of the slice that it is sought in.
            around = self._slice(
                self._rungs[max(bisect.bisect_right(counts, target - self._size) - 1, 0)],
                self._rungs[min(bisect.bisect_left(counts, target + self._size), len(counts) - 1)])
            found |= {shift: around for shift in shifts if low.shift < shift < high.shift}
        return [(around, shift) for shift, around in found.items()]

    def add(self, cut: Message) -> bool:
        """Returns whether its count is new."""
        rung = self._rung(cut)
        place = bisect.bisect_left(self._rungs, rung.shift, key=lambda known: known.shift)
        if self._rungs[place].shift == rung.shift:
            return False
        if not self._rungs[place - 1].below <= rung.below <= self._rungs[place].below:
            self.contradicted = True
            return False
        self._rungs.insert(place, rung)
        return self._first_with_count.setdefault(rung.below, rung) is rung

    def slices(self) -> list[Message]:
        first, last = self._stretch.skip, self._stretch.skip + self._stretch.take
        counts = sorted(self._first_with_count)
        chosen = set()
        for target in self._targets:
            above = bisect.bisect_right(counts, target)
            chosen.add(min(counts[above - 1:above + 1], key=lambda below: abs(below - target)))
        inner = [self._first_with_count[below] for below in sorted(chosen) if first < below < last]
        rungs = [self._rungs[0], *inner, self._rungs[-1]]
        return [self._slice(low, high) for low, high in zip(rungs, rungs[1:])]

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
    return max(min(SLICES_PER_THREAD * threads, eigenvalues // SMALLEST_SLICE),
               math.ceil(eigenvalues / LARGEST_SLICE), 1)


def cut_plan(coarse: Message, slices: int, find_cuts: FindCuts) -> Message:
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
    plan = pb.Plan()
    plan.CopyFrom(coarse)
    del plan.slices[:]
    plan.slices.extend(piece for ladder in ladders for piece in ladder.slices())
    if any(ladder.contradicted for ladder in ladders):
        plan.doubts.append("the counts at the cuts do not run one way, so the eigenvalues are not "
                           "all of one type, and some may cancel in the counts")
    return plan
