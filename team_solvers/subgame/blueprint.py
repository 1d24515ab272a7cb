"""Turns any mixture into a sparse flow on the team's belief DAG."""

from __future__ import annotations

from team_solvers.base.arrays import Bools, add_up
from team_solvers.base.budget import Budget
from team_solvers.plans.caratheodory import same_play
from team_solvers.problem.mixture import Mixture
from team_solvers.subgame.flow import SparseDag


def load_blueprint(
    sparse: SparseDag, mixture: Mixture, terminal: Bools, max_bytes: float, budget: Budget
) -> None:
    """Builds the beliefs that the mixture reaches, and gives their edges its flow."""
    tree = sparse.tree
    short = same_play(tree, terminal, mixture.select(mixture.weights), budget)
    for number, weight in enumerate(short.weights):
        budget.check()
        own = slice(*short.plans.indptr[number : number + 2])
        sequences, odds = short.plans.indices[own], short.plans.data[own]
        if (odds == 1).all():
            edges = sparse.add_plan(tree.plan_with(sequences))
            sparse.set_flow(edges, sparse.flow_of(edges) + weight)
        else:
            dense = add_up(sequences, odds, tree.sequences)
            sparse.add_random_plan(dense, weight, max_bytes, budget)
