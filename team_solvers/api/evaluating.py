"""`evaluate`: what anybody's policies guarantee."""

from __future__ import annotations

from collections.abc import Iterable

import pyspiel

from team_solvers.adapter.loading import GameLike
from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES
from team_solvers.adapter.problem import SIDES
from team_solvers.api.call import DEFAULT_MAX_MEMORY, Call, Limits
from team_solvers.base.arrays import dot
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.policies.foreign import PolicyLike, PolicyReader
from team_solvers.result import Result
from team_solvers.solvers.responding import prove_all
from team_solvers.solvers.run import Run


def evaluate(
    game: GameLike,
    team: Iterable[int],
    team_policy: PolicyLike,
    opponent_policy: PolicyLike = None,
    *,
    tolerance: float = 1e-6,
    time_limit: float | None = None,
    max_nodes: int = DEFAULT_MAX_NODES,
    max_memory: float = DEFAULT_MAX_MEMORY,
    threads: int | None = None,
) -> Result:
    """Proves what each policy guarantees against the other side's best joint response.

    A policy is a `CorrelatedPolicy`, an OpenSpiel policy, a list of (weight, OpenSpiel policy),
    or None for uniform play. `details["expected_value"]` is the team's payoff when the two meet.
    The other arguments are those of `solve`.
    """
    limits = Limits(tolerance, time_limit, 0, max_nodes, max_memory, threads)
    call = Call(game, team, "evaluate", limits)
    readers = [
        PolicyReader(
            name, CorrelatedPolicy.uniform(call.game, seats) if given is None else given, seats
        )
        for name, given, seats in (
            ("team_policy", team_policy, call.team),
            ("opponent_policy", opponent_policy, call.opponents),
        )
    ]

    def visit(state: pyspiel.State, player: int) -> None:
        for reader in readers:
            reader.visit(state, player)

    def work(run: Run) -> None:
        problem = run.problem
        problem.index.infoset_keys.read(run.budget)
        mixtures = [readers[side].mixture(problem.index, problem.sides[side]) for side in SIDES]
        for side in SIDES:
            run.replace(side, mixtures[side])
        realization = mixtures[0].realization(problem.sides[0].tree)
        expected = dot(realization, run.objective_against(1, mixtures[1]))
        run.details["expected_value"] = problem.units.in_game(expected)
        prove_all(run, dict(enumerate(mixtures)))

    return call.execute(work, visit if any(reader.needs_states for reader in readers) else None)
