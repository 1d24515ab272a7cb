"""Table 3 of Farina, Celli, Gatti and Sandholm (2021): their CG, Fictitious Team Play and CG-18."""

from __future__ import annotations

from typing import Any

import team_solvers
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results, solve_job

# The paper's seconds for seeded CG, unseeded CG, FTP at each of `_SHORTFALLS`, and CG-18, where
# "-" is over six hours. Then the team's value after each of `_SEEDINGS`.
_PAPER = {
    "3K3{3}": ("0.001 0.002 2 10 68 0.175", "-0.556 0 0"),
    "3K4{3}": ("0.001 0.014 232 2,271 - 26.8", "-0.406 -0.042 -0.042"),
    "3K12{3}": ("4.96 13.4 16,920 - - -", "-0.343 -0.030 -0.021"),
    "3GL{3}": ("0.325 0.517 50 561 - 189", "-1.000 0.247 0.252"),
    "3G{3}": ("1.18 1.48 291 7,320 - 1,778", "-2.933 0.239 0.248"),
    "3D3{3}": ("72 243 - - - -", "0.000 0.276 0.284"),
    "3D4{3}": ("- - - - - -", "-0.688 0.277 -"),
    "3L133{3}": ("143 203 - - - -", "-1.783 0.065 0.151"),
    "3L143{3}": ("4,020 4,740 - - - -", "-1.216 -0.149 0.019"),
    "3L223{3}": ("209 110 - - - -", "-6.000 -0.222 0.387"),
}
_SHORTFALLS, _SEEDINGS = (0.5, 0.1, 0.01), (0, 100, 1000)
_CG_18 = {"published": True, "seeding": 0, "oracle": "leaves", "relaxation": False}
ROWS = rows.select(*_PAPER)
SECONDS = 20


def jobs(row: rows.Row) -> list[Job]:
    return [
        solve_job(row, "seeded", "cg", published=True),
        solve_job(row, "unseeded", "cg", published=True, seeding=0),
        Job(row, "fictitious_play", time_fictitious_play, {"value": row.exact}),
        solve_job(row, "CG-18", "cg", **_CG_18),
        Job(row, "seeds", value_seeds),
    ]


def time_fictitious_play(
    game: str, team: tuple[int, ...], time_limit: float, value: float | None
) -> Record:
    """Returns when the guarantee came within each share of the value, or of 0.1 if that is 0."""
    if value is None:
        value = team_solvers.solve(game, team, time_limit=time_limit).upper_bound
    unit = abs(value) if abs(value) > 1e-6 else 0.1
    options: dict[str, Any] = {"published": True, "time_limit": time_limit}
    result = team_solvers.solve(game, team, "fictitious_play", _SHORTFALLS[-1] * unit, **options)
    times = [
        next((now.seconds for now in result.history if now.lower_bound >= least), None)
        for least in (value - share * unit for share in _SHORTFALLS)
    ]
    return {"status": "time_limit" if None in times else "ok", "times": times}


def value_seeds(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    """Returns the first master's value after each seeding, unless the limit cut that short."""
    options: dict[str, Any] = {
        "published": True,
        "oracle": "search",
        "iterations": 1,
        "time_limit": time_limit,
    }
    runs = [team_solvers.solve(game, team, "cg", seeding=count, **options) for count in _SEEDINGS]
    # Seeding gets a quarter of a time limit.
    values = [run.value if run.seconds < time_limit / 4 else None for run in runs]
    return {"status": "time_limit" if None in values else "ok", "values": values}


def report(results: Results) -> str:
    times, seeds = [], []
    for row, records in results:
        paper = [own.split() for own in _PAPER.get(row.label, ("", ""))]
        play = records.get("fictitious_play", {})
        reached = [
            tables.seconds(play or None) if seconds is None else tables.number(seconds)
            for seconds in play.get("times", [None] * len(_SHORTFALLS))
        ]
        seeded, unseeded, early = map(records.get, ("seeded", "unseeded", "CG-18"))
        cells = [*map(tables.seconds, (seeded, unseeded)), *reached, tables.seconds(early)]
        times.append([row.label, *tables.beside(cells, paper[0])])
        programs = (seeded or {}).get("details", {}).get("programs", {})
        values = records.get("seeds", {}).get("values", [None] * len(_SEEDINGS))
        cells = ["cut off" if value is None else f"{value:z.3f}" for value in values]
        counts = (tables.number(programs.get(name)) for name in ("relaxations", "mips"))
        seeds.append([row.label, *counts, *tables.beside(cells, paper[1])])
    plays = [f"FTP to {share:.0%}" for share in _SHORTFALLS]
    after = [f"Value after {count:,}" for count in _SEEDINGS]
    return "\n\n".join(
        [
            tables.table(["Seconds", "Seeded CG", "Unseeded CG", *plays, "CG-18"], times),
            tables.table(["Seeded CG", "Relaxations", "MIPs", *after], seeds),
        ]
    )
