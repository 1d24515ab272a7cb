"""One position, and what its players can tell apart."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import pyspiel

from team_solvers.errors import TeamSolverError
from team_solvers_games.naming import key_reader
from team_solvers_games.replay import possible_moves

_HISTORIES_TRIED = 50


def unaware(views: Sequence[str], others: Sequence[str]) -> int:
    """Counts the seats that see the same in two states."""
    return sum(map(str.__eq__, views, others))


class Position:
    """`before[n]` is the state at which `moves[n]` was made."""

    def __init__(self, state: pyspiel.State) -> None:
        self.game, self.moves = state.get_game(), state.history()
        self._key, self.before = key_reader(self.game), [self.game.new_initial_state()]
        for move in self.moves:
            if self.before[-1].is_simultaneous_node():
                raise TeamSolverError(
                    "the position comes after a simultaneous move, whose hidden parts have no "
                    "known probabilities; list the states yourself, and pass them to endgame"
                )
            if move not in possible_moves(self.before[-1]):
                break
            self.before.append(self.before[-1].child(move))
        if len(self.before) <= len(self.moves) or str(self.before[-1]) != str(state):
            raise TeamSolverError(
                "the position's history does not lead to it from the game's start; list the states "
                "yourself, and pass them to endgame"
            )
        self.own_views = self.views(self.before.pop())

    def views(self, state: pyspiel.State) -> list[str]:
        """Returns every seat's information state."""
        return [self._key(state, seat) for seat in range(self.game.num_players())]

    def views_after(self, moves: Sequence[int], *, strictly: bool = True) -> list[str]:
        """Returns the `views` after another history, or none if that is not possible.

        Unless `strictly`, a move may break a rule that rests on a hidden card, as following suit.
        """
        state = self.game.new_initial_state()
        try:
            for move in moves:
                if (strictly or state.is_chance_node()) and move not in possible_moves(state):
                    return []
                state.apply_action(move)
            return self.views(state)
        except Exception:  # The game refuses the history in its own way.
            return []

    def is_hidden(self, step: int) -> bool:
        """Whether some seat cannot tell, just after a player's move, which move it was."""
        state, move = self.before[step], self.moves[step]
        seen = self.views(state.child(move))
        others = [other for other in possible_moves(state) if other != move]
        return any(unaware(self.views(state.child(other)), seen) for other in others)

    def hidden_moves(self) -> list[int]:
        """Returns the steps at which a player's move `is_hidden`."""
        steps = (step for step, state in enumerate(self.before) if not state.is_chance_node())
        return list(filter(self.is_hidden, steps))

    def hidden_chance(self, steps: Sequence[int]) -> list[int]:
        """Returns those of some chance moves whose outcome is not common knowledge.

        It changes one outcome at a time, and goes on from the histories that some seat mistakes
        for one that was found before: one outcome may be free only once another has changed.
        """
        hidden, found = set[int](), {tuple(self.moves): self.own_views}
        queue = list(found)
        for moves in itertools.islice(queue, _HISTORIES_TRIED):
            for step in (
                step for step in steps if step not in hidden or len(queue) < _HISTORIES_TRIED
            ):
                for outcome in possible_moves(self.before[step]):
                    other = (*moves[:step], outcome, *moves[step + 1 :])
                    if other not in found and unaware(
                        views := self.views_after(other), found[moves]
                    ):
                        hidden.add(step)
                        found[other] = views
                        queue.append(other)
        return sorted(hidden)

    def refuse_hidden(self, step: int) -> TeamSolverError:
        """Returns the error for a hidden move that chance does not make."""
        return TeamSolverError(
            f"move {step + 1}, by seat {self.before[step].current_player()}, is hidden from "
            "others, and its probabilities depend on that player's strategy; list the states and "
            "their weights yourself, and pass them to endgame"
        )
