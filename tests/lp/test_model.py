import math

import numpy as np
import pytest
import scipy.sparse

import team_solvers
from team_solvers.base.budget import Budget
from team_solvers.lp.model import HighsFailure, Model


def knapsack():
    model = Model()
    model.add_columns(np.array([3.0, 2.0]), 0.0, 1.0)
    model.add_rows(np.array([-math.inf]), np.array([3.0]), scipy.sparse.csr_array([[2.0, 2.0]]))
    return model


def failing(monkeypatch, fails):
    """Makes HiGHS report an error on the runs whose number `fails` accepts."""
    real, runs = Model._run, []

    def run(model, *args):
        runs.append(real(model, *args))
        return {"status": "kSolveError"} if fails(len(runs)) else runs[-1]

    monkeypatch.setattr(Model, "_run", run)


def test_a_repeated_integer_column_does_not_turn_the_mip_into_an_lp():
    model = knapsack()
    assert model.solve_mip(Budget(), 0.0, 2).bound == pytest.approx(4.0)
    model.set_integers(np.array([0, 1, 1]))
    assert model.solve_mip(Budget(), 0.0, 2).bound == pytest.approx(3.0)


@pytest.mark.parametrize("at_once", [1, 2, 100])
def test_a_model_reaches_the_second_process_whole_in_parts_of_any_size(tune, at_once):
    tune(columns_per_call=at_once)
    model = Model()
    model.set_integers(model.add_columns(np.array([3.0, 1.0, 2.0, 5.0, 4.0]), 0.0, 1.0))
    weights = scipy.sparse.csr_array([[2.0, 0.0, 2.0, 0.0, 0.0], [0.0, 0.0, 1.0, 3.0, 2.0]])
    model.add_rows(np.full(2, -math.inf), np.array([3.0, 4.0]), weights)
    assert model.solve_mip(Budget(), 0.0, 5).pool[-1] == pytest.approx([1, 1, 0, 1, 0])


@pytest.mark.parametrize(
    ("length", "least", "aggregates"), [(10, 1, True), (1000, 1, False), (1000, 0, True)]
)
def test_presolve_leaves_out_the_rule_that_is_slow_on_a_long_equation(length, least, aggregates):
    model = Model()
    model.add_columns(np.arange(1.0 * length), 0.0, 1.0)
    rows = scipy.sparse.csr_array([np.arange(length) == 0, np.ones(length)], dtype=float)
    model.add_rows(np.array([0.0, least]), np.ones(2), rows)
    assert model.solve_lp(Budget()).objective == pytest.approx(length - 1)
    assert (model._highs.getOptionValue("presolve_rule_off")[1] == 0) == aggregates


def test_a_bad_option_is_noticed():
    with pytest.raises(HighsFailure, match="no_such_option"):
        Model().set_options(no_such_option=1)


def test_a_failed_solve_is_tried_again(monkeypatch):
    failing(monkeypatch, lambda number: number % 2)
    result = team_solvers.solve("kuhn_poker(players=3)", [0, 1], "dcg", published=True)
    assert result.value == pytest.approx(-1 / 24)


@pytest.mark.parametrize("method", ["dcg", "cg"])
def test_a_lasting_failure_is_reported_and_never_becomes_a_bound(monkeypatch, method):
    failing(monkeypatch, lambda number: number > 1)
    result = team_solvers.solve("kuhn_poker(players=3)", [0, 2], method, published=True)
    assert result.status is team_solvers.Status.STALLED
    assert "HiGHS failed" in result.details["stalled"]
    assert result.lower_bound <= 7 / 264 + 1e-12
    assert result.upper_bound >= 7 / 264 - 1e-12
