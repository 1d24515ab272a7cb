"""Makes or reads a blueprint, and starts a resolver from it."""

from __future__ import annotations

from typing import Any

from team_solvers.adapter.loading import GameLike, Team
from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES
from team_solvers.api.call import Call, RelativeTolerance
from team_solvers.api.solving import solve
from team_solvers.errors import TeamSolverError
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.policies.foreign import PolicyLike
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import TEAM, TeamProblem
from team_solvers.result import Result
from team_solvers.solvers.run import Run
from team_solvers.subgame.effort import Effort
from team_solvers.subgame.resolver import Resolver
from team_solvers.subgame.warm_up import load_kernels

Blueprint = PolicyLike


def sparse_blueprint(
    game: GameLike,
    team: Team,
    time_limit: float | None = 600.0,
    *,
    max_nodes: int = DEFAULT_MAX_NODES,
    **options: Any,
) -> Result:
    """Runs column generation to a gap of a tenth of the payoff range, where the paper stops.

    It stops sooner at `time_limit`. The other arguments are those of `solve`, and with
    `published=True` the oracle is the paper's too.
    """
    # Seeding by self-play would overshoot that gap, and with many more plans.
    options = {"seeding": 0, "max_nodes": max_nodes} | options
    return solve(game, team, "cg", RelativeTolerance(0.1), time_limit, **options)


def take_blueprint(call: Call, blueprint: Blueprint) -> None:
    """Makes the call read a blueprint, unless that is the team's correlated policy as it stands."""
    if blueprint is None:
        raise TeamSolverError(
            "blueprint must be a Result or a policy, not None; sparse_blueprint makes one"
        )
    if not isinstance(blueprint, Result | CorrelatedPolicy):
        call.takes(TEAM, "blueprint", blueprint)


def blueprint_policy(call: Call, problem: TeamProblem, blueprint: Blueprint) -> CorrelatedPolicy:
    """Returns the one form from which every member starts, so that all round alike."""
    policy = blueprint.team_policy if isinstance(blueprint, Result) else blueprint
    if isinstance(policy, CorrelatedPolicy):
        return policy
    side = problem.sides[TEAM]
    return CorrelatedPolicy.from_mixture(call.game, problem.index, side, call.given[TEAM])


def make_resolver(run: Run, blueprint: Mixture, effort: Effort) -> Resolver:
    """Returns a resolver whose first move takes no longer than any other."""
    if effort.seconds is not None:
        load_kernels()
    return Resolver(run.problem, blueprint, effort, run.seed, run.max_bytes, run.budget)
