"""Indexes any pyspiel game by visiting every state."""

from __future__ import annotations

import functools
import itertools
import math
import sys
import time
from collections.abc import Callable, Iterator

import pyspiel

from team_solvers.adapter.identity import survives_forking
from team_solvers.adapter.records import Excerpt, Infoset, Records, Sample
from team_solvers.base.processes import CAN_FORK, Forked
from team_solvers.base.tuning import current
from team_solvers.errors import TeamSolverError
from team_solvers.problem.index import GameIndex
from team_solvers.problem.recall import forgetful_seats
from team_solvers_games.base import CHANCE, SIMULTANEOUS, TERMINAL
from team_solvers_games.endgame import Endgame
from team_solvers_games.naming import KeyOf, action_name, is_native, key_reader
from team_solvers_games.replay import child_after, moves_by_mover, state_text

# A state that is not terminal, who acts there, the last move, and chance's reach.
Waiting = tuple[pyspiel.State, int, int, float]
_LEAVES_PER_SAMPLE = 499
_FIRST_RECALL_CHECK = 10_000


def describe_state(state: pyspiel.State) -> str:
    """Names a state in one line."""
    return f"the state {state_text(state)[:200]!r} (history {state.history()})"


def walk(
    game: pyspiel.Game,
    count_nodes: Callable[[int], None],
    cores: int = 1,
    *,
    forced: bool = True,
    knowledge: Callable[[KeyOf, pyspiel.State, int], str] | None = None,
) -> GameIndex:
    """Returns the index. Without `forced`, it passes over the turns that have just one action.

    A simultaneous move becomes one decision node for each player, keyed by the game's own
    information states, so that policies work on the game as it was given. `knowledge` makes other
    information states from those.
    """
    walker = SharedWalk(game, count_nodes, cores)
    if knowledge:
        walker.key = functools.partial(knowledge, walker.key)
    walker.forced = forced
    walker.walk_all()
    return walker.index()


def decisions(game: pyspiel.Game) -> Iterator[tuple[pyspiel.State, int]]:
    """Yields each state at which a player chooses, with that player. It must stay unchanged."""
    root = game.new_initial_state()  # It must live on, as `Walk` says.
    stack, players = [root], game.num_players()
    while stack:
        state = stack.pop()
        if state.is_terminal():
            continue
        player = state.current_player()
        if player == CHANCE:
            stack += [state.child(outcome) for outcome, _ in possible_outcomes(state)[::-1]]
        elif player == SIMULTANEOUS:
            yield from ((state, seat) for seat in range(players) if state.legal_actions(seat))
            stack += [child_after(state, own) for own in itertools.product(*moves_by_mover(state))]
        else:
            yield state, player
            stack += map(state.child, state.legal_actions()[::-1])


class Walk:
    """Goes depth first. Most of its time is OpenSpiel's, so it makes as few calls as it can."""

    forced = True
    sampled = False  # Whether it keeps a few leaves with their histories, for `check_leaves`.

    def __init__(self, game: pyspiel.Game, count_nodes: Callable[[int], None]) -> None:
        self._count_nodes, self._players = count_nodes, game.num_players()
        self._records, self._stack = Records(self._players), list[Waiting]()
        self._tuning = current()
        self._nodes, self._uncounted, self._next_check = 0, 0, float(_FIRST_RECALL_CHECK)
        self.key = game.inner_key if isinstance(game, Endgame) else key_reader(game)
        if isinstance(game, Endgame):  # Its states would only slow the inner ones down.
            for state, odds in reversed(game.starts):
                self._arrive(state.clone(), 0, odds)
        else:
            self._root = game.new_initial_state()  # In some C++ games its copies point into it.
            self._arrive(self._root.clone() if is_native(game) else self._root, 0, 1.0)

    def index(self) -> GameIndex:
        """Returns what has been walked so far."""
        return self._records.index()

    def _go_on(self) -> None:
        """Walks a batch of the states that wait."""
        self._visit_next(self._tuning.nodes_per_call)
        self._count()
        # An absent-minded game, which may have no end, is refused without walking it all.
        if self._records.next_move > self._next_check:
            forgetful_seats(self._records.index())
            self._next_check *= 8

    def _visit_next(self, count: int) -> None:
        stack, arrive = self._stack, self._arrive
        for _ in range(count):
            if not stack:
                break
            state, player, move, reach = stack.pop()
            if player >= 0:
                actions = state.legal_actions()
                passing = len(actions) == 1 and not self.forced
                first = move if passing else self._add_node(state, player, actions, move)
                for place in range(len(actions) - 1, 0, -1):
                    arrive(state.child(actions[place]), first + place, reach)
                state.apply_action(actions[0])  # The last child to be made needs no copy.
                arrive(state, first, reach)
            elif player == CHANCE:
                for outcome, odds in reversed(possible_outcomes(state)):
                    arrive(state.child(outcome), move, reach * odds)
            elif player == SIMULTANEOUS:
                self._move_at_once(state, move, reach)
            else:
                raise TeamSolverError(f"nobody is to move at {describe_state(state)}")

    def _count(self) -> None:
        self._count_nodes(self._uncounted)
        self._nodes, self._uncounted = self._nodes + self._uncounted, 0

    def _arrive(self, state: pyspiel.State, move: int, reach: float) -> None:
        """Records a leaf, or keeps any other state for later."""
        self._uncounted += 1
        if self._uncounted >= self._tuning.nodes_per_call:
            self._count()
        player = state.current_player()
        if player != TERMINAL and not state.is_terminal():
            self._stack.append((state, player, move, reach))
            return
        returns = state.returns()
        if len(returns) != self._players or not math.isfinite(sum(returns)):
            raise TeamSolverError(
                f"the returns {returns} at {describe_state(state)} are not one finite number for "
                "each player; correct the game's payoffs"
            )
        records = self._records
        if self.sampled and len(records.leaf_move) % _LEAVES_PER_SAMPLE == 0:
            records.samples.append(Sample(state.history(), reach, list(returns)))
        records.leaf_move.append(move)
        records.leaf_reach.append(reach)
        records.leaf_returns.extend(returns)

    def _move_at_once(self, state: pyspiel.State, move: int, reach: float) -> None:
        moves, choices = [move], []
        for player in range(self._players):
            actions = state.legal_actions(player)
            choices.append(actions or [0])  # The game ignores the entry of one who sits out.
            if actions:
                self._uncounted += len(moves)
                self._count()
                firsts = [self._add_node(state, player, actions, before) for before in moves]
                moves = [first + place for first in firsts for place in range(len(actions))]
        for joint_action, last in zip(itertools.product(*choices), moves, strict=True):
            self._arrive(child_after(state, joint_action), last, reach)

    def _add_node(self, state: pyspiel.State, player: int, actions: list[int], move: int) -> int:
        """Records a decision node and returns its first move."""
        records, key = self._records, self.key(state, player)
        infoset = records.numbers[player].get(key)
        if infoset is None or actions != records.infosets[infoset].actions:
            infoset = self._add_infoset(state, player, actions, key)
        records.node_move.append(move)
        records.node_infoset.append(infoset)
        first = records.next_move
        records.next_move += len(actions)
        return first

    def _add_infoset(self, state: pyspiel.State, player: int, actions: list[int], key: str) -> int:
        if not actions or len(set(actions)) < len(actions):
            raise TeamSolverError(
                f"player {player} has {'a repeated' if actions else 'no'} legal action at "
                f"{describe_state(state)}, which is not terminal; correct the game's rules"
            )
        names = [sys.intern(action_name(state, player, action)) for action in actions]
        return self._records.number(Infoset(player, key, actions, names))


