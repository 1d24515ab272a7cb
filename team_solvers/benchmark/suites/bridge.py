"""`solve_bridge` on suit combinations, and on seeded endings with all three hands hidden."""

from __future__ import annotations

import collections
import random
import statistics
import time

import team_solvers
from team_solvers.benchmark import rows, tables
from team_solvers.benchmark.jobs import Job, Record, Results
from team_solvers.bridge.notation import LETTERS, RANKS

_SUIT = "python_team_suit(north={},south={},tricks={})"
_SEEDS = 10
SECONDS = 60


def seeded_suit(seed: int, north: int, south: int) -> str:
    """Returns a combination of hands of these lengths, played for the mean number of tricks."""
    cards = "".join(random.Random(seed).sample(RANKS[1:], north + south))
    return _SUIT.format(cards[:north], cards[north:], 0)


def seeded_ending(seed: int, length: int, spots: str) -> str:
    """Returns random cards, trumps and leader. The declarer needs half of the tricks, or more."""
    draw = random.Random(seed)
    cards = draw.sample([suit + rank for suit in LETTERS for rank in RANKS[1:]], 4 * length)
    return (
        f"python_team_ending(north={''.join(cards[:length])},unseen={''.join(cards[length:])},"
        f"trumps={draw.choice('SHDCN')},leader={draw.choice('SWNE')},tricks={(length + 1) // 2},"
        f"spots={spots})"
    )


_GROUPS = {
    "AQT3 opposite 75, each target": [_SUIT.format("AQT3", 75, tricks) for tricks in range(5)],
    "The largest suits known": [
        _SUIT.format(*hands, 0)
        for hands in (("AQT6", 842), ("AQ86", "T42"), ("KJ97", 53), ("KJ95", 73))
    ],
    **{
        f"Suits of {north} and {south} cards": [
            seeded_suit(own, north, south) for own in range(_SEEDS)
        ]
        for north, south in ((3, 3), (4, 2), (5, 1), (4, 3), (5, 2))
    },
    **{
        f"Endings of {length} tricks{', with x' * (spots != 'none')}": [
            seeded_ending(own, length, spots) for own in range(_SEEDS)
        ]
        for length, spots in ((3, "none"), (4, "x9"), (4, "none"), (5, "x9"), (6, "x9"))
    },
}
ROWS = tuple(
    rows.Row(f"{name} #{number}", game, (0,))
    for name, games in _GROUPS.items()
    for number, game in enumerate(games)
)


def measure(game: str, team: tuple[int, ...], time_limit: float) -> Record:
    """A suit's time is for the whole answer in words, and an ending's for the proof alone."""
    started = time.perf_counter()
    if game.startswith(_SUIT.partition("(")[0]):
        result = team_solvers.solve_bridge(game, time_limit=time_limit).result
    else:
        result = team_solvers.solve(game, team, tolerance=1e-3, time_limit=time_limit)
    return {
        "status": result.status.value,
        "seconds": time.perf_counter() - started,
        "gap": result.gap,
    }


def jobs(row: rows.Row) -> list[Job]:
    return [Job(row, "auto", measure)]


def report(results: Results) -> str:
    groups, lines = dict[str, list[Record]](), []
    for row, records in results:
        groups.setdefault(row.label.partition(" #")[0], []).append(records["auto"])
    for name, own in groups.items():
        seconds = [record["seconds"] for record in own if tables.finished(record)]
        gaps = [record["gap"] for record in own if "gap" in record and not tables.finished(record)]
        times = (
            tables.number(how(seconds) if seconds else None) for how in (statistics.median, max)
        )
        others = collections.Counter(one["status"] for one in own if not tables.finished(one))
        rest = ", ".join(f"{count} {status.replace('_', ' ')}" for status, count in others.items())
        proved, widest = f"{len(seconds)} of {len(own)}", tables.number(max(gaps, default=None))
        lines.append([name, proved, *times, rest or "-", widest])
    return tables.table(
        ["Cases", "Proved", "Median seconds", "Most", "The others", "Widest gap left"], lines
    )
