"""Checks that the index is of the game that the user has, by playing that game.

A walk clones states and visits each once, in its own order. Episodes from fresh states disagree
with it if clones share anything, if the game draws its own randomness, or if play changes the game.
"""

from __future__ import annotations

import math
import pickle
import random
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyspiel

from team_solvers.adapter.episodes import Choose, Episode, Simulator
from team_solvers.adapter.identity import has_known_code
from team_solvers.adapter.records import Sample
from team_solvers.base.arrays import Ints, group_by
from team_solvers.base.budget import Budget
from team_solvers.errors import TeamSolverError, UnreadableError
from team_solvers.problem.index import GameIndex

# A move takes about five times as long to check as a node to read, and less in a Python game.
_NODES_PER_MOVE, _PYTHON_NODES_PER_MOVE = 200, 50
_LEAST_MOVES = (200, 1000)  # For code that we do not know: in the smallest game, and in most.
_MOST_MOVES_AFTER_A_DRAW = 100_000
# `add_noise` draws in the order of visits, so its saved results rest on this number.
_EARLY_EPISODES = 7
_RELOADS = 16
_SAMPLES, _KNOWN_SAMPLES = 2000, 100  # The most leaves that `check_leaves` plays to.


class Guard:
    """Is made before a game is walked, since a game may differ only on its first visits."""

    def __init__(self, game: pyspiel.Game, budget: Budget) -> None:
        self._game, self._simulator = game, Simulator(game, budget)
        self._known = has_known_code(game)
        self._generators = None if self._known else _generators()
        self._early = [] if self._known else self._simulator.samples(_EARLY_EPISODES)

    def check(self, index: GameIndex, nodes: int, *, forced: bool) -> None:
        """Refuses the game unless its episodes agree with the index. `forced` is as for `walk`."""
        comparison = _Comparison(self._game, index, forced)
        for episode in self._early:
            comparison.check(episode, may_be_cut=True)
        choices, left = _Stratified(), self._moves_to_play(nodes)
        while left > 0:
            episode = self._simulator.play(choices.start(), nodes + 1)
            left -= 1 + len(episode.history) + comparison.check(episode) / 100

    def _moves_to_play(self, nodes: int) -> float:
        if self._known:
            return nodes / _NODES_PER_MOVE
        least = min(_LEAST_MOVES[0] + 4 * nodes, _LEAST_MOVES[1])
        if self._generators != _generators():  # Something draws, and the draw may be a rare one.
            least = min(300 * nodes, _MOST_MOVES_AFTER_A_DRAW)
        is_native = type(self._game) is pyspiel.Game
        return max(least, nodes / (_NODES_PER_MOVE if is_native else _PYTHON_NODES_PER_MOVE))


