"""`python_team_coordinator`: the exact conversion of a team game to two players.

This is TPICA (see `tpica.py`), pruned by beliefs. Each side's coordinator sees only what is
common to its members and remembers all of it. It prescribes for the information sets that its
earlier prescriptions leave possible, and the member to move obeys. Its value is the TMECor's.
"""

from __future__ import annotations

from collections.abc import Sequence

from team_solvers.adapter.loading import GameLike, Team
from team_solvers.policies.asking import Asker
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import SIDES
from team_solvers.problem.turns import require_coordinator_conditions
from team_solvers.transforms import kinds
from team_solvers.transforms.converted import ConvertedGame, ConvertedState, Position
from team_solvers.transforms.original import NONE, Node, Original
from team_solvers.transforms.prescribing import PrescribingPolicy, prescribed_mixture
from team_solvers.transforms.prescriptions import Coordinator, Memory, Turn
from team_solvers_games.base import CHANCE


class CoordinatorGame(ConvertedGame):
    """A lone player is its own coordinator, and keeps its actions."""

    def __init__(self, game: GameLike, team: Team) -> None:
        original = Original(game, team)
        require_coordinator_conditions(original.problem)
        self._coordinators = coordinators = [Coordinator(original, side) for side in SIDES]
        actions, moves = zip(*(each.limits() for each in coordinators), strict=True)
        memories = tuple(each.start for each in coordinators)
        super().__init__(
            kinds.COORDINATOR,
            _Position(original, coordinators, original.root, memories),
            actions=max(actions),
            outcomes=0,
            length=max(sum(moves), 1),
            features=max(each.features for each in coordinators),
        )

    def converted_policy(
        self, team_policy: CorrelatedPolicy, opponent_policy: CorrelatedPolicy
    ) -> PrescribingPolicy:
        """Returns an OpenSpiel policy for both players that plays as these two do."""
        trees = [each.tree for each in self._coordinators]
        return PrescribingPolicy(self, trees, self._mixtures(team_policy, opponent_policy))

    def _mixture(self, policy: Asker, side: int) -> Mixture:
        return prescribed_mixture(
            self._coordinators[side], lambda turn: policy.odds(self._state_at(side, turn), side)
        )

    def _state_at(self, side: int, turn: Turn) -> ConvertedState:
        """Returns one of the states in which a side has this turn."""
        trail = self._original.trails[side][turn.belief.point]
        own = [action for _, action in reversed(turn.memory.moves())]
        state = self.new_initial_state()
        while own or state.position.player != side:
            position = state.position
            if position.player == side:
                state.apply_action(own.pop())
                continue
            action = trail[len(position.node.trail)]
            if position.player != CHANCE:
                other = self._coordinators[position.player]
                action = other.action_allowing(position.turn, position.node.infoset, action)
            state.apply_action(action)
        return state


class _Position(Position):
    """Moves on from `node` for as long as the members' actions are forced or prescribed."""

    def __init__(
        self,
        original: Original,
        coordinators: Sequence[Coordinator],
        node: Node,
        memories: tuple[Memory, ...],
    ) -> None:
        while node.side != NONE:
            outcome = memories[node.side].outcome
            place = 0 if node.point == NONE else outcome.taken.get(node.point)
            if place is None:
                belief = outcome.belief[node.point]
                self.turn = coordinators[node.side].turn(memories[node.side], belief)
                break
            node = original.child(node, node.actions[place])
        self.original, self.node = original, node
        self.player = node.seat if node.side == NONE else node.side
        self._coordinators, self._memories = coordinators, memories

    def actions(self) -> Sequence[int]:
        return self.turn.actions if self.player >= 0 else ()

    def action_name(self, action: int) -> str:
        if self.player == CHANCE:
            return super().action_name(action)
        return self._coordinators[self.player].action_name(self.turn, action)

    def child(self, action: int) -> Position:
        node, memories = self.node, list(self._memories)
        if self.player == CHANCE:
            node = self.original.child(node, action)
        else:
            memories[self.player] = self._coordinators[self.player].after(self.turn, action)
        return _Position(self.original, self._coordinators, node, tuple(memories))

    def view(self, player: int) -> str:
        return self.turn.text if player == self.player else self._memories[player].text

    def features(self, player: int) -> list[int]:
        turn = self.turn if player == self.player else None
        return self._coordinators[player].marks(self._memories[player], turn)
