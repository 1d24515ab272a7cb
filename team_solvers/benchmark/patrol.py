"""A pursuit game on a grid, written against pyspiel alone, so that nothing can factor it.

Two guards start in opposite corners, and an intruder in the centre. In each round the intruder and
then each guard stays or takes one step, and nobody sees another. The guards win if one ends a round
on the intruder's cell, or if it is on no exit after the last round.
"""

from __future__ import annotations

import pyspiel

from team_solvers_games.base import TERMINAL, PythonGame, PythonState, game_type

NAME = "benchmark_patrol"
_SIDE, _INTRUDER, _STARTS = 5, 2, ((0, 0), (4, 4), (2, 2))
_EXITS = {(0, 2), (0, 4), (2, 0), (2, 4), (4, 0), (4, 2)}
_STEPS = {"stay": (0, 0), "north": (-1, 0), "south": (1, 0), "west": (0, -1), "east": (0, 1)}
_TYPE = game_type(
    NAME,
    "Patrol",
    {"steps": 4},
    chance_mode=pyspiel.GameType.ChanceMode.DETERMINISTIC,
    utility=pyspiel.GameType.Utility.CONSTANT_SUM,
)


class Patrol(PythonGame):
    """It is not registered. The guards are seats 0 and 1, and share a prize of 1."""

    def __init__(self, params: dict[str, int]) -> None:
        self.steps = params["steps"]
        info = pyspiel.GameInfo(len(_STEPS), 0, 3, 0.0, 1.0, 1.0, 3 * self.steps)
        super().__init__(_TYPE, info, {"steps": self.steps})

    def new_initial_state(self) -> _Chase:
        return _Chase(self)


class _Chase(PythonState):
    def __init__(self, game: Patrol) -> None:
        super().__init__(game)
        self._rounds_left, self._mover, self._is_caught = game.steps, _INTRUDER, True
        self._cells, self._routes = _STARTS, ("", "", "")

    def current_player(self) -> int:
        return self._mover

    def is_terminal(self) -> bool:
        return self._mover == TERMINAL

    def _legal_actions(self, player: int) -> list[int]:
        row, column = self._cells[player]
        cells = ((row + down, column + across) for down, across in _STEPS.values())
        return [action for action, cell in enumerate(cells) if 0 <= min(cell) <= max(cell) < _SIDE]

    def _apply_action(self, action: int) -> None:
        seat, (name, (down, across)) = self._mover, list(_STEPS.items())[action]
        cells, routes = list(self._cells), list(self._routes)
        cells[seat] = cells[seat][0] + down, cells[seat][1] + across
        routes[seat] += f" {name}"
        self._cells, self._routes = (
            (cells[0], cells[1], cells[2]),
            (routes[0], routes[1], routes[2]),
        )
        self._mover = (seat + 1) % 3
        if self._mover == _INTRUDER:
            *guards, intruder = cells
            self._rounds_left -= 1
            self._is_caught = intruder in guards or intruder not in _EXITS
            if intruder in guards or intruder in _EXITS or not self._rounds_left:
                self._mover = TERMINAL

    def _action_to_string(self, player: int, action: int) -> str:
        return list(_STEPS)[action]

    def returns(self) -> list[float]:
        if not self.is_terminal():
            return [0.0] * 3
        return [0.5, 0.5, 0.0] if self._is_caught else [0.0, 0.0, 1.0]

    def view(self, player: int) -> str:
        return f"seat {player}:{self._routes[player]}"

    def __str__(self) -> str:
        return " | ".join(map(self.view, range(3)))
