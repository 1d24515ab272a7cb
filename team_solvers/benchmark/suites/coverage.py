"""How often the intervals of `estimate` hold the exact value and exploitability.

Each case is a game with a seeded team and a seeded random policy, whose figures `evaluate` proves.
A time limit of 0.1 to 1 s ends each run.
"""

from __future__ import annotations

import math
import statistics

import numpy as np
import pyspiel

import team_solvers
from team_solvers.adapter.indexing import index_game
from team_solvers.adapter.loading import load_game
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results

_GAMES = (
    "kuhn_poker(players=3)",
    "leduc_poker",
    "python_team_kuhn(players=4,ranks=5)",
    "python_team_liars_dice(players=3,faces=2)",
    "goofspiel(players=3,num_cards=3,imp_info=True)",
    "liars_dice_ir(dice_sides=3)",
    "tiny_hanabi",
    "first_sealed_auction(players=3,max_value=3)",
    "sheriff(num_rounds=1)",
    "pig(diceoutcomes=2,winscore=4,horizon=4)",
)
ROWS = tuple(rows.Row(game.partition("(")[0], game, ()) for game in _GAMES)
SECONDS = 60
_CASES, _CONFIDENCE = 20, 0.95


def random_policy(game: pyspiel.Game, generator: np.random.Generator) -> dict[int, dict | None]:
    """Returns a table for each seat. Some are nearly pure, and others nearly uniform."""
    index, concentration = index_game(game), generator.choice([0.1, 1.0, 10.0])
    policy: dict[int, dict[str, dict]] = {seat: {} for seat in range(index.players)}
    for (seat, key), infoset in index.infoset_numbers().items():
        actions = index.actions_at(infoset).tolist()
        odds = generator.dirichlet([concentration] * len(actions))
        policy[seat][key] = dict(zip(actions, odds.tolist(), strict=True))
    return {seat: table or None for seat, table in policy.items()}  # A seat may never move.


def measure(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    loaded, cases = load_game(game), []
    for seed in range(_CASES):
        generator, players = np.random.default_rng(seed), loaded.num_players()
        seats = team or generator.permutation(players)[: generator.integers(players) + 1].tolist()
        policy, seconds = random_policy(loaded, generator), 10 ** generator.uniform(-1, 0)
        exact = team_solvers.evaluate(loaded, seats, policy, policy).details
        found = team_solvers.estimate(loaded, seats, policy, seconds, seed, _CONFIDENCE)
        value, gain = exact["expected_value"], exact["exploitability"]
        noise = 1e-9 * max(abs(value), gain, 1.0)
        cases.append(
            {
                "value": found.value.low - noise <= value <= found.value.high + noise,
                "gain": found.exploitability.low - noise
                <= gain
                <= found.exploitability.high + noise,
                "low": found.exploitability.low / gain if gain > noise else None,
                "high": found.exploitability.high / gain if gain > noise else None,
            }
        )
    ends = {end: [own[end] for own in cases if own[end] is not None] for end in ("low", "high")}
    return {
        "cases": len(cases),
        "value_covered": sum(own["value"] for own in cases),
        "exploitability_covered": sum(own["gain"] for own in cases),
        "low_share": statistics.median(ends["low"]),
        "high_share": statistics.median(ends["high"]),
        "endless": sum(map(math.isinf, ends["high"])),
    }


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "estimate", measure)]


def report(results: Results) -> str:
    counts = ("cases", "value_covered", "exploitability_covered", "endless")
    records = [own["estimate"] for _, own in results]
    lines = [
        [
            row.label,
            *(record.get(key, record["status"]) for key in counts),
            *(tables.percent(record.get(f"{end}_share")) for end in ("low", "high")),
        ]
        for (row, _), record in zip(results, records, strict=True)
    ]
    lines.append(["All", *(sum(own.get(key, 0) for own in records) for key in counts), "", ""])
    headers = ["Game", "Cases", "Value held", "Exploitability held", "No upper end", "Low", "High"]
    return tables.table(headers, lines)
