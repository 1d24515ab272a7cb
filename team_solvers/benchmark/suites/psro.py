"""Team-PSRO beside independent self-play with the same learner, and beside OpenSpiel's MCCFR.

Each trains for the time limit. Exploiters of that learner then get a fifth as long, and the team
plays opponents who move uniformly. An exploiter goes on from the opponents' network, so the teams
of PSRO and of self-play each face the exploiters of both methods' opponents.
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
_JOBS = {"learners": ("psro", "self-play"), "MCCFR": ("MCCFR",)}  # The methods that share one.

BySeat = dict[int, Any]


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


def measure(
    game: str, team: tuple[int, ...], time_limit: float, kinds: tuple[str, ...], learner: str
) -> Record:
    loaded, seconds, policies = load_playable(game), {}, dict[str, BySeat]()
    seats = range(loaded.num_players())
    for kind in kinds:
        started = time.perf_counter()
        policy = _METHODS[kind](loaded, team, time_limit, learner)
        seconds[kind] = time.perf_counter() - started
        policies[kind] = policy if isinstance(policy, dict) else dict.fromkeys(seats, policy)

    def facing(members: BySeat, opponents: BySeat) -> BySeat:
        return {seat: (members if seat in team else opponents)[seat] for seat in seats}

    def value_of(policy: BySeat | None) -> list[float]:
        with overridden(value_share=0.9, learning_share=0, choosing_share=0):
            value = team_solvers.estimate(loaded, team, policy, time_limit / 60, 2).value
        return [value.low, value.high]

    methods, confidence = {}, 1 - 0.05 / len(kinds)  # So that the least of them holds at 95%.
    for kind, policy in policies.items():
        found = {
            other: team_solvers.estimate(
                loaded, team, facing(policy, own), time_limit / 5, 1, confidence, learner=learner
            )
            for other, own in policies.items()
        }
        exploited = {other: own.exploited_values[OPPONENTS] for other, own in found.items()}
        methods[kind] = {
            "seconds": seconds[kind],
            "found": found[kind].exploitability.mean,
            "low": found[kind].exploitability.low,
            "exploited": {other: [own.low, own.high] for other, own in exploited.items()},
            "against_uniform": value_of(facing(policy, dict.fromkeys(seats))),
        }
    return {"seconds": sum(seconds.values()), "methods": methods, "uniform": value_of(None)}


def jobs(row: rows.Row) -> list[Job]:
    learner = "tabular" if row.label in _TABULAR_ROWS else "neural"
    return [
        Job(row, name, measure, {"kinds": kinds, "learner": learner})
        for name, kinds in _JOBS.items()
    ]


def report(results: Results) -> str:
    headers = ["Game and method", "Seconds", "Exploiters gain", "At least"]
    headers += ["Team against exploiters", "Against uniform", "Uniform earns"]
    lines = []
    for row, records in results:
        for name, record in records.items():
            if "methods" not in record:
                missing = [tables.MISSING] * (len(headers) - 2)
                lines.append([f"{row.label}: {name}", tables.seconds(record), *missing])
            for kind, own in record.get("methods", {}).items():
                worst = [min(ends) for ends in zip(*own["exploited"].values(), strict=True)]
                intervals = worst, own["against_uniform"], record["uniform"]
                cells = [f"{row.label}: {kind}", tables.number(own["seconds"])]
                cells += [tables.value(own[key], 3) for key in ("found", "low")]
                cells += [" to ".join(tables.value(end, 2) for end in ends) for ends in intervals]
                lines.append(cells)
    return tables.table(headers, lines)
