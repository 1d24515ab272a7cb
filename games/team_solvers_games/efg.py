"""A Gambit file as a pyspiel game, registered as `python_team_efg(filename=...)`."""

from __future__ import annotations

import itertools
import operator
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyspiel
from numpy.typing import NDArray

from team_solvers_games.base import CHANCE, TERMINAL, PythonGame, PythonState, game_type
from team_solvers_games.efg_reader import read_efg
from team_solvers_games.gambit_text import PARSING_LISTENER, Tokens, decode
from team_solvers_games.gambit_tree import END, Choice, Tree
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
        nodes, returns = self.tree.nodes, _returns(self.tree, tokens)
        inner = [nodes.choices[node] for node in nodes.children]
        chance = [len(choice.labels) for choice in inner if choice.actor == CHANCE]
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
            num_distinct_actions=max(map(len, nodes.children.values()), default=1),
            max_chance_outcomes=max(chance, default=0),
            num_players=self.tree.players,
            min_utility=returns.min(),
            max_utility=returns.max(),
            utility_sum=totals[0] if constant else None,
            max_game_length=nodes.depth,
        )
        super().__init__(kind, info, {"filename": source})

    def __reduce__(self) -> tuple[Any, ...]:
        return EfgGame, (self.text, self.source)

    def new_initial_state(self) -> EfgState:
        return EfgState(self)

    def max_chance_nodes_in_history(self) -> int:
        return self.max_game_length() if self.max_chance_outcomes() else 0


def _returns(tree: Tree, tokens: Tokens) -> NDArray[np.float64]:
    """Returns the payoffs as [leaf, seat]."""
    is_leaf = map(operator.is_, tree.nodes.choices, itertools.repeat(END))
    numbers = itertools.chain.from_iterable(itertools.compress(tree.nodes.payoffs, is_leaf))
    parts = []
    while len(part := np.fromiter(itertools.islice(numbers, 1_000_000), float)):
        parts.append(part)
        tokens.report()
    return np.concatenate(parts).reshape(-1, tree.players)


class EfgFile(EfgGame):
    """The game in the file that the parameter `filename` names."""

    def __init__(self, params: Mapping[str, Any] | None = None) -> None:
        source = os.fspath((params or {}).get("filename", ""))
        if not source:
            raise ValueError(f"name the file, as in {NAME}(filename=game.efg)")
        data = bytearray()
        try:
            with Path(source).expanduser().open("rb") as stream:
                while piece := stream.read(2**24):
                    PARSING_LISTENER.get()(source, 0)
                    data += piece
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
    def _choice(self) -> Choice:
        return self._tree.nodes.choices[self._number]

    def current_player(self) -> int:
        return self._choice.actor

    def is_terminal(self) -> bool:
        return self._choice.actor == TERMINAL

    def _legal_actions(self, player: int) -> list[int]:
        return list(range(len(self._choice.labels)))

    def chance_outcomes(self) -> list[tuple[int, float]]:
        return [(action, odds) for action, odds in enumerate(self._choice.odds) if odds]

    def _apply_action(self, action: int) -> None:
        if not 0 <= action < len(self._choice.labels):
            raise ValueError(f"action {action} is not legal at '{self}'")
        self._number = self._tree.nodes.children[self._number][action]

    def _action_to_string(self, player: int, action: int) -> str:
        choice = self._choice
        return choice.action_names[action] if 0 <= action < len(choice.labels) else str(action)

    def returns(self) -> list[float]:
        if not self.is_terminal():
            return [0.0] * self._tree.players
        return list(self._tree.nodes.payoffs[self._number])

    def view(self, player: int) -> str:
        # The format says what a player knows only where it acts.
        choice = self._choice
        return choice.key if player == choice.actor else f"seat {player}, waiting"

    def __str__(self) -> str:
        line = self._tree.lines.of(self._tree.nodes.marks[self._number])
        return f"node {self._number + 1}, on line {line}"


pyspiel.register_game(game_type(NAME, "A Gambit file", _DEFAULTS, default_loadable=False), EfgFile)
