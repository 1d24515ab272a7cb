"""The methods by name. Each is a module with `solve(run, *, its options)`."""

from __future__ import annotations

import functools
import importlib
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from team_solvers.base.checks import check_choice
from team_solvers.errors import TeamSolverError
from team_solvers.solvers.reductions import penalties
from team_solvers.solvers.run import Run

METHODS = (
    "auto",
    "dcg",
    "cg",
    "dag_lp",
    "dag_cfr",
    "correlation_lp",
    "fixed_support",
    "mpta",
    "fictitious_play",
)
PSRO = "psro"  # It samples, and so has no `Run`.
_PSRO_OPTIONS = ["learner", "iterations", "episodes", "confidence"]
NAMES = (*METHODS, PSRO)


def _solve_of(method: str) -> Callable[..., None]:
    return importlib.import_module(f"team_solvers.solvers.{method}").solve


def spelled(method: Any) -> Any:
    """Returns a method's own name for one such as "DCG" or "dag-cfr", and else what it is given."""
    name = method.lower().replace("-", "_") if isinstance(method, str) else None
    return name if name in NAMES else method


def options_of(method: str) -> list[str]:
    """Returns the names of a method's own options."""
    if method == PSRO:
        return _PSRO_OPTIONS
    return list(inspect.signature(_solve_of(method)).parameters)[1:]


def check_options(method: str, options: Mapping[str, Any]) -> None:
    """Refuses an unknown method, and an option that is not its own."""
    check_choice("method", method, NAMES)
    known = options_of(method)
    for name in options:
        if name not in known:
            owners = [other for other in NAMES if name in options_of(other)]
            hint = f"; it belongs to method {' or '.join(owners)}" if owners else ""
            raise TeamSolverError(
                f"method {method} has no option {name!r} (it takes {', '.join(known) or 'none'})"
                + hint
            )


def bind(method: str, options: Mapping[str, Any]) -> Callable[[Run], None]:
    """Returns one of `METHODS` with its options filled in."""
    check_options(method, options)
    work = functools.partial(_solve_of(method), **options)
    # A fixed support must not gain plans, so that method handles penalties itself.
    return work if method == "fixed_support" else functools.partial(penalties.solve, method=work)
