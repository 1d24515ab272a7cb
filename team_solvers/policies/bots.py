"""OpenSpiel bots that play a side's policy, one for each member."""

from __future__ import annotations

import functools
import hashlib
import secrets
from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pyspiel

from team_solvers.adapter.observing import Observer, View
from team_solvers.base.arrays import Ints
from team_solvers.errors import TeamSolverError
from team_solvers.policies.correlated import CorrelatedPolicy, unknown_state
from team_solvers_games.naming import LazyKeys
from team_solvers_games.own_moves import reminding


@runtime_checkable
class Playable(Protocol):
    """A side's policy, as a rule from one shared number to every member's actions."""

    seats: tuple[int, ...]

    def action(self, seat: int, information_state: str, legal: Sequence[int], draw: int) -> int:
        """Returns a member's action in the episode that has this 63-bit draw."""


class TeamBot(pyspiel.Bot):
    """One member. It reads its own information state and the episode's draw, and nothing else.

    The draw follows from the seed and from `episode`, which counts the calls of `restart`.
    """

    def __init__(self, policy: Playable, seat: int, seed: int, episode: int = 0) -> None:
        super().__init__()
        self.policy, self.seat, self.seed, self.episode = policy, seat, seed, episode
        self.key_of = (
            policy.key_of
            if isinstance(policy, _Plain)
            else reminding(LazyKeys(), getattr(policy, "reminded", ()))
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.policy, self.seat, self.seed, self.episode)

    def player_id(self) -> int:
        return self.seat

    def restart(self) -> None:
        self.episode += 1

    def restart_at(self, state: pyspiel.State) -> None:
        self.restart()

    def act(self, information_state: str, legal_actions: Sequence[int]) -> int:
        """Returns the action, for a caller that has no `pyspiel.State` to show."""
        return self.policy.action(self.seat, information_state, legal_actions, self._draw)

    @property
    def _draw(self) -> int:
        # With the seat in it, two sides that were given one seed still draw independently.
        return _bits(self.seed, int(self.policy.seats[0]), int(self.episode))

    def step(self, state: pyspiel.State) -> int:
        legal = state.legal_actions(self.seat)
        if not legal:
            return pyspiel.INVALID_ACTION
        if isinstance(self.policy, _Plain) and self.policy.has_models:
            return self.policy.action_at(state, self.seat, legal, self._draw)
        return self.act(self.key_of(state, self.seat), legal)

    def provides_policy(self) -> bool:
        return True

    def get_policy(self, state: pyspiel.State) -> list[tuple[int, float]]:
        """Returns the policy given the draw, which leaves nothing to chance."""
        return self.step_with_policy(state)[0]

    def step_with_policy(self, state: pyspiel.State) -> tuple[list[tuple[int, float]], int]:
        chosen = self.step(state)
        return [(one, float(one == chosen)) for one in state.legal_actions(self.seat)], chosen


def make_bots(policy: CorrelatedPolicy | Playable, seed: int | None = None) -> dict[int, TeamBot]:
    """Returns a `pyspiel.Bot` for each member, by seat.

    Args:
        policy: A `CorrelatedPolicy` or a `ResolvingPolicy`.
        seed: The secret that the members share. By default it is fresh. Members in separate
            processes stay coordinated if they have the same seed and are restarted equally often.
    """
    playable = _Plain(policy) if isinstance(policy, CorrelatedPolicy) else policy
    if not isinstance(playable, Playable):
        raise TeamSolverError(
            f"policy must be a CorrelatedPolicy, such as a result's team_policy, or a "
            f"ResolvingPolicy, not {type(policy).__name__}"
        )
    seed = secrets.randbits(128) if seed is None else seed
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise TeamSolverError(f"seed must be a whole number of at least 0, not {seed!r}")
    return {seat: TeamBot(playable, seat, int(seed)) for seat in playable.seats}


def has_choice(
    game: str, seat: int, information_state: str, legal: Sequence[int], listed: Ints | None
) -> bool:
    """Refuses a state whose actions are not those `listed`. An ending lists no forced move."""
    if len(legal) != 1 if listed is None else listed.tolist() != list(legal):
        raise unknown_state(game, seat, information_state)
    return len(legal) > 1


class _Plain:
    """Follows the plan that the draw selects."""

    def __init__(self, policy: CorrelatedPolicy) -> None:
        self._policy, self.seats, self.key_of = policy, policy.seats, policy.key_reader()
        self._cumulative, self.has_models = np.cumsum(policy.weights), bool(policy.models)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._policy,)

    @functools.cached_property
    def _observer(self) -> Observer:
        return Observer(self._policy.load_game())

    def action(self, seat: int, information_state: str, legal: Sequence[int], draw: int) -> int:
        return self._action(_Told(seat, information_state, list(legal)), draw)

    def action_at(self, state: pyspiel.State, seat: int, legal: list[int], draw: int) -> int:
        """As `action`, for plans whose models may need a tensor."""
        return self._action(View(self._observer, state, seat, legal), draw)

    def _action(self, view: View, draw: int) -> int:
        policy, key, legal = self._policy, view.information_state, view.legal_actions
        plan = _pick(self._cumulative, _fraction(draw))
        # Where a plan randomises, each information state needs a number of its own.
        own = _fraction(_bits(draw, int(view.seat), key))
        if (odds := policy.odds(plan, view.seat, key, legal)) is None:
            model = policy.models[plan]
            assert model
            odds = list(model(view)) if len(legal) > 1 else [1.0]
        return legal[_pick(np.cumsum(odds), own)]


class _Told(View):
    """A decision for which there is no state."""

    def __init__(self, seat: int, information_state: str, legal_actions: list[int]) -> None:
        self.seat, self._told, self.legal_actions = seat, information_state, legal_actions

    @property
    def information_state(self) -> str:
        return self._told

    @property
    def tensor(self) -> np.ndarray:
        raise TeamSolverError("this bot's network needs a state's tensor; call step, not act")


def _bits(*key: int | str) -> int:
    """Returns 63 random bits that are the same wherever the key is."""
    return int.from_bytes(hashlib.blake2b(ascii(key).encode(), digest_size=8).digest()) >> 1


def _fraction(bits: int) -> float:
    return (bits >> 10) / 2**53


def _pick(cumulative: Any, number: float) -> int:
    return int(np.searchsorted(cumulative[:-1], number * cumulative[-1], side="right"))
