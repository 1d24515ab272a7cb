"""Optimal correlated team strategies for OpenSpiel games, with proven bounds.

Importing the package registers its games. The solvers load when they are first used.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from team_solvers.base import startup
from team_solvers.errors import TeamSolverError

startup.exit_on_interrupt()

import team_solvers_games  # noqa: E402, F401
from team_solvers import transforms  # noqa: E402, F401

if TYPE_CHECKING:
    from team_solvers.api.blueprints import sparse_blueprint
    from team_solvers.api.endings import deals, endgame
    from team_solvers.api.evaluating import evaluate, exploitability
    from team_solvers.api.measuring import info
    from team_solvers.api.refining import refine
    from team_solvers.api.resolving import ResolvingPolicy
    from team_solvers.api.responding import BestResponse, best_response
    from team_solvers.api.saved import load, write_csv
    from team_solvers.api.solving import solve
    from team_solvers.api.stepping import DagCfrSolver
    from team_solvers.pictures.bounds import plot_bounds
    from team_solvers.pictures.graphviz import dag_to_dot
    from team_solvers.pictures.strategy import plot_strategy
    from team_solvers.policies.bots import make_bots
    from team_solvers.policies.correlated import CorrelatedPolicy
    from team_solvers.policies.signal import correlation_device, signal_game
    from team_solvers.result import Progress, Result, Status

_MODULES = {
    "api.blueprints": ["sparse_blueprint"],
    "api.endings": ["deals", "endgame"],
    "api.evaluating": ["evaluate", "exploitability"],
    "api.measuring": ["info"],
    "api.refining": ["refine"],
    "api.resolving": ["ResolvingPolicy"],
    "api.responding": ["BestResponse", "best_response"],
    "api.saved": ["load", "write_csv"],
    "api.solving": ["solve"],
    "api.stepping": ["DagCfrSolver"],
    "base.status": ["Progress", "Status"],
    "pictures.bounds": ["plot_bounds"],
    "pictures.graphviz": ["dag_to_dot"],
    "pictures.strategy": ["plot_strategy"],
    "policies.bots": ["make_bots"],
    "policies.correlated": ["CorrelatedPolicy"],
    "policies.signal": ["correlation_device", "signal_game"],
    "result": ["Result"],
}

__all__ = [
    "BestResponse",
    "CorrelatedPolicy",
    "DagCfrSolver",
    "Progress",
    "ResolvingPolicy",
    "Result",
    "Status",
    "TeamSolverError",
    "best_response",
    "correlation_device",
    "dag_to_dot",
    "deals",
    "endgame",
    "evaluate",
    "exploitability",
    "info",
    "load",
    "make_bots",
    "plot_bounds",
    "plot_strategy",
    "refine",
    "signal_game",
    "solve",
    "sparse_blueprint",
    "write_csv",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
