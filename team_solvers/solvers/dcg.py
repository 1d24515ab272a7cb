"""DAG-based column generation: the master holds the part of the belief DAG that plans reach.

After Zhang, An and Zeng, "DAG-Based Column Generation for Adversarial Team Games" (2024).
"""

from __future__ import annotations

import functools

from team_solvers.oracles.mip import KINDS
from team_solvers.problem.sides import SIDES
from team_solvers.solvers import symmetric
from team_solvers.solvers.columns import setup
from team_solvers.solvers.columns.dags import DagSpace, GrowingDag, PublishedDag, WholeDag
from team_solvers.solvers.columns.loop import ACCELERATED, TEXTBOOK, ColumnGeneration
from team_solvers.solvers.columns.warm_start import warm_start
from team_solvers.solvers.run import Run


def solve(
    run: Run,
    *,
    oracle: str = "auto",
    relaxation: bool | None = None,
    published: bool = False,
    iterations: int | None = None,
) -> None:
    """Grows each side's DAG until neither has a better plan."""
    setup.check_options(oracle, relaxation, published, iterations)
    for side in SIDES:
        run.require_timed(side)
    if published:
        _as_published(run, "pure" if oracle == "auto" else oracle, bool(relaxation), iterations)
    else:
        _accelerated(run, oracle, relaxation is None or relaxation, iterations)


def _as_published(run: Run, oracle: str, relaxation: bool, iterations: int | None) -> None:
    """The framework of Section 3.1.

    Each round solves the restricted game, finds one exact best response, by default from Program
    (3), and expands the DAG with it as Algorithm 1 does.
    """
    setup.use_oracles(run, [oracle] * 2, relaxation=relaxation)
    spaces = [_published_space(run, side, oracle) for side in SIDES]
    generation = ColumnGeneration(run, spaces, TEXTBOOK)
    generation.resume()
    generation.solve(iterations)


def _published_space(run: Run, side: int, oracle: str) -> DagSpace:
    tree = run.problem.sides[side].tree
    if tree.members <= 1 or not tree.infosets:
        return WholeDag(run, side, grows=False)
    space = PublishedDag(run, side)
    for free in KINDS.get(oracle, (-1,)):
        add = space.add_mixture if free < 0 else space.add_support
        add(setup.semi_randomized_start(tree, run.seed, free))
    return space


def _accelerated(run: Run, oracle: str, relaxation: bool, iterations: int | None) -> None:
    """Adds annealing, symmetry reduction, a start by CFR and heuristic pricing."""
    for side in _unopposed(run) if iterations != 0 else []:
        with run.schedule.running("annealing"):
            setup.open_with_annealing(run, side)
        if run.monitor.try_to_finish():
            return
    grow = functools.partial(_grow, oracle=oracle, relaxation=relaxation, iterations=iterations)
    symmetric.solve(run, grow)


def _unopposed(run: Run) -> list[int]:
    """Returns the side, if any, whose opponents have no choice, so that the game is cooperative."""
    return [side for side in SIDES if not run.problem.sides[1 - side].tree.infosets]


def _grow(run: Run, *, oracle: str, relaxation: bool, iterations: int | None) -> None:
    if iterations != 0:
        setup.open_with_self_play(run)
    setup.use_oracles(run, [oracle] * 2, relaxation=relaxation)
    generation = ColumnGeneration(run, [_space(run, side, oracle) for side in SIDES], ACCELERATED)
    with generation.proving_when_stopped():
        generation.resume()
        unopposed = _unopposed(run)
        for side in unopposed:
            generation.pricers[side].start_relaxation()
        if unopposed or iterations == 0 or not warm_start(generation):
            generation.solve(iterations)


def _space(run: Run, side: int, oracle: str) -> DagSpace:
    tree = run.problem.sides[side].tree
    if tree.members <= 1 or not tree.infosets:
        return WholeDag(run, side, grows=tree.sequences > run.tuning.whole_player_sequences)
    if run.dags[side] and oracle == "auto":  # The choice of `auto` has built it.
        return WholeDag(run, side, grows=True)
    space = GrowingDag(run, side)
    space.add_mixture(setup.semi_randomized_start(tree, run.seed, -1))
    return space
