"""Switches each of the engine's heuristics off in turn, and prints how much slower `auto` gets.

Arguments choose heuristics by the start of their names. Except for tiny_bridge, 3L193 and 3D5{3},
the games are sizes and seatings on which no constant was tuned. Reading a game is not timed.
"""

import functools
import math
import statistics
import sys
from typing import Any

from team_solvers.api.call import Call, Limits
from team_solvers.base import tuning
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.dispatch import always_compiled
from team_solvers.benchmark import tables
from team_solvers.benchmark.suites.bridge import seeded_ending
from team_solvers.benchmark.suites.hard import POKER
from team_solvers.problem.sides import TeamProblem
from team_solvers.solvers import auto
from team_solvers.solvers.run import Run, Settings

MOST_RATIO = 3  # A slower run is stopped, and counts as this.
LEAST_SECONDS = 8  # A quicker game is solved with more seeds.
# In these games one seed can take twice as long as another.
LEAST_SEEDS = dict.fromkeys(["3K12b3", "3K15b3", "tricks1200", "tiny_bridge"], 6)
KUHN = "python_team_kuhn(players={},ranks={},bets={})"
LEDUC = "python_team_leduc(players={},bets={},ranks={},suits={})"
DICE = "python_team_liars_dice(players={},faces={})"
# The game, the team and the tolerance.
GAMES = {
    "3K34": (KUHN.format(3, 34, 1), (1, 2), 1e-6),
    "3K12b3": (KUHN.format(3, 12, 3), (0, 1), 1e-6),
    "3K15b3": (KUHN.format(3, 15, 3), (0, 2), 1e-6),
    "3L162": (LEDUC.format(3, 1, 6, 2), (0, 2), 1e-6),
    "3L173": (LEDUC.format(3, 1, 7, 3), (1, 2), 1e-6),
    "3L193": (LEDUC.format(3, 1, 9, 3), (0, 1), 1e-6),
    "poker4": (POKER.replace("numRanks=3", "numRanks=4"), (1, 2), 1e-6),
    "3L233": (LEDUC.format(3, 2, 3, 3), (1, 2), 1e-6),
    "3L423": (LEDUC.format(3, 4, 2, 3), (0, 2), 1e-6),
    "4L133": (LEDUC.format(4, 1, 3, 3), (0, 3), 1e-6),
    "4L152": (LEDUC.format(4, 1, 5, 2), (0, 3), 2e-4),
    "3D4": (DICE.format(3, 4), (0, 2), 1e-6),
    "4D3": (DICE.format(4, 3), (0, 1), 1e-6),
    "6D2": (DICE.format(6, 2), (0, 2, 3, 5), 1e-6),
    "3K44": (KUHN.format(3, 44, 1), (0, 2), 3e-4),
    "4K11": (KUHN.format(4, 11, 1), (1, 2, 3), 5e-3),
    "3K47": (KUHN.format(3, 47, 1), (0, 2), 3e-4),
    "3K22b2": (KUHN.format(3, 22, 2), (0, 1), 5e-4),
    "tricks1200": ("python_team_tricks(deals=1200,seed=7)", (0, 2), 1e-2),
    "3D5": (DICE.format(3, 5), (0, 2), 1e-3),
    "3D5{1}": (DICE.format(3, 5), (1, 2), 1e-6),
    "3D5{2}": (DICE.format(3, 5), (0, 2), 1e-6),
    "3D5{3}": (DICE.format(3, 5), (0, 1), 1e-3),
    "trade_comm6": ("trade_comm(num_items=6)", (0, 1), 1e-6),
    "bidding11": ("python_team_bidding(numbers=11)", (0, 1), 1e-6),
    "ending11": (seeded_ending(11, 4, "none"), (0,), 1e-3),
    "tiny_bridge": ("tiny_bridge_2p", (0, 1), 0.1),
}
GROWN = "3K34 3K12b3 3K15b3 3L162 3L173 poker4"
WHOLE = "3L233 3L423 4L133 3D4"
WIDE = "3K44 4K11 ending11"
COOPERATIVE = "bidding11 tiny_bridge"
# The values of `Tuning` that switch each off, and the games in which it acts.
HEURISTICS: dict[str, tuple[dict[str, Any], str]] = {
    "Whole DAGs": ({"most_dag_edges": 0}, f"{WHOLE} 4D3 6D2"),
    "Symmetry": ({"symmetry_least_joints": math.inf}, "3L162 3L173 poker4"),
    "Self-play as the start": ({"self_play_least_joints": math.inf}, "3D5 3D5{3} tricks1200"),
    "Annealing as the start": ({"opening_annealing_share": 0}, "trade_comm6"),
    "Active-set CFR on grown DAGs": ({"enough_rounds": 0}, GROWN),
    "Active-set CFR on whole DAGs": ({"slow_lp_seconds": math.inf}, "4L152"),
    "Trembles": ({"first_tremble": 0}, "3D5 tricks1200 3L173"),
    "Restarts": ({"restart_gap_share": 0}, "3D5{1} 3D5{2} 4L152 3L173"),
    "Growing rounds": ({"round_growth": 0}, "3D5 4L152 3L162 3L173"),
    "Supports for the first LP": ({"support_least_flow": 0}, WHOLE),
    "Generating a lone player's columns": ({"whole_player_sequences": math.inf}, f"{GROWN} 3L193"),
    "Dual stabilisation": ({"stabilisation_share": 0}, GROWN),
    "Wentges smoothing": ({"smoothing_steps": (1.0,)}, f"{GROWN} {WHOLE}"),
    "Local search below single beliefs": ({"climbs_from_solution": False}, GROWN),
    "The oracle's share": ({"oracle_share": 0}, GROWN),
    "The cutoff": ({"cutoff_share": 0}, f"{WIDE} 3K47 3K22b2"),
    "Annealing before a proof": ({"annealing_share": 0}, f"{WIDE} {COOPERATIVE}"),
    "Starts from the relaxation": ({"relaxation_start_share": 0}, f"{WIDE} {COOPERATIVE}"),
    "Adaptive steps for the multipliers": ({"most_multiplier_gain": 1.0}, f"{WIDE} 3K47 3K22b2"),
    "Multipliers in the tables": ({"multiplier_iterations": 10**9}, "3K34 3K15b3 3L173 3K44"),
}


