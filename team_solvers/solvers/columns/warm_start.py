"""Gives DCG's master most of its columns, and a first centre, by CFR on the active sets.

A round of CFR costs a fraction of a round of the LP, and its average strategy does not jump about.
Each side expects the other to tremble a little, and so learns also where the other does not yet go.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, add_up
from team_solvers.dag.active_set import ActiveSet
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.problem.mixture import behaviour_mixture
from team_solvers.problem.sides import OPPONENTS, SIDES
from team_solvers.regret.cfr import Cfr
from team_solvers.regret.matching import RULES
from team_solvers.solvers.columns.dags import DagSpace, GrowingDag
from team_solvers.solvers.columns.heuristic_pricing import HeuristicPricer
from team_solvers.solvers.columns.learner import Learner
from team_solvers.solvers.columns.loop import ColumnGeneration
from team_solvers.solvers.columns.supports import lp_seconds, supports
from team_solvers.solvers.run import Run
from team_solvers.solvers.schedule import Task

_WORKER = "active-set CFR"

OnDags = ColumnGeneration[DagSpace, HeuristicPricer]
# For one side: its active set, its mean flow there, and its objective against the other's mean.
Played = tuple[int, ActiveSet, Floats, Floats]


def warm_start(generation: OnDags) -> bool:
    """Returns whether that alone has closed the gap. Each space must hold a strategy."""
    run = generation.run
    with run.schedule.running(_WORKER):
        return run.monitor.try_to_finish() or _play_rounds(generation)


def _play_rounds(generation: OnDags) -> bool:
    run, tuning = generation.run, generation.run.tuning
    infosets = max(side.tree.infosets for side in run.problem.sides)
    least = int(min(max(infosets**0.6, infosets * tuning.rounds_per_infoset), tuning.enough_rounds))
    rounds, check = _Rounds(generation), min(2, least)
    while least:
        while rounds.done < check:
            rounds.play()
        for learner, other in zip(rounds.learners, generation.pricers[::-1], strict=True):
            other.consider(learner.average())
        if generation.closed(tuning.slow_proof_gap_share):
            return True
        check += min(check, max(tuning.rounds_between_checks, check // 10))
        if rounds.done < least:
            check = min(check, least)
        elif rounds.hand_over():
            break
    return False


class _Rounds:
    """A round plays some steps of CFR, and then looks for better ways to go on from where they led.

    Where rounds are long, each one's search runs beside the next one's steps. That is so for any
    number of threads, which therefore does not change the result.
    """

    def __init__(self, generation: OnDags) -> None:
        self._generation, self._run = generation, generation.run
        self._tuning = self._run.tuning
        self._sides, self._spaces = self._run.problem.sides, generation.spaces
        self.learners = [
            Learner(RULES["dcfr+"], side.tree.joints, space.active_set(), self._run.budget)
            for side, space in zip(self._sides, self._spaces, strict=True)
        ]
        self._against_uniform = [
            self._run.objective_against(other, behaviour_mixture(tree, np.ones(tree.sequences)))
            for other, tree in ((side, self._sides[side].tree) for side in SIDES[::-1])
        ]
        self.done, self._seconds, self._steps = 0, 0.0, self._tuning.steps_per_round
        self._unsearched: list[Played] = []

    def play(self) -> None:
        """Plays one round."""
        self.done += 1
        schedule, cuts = self._run.schedule, [space.later_active_set() for space in self._spaces]
        learn = functools.partial(self._learn, cuts, at_once=len(self._unsearched) > 1)
        search = Task("local search", self._search)
        if self._unsearched:
            (seconds, played), searched = schedule.together(Task(_WORKER, learn), search)
        else:
            (seconds, played), searched = learn(), 0.0
        # Steps are free while the search lasts. A new active set costs about ten steps.
        least, most = self._tuning.steps_per_round, self._tuning.most_steps_per_round
        free = int(self._tuning.sparse_step_gain * self._steps * searched / seconds) - least
        self._steps = min(max(free, least), most)
        for (_, active, flow, _), space in zip(played, self._spaces, strict=True):
            space.end_round(active.dag.edge_origin[flow > 0])
        # The active set of a side with perfect recall is its whole DAG.
        self._unsearched = [
            own for own in played if not has_perfect_recall(self._sides[own[0]].tree)
        ]
        if seconds < costs.WORTH_A_THREAD:
            searched += schedule.run(search)
        self._seconds += seconds + searched
        for pricer in self._generation.pricers:
            pricer.count_work(seconds + searched)

    def _learn(
        self, cuts: Sequence[Callable[[], ActiveSet]], *, at_once: bool
    ) -> tuple[float, list[Played]]:
        """Plays a round on new active sets, which two teams cut out `at_once`."""

        def move(side: int) -> None:
            self.learners[side].move_to(cuts[side]())

        if at_once:
            self._run.schedule.all_of([Task(_WORKER, functools.partial(move, s)) for s in SIDES])
        else:
            for side in SIDES:
                move(side)
        active = [learner.active for learner in self.learners]
        trembles = [self.done**self._tuning.tremble_power * own for own in self._against_uniform]
        seconds = _play(self._run, self.learners, trembles, self._steps)
        weight = self.done**self._tuning.round_weight_power
        means = [learner.end_round(weight) for learner in self.learners]
        for side in SIDES:
            trembles[side] += self._sides[side].objective(means[1 - side][1])
        return seconds, [(side, active[side], means[side][0], trembles[side]) for side in SIDES]

    def _search(self) -> float:
        seconds = 0.0
        while self._unsearched:
            side, active, flow, objective = self._unsearched.pop(0)
            space, pricer = self._spaces[side], self._generation.pricers[side]
            seconds += space.continue_better(active, flow, objective)
            if isinstance(space, GrowingDag):
                restarts = self._tuning.warm_start_restarts
                pricer.climb_from(space.best_continued(), objective, restarts)
        return seconds

    def hand_over(self) -> bool:
        """If the LP on the learners' `supports` would be quick, leaves just those in use."""
        pairs = zip(self._spaces, self.learners, strict=True)
        parts = [own.flow_part(learner.average().coordinates, False) for own, learner in pairs]
        dags, averages = zip(*parts, strict=True)
        flows = supports(self._run.problem, dags, averages)
        # The gap falls about with the square of the time.
        gap, target = max(self._generation.estimated_gap, 0), max(self._run.monitor.target, 1e-13)
        still_needed = math.sqrt(gap / target) - 1  # As a multiple of the time so far.
        affordable = min(self._tuning.hand_over_share * still_needed, 1) * self._seconds
        if lp_seconds(dags, flows) > max(affordable, 1.0):
            return False
        for space, dag, flow in zip(self._spaces, dags, flows, strict=True):
            if space.grows:
                space.use_only(add_up(dag.edge_origin, flow))
        return True


def _play(run: Run, learners: list[Learner], trembles: list[Floats], steps: int) -> float:
    """Runs CFR on the payoffs that both active sets reach. Returns the estimated seconds."""
    sides, joints = run.problem.sides, [own.active.joints for own in learners]
    wide = int(sides[1].tree.joints > sides[0].tree.joints)  # Rows are the quicker to pick.
    between = sides[wide].payoffs.between(joints[wide], joints[1 - wide])
    payoffs = {wide: between, 1 - wide: between.opposite()}
    minimizers, starts = [own.minimizer for own in learners], list(map(np.take, trembles, joints))

    def objective(side: int, played: Floats) -> Floats:
        return payoffs[side].against(played) + starts[side]

    cfr = Cfr(minimizers, [functools.partial(objective, side) for side in SIDES])
    minimizers[OPPONENTS].average[:] = 0.0
    cfr.iterate(steps, run.budget)
    run.budget.check()
    edges = sum(own.dag.size for own in minimizers)
    return steps * costs.CFR_STEP * (between.entries + edges)
