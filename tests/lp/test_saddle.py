import numpy as np
import pyspiel
import pytest

from support.problems import start_run
from team_solvers.base.budget import Budget
from team_solvers.lp.columns import plan_columns
from team_solvers.problem.mixture import pure_mixture

# Each side's first two actions are alike, and the third is worse. The value is 1.
PAYOFFS = np.array([[1.0, 1.0, 2.0], [1.0, 1.0, 2.0], [0.0, 0.0, 1.5]])


def matrix_saddle(column_side):
    run = start_run(pyspiel.create_matrix_game(PAYOFFS.tolist(), (-PAYOFFS).tolist()), [0])
    saddle = run.new_saddle(column_side)
    for side, own in enumerate(run.problem.sides):
        plans = pure_mixture(own.tree, [np.array([sequence]) for sequence in (1, 2, 3)])
        saddle.add(side, plan_columns(run.problem, side, plans), Budget())
    return saddle, run.problem.units


@pytest.mark.parametrize("column_side", [0, 1])
def test_either_side_can_be_the_columns(column_side):
    saddle, units = matrix_saddle(column_side)
    solved = saddle.solve(Budget())
    assert units.in_game(solved.value) == pytest.approx(1)
    assert [own[:2].sum() for own in solved.weights] == pytest.approx([1, 1])


@pytest.mark.parametrize("column_side", [0, 1])
def test_stabilisation_picks_the_nearest_optimum_and_no_worse_strategy(column_side):
    saddle, units = matrix_saddle(column_side)
    for first in (0.3, 0.9):
        saddle.stabilise(np.array([first, 1 - first, 0.0]), 1e-6)
        assert saddle.solve(Budget()).weights[saddle.row_side][0] == pytest.approx(first)
    saddle.stabilise(np.array([0.0, 0.0, 1.0]), 1e-6)
    solved = saddle.solve(Budget())
    assert solved.weights[saddle.row_side][2] == 0
    assert units.in_game(solved.value) == pytest.approx(1)


@pytest.mark.parametrize("column_side", [0, 1])
def test_a_variable_that_leaves_takes_its_pull_along(column_side):
    saddle, _ = matrix_saddle(column_side)
    saddle.stabilise(np.array([0.3, 0.7, 0.0]), 1e-6)
    saddle.solve(Budget())
    for side in (column_side, saddle.row_side):
        saddle.remove(side, np.array([False, False, True]))
    saddle.stabilise(np.array([0.6, 0.4]), 1e-6)
    assert saddle.solve(Budget()).weights[saddle.row_side] == pytest.approx([0.6, 0.4])
    assert saddle.model.columns == 2 + 2 + 1
