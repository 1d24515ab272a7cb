"""Each heuristic saves work, or acts as it should where only a large game would show the saving.

Work is the executor's estimated time, which is the same on any machine. The other heuristics have
their tests in test_wide.py, test_symmetric.py and oracles/test_oracles.py.
"""

import functools
import math
from typing import NamedTuple
from unittest import mock

import pytest

from support.problems import start_run
from team_solvers import solve
from team_solvers.base import tuning
from team_solvers.lp.saddle import SaddleLp
from team_solvers.solvers import auto, cg, dcg

LEDUC = "python_team_leduc(players=3,bets=1,ranks=3,suits=3)"
KUHN = "python_team_kuhn(players=3,ranks=8)"
TRICKS = "python_team_tricks(deals=150,seed=7)"
NO_CFR = {"enough_rounds": 0}  # Then the master has many rounds to go, as in a large game.


class Work(NamedTuple):
    seconds: float
    rounds: int
    sizes: list  # The master's variables in each solve.


@functools.cache
def work(game, method, team=(0, 1), tolerance=1e-6, **changes):
    sizes, solve_lp = [], SaddleLp.solve

    def noted(saddle, *arguments):
        sizes.append(sum(map(len, saddle.variables)))
        return solve_lp(saddle, *arguments)

    with tuning.overridden(**changes), mock.patch.object(SaddleLp, "solve", noted):
        method.solve(run := start_run(game, team, tolerance=tolerance, seed=1))
    assert run.monitor.try_to_finish()
    return Work(run.executor.clock, run.monitor.iterations, sizes)


def tasks(result, worker):
    rows = result.details["trace"]["workers"]
    return sum(row["tasks"] for row in rows if row["worker"] == worker)


@pytest.mark.parametrize(
    ("method", "both", "off", "least_ratio"),
    [
        pytest.param(dcg, {}, NO_CFR, 2, id="active-set CFR"),
        pytest.param(auto, {}, {"support_least_flow": 0}, 2, id="supports"),
        pytest.param(dcg, NO_CFR, {"smoothing_steps": (1.0,)}, 1.1, id="Wentges smoothing"),
        pytest.param(dcg, NO_CFR, {"oracle_share": 0}, 1.5, id="the oracle's share"),
    ],
)
def test_a_heuristic_saves_work(method, both, off, least_ratio):
    usual = work(LEDUC, method, **both)
    assert work(LEDUC, method, **both, **off).seconds > least_ratio * usual.seconds


def test_trembles_save_rounds_of_cfr():
    tricks = functools.partial(work, TRICKS, dcg, (0, 2), 1e-2, self_play_least_joints=0)
    assert tricks(first_tremble=0).seconds > 2 * tricks().seconds


def test_local_search_below_single_beliefs_saves_rounds_of_the_master():
    usual = work(LEDUC, dcg, **NO_CFR)
    assert work(LEDUC, dcg, **NO_CFR, climbs_from_solution=False).rounds > 1.1 * usual.rounds


def test_generating_a_lone_players_columns_shrinks_the_master():
    whole = work(LEDUC, dcg, whole_player_sequences=math.inf)
    assert max(work(LEDUC, dcg).sizes) < 0.9 * max(whole.sizes)


def test_dropping_unused_columns_shrinks_the_master():
    kept = work(KUHN, cg, column_patience=math.inf)
    assert work(KUHN, cg, column_patience=3).sizes[-1] < 0.9 * kept.sizes[-1]


def test_a_large_master_is_solved_twice_in_later_rounds():
    twice = work(LEDUC, dcg, **NO_CFR, two_solves_least_rows=1)
    assert len(twice.sizes) > 1.3 * twice.rounds


def test_dual_stabilisation_saves_rounds_of_the_master():
    kuhn = functools.partial(work, "python_team_kuhn(players=3,ranks=18)", dcg)
    assert kuhn(stabilisation_share=0).rounds > 1.3 * kuhn().rounds


def test_long_rounds_of_cfr_are_checked_more_often(tune):
    seldom = solve(LEDUC, [0, 1], "dcg", iterations=1)
    tune(seconds_between_checks=1e-9)
    often = solve(LEDUC, [0, 1], "dcg", iterations=1)
    assert tasks(often, "best response") > 2 * tasks(seldom, "best response")


def test_annealing_takes_turns_with_a_slow_proof(tune):
    tune(first_proof_seconds=1e-5, slice_seconds=0.01)
    assert tasks(solve(KUHN, [0, 1], "dcg", oracle="search"), "annealing") > 0
