"""Runs a learner, and makes a policy of what it returns."""

from __future__ import annotations

import functools
import importlib
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyspiel
import scipy.sparse

from team_solvers.adapter.observing import Key, Observer, View
from team_solvers.base.arrays import Floats, entries, int32, owners, starts
from team_solvers.base.budget import OutOfTime
from team_solvers.base.checks import check_choice
from team_solvers.errors import TeamSolverError
from team_solvers.policies.asking import is_distribution, is_number
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.policies.models import Model, Preferences, is_plain_data
from team_solvers.policies.table import InfostateTable
from team_solvers.sampling.environment import Environment, Learner, Request, Table
from team_solvers.sampling.episodes import Matchup, Sampler
from team_solvers.sampling.intervals import Tally
from team_solvers.sampling.players import Player
from team_solvers.sampling.quotas import Allowance, Quota

LEARNERS = ("tabular", "neural")
_UNIFORM = Preferences({})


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
    return Response(_as_policy(str(matchup.game), request.seats, table), *table[-2:])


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
        return Table(learned, {}, _UNIFORM)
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


def uniform(matchup: Matchup, side: int) -> CorrelatedPolicy:
    """Returns uniform play, as a learned policy."""
    return _as_policy(str(matchup.game), matchup.seats[side], Table({}, {}, _UNIFORM))


def _as_policy(game: str, seats: tuple[int, ...], learned: Table) -> CorrelatedPolicy:
    keys = list({key[:2]: key for key in learned.actions}.values())
    names = [learned.names.get(key) or [f"action {own}" for own in key[2]] for key in keys]
    table = _table_of(keys, names)
    places = [key.legal_actions.index(learned.actions[key]) for key in keys]
    plan = np.ones(len(keys)), table.start[:-1] + int32(places), [0, len(keys)]
    plans = scipy.sparse.csr_array(plan, shape=(1, len(table.actions)))
    return CorrelatedPolicy(game, seats, np.ones(1), plans, table, models=(learned.model,))


def _table_of(keys: Sequence[Key], names: Sequence[Sequence[str]]) -> InfostateTable:
    return InfostateTable(
        int32([key.seat for key in keys]),
        [key.information_state for key in keys],
        starts([len(key.legal_actions) for key in keys]),
        np.full(len(keys), -1, np.int32),
        np.array([action for key in keys for action in key.legal_actions], np.int64),
        [name for own in names for name in own],
        complete=False,
    )


def mixed(policies: Sequence[CorrelatedPolicy], weights: Floats) -> CorrelatedPolicy:
    """Returns the policy that draws one of several by weight, and then one of its plans."""
    rows, names = dict[tuple[int, str], tuple[int, Key]](), list[Sequence[str]]()
    found: list[
        tuple[list[int], list[int]]
    ] = []  # By policy: its rows, and theirs in the new table.
    for policy in policies:
        table, start = policy.table, policy.table.start.tolist()
        found.append(([], []))
        actions, words = table.actions.tolist(), list(table.action_names)
        for pair, row in table.rows.items():
            key = Key(*pair, tuple(actions[start[row] : start[row + 1]]))
            place, known = rows.setdefault(pair, (len(rows), key))
            if place == len(names):
                names.append(words[start[row] : start[row + 1]])
            if known == key:
                found[-1][0].append(row)
                found[-1][1].append(place)
    table, plans = _table_of([key for _, key in rows.values()], names), []
    models: list[Model | None] = []
    for policy, (old, new) in zip(policies, found, strict=True):
        ends = entries(policy.table.start, int32(old)), entries(table.start, int32(new))
        shape = len(policy.table.actions), len(table.actions)
        plans.append(policy.plans @ scipy.sparse.csr_array((np.ones(len(ends[0])), ends), shape))
        default: Model | None = _UNIFORM if policy.table.is_uniform else None
        models += policy.models or [default] * len(policy.weights)
    odds = np.concatenate(
        [own * policy.weights for own, policy in zip(weights, policies, strict=True)]
    )
    matrix = scipy.sparse.vstack(plans, format="csr").sorted_indices()
    game, seats = policies[0].game, policies[0].seats
    learned = tuple(models) if any(models) else ()
    return CorrelatedPolicy(game, seats, odds / odds.sum(), matrix, table, models=learned)


def plans_of(policy: CorrelatedPolicy) -> list[CorrelatedPolicy]:
    """Undoes `mixed`: each plan gets a table of the states that it lists."""
    table, policies = policy.table, []
    state = owners(table.start)
    for plan, model in enumerate(policy.models):
        row = policy.plans[[plan]]
        spans = [(own, slice(*table.start[own : own + 2])) for own in np.unique(state[row.indices])]
        keys = [
            Key(int(table.players[own]), table.keys[own], tuple(table.actions[span].tolist()))
            for own, span in spans
        ]
        own = _table_of(keys, [table.action_names[span] for _, span in spans])
        plans = row[:, entries(table.start, int32([place for place, _ in spans]))]
        policies.append(
            CorrelatedPolicy(policy.game, policy.seats, np.ones(1), plans, own, models=(model,))
        )
    return policies
