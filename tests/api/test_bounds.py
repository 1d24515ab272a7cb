"""Every method and oracle, on awkward random games and stopped anywhere, against exact sums."""

import collections

import pytest

from support import trials


@pytest.mark.parametrize("seed", range(len(trials.WAYS) * len(trials.PAYOFFS)))
def test_the_bounds_hold_for_the_returned_policies(seed):
    trials.trial(seed)


@pytest.mark.slow
@pytest.mark.parametrize("thousand", range(10))
def test_the_bounds_hold_in_ten_thousand_games(thousand):
    seeds = range(1000 * thousand, 1000 * (thousand + 1))
    statuses = collections.Counter(trials.trial(seed).status.value for seed in seeds)
    print(dict(statuses))
    assert statuses["optimal"] > 500 and statuses["time_limit"] > 50
