import math

import numpy as np
import pytest

from team_solvers.sampling.intervals import Tally


def test_tallies_add_up_to_that_of_all_the_outcomes():
    outcomes = np.random.default_rng(0).normal(1e9, 3, 100)
    outcomes[[5, 70]] = math.nan
    total = Tally() + Tally.of(outcomes[:10]) + Tally.of(outcomes[:0]) + Tally.of(outcomes[10:])
    assert (total.count, total.unfinished) == (98, 2)
    assert total.mean == pytest.approx(np.nanmean(outcomes), abs=1e-5)
    assert total.variance == pytest.approx(np.nanvar(outcomes))


@pytest.mark.parametrize("chance", [0.5, 0.02, 0.999])
def test_an_interval_holds_though_the_run_stops_as_soon_as_it_fails(chance):
    generator, misses = np.random.default_rng(1), 0
    for _ in range(40):
        outcomes = 1.0 * (generator.random(512) < chance)
        ends = [Tally.of(outcomes[: 2**n]).interval(0, 1, 0.2) for n in range(10)]
        misses += not all(chance in own for own in ends)
    assert misses <= 8


def test_a_jackpot_that_was_never_seen_is_allowed_for():
    assert 1e-4 * 1e6 in Tally.of(np.zeros(1000)).interval(0, 1e6, 0.05)


def test_an_interval_is_less_than_twice_as_wide_as_the_normal_one():
    ends = Tally(100_000, 0.0, 1.0).interval(-10, 10, 0.05)
    assert 1.96 < ends.high * math.sqrt(100_000) < 2 * 1.96
    assert ends.low == -ends.high


def test_unfinished_episodes_count_as_the_worst_for_each_end():
    ends = Tally(1000, 0.0, 0.0, unfinished=1000).interval(-1, 1, 0.05)
    assert -0.6 < ends.low < -0.5 < 0.5 < ends.high < 0.6


def test_no_outcomes_give_the_whole_range():
    ends = Tally().interval(-1, 3, 0.05)
    assert (ends.low, ends.high) == (-1, 3) and math.isnan(ends.mean)
