"""DAG-based column generation: the master holds the part of the belief DAG that plans reach.

After Zhang, An and Zeng, "DAG-Based Column Generation for Adversarial Team Games" (2024).
"""

from __future__ import annotations

import functools

from team_solvers.oracles.mip import KINDS
from team_solvers.problem.sides import SIDES
from team_solvers.solvers import symmetric
from team_solvers.solvers.columns import setup
from team_solvers.solvers.columns.dags import DagSpace, GrowingDag, WholeDag
from team_solvers.solvers.columns.loop import ColumnGeneration
from team_solvers.solvers.columns.warm_start import warm_start
from team_solvers.solvers.run import Run

_WHOLE_SEQUENCES = 400  # A lone player with more enters the LP bit by bit too.


def solve(
    run: Run,
    *,
    oracle: str = "auto",
    relaxation: bool | None = None,
    published: bool = False,
    iterations: int | None = None,
) -> None:
    """Grows each side's DAG until neither has a better plan.

    With `published` it runs as in the paper: one exact best response a round, by default from the
    pure MIP without its relaxation, and no local search, smoothing, warm start, dropped columns or
    symmetry reduction.
    """
    setup.check_options(oracle, relaxation, published, iterations)
    for side in SIDES:
        run.require_timed(side)
    grow = functools.partial(
        _grow, oracle=oracle, relaxation=relaxation, published=published, iterations=iterations
    )
    if published:
        grow(run)
        return
    for side in _unopposed(run) if iterations != 0 else []:
        with run.schedule.running("annealing"):
            setup.open_with_annealing(run, side)
        if run.monitor.try_to_finish():
            return
    symmetric.solve(run, grow)


def _unopposed(run: Run) -> list[int]:
    """Returns the side, if any, for which all is one best response."""
    return [side for side in SIDES if not run.problem.sides[1 - side].tree.infosets]


def _grow(
    run: Run, *, oracle: str, relaxation: bool | None, published: bool, iterations: int | None
) -> None:
    if not published and iterations != 0:
        setup.open_with_self_play(run)
    name = "pure" if published and oracle == "auto" else oracle
    setup.use_oracles(
        run, [name] * 2, relaxation=not published if relaxation is None else relaxation
    )
    spaces = [_space(run, side, name, published) for side in SIDES]
    generation = ColumnGeneration(run, spaces, published=published)
    with generation.proving_when_stopped():
        generation.resume()
        unopposed = _unopposed(run)
        for side in [] if published else unopposed:
            generation.pricers[side].expect_conventions()
        if published or unopposed or iterations == 0 or not warm_start(generation):
            generation.solve(iterations)


def _space(run: Run, side: int, oracle: str, published: bool) -> DagSpace:
    tree = run.problem.sides[side].tree
    if tree.members <= 1 or not tree.infosets:
        return WholeDag(run, side, grows=not published and tree.sequences > _WHOLE_SEQUENCES)
    if run.dags[side] and oracle == "auto":  # The choice of `auto` has built it.
        return WholeDag(run, side, grows=True)
    space = GrowingDag(run, side, published=published)
    for free in KINDS.get(oracle, (-1,)) if published else (-1,):
        add = space.add_mixture if free < 0 else space.add_support
        add(setup.semi_randomized_start(tree, run.seed, free))
    return space
