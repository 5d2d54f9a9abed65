"""Cutting a plan, with counts from a spectrum that is known."""
import numpy as np
import pytest

from plmr._protocol import pb
from plmr.cluster._cutting import cut_plan

RANDOM = np.random.default_rng(1)


def cut(spectrum, sign, shift):
    below = int(np.searchsorted(spectrum, shift))
    return pb.Cut(shift=shift, negatives=below if sign < 0 else len(spectrum) - below)


def whole(spectrum, sign, ends, skip=0, take=None):
    take = take or len(spectrum)
    return pb.Plan(expected=take, slices=[pb.Slice(
        low=cut(spectrum, sign, ends[0]), high=cut(spectrum, sign, ends[1]), type=sign, skip=skip,
        take=take)])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("spectrum, ends, largest", [
    (RANDOM.uniform(0, 1, 4000) ** (2 / 3), (0, 1), 373),
    (np.logspace(-6, 9, 4000), (0, 1e9 + 1), 373),
    (RANDOM.normal(size=4000), (-1e12, 1e15), 373),
    (np.r_[np.full(1000, 0.5), RANDOM.uniform(0, 1, 3000)], (0, 1), 1373),
    (np.ones(4000), (0, 3), 4000)])
def test_slices_tile_the_selection_and_are_balanced(spectrum, ends, largest, sign):
    spectrum = np.sort(spectrum)
    plan = cut_plan(whole(spectrum, sign, ends, skip=7, take=3980), 16, 16,
                    lambda places: [cut(spectrum, sign, shift) for _, shift in places])
    taken = []
    for piece in plan.slices:
        inside = np.flatnonzero((piece.low.shift <= spectrum) & (spectrum < piece.high.shift))
        assert len(inside) == sign * (piece.low.negatives - piece.high.negatives)
        assert piece.first_index == len(taken) and 0 < piece.take <= largest
        taken += list(inside[piece.skip:piece.skip + piece.take])
    assert taken == list(range(7, 3987)) and not plan.doubts


def test_an_even_spectrum_takes_one_count_for_each_cut():
    spectrum, rounds = np.linspace(0.001, 0.999, 4000) ** (2 / 3), []

    def find_cuts(places):
        rounds.append(len(places))
        return [cut(spectrum, -1, shift) for _, shift in places]

    assert 7 <= len(cut_plan(whole(spectrum, -1, (0, 1)), 8, 2, find_cuts).slices) <= 8
    assert rounds == [7]


def test_counts_that_turn_back_deny_the_certificate():
    spectrum = np.linspace(0.001, 0.999, 300)
    plan = cut_plan(whole(spectrum, -1, (0, 1)), 3, 1, lambda places: [
        pb.Cut(shift=shift, negatives=cut(spectrum, 1, shift).negatives) for _, shift in places])
    assert "not all of one type" in plan.doubts[0]
