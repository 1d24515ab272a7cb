import pyspiel
import pytest
from open_spiel.python.algorithms import exploitability

import team_solvers
from team_solvers import TeamSolverError, evaluate

KUHN, VALUE = "kuhn_poker(players=3)", 7 / 264


def test_the_stepping_solver_is_judged_by_openspiel():
    game = pyspiel.load_game("kuhn_poker")
    solver = team_solvers.DagCfrSolver(game, [0])
    first = solver.average_policy()
    for _ in range(200):
        solver.evaluate_and_update_policy()
    assert exploitability.exploitability(game, solver.average_policy()) < 1e-3
    assert exploitability.exploitability(game, first) == pytest.approx(11 / 24)  # Uniform play's.
    assert exploitability.exploitability(game, solver.current_policy()) < 11 / 24


def test_the_stepping_solver_keeps_a_teams_correlation():
    solver = team_solvers.DagCfrSolver(KUHN, [0, 2])
    for _ in range(200):
        solver.evaluate_and_update_policy()
    profile = solver.average_policy()
    result = evaluate(KUHN, [0, 2], profile.team_policy, profile.opponent_policy)
    assert result.lower_bound <= VALUE <= result.upper_bound < result.lower_bound + 1e-3
    with pytest.raises(TeamSolverError, match="correlate"):
        exploitability.nash_conv(pyspiel.load_game(KUHN), profile)
