"""CFR on the active sets of two DAGs, and a search for the edges that those lack.

A round of CFR costs a fraction of a round of the LP, and its average strategy does not jump about.
Each side expects the other to tremble a little, and so learns also where the other does not yet go.
The next round restarts from this one's average if that is much better than its last strategies.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Floats
from team_solvers.dag.active_set import ActiveSet
from team_solvers.dag.builder import has_perfect_recall
from team_solvers.problem.mixture import behaviour_mixture
from team_solvers.problem.sides import OPPONENTS, SIDES
from team_solvers.regret.cfr import Cfr
from team_solvers.regret.matching import RULES
from team_solvers.regret.restarts import is_circling
from team_solvers.solvers.columns.dags import DagSpace
from team_solvers.solvers.columns.learner import Learner
from team_solvers.solvers.executor import Task
from team_solvers.solvers.run import Run


class _Played(NamedTuple):
    """What one side did in a round."""

    active: ActiveSet
    flow: Floats  # Its mean flow on the active set.
    objective: Floats  # Against the other side's mean.


class ActiveSetCfr:
    """`round_seconds` is the estimate for the last round."""

    def __init__(self, run: Run, spaces: Sequence[DagSpace]) -> None:
        self._sides, self._tuning, self._budget = run.problem.sides, run.tuning, run.budget
        self._spaces = spaces
        self.learners = [
            Learner(RULES["dcfr+"], side.tree.joints, space.active_set(), run.budget)
            for side, space in zip(self._sides, spaces, strict=True)
        ]
        uniform = [behaviour_mixture(own.tree, np.ones(own.tree.sequences)) for own in self._sides]
        self._against_uniform = [run.objective_against(1 - s, uniform[1 - s]) for s in SIDES]
        self.rounds, self.round_seconds = 0, 0.0
        self._unsearched: dict[int, _Played] = {}  # By side.

    def round_task(self) -> Task[tuple[list[_Played], float]]:
        """Runs a round on the present active sets, even while the DAGs grow."""
        cuts = [space.later_active_set() for space in self._spaces]
        iterations = int(self._tuning.round_iterations + self._tuning.round_growth * self.rounds)
        self.rounds += 1
        job = functools.partial(self._play, cuts, iterations)
        return Task("active-set CFR", job, self._take_round)

    def search_task(self) -> Task[float] | None:
        """Looks for better ways to go on from the beliefs that the last round reached."""
        played, self._unsearched = self._unsearched, {}
        job = functools.partial(self._search, played)
        return Task("local search", job, lambda seconds: seconds) if played else None

    def _play(
        self, cuts: Sequence[Callable[[], ActiveSet]], iterations: int
    ) -> tuple[list[_Played], float]:
        sides, learners = self._sides, self.learners
        for learner, cut in zip(learners, cuts, strict=True):
            learner.move_to(cut())
        weight = self._tuning.first_tremble / self.rounds**self._tuning.tremble_power
        trembles = [weight * own for own in self._against_uniform]
        seconds = self._iterate(trembles, iterations)
        means = [own.end_round(self.rounds**self._tuning.round_weight_power) for own in learners]
        objectives = [sides[s].objective(means[1 - s][1]) + trembles[s] for s in SIDES]
        return [_Played(learners[s].active, means[s][0], objectives[s]) for s in SIDES], seconds

    def _iterate(self, trembles: list[Floats], iterations: int) -> float:
        """Runs CFR on the payoffs that both active sets reach. Returns the estimated seconds."""
        sides, joints = self._sides, [own.active.joints for own in self.learners]
        wide = int(sides[1].tree.joints > sides[0].tree.joints)  # Rows are the quicker to pick.
        between = sides[wide].payoffs.between(joints[wide], joints[1 - wide])
        payoffs = {wide: between, 1 - wide: between.opposite()}
        constant = list(map(np.take, trembles, joints))

        def objective(side: int, played: Floats) -> Floats:
            return payoffs[side].against(played) + constant[side]

        minimizers = [own.minimizer for own in self.learners]
        objectives = [functools.partial(objective, side) for side in SIDES]
        cfr = Cfr(minimizers, objectives)
        minimizers[OPPONENTS].average[:] = 0.0
        cfr.iterate(iterations, self._budget)
        self._budget.check()
        if is_circling(minimizers, objectives):
            for own in minimizers:
                own.restart_from(own.average)
        edges = sum(own.dag.size for own in minimizers)
        return (iterations + 2) * costs.CFR_STEP * (between.entries + edges)

    def _take_round(self, answer: tuple[list[_Played], float]) -> float:
        played, self.round_seconds = answer
        for side, own in enumerate(played):
            self._spaces[side].end_round(own.active.dag.edge_origin[own.flow > 0])
            if not has_perfect_recall(self._sides[side].tree):  # Else its whole DAG is active.
                self._unsearched[side] = own
        return self.round_seconds

    def _search(self, played: dict[int, _Played]) -> float:
        return sum(self._spaces[side].continue_better(*own) for side, own in played.items())
