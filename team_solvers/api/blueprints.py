"""Makes or reads a blueprint, and starts a resolver from it."""

from __future__ import annotations

from typing import Any

from team_solvers.adapter.factoring import has_factors
from team_solvers.adapter.loading import GameLike, Team
from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES
from team_solvers.adapter.stages import seems_markov
from team_solvers.api.call import READING_GRACE, Call, Limits, RelativeTolerance
from team_solvers.api.solving import solve
from team_solvers.errors import GameTooLargeError, TeamSolverError, TooLargeError
from team_solvers.factored.team_problem import CrossedProblem
from team_solvers.markov.induction import MarkovProblem
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.policies.foreign import PolicyLike
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import OPPONENTS, TEAM, TeamProblem
from team_solvers.result import Result
from team_solvers.solvers.run import Run
from team_solvers.subgame.effort import Effort
from team_solvers.subgame.factored.resolver import FactoredResolver
from team_solvers.subgame.nesting import Resolver
from team_solvers.subgame.resolver import DagResolver
from team_solvers.subgame.warm_up import load_kernels

Blueprint = PolicyLike
_ROUNDING = 1e-9  # Of the payoff range.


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
    try:
        return solve(game, team, "cg", RelativeTolerance(0.1), time_limit, **options)
    except TooLargeError as error:
        error.args = (
            f"{error.args[0]}. In a game that can be factored, you can also make the blueprint "
            "with solve and a loose tolerance",
        )
        raise


class ResolvingCall(Call):
    """A call that improves a blueprint, on the game's tree or else on its factors."""

    def __init__(
        self, game: GameLike, team: Team, blueprint: Blueprint, effort: Effort, limits: Limits
    ) -> None:
        super().__init__(game, team, "refine", limits)
        self._blueprint, self.effort = blueprint, effort
        if blueprint is None:
            raise TeamSolverError(
                "blueprint must be a Result or a policy, not None; sparse_blueprint makes one"
            )
        if not isinstance(blueprint, Result | CorrelatedPolicy):
            self.takes(TEAM, "blueprint", blueprint)

    def start(self, problem: TeamProblem | None = None) -> Run:
        with self.budget.grace(READING_GRACE):
            try:
                problem = problem or self._read()
            except TooLargeError as error:
                if seems_markov(self.game, self.budget):
                    way_out = "In a Markov game, solve lists plans, and ResolvingPolicy needs none"
                    error.args = (f"{error.args[0]}. {way_out}",)
                raise
        return super().start(problem)

    def _read(self) -> TeamProblem:
        if self.opponents and self.effort.variant.keeps_margins:
            return self.forms.tree_or_factors(self.read_tree, rough=False)
        try:
            return self.read_tree()
        except TooLargeError as error:
            if not has_factors(self.game):
                raise
            raise GameTooLargeError(
                f"{error}. Past that limit, subgame solving needs an opponent and the default "
                "gadget"
            ) from None

    def markov_problem(self) -> MarkovProblem | None:
        """Returns the game state by state, if it has that form. Only bots can use it."""
        forms = self.forms
        return forms.markov(forms.walks()) if seems_markov(self.game, self.budget) else None

    def blueprint_policy(self, problem: TeamProblem) -> CorrelatedPolicy:
        """Returns the one form from which every member starts, so that all round alike."""
        given = self._blueprint
        policy = given.team_policy if isinstance(given, Result) else given
        if isinstance(policy, CorrelatedPolicy):
            return policy
        side = problem.sides[TEAM]
        return CorrelatedPolicy.from_mixture(self.game, problem.index, side, self.given[TEAM])

    def resolver(self, run: Run, blueprint: Mixture) -> Resolver:
        """As `make_resolver`, but refuses to put at risk what a result is proven to guarantee."""
        resolver, given = make_resolver(run, blueprint, self.effort), self._blueprint
        if relaxes_opponents(run.problem) and isinstance(given, Result):
            assert isinstance(resolver, FactoredResolver)
            units = run.problem.units
            kept = units.in_game(resolver.blueprint_guarantee)
            if kept < given.lower_bound - _ROUNDING * units.payoff_range:
                raise TeamSolverError(
                    f"the blueprint is proven to guarantee {given.lower_bound:.6g}, but against "
                    "several opponents in a factored game, resolving is sure to keep only a "
                    f"relaxation's bound of {kept:.6g}; play the blueprint as it is, or give its "
                    "team_policy to resolve all the same"
                )
        return resolver


def relaxes_opponents(problem: TeamProblem) -> bool:
    """Whether the margins are measured against a relaxation, and not an exact best response."""
    return isinstance(problem, CrossedProblem) and len(problem.sides[OPPONENTS].seats) > 1


def make_resolver(run: Run, blueprint: Mixture, effort: Effort) -> Resolver:
    """Returns a resolver whose first move takes no longer than any other."""
    if isinstance(run.problem, CrossedProblem):
        return FactoredResolver(run.problem, blueprint, effort, run.settings, run.budget)
    if effort.seconds is not None:
        load_kernels()
    return DagResolver(run.problem, blueprint, effort, run.seed, run.max_bytes, run.budget)
