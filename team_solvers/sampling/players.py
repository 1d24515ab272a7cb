"""Turns a side's policy, in any form that `PolicyReader` parses, into actors for an episode."""

from __future__ import annotations

import random
from collections.abc import Iterator

from team_solvers.adapter.observing import View
from team_solvers.policies.asking import Asker
from team_solvers.policies.correlated import CorrelatedPolicy, Plan
from team_solvers.policies.foreign import Correlated, Form, Population, SeatedBot
from team_solvers.policies.survey import Survey
from team_solvers.sampling.episodes import Actor, pick

_MOST_ANSWERS = 200_000  # That are kept of one table: some 100 MiB.


class Player:
    """Draws what its seats share before each episode, such as a plan."""

    def __init__(self, form: Form) -> None:
        self.form = form
        self._asked = {id(own): _Asked(own.asker) for own in self.parts if isinstance(own, Survey)}

    def __reduce__(self) -> tuple[type[Player], tuple[Form]]:
        return Player, (self.form,)

    @classmethod
    def of(cls, policy: CorrelatedPolicy) -> Player:
        """Its table is indexed here, once for all the processes that will play it."""
        _ = policy.table.reminded
        return cls(Correlated(policy, policy.seats))

    @property
    def parts(self) -> list[Form]:
        """The policies and bots that it is made of."""
        return list(_leaves(self.form))

    @property
    def has_bots(self) -> bool:
        return any(isinstance(own, SeatedBot) for own in self.parts)

    def draw(self, generator: random.Random) -> dict[int, Actor]:
        """Returns an actor for each of its seats."""
        return self._draw(self.form, generator)

    def _draw(self, form: Form, generator: random.Random) -> dict[int, Actor]:
        if isinstance(form, Survey):
            actor = _uniformly if form.asker.is_uniform else self._asked[id(form)]
            return dict.fromkeys(form.seats, actor)
        if isinstance(form, Correlated):
            number = pick(form.policy.weights.tolist(), generator.random())
            return dict.fromkeys(form.seats, _Planned(form.policy.components[number][1]))
        if isinstance(form, Population):
            return self._draw(form.members[pick(form.weights, generator.random())], generator)
        if isinstance(form, SeatedBot):
            return {form.seat: form.bot}
        return {seat: actor for own in form for seat, actor in self._draw(own, generator).items()}


def _leaves(form: Form) -> Iterator[Form]:
    if isinstance(form, Population | list):
        for member in form if isinstance(form, list) else form.members:
            yield from _leaves(member)
    else:
        yield form


def _uniformly(view: View, number: float) -> int:
    return view.legal_actions[int(number * len(view.legal_actions))]


class _Planned:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def __call__(self, view: View, number: float) -> int:
        return view.legal_actions[pick(self._plan.odds(view), number)]


class _Asked:
    """Anybody's policy. Only a table's answers can be kept."""

    def __init__(self, asker: Asker) -> None:
        self._asker = asker
        self._answers: dict[object, list[float]] = {}

    def __call__(self, view: View, number: float) -> int:
        asker, key, legal = self._asker, view.key, view.legal_actions
        if (odds := self._answers.get(key)) is None:
            state = view._state if asker.is_table else view._state.clone()  # It may be changed.
            odds = asker.odds_at(state, view.seat, key.information_state, legal)
            if asker.is_table and len(self._answers) < _MOST_ANSWERS:
                self._answers[key] = odds
        return legal[pick(odds, number)]
