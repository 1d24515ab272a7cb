"""The tables of learned policies: made from a learner's actions, mixed, and taken apart again."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from team_solvers.adapter.observing import Key
from team_solvers.base.arrays import Floats, entries, int32, owners, starts
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.policies.models import Model, Preferences
from team_solvers.policies.table import InfostateTable
from team_solvers.sampling.environment import Table
from team_solvers.sampling.episodes import Matchup

UNIFORM = Preferences({})


def uniform(matchup: Matchup, side: int) -> CorrelatedPolicy:
    """Returns uniform play, as a learned policy."""
    return as_policy(str(matchup.game), matchup.seats[side], Table({}, {}, UNIFORM))


def as_policy(game: str, seats: tuple[int, ...], learned: Table) -> CorrelatedPolicy:
    """Returns the policy of one plan, which follows the model wherever the table has no action."""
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
    # By policy: its rows, and theirs in the new table.
    found: list[tuple[list[int], list[int]]] = []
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
        default: Model | None = UNIFORM if policy.table.is_uniform else None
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
