import numpy as np
import pytest

from support.problems import random_trio, whole_dag
from team_solvers.plans.flows import flow_plans, mixture_flow
from team_solvers.problem.mixture import pure_mixture
from team_solvers.solvers.columns.setup import random_plan


@pytest.mark.parametrize("seed", range(6))
def test_peeling_keeps_the_realization(seed):
    side = random_trio(seed)
    dag = whole_dag(side)
    flow, realization = dag.push(np.random.default_rng(0).random(dag.edges) ** 8)
    mixture = flow_plans(dag, side.tree, flow, 2.0**-44)
    assert mixture.realization(side.tree) * side.terminal == pytest.approx(realization, abs=1e-9)
    assert (mixture.plans.data == 1).all()
    assert len(flow_plans(dag, side.tree, flow, 1 / 8).weights) <= 8


@pytest.mark.parametrize("seed", range(6))
def test_plans_become_the_flow_that_plays_them(seed):
    side = random_trio(seed)
    dag, plans = whole_dag(side), [random_plan(side.tree, seed) for seed in range(70)]
    mixture = pure_mixture(side.tree, plans, np.random.default_rng(0).dirichlet(np.ones(70)))
    realization = dag.push(mixture_flow(dag, side.tree, mixture))[1]
    assert realization == pytest.approx(mixture.realization(side.tree) * side.terminal)