def check_leaves(
    game: pyspiel.Game, index: GameIndex, samples: Sequence[Sample], budget: Budget
) -> None:
    """As a `Guard`, where the tree is not held whole: plays to some leaves from fresh states."""
    simulator = Simulator(game, budget)
    samples = samples[:: 1 + len(samples) // (_KNOWN_SAMPLES if has_known_code(game) else _SAMPLES)]
    turns = []
    for history, reach, returns in samples:
        episode = simulator.play(_repeating(history), len(history) + 1)
        if episode.history != history or episode.returns is None:
            raise _refusal(game, episode.history, "play goes on otherwise than it was read")
        if not (_close(episode.reach, reach) and all(map(_close, episode.returns, returns))):
            found = f"the returns {episode.returns} have the probability {episode.reach:.6g}"
            raise _refusal(game, history, f"{found}, where {returns} were read with {reach:.6g}")
        turns += [(history, turn) for turn in episode.turns]
    infosets = index.find((own.player for _, own in turns), (own.key for _, own in turns))
    for (history, turn), infoset in zip(turns, infosets, strict=True):
        if infoset < 0 or index.actions_at(infoset).tolist() != turn.actions:
            found = f"seat {turn.player} has the information state {turn.key[:100]!r}"
            raise _refusal(game, history[: turn.depth], f"{found}, which was not read so")


def _repeating(history: list[int]) -> Choose:
    left = iter(history)
    return lambda moves: own if (own := next(left, None)) in moves else None


def loaded_alike(load: Callable[[], pyspiel.Game], budget: Budget) -> pyspiel.Game:
    """Returns a game, unless it draws something as it is loaded, so that its string names none."""
    before, game = _generators(), load()
    if _generators() != before and not has_known_code(game):
        own = Simulator(game, budget).samples(_RELOADS)
        for count in range(1, _RELOADS + 1):
            if Simulator(load(), budget).samples(count)[-1] != own[count - 1]:
                raise _refusal(game, own[count - 1].history, "it differs from one load to the next")
    return game


class _Stratified:
    """Takes the moves of each state in turn, so that few episodes cover a small game."""

    def __init__(self) -> None:
        self._generator, self._visits, self._path = random.Random(0), dict[int, int](), 0

    def start(self) -> Callable[[Sequence[int]], int]:
        self._path = 0
        return self._choose

    def _choose(self, moves: Sequence[int]) -> int:
        visit = self._visits.get(self._path) or self._generator.getrandbits(30)
        self._visits[self._path] = visit + 1
        move = moves[visit % len(moves)]
        self._path = hash((self._path, int(move)))
        return move


class _Comparison:
    """The index has no chance nodes, so an episode is followed through all nodes that fit it."""

    def __init__(self, game: pyspiel.Game, index: GameIndex, forced: bool) -> None:
        self._game, self._index, self._forced = game, index, forced
        self._infosets = index.infoset_numbers()
        moves = int(index.node_start[-1])
        self._nodes_after = _grouped(index.node_move, moves)
        self._leaves_after = _grouped(index.leaf_move, moves)

    def check(self, episode: Episode, *, may_be_cut: bool = False) -> int:
        """Returns the number of nodes that it looked at."""
        index, moves, work = self._index, [0], 0
        node_infoset, node_start = index.node_infoset.data, index.node_start.data
        for turn in episode.turns:
            if len(turn.actions) == 1 and not self._forced and not turn.at_once:
                continue
            infoset, nodes = self._infosets.get((turn.player, turn.key)), self._nodes_after(moves)
            place, work = turn.actions.index(turn.action), work + len(nodes)
            moves = [node_start[node] + place for node in nodes if node_infoset[node] == infoset]
            if infoset is None or not moves:
                found = f"seat {turn.player} moves at the information state {turn.key[:100]!r}"
                raise self._mismatch(episode.history[: turn.depth], found, "has no such node")
            if turn.actions != (listed := index.actions_at(infoset).tolist()):
                found = f"seat {turn.player} has the legal actions {turn.actions[:20]}"
                raise self._mismatch(episode.history[: turn.depth], found, f"has {listed[:20]}")
        if episode.returns is not None:
            self._check_leaf(episode, self._leaves_after(moves))
        elif not may_be_cut:
            raise self._mismatch(episode.history, "the game neither ends nor goes on", "does")
        return work

    def _check_leaf(self, episode: Episode, leaves: list[int]) -> None:
        reach, returns = self._index.leaf_reach, self._index.leaf_returns
        likely = [leaf for leaf in leaves if _close(reach[leaf], episode.reach)]
        if leaves and not likely:
            found = f"chance's moves have the probability {episode.reach:.6g}"
            raise self._mismatch(episode.history, found, f"has {reach[leaves[0]]:.6g}")
        held, played = returns[likely].tolist(), episode.returns or []
        if not any(len(own) == len(played) and all(map(_close, own, played)) for own in held):
            other = f"has {held[0]}" if len(held) == 1 else "has no such leaf"
            raise self._mismatch(episode.history, f"the game ends with the returns {played}", other)

    def _mismatch(self, history: list[int], found: str, held: str) -> TeamSolverError:
        return _refusal(self._game, history, f"{found}, where the tree that was read {held}")


def _grouped(last_move: Ints, moves: int) -> Callable[[list[int]], list[int]]:
    """Returns the way from some moves to all the nodes, or leaves, that come next."""
    start, order = (array.data for array in group_by(last_move, moves))
    return lambda some: [node for move in some for node in order[start[move] : start[move + 1]]]


def _close(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-12, abs_tol=1e-300)


def _generators() -> tuple[Any, ...]:
    """Returns the state of the global generators of `random` and of numpy."""
    return random.getstate(), pickle.dumps(np.random.get_state(legacy=False))


def _refusal(game: pyspiel.Game, history: list[int], sign: str) -> TeamSolverError:
    return UnreadableError(
        f"{game.get_type().short_name} draws its own randomness, or its states share something "
        f"that changes: after the history {history}, {sign}; make every random event a chance "
        "node, and keep all that a move changes in the state's own attributes"
    )
