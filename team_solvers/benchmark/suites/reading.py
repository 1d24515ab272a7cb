"""The time and memory of reading a file or a list of states, at one size and at ten times it."""

from __future__ import annotations

import random
import tempfile
import time
from pathlib import Path

import pyspiel

import team_solvers
from team_solvers.api.call import Call, Limits
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results

_SIZES = {"efg": 10_000, "nfg": 10_000, "states": 200}  # Leaves, profiles, and deals of euchre.
ROWS = tuple(
    rows.Row(f"{kind}-{times * size}", f"{kind}-{times * size}", (0, 2))
    for kind, size in _SIZES.items()
    for times in (1, 10)
)
SECONDS = 120


def time_reading(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    """Goes from a file on disk, or from one position, to both sides' trees and the payoffs."""
    kind, size = game.split("-")[0], int(game.split("-")[1])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "game")
        path.write_text("" if kind == "states" else {"efg": _efg, "nfg": _nfg}[kind](size))
        started = time.perf_counter()
        given = (
            team_solvers.endgame(team_solvers.deals(_euchre(), size)) if kind == "states" else path
        )
        call = Call(given, team, "info", Limits(time_limit=time_limit, threads=1))
        parsed = {"rate": path.stat().st_size / 1e6 / (time.perf_counter() - started)}
        call.start()
        record = {"seconds": time.perf_counter() - started, "size": size}
        return record | ({} if kind == "states" else parsed)


def _efg(leaves: int) -> str:
    """Chance deals, two players guess in turn, and the deals share information sets by tens."""
    deals, lines = leaves // 4, ['EFG 2 R "" { "A" "B" "C" }']
    lines.append('c "" 1 "" { ' + f'"" 1/{deals} ' * deals + "} 0")
    for leaf in range(4 * deals):
        lines += [f'p "" 1 {leaf // 40} "" {{ "l" "r" }} 0'] * (leaf % 4 == 0)
        lines += [f'p "" 2 {leaf // 44} "" {{ "l" "r" }} 0'] * (leaf % 2 == 0)
        lines.append(f't "" {leaf + 1} "" {{ {leaf % 7} {-(leaf % 7)} 0 }}')
    return "\n".join(lines)


def _nfg(profiles: int) -> str:
    payoffs = (f"{cell % 7} {-(cell % 7)} 0" for cell in range(profiles))
    return f'NFG 1 R "" {{ "A" "B" "C" }} {{ 10 {profiles // 100} 10 }}\n' + "\n".join(payoffs)


def _euchre() -> pyspiel.State:
    """Returns a position eight cards before the end."""
    states, generator = [pyspiel.load_game("euchre").new_initial_state()], random.Random(0)
    while not states[-1].is_terminal():
        states.append(states[-1].child(generator.choice(states[-1].legal_actions())))
    return states[-9]


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "read", time_reading, repeated=True)] if row in ROWS else []


def report(results: Results) -> str:
    lines = []
    for row, records in results:
        record, figures = records["read"], [tables.MISSING] * 4
        if tables.finished(record):
            added, size = (record["peak_gib"] - record["start_gib"]) * 2**20, record["size"]
            each = (added / 1024, 1e6 * record["seconds"] / size, added / size, record.get("rate"))
            figures = list(map(tables.number, each))
        lines.append([row.label, tables.seconds(record), *figures])
    headers = [
        "Input",
        "Seconds",
        "MiB added",
        "Microseconds each",
        "KiB each",
        "MB parsed a second",
    ]
    return tables.table(headers, lines)
