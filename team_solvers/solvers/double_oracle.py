"""Solves a game that is read as the solution needs it, by an anytime double oracle.

After McAleer and others, "XDO: A Double Oracle Algorithm for Extensive-Form Games" (2021) and
"Anytime PSRO for Two-Player Zero-Sum Games" (2022). Each side has a growing set of actions. In
turn, one side is restricted to its set and the other is free. The engine solves that game, which
proves a guarantee for the restricted side in the true game, and the free side's play joins its own
set. If neither set can grow, the two guarantees meet.
"""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from team_solvers.base.arrays import Bools
from team_solvers.base.budget import OutOfTime
from team_solvers.errors import GameTooLargeError, TooLargeError
from team_solvers.lp.model import HighsFailure
from team_solvers.plans.flows import pure_plans
from team_solvers.problem.index import GameIndex, Played
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import Mixture, pure_mixture
from team_solvers.problem.partial import PartialStrategy
from team_solvers.problem.sides import TEAM, team_payoffs, team_problem
from team_solvers.solvers.run import LazyRun, Run

_ROUGH_GAMES = 2  # If so many in a row add no action, the next are solved to the full tolerance.


class Reader(Protocol):
    """A game's tree, as far as it has been read."""

    def read(self, seats: tuple[int, ...], played: Played, *, first_by_default: bool) -> GameIndex:
        """Reads what seats leave open with these actions, or the first where they have none."""

    def followed(self, index: GameIndex) -> Bools:
        """Returns the sequences that the last `read` allows."""


def solve(
    run: LazyRun,
    reader: Reader,
    seats: tuple[tuple[int, ...], tuple[int, ...]],
    method: Callable[[Run], None],
    first: int,
    played: Sequence[Played],
    *,
    may_refuse: bool,
) -> None:
    """`first` is the side that is restricted first, and `played` are the sets to start from.

    If it `may_refuse`, it raises `TooLargeError` for a game in which a trial proves nothing.
    """
    side, idle = first, 0  # The games in a row that have added no action.
    while run.ledger.gap > run.tolerance:
        if idle == 2 * _ROUGH_GAMES:
            run.monitor.stall("no new action is found, as HiGHS is not accurate to this tolerance")
            return
        try:
            with run.executor.running("reading"):
                index = reader.read(seats[side], played[side], first_by_default=True)
        except TooLargeError:
            run.stall_for_room()
            return
        run.details["nodes_read"] = index.states
        share = run.tuning.restricted_gap_share * (idle < _ROUGH_GAMES)
        payoff_range = float(np.ptp(team_payoffs(index, seats[TEAM])))
        tolerance = max(run.tolerance / 2, share * min(run.ledger.gap, payoff_range))
        inner = _solve_restricted(
            run, index, reader.followed(index), seats[TEAM], side, tolerance, method
        )
        run.monitor.iterations += 1
        run.monitor.checkpoint()
        run.budget.check()
        if may_refuse:
            _refuse_if_hopeless(run, index.states, payoff_range)
        side, count = 1 - side, math.ceil(run.monitor.iterations * run.tuning.new_plans_per_game)
        seed = run.settings.seed * 2**32 + run.monitor.iterations
        idle = 0 if _grow(played[side], inner, side, count, seed) else idle + 1


def _refuse_if_hopeless(run: LazyRun, nodes: int, payoff_range: float) -> None:
    """No estimate of size shows whether a game has an equilibrium that reaches little of it."""
    tuning = run.tuning
    has_had_trial = run.monitor.iterations >= tuning.trial_games and nodes > tuning.trial_nodes
    if has_had_trial and run.ledger.gap > max(0.99 * payoff_range, run.tolerance):
        raise GameTooLargeError(
            f"the game is too large: after {nodes:,} of its nodes, neither side guarantees more "
            "than its worst payoff; choose smaller game parameters, solve an ending "
            "(team_solvers.endgame, or --history), or give max_nodes (--max_nodes) to read on"
        )


def _solve_restricted(
    run: LazyRun,
    index: GameIndex,
    allowed: Bools,
    team: tuple[int, ...],
    side: int,
    tolerance: float,
    method: Callable[[Run], None],
) -> Run:
    """Offers the ledger what the restricted side has found, even after a stop."""
    with run.executor.running("reading"):
        problem = team_problem(index, team, tolerance, run.budget, allowed)
    settings = dataclasses.replace(run.settings, tolerance=tolerance)
    inner = Run(problem, run.budget, settings, run.executor)
    with contextlib.suppress(OutOfTime, HighsFailure, TooLargeError):
        method(inner)
    inner.monitor.rounding.round_flows()
    lower, upper = inner.ledger.bounds()
    strategy = PartialStrategy(
        index, problem.sides[side], inner.ledger.mixtures[side], is_restricted=True
    )
    with run.executor.running("restricted game"):
        run.ledger.offer(side, strategy, lower if side == TEAM else -upper)
    return inner


def _grow(played: Played, inner: Run, side: int, count: int, seed: int) -> bool:
    """Adds the actions of up to `count` plans drawn from a side's strategy, that have a new one.

    The whole strategy may be far wider than it need be, and every action costs a walk. So it is
    added only if none of those plans is new.
    """
    index, tree = inner.problem.index, inner.problem.sides[side].tree
    mixture = inner.ledger.mixtures[side].reduced(tree)
    plans, weights = pure_plans(tree, mixture, seed=seed)
    drawn = (pure_mixture(tree, [plans[place]]) for place in np.argsort(-weights, kind="stable"))
    new = (own for own in drawn if add_actions(played, index, tree, own))
    return bool(list(itertools.islice(new, count))) or add_actions(played, index, tree, mixture)


def add_actions(played: Played, index: GameIndex, tree: JointTree, mixture: Mixture) -> bool:
    """Adds the actions that a mixture takes at the choices that it gets to. True if one is new."""
    sequences, is_new = np.unique(mixture.reduced(tree).plans.indices), False
    infosets = tree.infoset_origin[tree.sequence_infoset[sequences]]
    names = zip(
        index.infoset_player[infosets].tolist(), index.infoset_keys.picked(infosets), strict=True
    )
    for name, action in zip(names, tree.sequence_action[sequences].tolist(), strict=True):
        is_new |= action not in played.setdefault(name, set())
        played[name].add(action)
    return is_new
