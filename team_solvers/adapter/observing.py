"""What a player may see of a state, in any game that can be played."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np
import pyspiel
from open_spiel.python import observation

from team_solvers.errors import TeamSolverError
from team_solvers_games.naming import KeyOf, NoStringsError, history_key, key_reader
from team_solvers_games.wrapping import WrappingGame


def samples_chance(game: pyspiel.Game) -> bool:
    """Whether the game says that it draws its random events itself."""
    return bool(game.get_type().chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC)


class Observer:
    """Reads the game's information states, or failing those its observations."""

    def __init__(self, game: pyspiel.Game) -> None:
        self._game, own = game, _information_states(game)
        self.has_information_states = own is not None
        self.string: KeyOf = own or self._observation_string
        kind = game.get_type()
        self._has_observation_string = kind.provides_observation_string
        self.has_tensor = kind.provides_information_state_tensor or kind.provides_observation_tensor

    def _observation_string(self, state: pyspiel.State, seat: int) -> str:
        if self._has_observation_string:
            return str(state.observation_string(seat))
        if self.has_tensor:
            return self.tensor(state, seat).tobytes().hex()
        return f"legal actions {state.legal_actions(seat)}"

    @functools.cached_property
    def _observation(self) -> Any:
        if not self.has_tensor:
            raise TeamSolverError(
                f"{self._game.get_type().short_name} has no tensors, which a network needs; use "
                "learner='tabular', or give the game an observation tensor"
            )
        recalls = self._game.get_type().provides_information_state_tensor
        kind = observation.INFO_STATE_OBS_TYPE if recalls else None
        return observation.make_observation(self._game, kind)

    @property
    def tensor_size(self) -> int:
        return int(np.size(self._observation.tensor))

    def tensor(self, state: pyspiel.State, seat: int) -> np.ndarray:
        """Returns a new flat array."""
        self._observation.set_from(state, seat)
        return np.array(self._observation.tensor, np.float32).ravel()


def _information_states(game: pyspiel.Game) -> KeyOf | None:
    try:
        key_reader(game.inner if isinstance(game, WrappingGame) else game)
        key = key_reader(game)
    except NoStringsError:
        return None
    # A history does not show what sampled chance has done.
    return None if key is history_key and samples_chance(game) else key


class Key(NamedTuple):
    """A decision as a table knows it. In some games one string has several lists of actions."""

    seat: int
    information_state: str
    legal_actions: tuple[int, ...]


class View:
    """One player's decision, with no more of the state than that player may see."""

    __slots__ = ("_observer", "_state", "legal_actions", "seat")

    def __init__(
        self, observer: Observer, state: pyspiel.State, seat: int, legal_actions: list[int]
    ) -> None:
        self._observer, self._state = observer, state
        self.seat, self.legal_actions = seat, legal_actions

    @property
    def information_state(self) -> str:
        """The information-state string, or the observation in a game that has none."""
        return self._observer.string(self._state, self.seat)

    @property
    def tensor(self) -> np.ndarray:
        """The information-state tensor, or the observation tensor in a game that has none."""
        return self._observer.tensor(self._state, self.seat)

    @property
    def key(self) -> Key:
        return Key(self.seat, self.information_state, tuple(self.legal_actions))
