"""Maps between a side's correlated strategy and its coordinator's policy, without loss."""

from __future__ import annotations

import collections
import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python import policy as openspiel_policy

from team_solvers.base.arrays import Floats
from team_solvers.base.tuning import current
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers.plans.flows import flow_plans
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import Mixture
from team_solvers.transforms.converted import ConvertedState
from team_solvers.transforms.original import CACHED_STEPS
from team_solvers.transforms.prescriptions import Coordinator, Turn


def prescribed_mixture(coordinator: Coordinator, ask: Callable[[Turn], list[float]]) -> Mixture:
    """Returns plans that play as a coordinator does whose probabilities `ask` gives.

    The paths to one belief add up to a flow on the DAG, which is then peeled into plans.
    """
    flow: dict[int, float] = collections.defaultdict(float)
    stack, moves = [(coordinator.start, 1.0)], 0
    while stack:
        memory, reach = stack.pop()
        for turn in coordinator.next_turns(memory):
            moves += len(turn.actions)
            for action, odds in zip(turn.actions, ask(turn), strict=True):
                if odds > 0:
                    after = coordinator.after(turn, action)
                    stack.append((after, reach * odds))
                    if not after.pending:
                        flow[after.outcome.edge] += reach * odds
        if moves > (most := current().most_converted_moves):
            raise too_large(f"reaches more than {most:,} moves of the coordinator")
    dag, edge_flow = coordinator.dag.flow(flow)
    tree, (_, realization) = coordinator.tree, dag.push(edge_flow)
    mixture = flow_plans(dag, tree, edge_flow)
    if (mixture.realization(tree) < realization - 1e-7).any():  # Peeling ran out of room.
        raise too_large(f"mixes more than {len(mixture.weights):,} plans")
    return mixture


def too_large(reason: str) -> TooLargeError:
    """Returns the error for a policy that cannot be mapped back."""
    return TooLargeError(
        f"the policy {reason}, too many to map back; solve a game of this size with "
        "method='dag_cfr' or 'dcg'"
    )


class PrescribingPolicy(openspiel_policy.Policy):
    """Each coordinator draws its next move from the plans that agree with its moves so far."""

    def __init__(
        self, game: pyspiel.Game, trees: Sequence[JointTree], mixtures: Sequence[Mixture]
    ) -> None:
        super().__init__(game, [0, 1])
        self._trees, self._mixtures = trees, mixtures
        self._weights = [mixture.weights for mixture in mixtures]
        self._plans = [mixture.plans.tocsc() for mixture in mixtures]
        self._remaining = functools.lru_cache(CACHED_STEPS)(self._remaining_odds)
        self._odds = functools.lru_cache(CACHED_STEPS)(self._turn_odds)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.game, self._trees, self._mixtures)

    def action_probabilities(
        self, state: ConvertedState, player_id: int | None = None
    ) -> dict[int, float]:
        """Returns the probability of every legal action, zeros included."""
        game = state.get_game()
        if game is not self.game and str(game) != str(self.game):
            raise TeamSolverError(f"the policy is for {self.game}, not {game}; use it on that game")
        position = state.position
        if position.player < 0 or player_id not in (None, position.player):
            return {}
        return dict(
            zip(position.turn.actions, self._odds(position.player, position.turn), strict=True)
        )

    def _turn_odds(self, side: int, turn: Turn) -> list[float]:
        weights = self._weights[side]
        for earlier, place in self._history(side, turn):
            agreeing = weights * self._plan_odds(side, earlier)[:, place]
            # After a move that no plan makes, any distribution will do.
            weights = agreeing / agreeing.sum() if agreeing.any() else weights
        return (weights @ self._plan_odds(side, turn)).tolist()

    def _history(self, side: int, turn: Turn) -> list[tuple[Turn, int]]:
        """Returns the earlier turns, each with the place of its move among the legal ones."""
        return [(own, own.actions.index(action)) for own, action in turn.memory.moves()]

    def _plan_odds(self, side: int, turn: Turn) -> Floats:
        """Returns [plan, action] -> the probability of each move."""
        if not turn.by_bits:
            return self._remaining(side, turn.sequences[0])
        odds = np.ones((len(self._weights[side]), 1))
        for sequence in turn.sequences:
            taken = self._remaining(side, sequence)[:, :1]
            odds = np.hstack([odds * (1 - taken), odds * taken])
        return odds

    def _remaining_odds(self, side: int, sequence: int) -> Floats:
        """Returns each plan's odds of this action and the later ones, given no earlier one."""
        tree = self._trees[side]
        end = tree.infoset_start[tree.sequence_infoset[sequence] + 1]
        odds = self._plans[side][:, sequence:end].toarray()
        odds[~odds.any(axis=1), 0] = 1.0
        return odds / odds.sum(axis=1, keepdims=True)
