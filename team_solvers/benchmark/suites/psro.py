"""Team-PSRO beside independent self-play with the same learner, and beside OpenSpiel's MCCFR.

Each trains for the time limit. Exploiters of that learner then get a fifth as long, and the team
plays opponents who move uniformly.
"""

from __future__ import annotations

import time
from typing import Any

import pyspiel

import team_solvers
from team_solvers.adapter.loading import load_playable
from team_solvers.api.call import Limits
from team_solvers.api.estimating import SamplingCall
from team_solvers.base.tuning import overridden
from team_solvers.benchmark import machine, rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results
from team_solvers.policies.foreign import Correlated
from team_solvers.problem.sides import OPPONENTS, SIDES, TEAM, sign
from team_solvers.sampling.players import Player
from team_solvers.sampling.tables import uniform

ROWS = (
    rows.Row("leduc_poker", "leduc_poker(players=4)", (0, 2)),
    rows.Row("tiny_bridge_4p", "tiny_bridge_4p", (0, 2)),
    rows.Row("python_team_dominoes", "python_team_dominoes", (0, 2)),
    rows.Row("euchre", "euchre", (0, 2)),
)
SECONDS = 600
_TABULAR_ROWS = ("leduc_poker", "tiny_bridge_4p")  # In the others, states do not repeat.
_MCCFR_GIB = 2.0


def _psro(game: pyspiel.Game, team: tuple[int, ...], seconds: float, learner: str) -> Any:
    return team_solvers.solve(game, team, "psro", time_limit=seconds, learner=learner)


def _self_play(game: pyspiel.Game, team: tuple[int, ...], seconds: float, learner: str) -> Any:
    """Each seat responds alone to all others' latest policies, and earns its side's payoff."""
    call = SamplingCall(game, team, Limits(time_limit=seconds), None, 0.95, seconds)
    matchup = call.matchup
    sides = {seat: side for side in SIDES for seat in matchup.seats[side]}
    latest = {seat: uniform(matchup, side) for seat, side in sides.items()}
    with call.started(learner, None, (call.player("", None, 0), call.player("", None, 1))) as run:
        for left in range(run.tuning.psro_iterations, 0, -1):
            requests = [
                run.request_for(
                    (seat,),
                    dict.fromkeys(matchup.seats[TEAM], float(sign(side))),
                    Player([Correlated(latest[own], (own,)) for own in sides if own != seat]),
                    latest[seat].models[0],
                )
                for seat, side in sides.items()
            ]
            for seat, found in zip(
                sides, run.respond(requests, call.quota.part(1 / left)), strict=True
            ):
                latest[seat] = found[0].policy if found else latest[seat]
    return latest


def _mccfr(game: pyspiel.Game, team: tuple[int, ...], seconds: float, learner: str) -> Any:
    """External sampling where the tabular learner can use it too, and else outcome sampling."""
    kind = "External" if learner == "tabular" else "Outcome"
    solver, end = getattr(pyspiel, f"{kind}SamplingMCCFRSolver")(game), time.monotonic() + seconds
    while time.monotonic() < end and machine.own_peak_gib() < _MCCFR_GIB:
        solver.run_iteration()
    average = solver.average_policy()
    # The policy points into the solver, which this function must therefore keep alive.
    return lambda state: (solver, average.action_probabilities(state))[1]


_METHODS = {"psro": _psro, "self-play": _self_play, "MCCFR": _mccfr}


def measure(game: str, team: tuple[int, ...], time_limit: float, kind: str, learner: str) -> Record:
    loaded, started = load_playable(game), time.perf_counter()
    policy = _METHODS[kind](loaded, team, time_limit, learner)
    seconds, seats = time.perf_counter() - started, range(loaded.num_players())
    found = team_solvers.estimate(loaded, team, policy, time_limit / 5, 1, learner=learner)
    exploited = found.exploited_values[OPPONENTS]
    by_seat = policy if isinstance(policy, dict) else dict.fromkeys(seats, policy)
    facing = {seat: by_seat[seat] if seat in team else None for seat in seats}
    values = []
    with overridden(value_share=0.9, learning_share=0, choosing_share=0):
        for own in (facing, None):
            value = team_solvers.estimate(loaded, team, own, time_limit / 60, 2).value
            values.append([value.low, value.high])
    return {
        "seconds": seconds,
        "found": found.exploitability.mean,
        "low": found.exploitability.low,
        "against_exploiters": [exploited.low, exploited.high],
        "against_uniform": values[0],
        "uniform": values[1],
    }


def jobs(row: rows.Row) -> list[Job]:
    learner = "tabular" if row.label in _TABULAR_ROWS else "neural"
    return [Job(row, kind, measure, {"kind": kind, "learner": learner}) for kind in _METHODS]


def report(results: Results) -> str:
    lines = []
    for row, records in results:
        for kind, record in records.items():
            figures = [tables.value(record.get(key), 3) for key in ("found", "low")]
            values = [
                " to ".join(tables.value(end, 2) for end in record.get(key, ())) or tables.MISSING
                for key in ("against_exploiters", "against_uniform", "uniform")
            ]
            lines.append([f"{row.label}: {kind}", tables.seconds(record), *figures, *values])
    headers = ["Seconds", "Exploiters gain", "At least"]
    headers += ["Team against exploiters", "Against uniform", "Uniform earns"]
    return tables.table(["Game and method", *headers], lines)
