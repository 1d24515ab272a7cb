"""Sends sampling jobs to a Dask cluster. Each policy goes there once, and not with each job."""

from __future__ import annotations

import io
import pickle
from collections.abc import Callable, Sequence
from typing import Any

import cloudpickle
import pyspiel

from team_solvers.adapter.failures import first_line
from team_solvers.base.budget import Budget
from team_solvers.base.cluster import Cluster, RemoteTask, Shipment
from team_solvers.errors import TeamSolverError
from team_solvers.policies.asking import Asker
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers_games.naming import is_written
from team_solvers_games.tables import for_pickle


def submit(
    cluster: Cluster,
    jobs: Sequence[object],
    shipments: dict[object, Shipment],
    perform: Callable[..., Any],
    *arguments: Any,
) -> list[RemoteTask[Any]]:
    """Starts `perform(job, *arguments, budget)` for each job. `shipments` lasts between calls."""
    tasks = []
    for job in jobs:
        policies: list[object] = []
        data = _pickled(job, policies)
        for policy in policies:
            if policy not in shipments:
                shipments[policy] = cluster.ship(_pickled(policy))
        held = (shipments[policy] for policy in policies)
        tasks.append(cluster.submit(_sample, perform, arguments, data, *held))
    return tasks


def _pickled(value: object, policies: list[object] | None = None) -> bytes:
    """If given a list, it puts the policies there, and pickles only their places."""

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, part: object) -> int | None:
            if policies is None or not isinstance(part, Asker | CorrelatedPolicy):
                return None
            if part not in policies:
                policies.append(part)
            return policies.index(part)

        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, pyspiel.Game) and not is_written(part, "__reduce__"):
                return for_pickle(part).__reduce__()
            if type(part) is pyspiel.TabularPolicy:
                return _tabular_policy, (part.policy_table(),)
            return super().reducer_override(part)

    try:
        Pickler(stream := io.BytesIO()).dump(value)
    except Exception as error:
        raise TeamSolverError(
            f"the game, the policy or the learner cannot be sent to the cluster "
            f"({first_line(error)}); make it picklable, or leave out scheduler"
        ) from error
    return stream.getvalue()


def _tabular_policy(table: dict[str, Any]) -> pyspiel.TabularPolicy:
    return pyspiel.TabularPolicy(table)


def _sample(perform: Callable[..., Any], arguments: Sequence[Any], data: bytes, *rest: Any) -> Any:
    """Each task unpickles its own policies, since a worker's threads must not share them."""
    budget: Budget = rest[-1]
    policies = list(map(pickle.loads, rest[:-1]))

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> object:
            return policies[place]

    return perform(Unpickler(io.BytesIO(data)).load(), *arguments, budget)
