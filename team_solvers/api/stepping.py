"""CFR on the team belief DAG, as an object that steps as OpenSpiel's solvers do."""

from __future__ import annotations

import pyspiel
from open_spiel.python import policy as openspiel_policy

from team_solvers.adapter.loading import GameLike, Team
from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES
from team_solvers.api.call import DEFAULT_MAX_MEMORY, Call, Limits
from team_solvers.base.arrays import Floats
from team_solvers.base.checks import check_choice
from team_solvers.policies.correlated import CorrelatedPolicy, either_side
from team_solvers.problem.sides import SIDES
from team_solvers.regret.matching import RULES
from team_solvers.solvers.dag_cfr import DEFAULT_RULE, DagCfr, flow_proof
from team_solvers.solvers.proof import short_mixture


class Profile(openspiel_policy.Policy):
    """Both sides' policies. It is an ordinary OpenSpiel policy where neither side correlates."""

    def __init__(self, team_policy: CorrelatedPolicy, opponent_policy: CorrelatedPolicy) -> None:
        self.team_policy, self.opponent_policy = team_policy, opponent_policy
        self.player_ids = sorted(team_policy.seats + opponent_policy.seats)

    @property
    def game(self) -> pyspiel.Game:
        return self.team_policy.load_game()

    def action_probabilities(
        self, state: pyspiel.State, player_id: int | None = None
    ) -> dict[int, float]:
        return either_side(self.team_policy, self.opponent_policy, state, player_id)


class DagCfrSolver:
    """Call `evaluate_and_update_policy` in a loop. The arguments are those of `solve`."""

    def __init__(
        self,
        game: GameLike,
        team: Team,
        *,
        rule: str = DEFAULT_RULE,
        max_nodes: int = DEFAULT_MAX_NODES,
        max_memory: float = DEFAULT_MAX_MEMORY,
        threads: int | None = None,
    ) -> None:
        check_choice("rule", rule, RULES)
        limits = Limits(max_nodes=max_nodes, max_memory=max_memory, threads=threads)
        call = Call(game, team, "dag_cfr", limits)
        self._game, self._run = call.game, call.start()
        self._cfr = DagCfr(self._run, rule)

    def evaluate_and_update_policy(self) -> None:
        """Runs one iteration, in which both sides update."""
        self._cfr.loop.iterate(1)

    def current_policy(self) -> Profile:
        """Returns the latest iterate. Later steps do not change what is returned."""
        return self._profile([learner.strategy for learner in self._cfr.learners])

    def average_policy(self) -> Profile:
        """Returns the average of the iterates, which is what converges."""
        learners = self._cfr.learners
        return self._profile([own.average if own.iteration else own.strategy for own in learners])

    def _profile(self, weights: list[Floats]) -> Profile:
        """Rounds each side's flow to plans, at a cost of a thousandth of the gap at most."""
        run, dags, policies = self._run, self._cfr.dags, []
        proofs = [flow_proof(run.problem, dags, side, weights[side])[0] for side in SIDES]
        slack = -sum(proof.guarantee for proof in proofs) / 1000
        for side, own in enumerate(run.problem.sides):
            flow, reply = dags[side].push(weights[side])[0], run.oracle(1 - side)
            mixture, _ = short_mixture(
                run.problem, proofs[side], dags[side], flow, slack, reply, run.budget, reweigh=False
            )
            index = run.problem.index
            policies.append(CorrelatedPolicy.from_mixture(self._game, index, own, mixture))
        return Profile(*policies)