class SharedWalk(Walk):
    """Lends the states that would come last to other processes. The index is just the same."""

    def __init__(self, game: pyspiel.Game, count_nodes: Callable[[int], None], cores: int) -> None:
        super().__init__(game, count_nodes)
        shares = cores > 1 and CAN_FORK and survives_forking(_rules_of(game))
        self._helpers, self._states_per_loan = (cores - 1) * shares, 1
        self._loans: list[tuple[list[Waiting], Forked[tuple[int, Excerpt]]]] = []  # Last first.
        self._busy: list[Forked[tuple[int, Excerpt]]] = []

    def walk_all(self) -> None:
        """Goes on until no state waits."""
        started = time.monotonic()
        try:
            while self._stack or self._loans:
                if self._stack:
                    self._go_on()
                    self._collect()
                    self._lend()
                else:
                    self._take_back(patience=10 + 10 * (time.monotonic() - started))
        finally:
            for helper in self._busy:
                helper.close()

    def _lend(self) -> None:
        count = min(self._states_per_loan, len(self._stack) // 2)
        is_long = self._nodes > self._tuning.nodes_worth_a_process
        if count and len(self._busy) < self._helpers and is_long:
            states, self._stack = self._stack[:count], self._stack[count:]
            self._busy.append(Forked(lambda: self._walk_only(states)))
            self._loans.append((states, self._busy[-1]))

    def _walk_only(self, states: list[Waiting]) -> tuple[int, Excerpt]:
        mark, self._stack, self._nodes, self._next_check = self._records.mark(), states, 0, math.inf
        while self._stack:
            self._go_on()
        return self._nodes, self._records.since(mark)

    def _collect(self, wait: float = 0.0) -> None:
        for helper in [helper for helper in self._busy if helper.has_ended(wait)]:
            self._busy.remove(helper)
            helper.close()
            if helper.answer:
                self._count_nodes(helper.answer[0])
                if helper.answer[0] < self._tuning.nodes_worth_a_process:
                    self._states_per_loan *= 2
            else:  # Walking its states here will show what is wrong, if it was the game.
                self._helpers = 0

    def _take_back(self, patience: float) -> None:
        (states, helper), until = self._loans.pop(), time.monotonic() + patience
        while helper in self._busy:
            if time.monotonic() > until:
                helper.close()
            self._collect(0.01)
            self._count()
        if helper.answer:
            self._records.extend(helper.answer[1])
        else:
            self._stack = states


def _rules_of(game: pyspiel.Game) -> pyspiel.Game:
    return game.inner if isinstance(game, Endgame) else game


def possible_outcomes(state: pyspiel.State) -> list[tuple[int, float]]:
    """Returns chance's moves that have any probability, checked."""
    outcomes = state.chance_outcomes()
    total = math.fsum(odds for _, odds in outcomes if math.isfinite(odds))
    if abs(total - 1) > 1e-6 or not all(0 <= odds < 2 for _, odds in outcomes):
        raise TeamSolverError(
            f"the chance probabilities at {describe_state(state)} must be at least 0 and sum to 1, "
            f"but they are {[odds for _, odds in outcomes[:20]]} and sum to {total:.9g}"
        )
    return [(outcome, odds / total) for outcome, odds in outcomes if odds > 0]
