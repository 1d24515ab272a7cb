"""Reads anybody's policy for one side of a game."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyspiel
import scipy.sparse

from team_solvers.adapter.index import GameIndex
from team_solvers.adapter.mixture import Mixture
from team_solvers.adapter.problem import Side
from team_solvers.base.arrays import entries
from team_solvers.errors import TeamSolverError
from team_solvers.policies.asking import Asker, is_distribution
from team_solvers.policies.correlated import CorrelatedPolicy

# A CorrelatedPolicy, an OpenSpiel policy of Python or C++, or a list of (weight, such a policy).
PolicyLike = Any


class PolicyReader:
    """Asks an OpenSpiel policy about each information state while the game is walked."""

    def __init__(self, name: str, policy: PolicyLike, seats: Sequence[int]) -> None:
        self._name, self._policy, self._seats = name, policy, seats
        self.needs_states = not isinstance(policy, CorrelatedPolicy)
        self._components = self._weighted(policy) if self.needs_states else []
        self._odds: list[list[float]] = [[] for _ in self._components]

    def _weighted(self, policy: PolicyLike) -> list[tuple[float, Asker]]:
        pairs = list(policy) if isinstance(policy, list | tuple) else [(1.0, policy)]
        if not all(
            isinstance(pair, list | tuple)
            and len(pair) == 2
            and isinstance(pair[0], numbers.Real)
            and hasattr(pair[1], "action_probabilities")
            for pair in pairs
        ):
            raise TeamSolverError(
                f"{self._name} must be a CorrelatedPolicy, an OpenSpiel policy or a list of "
                f"(weight, OpenSpiel policy), not {type(policy).__name__}"
            )
        if not is_distribution([weight for weight, _ in pairs]):
            raise TeamSolverError(f"the weights of {self._name} must be at least 0 and sum to 1")
        return [(weight, Asker(self._name, component)) for weight, component in pairs]

    def visit(self, state: pyspiel.State, player: int) -> None:
        """Records each component's probabilities at the next information state."""
        if player in self._seats:
            for (_, asker), odds in zip(self._components, self._odds, strict=True):
                odds += asker.odds(state, player)

    def mixture(self, index: GameIndex, side: Side) -> Mixture:
        """Returns the policy, once the walk is over."""
        if not self.needs_states:
            return self._policy.to_mixture(index, side)
        infosets = np.flatnonzero(np.isin(index.infoset_player, side.seats))
        odds = np.zeros((len(self._odds), index.infoset_start[-1]))
        odds[:, entries(index.infoset_start, infosets)] = self._odds
        weights = np.array([weight for weight, _ in self._components], float)
        plans = scipy.sparse.csr_array(odds[:, side.tree.sequence_origin])
        return Mixture(weights, plans).select(weights)
