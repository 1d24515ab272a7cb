"""Every method and oracle, on awkward random games and stopped anywhere, against exact sums."""

import collections
import dataclasses

import numpy as np
import pytest

import team_solvers
from support import trials
from team_solvers.lp.saddle import SaddleLp


@pytest.mark.parametrize("seed", [*range(len(trials.WAYS) * len(trials.PAYOFFS)), 577])
def test_the_bounds_hold_for_the_returned_policies(seed):
    trials.trial(seed)


@pytest.mark.parametrize("method", ["auto", "dcg", "cg"])
def test_no_bound_on_the_way_rests_on_an_lp_that_is_slightly_infeasible(monkeypatch, method):
    real, generator = SaddleLp.solve, np.random.default_rng(0)

    def sloppy(*arguments):
        exact = real(*arguments)
        weights = [own * generator.uniform(1 - 1e-9, 1, len(own)) for own in exact.weights]
        return dataclasses.replace(exact, weights=weights)

    monkeypatch.setattr(SaddleLp, "solve", sloppy)
    result = team_solvers.solve("kuhn_poker(players=3)", [0, 1], method)
    for now in result.history:
        assert now.lower_bound - 1e-13 <= -1 / 24 <= now.upper_bound + 1e-13


@pytest.mark.slow
@pytest.mark.parametrize("thousand", range(10))
def test_the_bounds_hold_in_ten_thousand_games(thousand):
    seeds = range(1000 * thousand, 1000 * (thousand + 1))
    statuses = collections.Counter(trials.trial(seed).status.value for seed in seeds)
    print(dict(statuses))
    assert statuses["optimal"] > 500 and statuses["time_limit"] > 50
