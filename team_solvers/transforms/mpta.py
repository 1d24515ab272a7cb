"""`python_team_mpta`: Algorithm 1 of Qiu et al., "Enhanced Equilibria-Solving via Private
Information Pre-Branch Structure in Adversarial Team Games".

Before each member's move, a dummy branches on the teammates' possible private information. The
coordinator then moves for the member. All nodes under one dummy share an information set, so the
coordinator knows just what the member knows. It has imperfect recall, and the game's value in
behavioural policies can be less than the TMECor's.
"""

from __future__ import annotations

import dataclasses

import numpy as np
import pyspiel

from team_solvers.adapter.loading import GameLike, Team
from team_solvers.base.checks import check_count
from team_solvers.policies.asking import Asker
from team_solvers.problem.mixture import Mixture, behaviours_mixture
from team_solvers.problem.sides import TEAM
from team_solvers.problem.turns import require_mpta_conditions
from team_solvers.transforms import kinds, pre_branch
from team_solvers.transforms.converted import (
    SIDE_NAMES,
    ConvertedGame,
    ConvertedState,
    Position,
)
from team_solvers.transforms.original import NONE, Node, Original
from team_solvers_games.base import CHANCE


class MptaGame(ConvertedGame):
    """With `signals` above 1, chance first shows the coordinator one of that many signals."""

    def __init__(self, game: GameLike, team: Team, signals: int = 1) -> None:
        check_count("signals", signals, 1)
        signals = int(signals)
        original = Original(game, team)
        require_mpta_conditions(original.problem)
        self._signals = signals
        self._branches = branches = pre_branch.pre_branch(original.index, original.team)
        rules, node = _Rules(original, branches, signals), original.root
        root = _Signal(rules, node, NONE, CHANCE) if signals > 1 else _arrive(rules, node, 0)
        simultaneous = original.game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS
        super().__init__(
            kinds.MPTA,
            root,
            actions=1,
            outcomes=max(signals, int(np.diff(branches.start).max(initial=1))),
            length=original.game.max_game_length()
            * (original.index.players if simultaneous else 1),
            features=signals + len(original.index.infoset_player),
            signals=signals,
        )

    def max_chance_nodes_in_history(self) -> int:
        return super().max_chance_nodes_in_history() + self.max_game_length() + 1

    def count_nodes(self) -> pre_branch.NodeCounts:
        """Returns the size of the tree, without generating it."""
        return pre_branch.count_nodes(self._original.index, self._branches, self._signals)

    def _mixture(self, policy: Asker, side: int) -> Mixture:
        tree = self._original.problem.sides[side].tree
        _, points = np.unique(tree.point_infoset, return_index=True)
        odds = np.zeros((self._signals if side == TEAM else 1, tree.sequences))
        for signal, row in enumerate(odds):
            for infoset, point in enumerate(points.tolist()):
                state = self._follow(self._original.trails[side][point], signal)
                row[slice(*tree.infoset_start[infoset : infoset + 2])] = policy.odds(state, side)
        return behaviours_mixture(tree, odds)

    def _follow(self, trail: tuple[int, ...], signal: int) -> ConvertedState:
        """Returns a state at which the move after `trail` is to be chosen."""
        state = self.new_initial_state()
        if self._signals > 1:
            state.apply_action(signal)
        for action in (*trail, None):
            if isinstance(state.position, _Dummy):
                state.apply_action(0)
            if action is not None:
                state.apply_action(action)
        return state


@dataclasses.dataclass(frozen=True)
class _Rules:
    original: Original
    branches: pre_branch.PreBranch
    signals: int


class _Move(Position):
    """A node of the original game, with the coordinator in a member's place.

    Algorithm 1 copies chance nodes in lines 10-15, the opponent's in 16-18, and leaves in 28-31.
    """

    def __init__(self, rules: _Rules, node: Node, signal: int, player: int) -> None:
        self.rules, self.original = rules, rules.original
        self.node, self.signal, self.player = node, signal, player

    def child(self, action: int) -> Position:
        return _arrive(self.rules, self.original.child(self.node, action), self.signal)

    def view(self, player: int) -> str:
        name = SIDE_NAMES[player]
        if player == TEAM and self.rules.signals > 1 and self.signal != NONE:
            name += f", signal {self.signal}"
        acts = player == self.player
        return f"{name}: {self.original.describe(self.node.infoset) if acts else 'waiting'}"

    def features(self, player: int) -> list[int]:
        signal = [self.signal] if player == TEAM and self.signal != NONE else []
        return signal + [self.rules.signals + self.node.infoset] * (player == self.player)


class _Signal(_Move):
    """Chance draws the shared signal."""

    def outcomes(self) -> list[tuple[int, float]]:
        return _uniform(self.rules.signals)

    def action_name(self, action: int) -> str:
        return f"signal {action}"

    def child(self, action: int) -> Position:
        return _arrive(self.rules, self.node, action)


class _Dummy(_Move):
    """Lines 19-27. Chance plays the dummy; nobody sees its move, and no payoff depends on it."""

    def outcomes(self) -> list[tuple[int, float]]:
        start, infoset = self.rules.branches.start, self.node.infoset
        return _uniform(int(start[infoset + 1] - start[infoset]))

    def action_name(self, action: int) -> str:
        branches = self.rules.branches
        row = branches.private[branches.start[self.node.infoset] + action].tolist()
        members = zip(self.original.team, row, strict=True)
        words = [self._name(known) for seat, known in members if known and seat != self.node.seat]
        return f"suppose {' and '.join(words) or 'nothing'}"

    def child(self, action: int) -> Position:
        return _Move(self.rules, self.node, self.signal, TEAM)

    def _name(self, known: int) -> str:
        if known < 0:
            return self.original.describe(~known)
        index = self.original.index
        infoset = int(np.searchsorted(index.infoset_start, known, side="right")) - 1
        return f"{self.original.describe(infoset)} chose {index.action_names[known]}"


def _arrive(rules: _Rules, node: Node, signal: int) -> _Move:
    if node.side == TEAM:
        return _Dummy(rules, node, signal, CHANCE)
    return _Move(rules, node, signal, node.seat if node.side == NONE else node.side)


def _uniform(count: int) -> list[tuple[int, float]]:
    return [(outcome, 1 / count) for outcome in range(count)]
