"""Small calls that between them use every kernel."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import pyspiel

from team_solvers.api.blueprints import sparse_blueprint
from team_solvers.api.evaluating import evaluate
from team_solvers.api.refining import refine
from team_solvers.api.resolving import ResolvingPolicy
from team_solvers.api.responding import best_response
from team_solvers.api.solving import solve
from team_solvers.base import tuning
from team_solvers.oracles.branch_and_bound.memo import empty_memo, move_memo
from team_solvers.subgame.warm_up import load_kernels
from team_solvers.transforms import coordinator_game, mpta_game

_KUHN, _TEAM = "python_team_kuhn(players=3,ranks=4)", (0, 1)
_LEDUC = "python_team_leduc(players=3,bets=2,ranks=2,suits=3)"
_solve = functools.partial(solve, _KUHN, _TEAM)


def _searched() -> Any:
    move_memo(empty_memo(2), empty_memo(8), 0, 2)  # Only a long search outgrows its memo.
    return _solve("dcg", oracle="search", iterations=2)


def _relaxed() -> Any:
    cooperative = functools.partial(solve, "trade_comm(num_items=2)", _TEAM, "dcg", oracle="search")
    with tuning.overridden(opening_annealing_share=0):  # It would close the gap at once.
        relaxed = cooperative()
    return relaxed, cooperative()


def _in_other_forms() -> Any:
    quick = {"settling_iterations": 8, "relaxed_seconds_per_joint": 2e-5, "first_plans": 8}
    with tuning.overridden(holds_trees=False, lazy_least_ratio=0, **quick):
        factored = solve("python_team_kuhn(players=3,ranks=3)", _TEAM, tolerance=0.01)
        in_runs = best_response("python_team_kuhn(players=2,ranks=66)", [0], None)
        refined = refine(
            "python_team_kuhn(players=3,ranks=3)", _TEAM, factored, iterations=1, tolerance=0.1
        )
        return factored, in_runs.value, refined, solve("kuhn_poker", [0], tolerance=0.1)


def _resumed() -> Any:
    start = _solve("cg", iterations=2, seeding=3)
    return [_solve(method, start=start, iterations=2) for method in ("dag_cfr", "dcg")]


def _judged() -> Any:
    result = evaluate(_KUHN, _TEAM, _solve("cg", iterations=2, seeding=3))
    return result, result.records()


def _refined() -> Any:
    game = "python_team_kuhn(players=3,ranks=4,bets=2)"
    blueprints = sparse_blueprint(game, _TEAM), None
    return [
        refine(game, _TEAM, own or evaluate(game, _TEAM, None), iterations=2) for own in blueprints
    ]


def _played() -> Any:
    state = pyspiel.load_game(_KUHN).new_initial_state()
    while state.is_chance_node():
        state.apply_action(state.legal_actions()[0])
    policy = ResolvingPolicy(_KUHN, _TEAM, sparse_blueprint(_KUHN, _TEAM), iterations=2)
    seen = state.information_state_string(), state.legal_actions()
    return [policy.action(0, *seen, draw) for draw in range(9)]


def _bridged() -> Any:
    return solve("python_team_ending(north=SAJHK,south=S2H2DA,west=SKQ,unseen=S3HAxx)", [0])


def _converted() -> Any:
    state = coordinator_game(_KUHN, _TEAM).new_initial_state()
    while not state.is_terminal():
        state.apply_action(state.legal_actions()[0])
    return state.history(), mpta_game(_KUHN, _TEAM).count_nodes()


# Each returns what it found, so that a test can compare compiled and uncompiled runs.
STOPS: dict[str, Callable[[], Any]] = {
    "auto": _solve,
    "the tables": lambda: _solve("dcg", oracle="tables"),
    "the search": _searched,
    "the relaxation": _relaxed,
    "symmetries": lambda: solve(_LEDUC, _TEAM, "dcg", iterations=0),
    "cg": lambda: _solve("cg", seeding=5, iterations=5),
    "mpta": lambda: _solve("mpta", iterations=5, signals=2),
    "imperfect recall": lambda: solve("dark_hex_ir(board_size=2)", [0]),
    "large games": _in_other_forms,
    "resuming": _resumed,
    "judging": _judged,
    "refining": _refined,
    "playing": _played,
    "playing against the clock": load_kernels,
    "bridge": _bridged,
    "conversions": _converted,
}
