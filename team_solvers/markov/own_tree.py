"""One side's choices on some histories of a Markov game, as a tree that policies can refer to."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, int32, owners, starts
from team_solvers.markov.histories import Level
from team_solvers.markov.induction import MarkovProblem
from team_solvers.problem.index import PartialIndex
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import side_of
from team_solvers.problem.words import Words


class OwnTree:
    """The index has the side's own nodes alone, and an information set for each history and mover.

    Histories and their joint actions are numbered through all levels.
    """

    def __init__(self, problem: MarkovProblem, side: int, levels: Sequence[Level]) -> None:
        self._game, seats = problem.game, problem.seats[side]
        self._level_start = starts([len(level.state) for level in levels])
        above = zip([-1, *self._level_start[:-2]], levels, strict=True)
        self._parent = np.concatenate([first + level.parent for first, level in above])
        self._outcome = np.concatenate([level.outcome for level in levels])
        state = np.concatenate([level.state for level in levels])
        self._action_start = starts(problem.counts[side][state])
        widths = self._game.widths[:, seats][state]
        self._chooses = widths > 1  # [history, member]
        history, member = np.nonzero(self._chooses)
        self._history, self._player = int32(history), int32(seats)[member]  # By information set.
        node_move, node_infoset, self._last_move = self._nodes(problem.action[side], widths)
        self._infoset_start = starts(widths[history, member], 1)
        self._owner = owners(self._infoset_start)
        first = self._game.first_action[state[history], self._player] - self._infoset_start[:-1]
        places = first[self._owner] + np.arange(1, len(self._owner) + 1)
        self._actions = np.append(-1, self._game.actions[places])
        self._texts: dict[tuple[int, int], str] = {}
        self.index = PartialIndex(
            players=(players := self._game.widths.shape[1]),
            node_move=node_move,
            node_infoset=node_infoset,
            leaf_move=int32([]),
            leaf_reach=np.zeros(0),
            leaf_returns=np.zeros((0, players)),
            infoset_player=self._player,
            infoset_start=self._infoset_start,
            sequence_action=self._actions,
            infoset_keys=Words.on_demand(len(history), self._key),
            action_names=Words.on_demand(len(self._actions), self._action_name),
            states=len(state),
            example=self._example,
        )
        self.side = side_of(self.index, seats)

    def _nodes(self, action: Ints, widths: Ints) -> tuple[Ints, Ints, Ints]:
        """Returns each node's last move and information set, and each joint action's last move."""
        infoset = np.cumsum(self._chooses, dtype=np.int32).reshape(widths.shape) - 1
        last_move, nodes, moves = np.zeros(self._action_start[-1], np.int32), [(int32([]),) * 2], 1
        for first, end in itertools.pairwise(self._level_start):
            history = np.arange(first, end, dtype=np.int32)
            taken = self._action_start[self._parent[history]] + action[self._outcome[history]]
            move = last_move[taken] if first else int32([0])
            for member in range(widths.shape[1]):  # A row is a history with the actions so far.
                width = widths[history, member]
                nodes.append((move[width > 1], infoset[history[width > 1], member]))
                history, move, is_new = (own.repeat(width) for own in (history, move, width > 1))
                move[is_new] = moves + np.arange(count := int(is_new.sum()))
                moves += count
            last_move[self._action_start[first] : self._action_start[end]] = move
        node_move, node_infoset = map(np.concatenate, zip(*nodes, strict=True))
        return node_move, node_infoset, last_move

    def _action_name(self, sequence: int) -> str:
        if not sequence:
            return ""
        seat = int(self._player[self._owner[sequence - 1]])
        return sys.intern(self._game.action_name(seat, int(self._actions[sequence])))

    def _seen(self, seat: int, history: int) -> str:
        """Keeps the texts of the history's ancestors, which many later ones share."""
        unknown = []
        while history and (seat, history) not in self._texts:
            unknown.append(history)
            history = int(self._parent[history])
        text = self._texts.get((seat, history), "")
        for later in reversed(unknown):
            if history:
                self._texts[seat, history] = text
            history, text = later, self._game.seen(seat, text, self._outcome[later])
        return text

    def _key(self, infoset: int) -> str:
        seat = int(self._player[infoset])
        return self._game.key(seat, self._seen(seat, int(self._history[infoset])))

    def _example(self, infoset: int) -> Any:
        history, outcomes = self._history[infoset], []
        while history:
            outcomes.append(self._outcome[history])
            history = self._parent[history]
        return self._game.example(int(self._player[infoset]), outcomes[::-1])

    def played(self, mixture: Mixture) -> list[Floats]:
        """Returns, by level, the probability that a mixture plays to each joint action."""
        played = mixture.realization(self.side.tree)[self.side.move_joint[self._last_move]]
        return np.split(played, self._action_start[self._level_start[1:-1]])

    def plans(
        self, weights: Floats, actions: Ints, first: Ints, end: Ints, odds: Floats
    ) -> Mixture:
        """Returns plans, of which those from `first` to before `end` take each of the `actions`.

        Each member then takes its part in it with the probability `odds`.
        """
        tree, joint = self.side.tree, self.side.move_joint[self._last_move[actions]]
        history = np.searchsorted(self._action_start, actions, "right") - 1
        action, member = np.nonzero(self._chooses[history])
        start = starts((end - first)[action])
        entry = owners(start)
        plan = int32(first[action] - start[:-1])[entry] + np.arange(start[-1], dtype=np.int32)
        places = plan, tree.member_sequence[member, joint[action]][entry]
        shape = len(weights), tree.sequences
        return Mixture(weights, scipy.sparse.csr_array((odds[action][entry], places), shape))
