"""One position, and what its players can tell apart."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

import pyspiel

from team_solvers.adapter import echoes
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers_games.naming import key_reader, tells_only_the_mover
from team_solvers_games.replay import possible_moves, state_text

MOST_DEALS = 100_000  # To list in full. More would take minutes, and be too many to solve.
Weighted = tuple[pyspiel.State, float]
_BY_HAND = "list the states yourself, and pass them to endgame"


def unaware(views: Sequence[str], others: Sequence[str]) -> set[int]:
    """Returns the seats that see the same in two states."""
    pairs = enumerate(zip(views, others, strict=False))
    return {seat for seat, (one, other) in pairs if one == other}


def too_many(count: str) -> TooLargeError:
    """Returns the error for deals that cannot all be listed."""
    return TooLargeError(
        f"{count} deals fit the position, and at most {MOST_DEALS:,} are listed; ask for a smaller "
        "number of samples (--samples), or start later in the play"
    )


@contextlib.contextmanager
def attempt() -> Iterator[None]:
    """Ends a block in which the game refuses, in its own way, a history or a question."""
    try:
        yield
    except (OutOfTime, MemoryError):
        raise
    except Exception as error:
        echoes.FILTER.expect(error)


class Position:
    """`before[n]` is the state at which `movers[n]` made `moves[n]`."""

    def __init__(self, state: pyspiel.State, budget: Budget) -> None:
        self.game, self.moves, self.budget = state.get_game(), state.history(), budget
        self._key, self.before = key_reader(self.game), [self.game.new_initial_state()]
        if tells_only_the_mover(state):
            raise TeamSolverError(
                "information_state_string takes no player, so what the waiting players know cannot "
                f"be read; give it that argument, or {_BY_HAND}"
            )
        for move in self.moves:
            if self.before[-1].is_simultaneous_node():
                raise TeamSolverError(
                    "the position comes after a simultaneous move, whose hidden parts have no "
                    f"known probabilities; {_BY_HAND}"
                )
            if move not in possible_moves(self.before[-1]):
                break
            self.before.append(self.before[-1].child(move))
        if len(self.before) <= len(self.moves) or state_text(self.before[-1]) != state_text(state):
            raise TeamSolverError(
                f"the position's history does not lead to it from the game's start; {_BY_HAND}"
            )
        self.own_views = self.views(self.before.pop())
        self.movers = [int(own.current_player()) for own in self.before]
        self.chance_steps = [step for step, mover in enumerate(self.movers) if mover < 0]

    def views(self, state: pyspiel.State) -> list[str]:
        """Returns every seat's information state."""
        return [self._key(state, seat) for seat in range(self.game.num_players())]

    def is_public(self, step: int) -> bool:
        """Whether every seat can tell, just after a move of chance or a player, which it was."""
        state, move = self.before[step], self.moves[step]
        with attempt():
            child = state.child(move)
            seen = self.views(child)
            for other in (state.child(own) for own in possible_moves(state) if own != move):
                blind = unaware(self.views(other), seen)
                # Strings that hide a move even from its maker leave it out, as euchre's do the
                # fifth bid. They say nothing of who saw it, but the tensors may.
                if self.movers[step] in blind:
                    tensors = child.information_state_tensor, other.information_state_tensor
                    blind = {seat for seat in blind if tensors[0](seat) == tensors[1](seat)}
                if blind:
                    return False
            return True
        return False

    def hidden_moves(self) -> list[int]:
        """Returns the steps at which a player's move is not public."""
        steps = (step for step, mover in enumerate(self.movers) if mover >= 0)
        return [step for step in self.budget.checking(steps) if not self.is_public(step)]

    def refuse_hidden(self, step: int) -> TeamSolverError:
        """Returns the error for a hidden move that chance does not make."""
        return TeamSolverError(
            f"move {step + 1}, by seat {self.movers[step]}, is hidden from others, and its "
            "probabilities depend on that player's strategy; list the states and their weights "
            "yourself, and pass them to endgame"
        )