@functools.lru_cache(maxsize=1)
def problem_of(label: str) -> TeamProblem:
    game, team, tolerance = GAMES[label]
    return Call(game, team, "auto", Limits(tolerance)).start().problem


def seconds(label: str, seed: int, limit: float) -> float:
    """Returns the time to close the gap, or the limit."""
    problem, budget = problem_of(label), Budget(limit)
    run = Run(problem, budget, Settings(GAMES[label][2], seed, threads=2))
    try:
        auto.solve(run)
    except OutOfTime:
        return limit
    return min(budget.elapsed, limit) if run.monitor.try_to_finish() else limit


def ratios(label: str, names: list[str]) -> dict[str, float]:
    """Returns the time without each of some heuristics, over that with all.

    The runs of a seed follow each other, since a shared machine's speed drifts.
    """
    seconds(label, 0, 0.3)  # Loads the kernels.
    usual, changed, seed = 0.0, dict.fromkeys(names, 0.0), 0
    while usual < LEAST_SECONDS or seed < LEAST_SEEDS.get(label, 1):
        seed += 1
        usual += (own := seconds(label, seed, 120))
        for name in names:
            with tuning.overridden(**HEURISTICS[name][0]):
                changed[name] += seconds(label, seed, MOST_RATIO * own)
    return {name: total / usual for name, total in changed.items()}


def main(wanted: list[str]) -> None:
    chosen = [name for name in HEURISTICS if not wanted or name.startswith(tuple(wanted))]
    by_game = {}
    for label in GAMES:
        if names := [name for name in chosen if label in HEURISTICS[name][1].split()]:
            by_game[label] = ratios(label, names)
            print(label, by_game[label], file=sys.stderr, flush=True)
    lines = []
    for name in chosen:
        own = {label: by_game[label][name] for label in HEURISTICS[name][1].split()}
        each = ", ".join(f"{label} {ratio:.2f}" for label, ratio in own.items())
        lines.append([name, f"{statistics.geometric_mean(own.values()):.2f}", each])
    print(tables.table(["Switched off", "Time ratio", "By game"], lines))


if __name__ == "__main__":
    with always_compiled():
        main(sys.argv[1:])
