"""REINFORCE with a baseline, on a softmax policy. It needs one line of play in each episode.

A logit is the sum of two terms: one for the information state and the action, and one for the seat
and the action alone. The second is all that can be learned where states do not repeat.
"""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import math
from collections.abc import Mapping

from team_solvers.adapter.observing import Key
from team_solvers.base import costs
from team_solvers.base.budget import OutOfTime
from team_solvers.base.tuning import current
from team_solvers.policies.models import Preferences
from team_solvers.sampling.environment import Environment, Table
from team_solvers.sampling.episodes import Episode, pick
from team_solvers_games.naming import action_name


@dataclasses.dataclass(slots=True)
class _State:
    logits: list[float]
    names: list[str]
    visits: int = 0
    value: float = 0.0


_Step = tuple[int, list[int], _State | None, list[float], int]  # With the odds, and the choice.


class Reinforce:
    """The `fixed` actions are played as they are."""

    def __init__(self, environment: Environment, fixed: Mapping[Key, int]) -> None:
        self._environment, self._fixed, self._tuning = environment, fixed, current()
        self._scores = collections.defaultdict[tuple[int, int], float](float)
        self._states: dict[Key, _State] = {}
        self._seen_once: set[int] = set()  # As hashes.
        self._room = environment._request.max_bytes / 2  # For each of those two.
        self._most_seen_once = self._room / costs.HASH_BYTES
        self._episodes, self._mean, self._variance = 0, 0.0, 0.0

    def learn(self) -> Table:
        """Plays for the rest of the allowance, and returns the greedy policy."""
        with contextlib.suppress(OutOfTime):
            for episode in self._environment.episodes():
                steps = self._play(episode)
                self._update(steps, episode.payoff)
        actions, names = {}, {}
        for key, state in self._states.items():
            if state.visits >= self._tuning.least_visits:
                logits = self._logits(key.seat, list(key.legal_actions), state)
                actions[key], names[key] = key.legal_actions[logits.index(max(logits))], state.names
        return Table(actions, names, Preferences(dict(self._scores)))

    def _play(self, episode: Episode) -> list[_Step]:
        steps, random = list[_Step](), self._environment.random.random
        while not episode.is_over:
            key, legal = episode.key, episode.legal_actions
            if key in self._fixed:
                episode.play(self._fixed[key])
                continue
            state = self._states.get(key) or self._admit(key, episode)
            logits = self._logits(key.seat, legal, state)
            top = max(logits)
            odds = [math.exp(logit - top) for logit in logits]
            steps.append((key.seat, legal, state, odds, place := pick(odds, random())))
            episode.play(legal[place])
        return steps

    def _admit(self, key: Key, episode: Episode) -> _State | None:
        """Gives a state its own logits at its second visit, for as long as there is room."""
        if (code := hash(key)) not in self._seen_once:
            if len(self._seen_once) > self._most_seen_once:
                self._seen_once.clear()
            self._seen_once.add(code)
            return None
        if self._room < 0:
            return None
        legal = key.legal_actions
        self._room -= costs.SAMPLED_INFOSET_BYTES * (1 + len(legal) / 4) + len(
            key.information_state
        )
        names = [action_name(episode._state, key.seat, action) for action in legal]
        state = self._states[key] = _State([0.0] * len(legal), names, value=self._mean)
        return state

    def _logits(self, seat: int, legal: list[int], state: _State | None) -> list[float]:
        scores = [self._scores[seat, action] for action in legal]
        return (
            [one + own for one, own in zip(scores, state.logits, strict=True)] if state else scores
        )

    def _update(self, steps: list[_Step], payoff: float) -> None:
        tuning, self._episodes = self._tuning, self._episodes + 1
        rate, surprise = max(1 / self._episodes, 1e-3), payoff - self._mean
        self._mean += rate * surprise
        self._variance = (1 - rate) * (self._variance + rate * surprise**2)
        if not (spread := math.sqrt(self._variance)):
            return
        for seat, legal, state, odds, chosen in steps:
            advantage, total = (payoff - (state.value if state else self._mean)) / spread, sum(odds)
            gradient = [-advantage * own / total for own in odds]
            gradient[chosen] += advantage
            step = tuning.preference_step
            if state:
                state.visits += 1
                state.value += (payoff - state.value) / min(state.visits + 1, 100)
                own_step = tuning.state_step / math.sqrt(
                    1 + state.visits / tuning.state_step_visits
                )
                state.logits = [
                    logit + own_step * own
                    for logit, own in zip(state.logits, gradient, strict=True)
                ]
                step /= state.visits  # Or the commonest states would set the scores of all.
            for action, own in zip(legal, gradient, strict=True):
                self._scores[seat, action] += step * own
