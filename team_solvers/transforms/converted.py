"""What both conversions share: OpenSpiel's interface, and the way back to the original game."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyspiel

from team_solvers.adapter.failures import game_errors
from team_solvers.errors import TeamSolverError
from team_solvers.policies.asking import Asker
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.transforms.original import Node, Original
from team_solvers_games import wrapping
from team_solvers_games.base import CHANCE, TERMINAL, PythonGame, PythonState, Shared
from team_solvers_games.naming import action_name
from team_solvers_games.tables import for_pickle

SIDE_NAMES = ("team", "opponents")


class Position(Shared):
    """An immutable state of a converted game. By default, it does what the original node does."""

    original: Original
    node: Node
    player: int

    def __reduce__(self) -> tuple[Any, ...]:
        # It refers to one game object's caches, so a state that is read back replays its history.
        return type(None), ()

    def actions(self) -> Sequence[int]:
        """Returns the acting player's legal actions."""
        return self.node.actions

    def outcomes(self) -> list[tuple[int, float]]:
        """Returns chance's moves."""
        return self.node.outcomes

    def action_name(self, action: int) -> str:
        """Returns the words for a legal action or outcome."""
        return action_name(self.node.state, self.node.seat, action)

    def child(self, action: int) -> Position:
        """Returns the position after a legal action or outcome."""
        raise NotImplementedError

    def view(self, player: int) -> str:
        """Returns the information-state string."""
        raise NotImplementedError

    def features(self, player: int) -> list[int]:
        """Returns the places of the ones in the information-state tensor."""
        raise NotImplementedError

    def allows(self, action: int) -> bool:
        """Whether `child` may be given this action."""
        if self.player == CHANCE:
            return any(action == outcome for outcome, _ in self.outcomes())
        return action in self.actions()


class ConvertedGame(PythonGame):
    """A two-player zero-sum game: player 0 acts for the team, and player 1 for everyone else.

    Attributes:
        original_game: The game that was converted.
        team: The team's seats in it.
    """

    def __init__(
        self,
        kind: pyspiel.GameType,
        root: Position,
        *,
        actions: int,
        outcomes: int,
        length: int,
        features: int,
        **params: int,
    ) -> None:
        original = self._original = root.original
        self.original_game = self.inner = original.game
        self.team = original.team
        self._root, self._features, self._params = root, features, params
        info = pyspiel.GameInfo(
            num_distinct_actions=max(actions, original.game.num_distinct_actions()),
            max_chance_outcomes=max(outcomes, original.game.max_chance_outcomes()),
            num_players=2,
            min_utility=-original.payoff_limit,
            max_utility=original.payoff_limit,
            utility_sum=0.0,
            max_game_length=length,
        )
        game, team = wrapping.describe_game(original.game), wrapping.format_team(self.team)
        super().__init__(kind, info, {"game": game, "team": team, **params})

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (for_pickle(self.inner), self.team, *self._params.values())

    def conversion(self) -> dict[str, Any]:
        return {"kind": self.get_type().short_name, "team": list(self.team), **self._params}

    def new_initial_state(self) -> ConvertedState:
        return ConvertedState(self, self._root)

    def max_chance_nodes_in_history(self) -> int:
        return self.original_game.max_chance_nodes_in_history()

    def make_py_observer(self, iig_obs_type: Any = None, params: Any = None) -> Any:
        super().make_py_observer(iig_obs_type, params)  # Refuses the kinds that we do not offer.
        return _Observer(self._features)

    def team_policy(self, policy: Any) -> CorrelatedPolicy:
        """Returns the team's policy in the original game that plays as player 0's does here.

        Args:
            policy: Anything with OpenSpiel's `action_probabilities(state)`, Python or C++.
        """
        return self._original_policy(policy, TEAM)

    def opponent_policy(self, policy: Any) -> CorrelatedPolicy:
        """Returns the opponents' policy in the original game that plays as player 1's does here."""
        return self._original_policy(policy, OPPONENTS)

    def _original_policy(self, policy: Any, side: int) -> CorrelatedPolicy:
        if not hasattr(policy, "action_probabilities"):
            raise TeamSolverError(
                "policy must be an OpenSpiel policy of the converted game, such as a solver's "
                f"average_policy(), not {type(policy).__name__}"
            )
        with game_errors("reading the policy, which must be one of this converted game"):
            mixture = self._mixture(Asker("the converted game's policy", policy, self), side)
        index, sides = self._original.index, self._original.problem.sides
        return CorrelatedPolicy.from_mixture(self.original_game, index, sides[side], mixture)

    def _mixtures(self, *policies: CorrelatedPolicy) -> list[Mixture]:
        """Reads both sides' policies of the original game."""
        for policy in policies:
            if not isinstance(policy, CorrelatedPolicy):
                raise TeamSolverError(
                    f"expected a CorrelatedPolicy, not {type(policy).__name__}; pass a result's "
                    "team_policy and opponent_policy, from solve() or evaluate()"
                )
        pairs = zip(policies, self._original.problem.sides, strict=True)
        return [policy.to_mixture(self._original.index, side) for policy, side in pairs]

    def _mixture(self, policy: Asker, side: int) -> Mixture:
        raise NotImplementedError


class ConvertedState(PythonState):
    """A history of a converted game."""

    def __init__(self, game: ConvertedGame, position: Position) -> None:
        super().__init__(game)
        self._position: Position | None = position

    @property
    def position(self) -> Any:
        if self._position is None:
            position = self.get_game().new_initial_state().position
            for action in self.history():
                position = position.child(action)
            self._position = position
        return self._position

    def current_player(self) -> int:
        return self.position.player

    def is_terminal(self) -> bool:
        return self.position.player == TERMINAL

    def _legal_actions(self, player: int) -> list[int]:
        return list(self.position.actions())

    def chance_outcomes(self) -> list[tuple[int, float]]:
        return list(self.position.outcomes())

    def _apply_action(self, action: int) -> None:
        position = self.position
        if not position.allows(action):
            raise TeamSolverError(f"action {action} is not legal after {self.history()}")
        self._position = position.child(action)

    def _action_to_string(self, player: int, action: int) -> str:
        position = self.position
        legal = player == position.player and position.allows(action)
        return position.action_name(action) if legal else str(action)

    def returns(self) -> list[float]:
        position = self.position
        if position.player != TERMINAL:
            return [0.0, 0.0]
        payoff = position.original.team_payoff(position.node)
        return [payoff, 0.0 - payoff]

    def view(self, player: int) -> str:
        return self.position.view(player)

    def __str__(self) -> str:
        # Some of OpenSpiel's tools tell states apart by this string.
        return f"{self.position.node.state}\nhistory: {self.history_str()}"


class _Observer:
    def __init__(self, features: int) -> None:
        self.tensor = np.zeros(features, np.float32)
        self.dict = {"features": self.tensor}

    def set_from(self, state: ConvertedState, player: int) -> None:
        self.tensor.fill(0)
        self.tensor[state.position.features(player)] = 1

    def string_from(self, state: ConvertedState, player: int) -> str:
        return state.view(player)
