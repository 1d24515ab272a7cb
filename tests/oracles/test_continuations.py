import numpy as np
import pytest

from support.problems import earned, random_objective, random_trio, team_side, whole_dag
from team_solvers.base.budget import Budget
from team_solvers.dag.active_set import active_set
from team_solvers.dag.builder import DagBuilder
from team_solvers.oracles.continuations import Continuations


def values_by_sweep(side, objective, sweeps):
    """Returns what the best plan earns at the start and after each sweep over all beliefs."""
    builder = DagBuilder(side.tree, side.terminal)
    builder.add_plan(side.tree.first_plan())
    search = Continuations(builder, 0)
    values = [earned(side.tree, side.tree.first_plan(), objective)]
    for _ in range(sweeps):
        active = active_set(builder.edge_list(), np.ones(builder.edges, np.float32), 0).dag
        search.improve(active, np.ones(active.nodes, np.int32), objective, Budget())
        values.append(builder.snapshot().best_edges(objective)[0][0])
    return values


@pytest.mark.parametrize("seed", range(8))
def test_sweeps_never_pass_the_best_response(seed):
    side = random_trio(seed)
    objective = random_objective(side, seed)
    values = values_by_sweep(side, objective, 5)
    assert values[0] - 1e-12 <= values[-1] <= whole_dag(side).best_edges(objective)[0][0] + 1e-12


def test_sweeps_come_near_the_best_response_in_leduc():
    side = team_side("python_team_leduc(players=3,bets=1,ranks=3,suits=3)", [0, 1])
    objective = random_objective(side, 0)
    best = whole_dag(side).best_edges(objective)[0][0]
    first, *_, last = values_by_sweep(side, objective, 40)
    assert best - last < 0.1 * (best - first)
