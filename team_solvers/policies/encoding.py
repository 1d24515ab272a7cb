"""A `CorrelatedPolicy` as the lists that a saved file holds."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pyspiel
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, Sparse, owners, starts
from team_solvers.base.checks import field
from team_solvers.policies import models
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.policies.table import InfostateTable


def encode(policy: CorrelatedPolicy) -> dict[str, Any]:
    """Returns the policy as JSON can hold it, with every number kept to the last bit."""
    table, matrix, plans = policy.table, policy.plans, []
    for weight, span in zip(
        policy.weights.tolist(), itertools.pairwise(matrix.indptr), strict=True
    ):
        plan = {"weight": weight, "sequences": matrix.indices[slice(*span)].tolist()}
        odds = matrix.data[slice(*span)]
        plans.append(plan if (odds == 1).all() else plan | {"probabilities": odds.tolist()})
    for plan, model in zip(plans, policy.models, strict=False):
        plan |= {"model": models.encode(model)} if model else {}
    partial = {} if table.complete else {"complete": False}
    return {
        "seats": [int(seat) for seat in policy.seats],
        "states": {
            "seats": table.players.tolist(),
            "strings": list(table.keys),
            "action_counts": np.diff(table.start).tolist(),
            "parents": table.parents.tolist(),
            **partial,
        },
        "sequences": {"actions": table.actions.tolist(), "names": list(table.action_names)},
        "plans": plans,
    }


def decode(record: dict[str, Any], name: str, game: pyspiel.Game | None) -> CorrelatedPolicy:
    """Returns the policy. It checks all that compiled code would trust."""
    seats = tuple(_integers(record, "seats").tolist())
    table = _decode_table(field(record, "states", dict), field(record, "sequences", dict))
    _require(np.isin(table.players, seats).all(), "a state belongs to the other side")
    plans = field(record, "plans", list)
    weights = np.array([field(plan, "weight", float) for plan in plans], float)
    _require(_add_up(weights, weights.sum()), "the plans' weights are not a distribution")
    learned = tuple(models.decode(own["model"]) if "model" in own else None for own in plans)
    _require(not (any(learned) and table.complete), "a plan has a model that nothing is left to")
    matrix = _decode_plans(plans, table)
    return CorrelatedPolicy(
        name, seats, weights, matrix, table, game, models=learned * any(learned)
    )


def _decode_table(states: dict[str, Any], sequences: dict[str, Any]) -> InfostateTable:
    players, counts, parents = (
        _integers(states, name) for name in ("seats", "action_counts", "parents")
    )
    keys, names = _strings(states, "strings"), _strings(sequences, "names")
    actions = _integers(sequences, "actions")
    _require(
        len(players) == len(keys) == len(counts) == len(parents)
        and counts.sum() == len(actions) == len(names)
        and ((counts > 0) & (counts <= len(actions))).all(),
        "the lists of states and sequences do not fit together",
    )
    start = starts(counts)
    _require(((parents >= -1) & (parents < start[:-1])).all(), "a state is before its parent")
    complete = field({"complete": True} | states, "complete", bool)
    return InfostateTable(
        players.astype(np.int32), keys, start, parents.astype(np.int32), actions, names, complete
    )


def _decode_plans(plans: list[dict[str, Any]], table: InfostateTable) -> Sparse:
    sequence_state, all_sequences, all_odds = owners(table.start), [], []
    for plan in plans:
        sequences = _integers(plan, "sequences")
        odds = np.array(plan.get("probabilities", np.ones(len(sequences))), float)
        _require(
            odds.shape == sequences.shape
            and ((sequences >= 0) & (sequences < len(sequence_state))).all(),
            "a plan's sequences are out of range",
        )
        totals = np.bincount(sequence_state[sequences], odds)
        _require(_add_up(odds, totals[totals != 0]), "a plan's probabilities do not sum to 1")
        all_sequences.append(sequences.astype(np.int32))
        all_odds.append(odds)
    start = starts([len(odds) for odds in all_odds])
    return scipy.sparse.csr_array(
        (np.concatenate(all_odds), np.concatenate(all_sequences), start),
        shape=(len(plans), len(sequence_state)),
    )


def _add_up(odds: Floats, totals: Any) -> bool:
    return bool((odds >= 0).all() and (abs(totals - 1) < 1e-9).all())


def _integers(record: dict[str, Any], name: str) -> Ints:
    values = np.array(field(record, name, list))
    whole = values.ndim == 1 and (values.dtype.kind == "i" or not len(values))
    _require(whole, f"its field '{name}' is not a list of whole numbers")
    return values.astype(np.int64)


def _strings(record: dict[str, Any], name: str) -> list[str]:
    values = field(record, name, list)
    _require(all(type(value) is str for value in values), f"its field '{name}' is not all text")
    return values


def _require(holds: Any, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
