"""What every Python game of ours needs to behave as OpenSpiel's own games do."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pyspiel
from numpy.typing import NDArray

CHANCE = int(pyspiel.PlayerId.CHANCE)
TERMINAL = int(pyspiel.PlayerId.TERMINAL)
SIMULTANEOUS = int(pyspiel.PlayerId.SIMULTANEOUS)
MAX_PLAYERS = 100

Shapes = dict[str, tuple[int, ...]]
Pieces = dict[str, NDArray[np.float32]]


def game_type(
    name: str, long_name: str, defaults: Mapping[str, Any], /, **overrides: Any
) -> pyspiel.GameType:
    """Describes a turn-based zero-sum game with chance, unless `overrides` say otherwise."""
    fields = {
        "dynamics": pyspiel.GameType.Dynamics.SEQUENTIAL,
        "chance_mode": pyspiel.GameType.ChanceMode.EXPLICIT_STOCHASTIC,
        "information": pyspiel.GameType.Information.IMPERFECT_INFORMATION,
        "utility": pyspiel.GameType.Utility.ZERO_SUM,
        "reward_model": pyspiel.GameType.RewardModel.TERMINAL,
        "max_num_players": MAX_PLAYERS,
        "min_num_players": 1,
        "provides_information_state_string": True,
        "provides_information_state_tensor": False,
        "provides_observation_string": True,
        "provides_observation_tensor": False,
    }
    return pyspiel.GameType(
        short_name=name,
        long_name=long_name,
        parameter_specification=dict(defaults),
        **(fields | overrides),
    )


def require_between(name: str, value: int, least: int, most: int = 1000) -> None:
    """Refuses a game parameter that is too small, or so large that one state fills the memory."""
    if not least <= value <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {value}")


class Shared:
    """An immutable object that states refer to. Cloning a state must not copy it."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


class PythonGame(pyspiel.Game):
    """A game that pickles, and whose states' own methods serve OpenSpiel's observers."""

    notes: tuple[str, ...] = ()  # Sentences that belong beside any answer for the game.
    seat_names: tuple[str, ...] = ()
    inner: pyspiel.Game = None  # The game that this one wraps or converts, if any.

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.get_parameters(),)

    def conversion(self) -> dict[str, Any] | None:
        """Returns the `kind` and the options by which `recipes` makes this game from `inner`."""
        return None

    def make_py_observer(self, iig_obs_type: Any = None, params: Any = None) -> _Observer:
        if params:
            raise ValueError(f"this game takes no observation parameters, got {params}")
        one_player = pyspiel.PrivateInfoType.SINGLE_PLAYER
        if iig_obs_type and not (
            iig_obs_type.public_info and iig_obs_type.private_info == one_player
        ):
            raise ValueError("this game offers only one player's whole view as an observation")
        return _Observer(self.tensor_shapes())

    def tensor_shapes(self) -> Shapes:
        """Returns the named pieces of a player's tensor, if the game has one."""
        return {}


class PythonState(pyspiel.State):
    """A state whose information-state string is `view`."""

    def __reduce__(self) -> tuple[Any, ...]:
        # OpenSpiel would pickle the game by its string, which need not name it.
        return replayed, (self.get_game(), self.history())

    def __copy__(self) -> Self:
        return self.clone()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.clone()

    def view(self, player: int) -> str:
        """Returns all that `player` has seen and done."""
        raise NotImplementedError

    def show(self, player: int, pieces: Pieces) -> None:
        """Writes just what `view` says into the pieces of a tensor of zeros."""

    def information_state_string(self, player: int | None = None) -> str:
        # The inherited method goes through C++ and back, which is several times slower.
        player = self.current_player() if player is None else player
        if not 0 <= player < self.num_players():
            raise ValueError(f"player {player} has no information state")
        return self.view(player)


def replayed(game: pyspiel.Game, history: Sequence[int]) -> pyspiel.State:
    """Returns the state after a history that is known to be legal."""
    state, moves = game.new_initial_state(), iter(history)
    for move in moves:
        if state.is_simultaneous_node():
            state.apply_actions([move, *itertools.islice(moves, game.num_players() - 1)])
        else:
            state.apply_action(move)
    return state


class _Observer:
    """`dict` holds views of `tensor`, as OpenSpiel expects."""

    def __init__(self, shapes: Shapes) -> None:
        sizes = list(map(math.prod, shapes.values()))
        whole = np.zeros(sum(sizes), np.float32)
        parts = zip(shapes.items(), np.split(whole, np.cumsum(sizes, dtype=int)), strict=False)
        self.dict = {name: part.reshape(shape) for (name, shape), part in parts}
        self.tensor = whole if shapes else None

    def set_from(self, state: PythonState, player: int) -> None:
        if self.tensor is not None:
            self.tensor.fill(0)
            state.show(player, self.dict)

    def string_from(self, state: PythonState, player: int) -> str:
        return state.view(player)
