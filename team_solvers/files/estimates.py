"""An `Estimate` as the lists that a saved file holds."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

from team_solvers.base.checks import field
from team_solvers.base.status import Status
from team_solvers.policies import encoding
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.sampling.estimates import Estimate
from team_solvers.sampling.intervals import Interval

_AS_THEY_ARE = {"confidence": float, "episodes": int, "seconds": float, "details": dict}


def figures(estimate: Estimate) -> dict[str, Any]:
    """Returns all but the game, the seats and the exploiters."""
    return {name: getattr(estimate, name) for name in (*_AS_THEY_ARE, "notes")} | {
        "status": estimate.status.value,
        "value": dataclasses.asdict(estimate.value),
        "exploitability": dataclasses.asdict(estimate.exploitability),
        "exploited_values": list(map(dataclasses.asdict, estimate.exploited_values)),
    }


def encode_exploiters(estimate: Estimate, policies: Sequence[CorrelatedPolicy]) -> list[Any]:
    """None stands for a side's own policy."""
    pairs = zip(estimate.exploiters, policies, strict=True)
    return [None if own.plans is policy.plans else encoding.encode(own) for own, policy in pairs]


def decode(
    record: dict[str, Any],
    policies: Sequence[CorrelatedPolicy],
    decode_policy: Callable[[dict[str, Any]], CorrelatedPolicy],
) -> Estimate:
    """Returns the estimate of two policies, or raises a KeyError, TypeError or ValueError."""
    pairs = zip(field(record, "exploiters", list), policies, strict=True)
    team, opponents = (policy if own is None else decode_policy(own) for own, policy in pairs)
    by_team, by_opponents = map(_interval, field(record, "exploited_values", list))
    return Estimate(
        game=policies[0].game,
        team=policies[0].seats,
        opponents=policies[1].seats,
        value=_interval(record["value"]),
        exploitability=_interval(record["exploitability"]),
        exploiters=(team, opponents),
        exploited_values=(by_team, by_opponents),
        status=Status(record["status"]),
        notes=tuple(map(str, field(record, "notes", list))),
        **{name: kind(field(record, name, kind)) for name, kind in _AS_THEY_ARE.items()},
    )


def _interval(record: dict[str, Any]) -> Interval:
    """JSON holds a number that is not finite as null."""
    nulls = {"low": -math.inf, "high": math.inf, "mean": math.nan}
    return Interval(
        *(own if record[key] is None else float(record[key]) for key, own in nulls.items())
    )
