"""What a learner is given, and what it gives back."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from team_solvers.adapter.observing import Key
from team_solvers.policies.models import Model
from team_solvers.sampling.episodes import Episode, Sampler
from team_solvers.sampling.intervals import Tally
from team_solvers.sampling.players import Player


@dataclasses.dataclass(frozen=True)
class Request:
    """Some seats are to respond together to a fixed player of all the others."""

    seats: tuple[int, ...]
    weights: Mapping[int, float]  # What they maximise, as weights of the seats' returns.
    others: Player
    max_bytes: float
    start: Model | None = None
    can_branch: bool = False  # Whether an episode can be copied, and go on with the same luck.
    wants_bound: bool = False


class Environment:
    """The game as the responding seats meet it. Chance and all other seats move by themselves."""

    def __init__(self, sampler: Sampler, request: Request) -> None:
        sampler.weights = dict(request.weights)
        self._sampler, self._request, self._allowance = sampler, request, sampler.allowance
        self.game, self.random = sampler.game, sampler.random
        self.seats, self.start = request.seats, request.start

    @property
    def progress(self) -> float:
        """The share of the learner's time, or of its episodes, that is gone."""
        return self._allowance.used

    def episodes(self) -> Iterator[Episode]:
        """Yields new episodes until the learner is to return."""
        sampler = self._sampler
        while self.progress < 1:
            yield Episode(sampler, self._request.others.draw(sampler.random), sampler.luck())


class Table(NamedTuple):
    """A response's actions. It follows the model where it lists none."""

    actions: Mapping[Key, int]
    names: Mapping[Key, list[str]]  # The game's words for the legal actions, where they are known.
    model: Model
    # The most that any plan earns in a sample of deals, with a bound on its variance there.
    optimum: Tally | None = None
    why_no_optimum: str = "only the learner 'tabular' gives one"


Learner = Callable[[Environment], Table | Mapping[Key, int] | Model]
