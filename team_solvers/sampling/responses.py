"""Runs a learner, and makes a policy of what it returns."""

from __future__ import annotations

import functools
import importlib
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pyspiel

from team_solvers.adapter.observing import Key, Observer, View
from team_solvers.base.budget import OutOfTime
from team_solvers.base.checks import check_choice
from team_solvers.errors import TeamSolverError
from team_solvers.policies.asking import is_distribution, is_number
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.policies.models import is_plain_data
from team_solvers.sampling.environment import Environment, Learner, Request, Table
from team_solvers.sampling.episodes import Matchup, Sampler
from team_solvers.sampling.intervals import Tally
from team_solvers.sampling.players import Player
from team_solvers.sampling.quotas import Allowance, Quota
from team_solvers.sampling.tables import UNIFORM, as_policy, uniform

LEARNERS = ("tabular", "neural")


class Response(NamedTuple):
    """The fields after the first are a `Table`'s."""

    policy: CorrelatedPolicy
    optimum: Tally | None
    why_no_optimum: str


def find_learner(learner: Any, matchup: Matchup) -> Learner:
    """Returns a learner by its name, or the user's own."""
    if callable(learner):
        return learner
    check_choice("learner", learner, LEARNERS)
    if learner == "neural":
        _ = Observer(matchup.game).tensor_size  # It refuses a game that has none.
    return importlib.import_module(f"team_solvers.sampling.learners.{learner}").learn


def respond(
    matchup: Matchup, learner: Learner, request: Request, seed: int, allowance: Allowance
) -> Response | None:
    """Returns None if a stop has cut the learner short."""
    try:
        learned = learner(Environment(Sampler(matchup, seed, allowance), request))
    except OutOfTime:
        return None
    table = learned if isinstance(learned, Table) else _checked(learned, request.seats)
    return Response(as_policy(str(matchup.game), request.seats, table), *table[-2:])


@functools.cache
def load_kernels() -> None:
    """Runs the tabular learner on a tiny game, which spares each later copy of the process that."""
    matchup = Matchup(pyspiel.load_game("kuhn_poker(players=3)"), ((0, 1), (2,)))
    request = Request((0, 1), {0: 1.0}, Player.of(uniform(matchup, 1)), math.inf, can_branch=True)
    allowance = Allowance(Quota(math.inf, 1500), lambda: False)
    respond(matchup, find_learner("tabular", matchup), request, 0, allowance)


def _checked(learned: Any, seats: tuple[int, ...]) -> Table:
    if callable(learned):
        return Table({}, {}, learned if is_plain_data(learned) else _Checked(learned))
    if isinstance(learned, Mapping) and all(
        isinstance(key, Key) and key.seat in seats and action in key.legal_actions
        for key, action in learned.items()
    ):
        return Table(learned, {}, UNIFORM)
    raise TeamSolverError(
        "a learner must return a dict from an episode's key to one of its legal actions, a "
        f"team_solvers.Network, or a function of an episode; this one returns {learned!r:.100}"
    )


class _Checked:
    """A user's function, which gives an action or a probability for each legal one."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def __call__(self, view: View) -> list[float]:
        answer, legal = self._function(view), view.legal_actions
        odds = [float(answer == own) for own in legal] if is_number(answer) else list(answer)
        if len(odds) != len(legal) or not is_distribution(odds):
            raise TeamSolverError(
                f"the learner's function returns {answer!r:.100} for the legal actions "
                f"{legal[:20]}; it must return one of them, or a probability for each"
            )
        return [max(own, 0.0) for own in odds]
