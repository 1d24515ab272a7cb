import numpy as np
import pytest

from support.problems import earned, random_objective, random_trio
from team_solvers.base.budget import Budget
from team_solvers.dag.active_set import active_set
from team_solvers.dag.builder import DagBuilder
from team_solvers.dag.graph import spliced
from team_solvers.solvers.columns.setup import random_plan


@pytest.mark.parametrize("seed", range(6))
def test_an_active_set_is_worth_what_a_dag_of_just_its_plans_is(seed):
    side = random_trio(seed)
    whole, recent = (DagBuilder(side.tree, side.terminal) for _ in range(2))
    plans, objective = [random_plan(side.tree, own) for own in range(10)], random_objective(side, 0)
    taken = [whole.add_plan(plan) for plan in plans]
    last_used = np.zeros(whole.edges, np.float32)
    for number, edges in enumerate(taken):
        last_used[edges] = number
    for plan in plans[7:]:
        recent.add_plan(plan)

    active = active_set(whole.edge_list(), last_used, 6)
    assert set(active.dag.edge_origin) == set(np.concatenate(taken[7:]))
    value = active.dag.best_edges(objective[active.joints])[0][0]
    assert value == pytest.approx(recent.snapshot().best_edges(objective)[0][0])

    stale = active_set(whole.edge_list(), last_used, 100)
    value = stale.dag.best_edges(objective[stale.joints])[0][0]
    assert value == pytest.approx(earned(side.tree, plans[-1], objective))


@pytest.mark.parametrize("seed", range(6))
def test_a_spliced_part_is_smaller_and_worth_the_same(seed):
    side = random_trio(seed)
    builder = DagBuilder(side.tree, side.terminal)
    for own in range(5):
        builder.add_plan(random_plan(side.tree, own))
    active = active_set(builder.edge_list(), np.zeros(builder.edges, np.float32), -1)
    short, objective = spliced(active.dag, Budget()), random_objective(side, 0)[active.joints]
    assert short.size < active.dag.size
    assert short.best_edges(objective)[0][0] == pytest.approx(
        active.dag.best_edges(objective)[0][0]
    )
    weight = np.random.default_rng(seed).random(active.dag.edges)
    assert short.push(weight[short.edge_origin])[1] == pytest.approx(active.dag.push(weight)[1])
