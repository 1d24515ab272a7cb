"""A Gambit file as a pyspiel game, registered as `python_team_efg(filename=...)`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyspiel

from team_solvers_games.base import CHANCE, TERMINAL, PythonGame, PythonState, game_type
from team_solvers_games.efg_reader import read_efg
from team_solvers_games.gambit_text import Tokens, decode
from team_solvers_games.gambit_tree import Node
from team_solvers_games.nfg_reader import read_nfg

NAME = "python_team_efg"
_DEFAULTS = {"filename": ""}


class EfgGame(PythonGame):
    """The game that `text` describes. `source` names the file, which is not read again.

    Gambit's player 1 is seat 0, and an action is its place in the file's list, from 0.
    """

    def __init__(self, text: str, source: str = "game.efg") -> None:
        self.text, self.source = text, source
        tokens = Tokens(text, source)
        form = tokens.word(("efg", "nfg"), "the header of a Gambit file, 'EFG 2 R' or 'NFG 1 R'")
        self.tree = (read_efg if form == "efg" else read_nfg)(tokens)
        self.notes, self.seat_names = self.tree.notes, self.tree.names
        nodes = self.tree.nodes
        returns = np.array([node.payoffs for node in nodes if not node.children])
        chance = [len(node.children) for node in nodes if node.choice.actor == CHANCE]
        totals = returns.sum(axis=1)
        constant = np.ptp(totals) <= 1e-12 * np.abs(returns).max()
        utility, mode = pyspiel.GameType.Utility, pyspiel.GameType.ChanceMode
        constant_kind = utility.CONSTANT_SUM if totals[0] else utility.ZERO_SUM
        kind = game_type(
            NAME,
            self.tree.title,
            _DEFAULTS,
            utility=constant_kind if constant else utility.GENERAL_SUM,
            chance_mode=mode.EXPLICIT_STOCHASTIC if chance else mode.DETERMINISTIC,
        )
        info = pyspiel.GameInfo(
            num_distinct_actions=max(1, *(len(node.children) for node in nodes)),
            max_chance_outcomes=max(chance, default=0),
            num_players=self.tree.players,
            min_utility=returns.min(),
            max_utility=returns.max(),
            utility_sum=totals[0] if constant else None,
            max_game_length=max(node.depth for node in nodes),
        )
        super().__init__(kind, info, {"filename": source})

    def __reduce__(self) -> tuple[Any, ...]:
        return EfgGame, (self.text, self.source)

    def new_initial_state(self) -> EfgState:
        return EfgState(self)

    def max_chance_nodes_in_history(self) -> int:
        return self.max_game_length() if self.max_chance_outcomes() else 0


class EfgFile(EfgGame):
    """The game in the file that the parameter `filename` names."""

    def __init__(self, params: Mapping[str, Any] | None = None) -> None:
        source = os.fspath((params or {}).get("filename", ""))
        if not source:
            raise ValueError(f"name the file, as in {NAME}(filename=game.efg)")
        try:
            data = Path(source).expanduser().read_bytes()
        except OSError as error:
            raise ValueError(f"cannot read {source}: {error.strerror}; check the path") from None
        super().__init__(decode(data), source)
        if self.tree.doubt:
            raise ValueError(self.tree.doubt)


class EfgState(PythonState):
    """One node of the file."""

    def __init__(self, game: EfgGame) -> None:
        super().__init__(game)
        self._tree = game.tree
        self._number = 0

    @property
    def _node(self) -> Node:
        return self._tree.nodes[self._number]

    def current_player(self) -> int:
        return self._node.choice.actor

    def is_terminal(self) -> bool:
        return self.current_player() == TERMINAL

    def _legal_actions(self, player: int) -> list[int]:
        return list(range(len(self._node.children)))

    def chance_outcomes(self) -> list[tuple[int, float]]:
        return [(action, odds) for action, odds in enumerate(self._node.choice.odds) if odds]

    def _apply_action(self, action: int) -> None:
        if not 0 <= action < len(self._node.children):
            raise ValueError(f"action {action} is not legal at '{self}'")
        self._number = self._node.children[action]

    def _action_to_string(self, player: int, action: int) -> str:
        choice = self._node.choice
        return choice.action_names[action] if 0 <= action < len(choice.labels) else str(action)

    def returns(self) -> list[float]:
        return list(self._node.payoffs) if self.is_terminal() else [0.0] * self._tree.players

    def view(self, player: int) -> str:
        # The format says what a player knows only where it acts.
        choice = self._node.choice
        return choice.key if player == choice.actor else f"seat {player}, waiting"

    def __str__(self) -> str:
        return f"node {self._number + 1}, on line {self._node.line}"


pyspiel.register_game(game_type(NAME, "A Gambit file", _DEFAULTS, default_loadable=False), EfgFile)
