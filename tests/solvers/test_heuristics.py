"""Each heuristic saves work, or acts as it should where only a large game would show the saving.

Work is the executor's estimated time, which is the same on any machine. The other heuristics have
their tests in test_wide.py, test_symmetric.py and oracles/test_oracles.py.
"""

import functools
import math
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest

from support.problems import random_objective, start_run
from team_solvers import solve
from team_solvers.base import tuning
from team_solvers.lp.saddle import SaddleLp
from team_solvers.solvers import auto, dcg
from team_solvers.solvers.workers.annealing import AnnealedSearch

LEDUC = "python_team_leduc(players=3,bets=1,ranks=3,suits=3)"
LEDUC_TWO_BETS = "python_team_leduc(players=3,bets=2,ranks=2,suits=3)"
KUHN = "python_team_kuhn(players=3,ranks=8)"
DICE = "python_team_liars_dice(players=3,faces=3)"
TRICKS = "python_team_tricks(deals=150,seed=7)"
NO_CFR = {"enough_rounds": 0}  # Then the master has many rounds to go, as in a large game.


class Work(NamedTuple):
    seconds: float
    rounds: int
    proofs: int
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
    return Work(run.executor.clock, run.monitor.iterations, run.details.get("proofs"), sizes)


def tasks(result, worker):
    rows = result.details["trace"]["workers"]
    return sum(row["tasks"] for row in rows if row["worker"] == worker)


@pytest.mark.parametrize(
    ("game", "method", "both", "off"),
    [
        pytest.param(LEDUC, dcg, {}, NO_CFR, id="active-set CFR"),
        pytest.param(LEDUC, auto, {}, {"support_least_flow": 0}, id="supports"),
        pytest.param(LEDUC_TWO_BETS, auto, {}, {"smoothing_steps": (1.0,)}, id="Wentges smoothing"),
        pytest.param(LEDUC, dcg, NO_CFR, {"oracle_share": 0}, id="the oracle's share"),
    ],
)
def test_a_heuristic_saves_work(game, method, both, off):
    assert work(game, method, **both, **off).seconds > 1.3 * work(game, method, **both).seconds


def test_trembles_save_rounds_of_cfr():
    tricks = functools.partial(work, TRICKS, dcg, (0, 2), 1e-2, self_play_least_joints=0)
    assert tricks(first_tremble=0).seconds > 2 * tricks().seconds


def test_restarts_save_iterations_of_cfr_in_dice():
    dice = functools.partial(solve, DICE, [0, 1], "dag_cfr", iterations=1000)
    plain, restarted = dice(), dice(restarts=True)
    assert restarted.gap <= 1e-6 < plain.gap / 10
    assert restarted.lower_bound <= 23 / 81 <= restarted.upper_bound  # Published as 0.2840.


@pytest.mark.parametrize(
    ("game", "off"),
    [(DICE, {"restart_gap_share": 0}), (LEDUC, {"round_growth": 0}), (LEDUC, {"tremble_power": 2})],
)
def test_active_set_cfr_ends_sooner_by_a_heuristic(game, off):
    no_lp = functools.partial(work, game, dcg, (0, 1), 1e-5, hand_over_share=0, quick_lp_seconds=0)
    assert no_lp(**off).seconds > 1.3 * no_lp().seconds


def test_local_search_below_single_beliefs_saves_rounds_of_the_master():
    leduc = functools.partial(work, LEDUC, dcg, **NO_CFR, oracle_share=0)
    assert leduc(climbs_from_solution=False).rounds > 1.3 * leduc().rounds


def test_generating_a_lone_players_columns_shrinks_the_master():
    whole = work(LEDUC, dcg, whole_player_sequences=math.inf)
    assert max(work(LEDUC, dcg).sizes) < 0.9 * max(whole.sizes)


def test_dual_stabilisation_saves_rounds_of_the_master():
    kuhn = functools.partial(work, "python_team_kuhn(players=3,ranks=18)", dcg)
    assert kuhn(stabilisation_share=0).rounds > 1.3 * kuhn().rounds


def test_annealing_takes_turns_with_a_slow_proof_and_gets_the_relaxations_solution(tune):
    tune(first_proof_seconds=1e-5, slice_seconds=0.01, lagrangian_head_start=-0.01)
    task = AnnealedSearch.task
    with mock.patch.object(AnnealedSearch, "task", side_effect=task, autospec=True) as spy:
        result = solve(KUHN, [0, 1], "dcg", oracle="search")
    assert tasks(result, "annealing") > 0
    assert any(call.args[-1] is not None for call in spy.call_args_list)


def test_annealing_starts_near_plans_drawn_from_the_odds(tune):
    run = start_run(KUHN, [0, 1])
    tree, objective = run.problem.sides[0].tree, random_objective(run.problem.sides[0], 0)
    best = run.oracle(0).respond(objective, run.budget)
    odds = np.isin(np.arange(tree.sequences), best.plans[0]).astype(float)
    tune(relaxation_start_share=1, reheated_share=1, most_forgotten_share=0, annealing_steps=(0, 0))

    def first_value(odds):
        search = AnnealedSearch(tree, 0, tuning.current(), run.budget)
        return search.task(objective, 0.0, print, odds=odds).job()[0][0][0]

    assert first_value(None) < first_value(odds) == pytest.approx(best.bound)
