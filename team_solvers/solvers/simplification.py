"""Trades some of a team's guarantee for fewer plans, and then for plans that differ in fewer moves.

Every step is a heuristic. Its outcome is kept only if an exact best response proves that it still
guarantees the least that was asked for.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Floats, Ints, add_up
from team_solvers.lp.columns import plan_columns, sequence_rows
from team_solvers.lp.polytopes import picking
from team_solvers.lp.saddle import Columns
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import Mixture, pure_mixture
from team_solvers.problem.products import Products
from team_solvers.problem.sides import OPPONENTS, TEAM
from team_solvers.solvers.adversary import Adversary
from team_solvers.solvers.run import Run

Proven = tuple[Mixture, float]  # A strategy, and its guarantee.
_ROUNDING, _FREE = 1e-12, 1e-9  # Of the payoffs' range.


def simplify(run: Run, given: Mixture, loss: float) -> None:
    """Leaves the simplest strategy in the ledger. `loss` is in the problem's units."""
    run.ledger.replace(TEAM, given)
    simplifier = _Simplifier(run, given)
    # What costs nothing comes first. Plans that agree in more moves are then easier to drop.
    for allowed in (
        sorted({min(loss, _FREE), loss}) if run.problem.sides[TEAM].tree.infosets else ()
    ):
        simplifier.floor = simplifier.start - allowed - _ROUNDING
        simplifier.drop_plans(repairing=allowed == loss)
        simplifier.fix_moves()


def _varying(tree: JointTree, mixture: Mixture) -> list[int]:
    """Returns the information sets with several actions in use, the least varied first."""
    played = mixture.weights @ Products.of(tree, mixture).reach
    first = tree.infoset_start[:-1]
    others = np.add.reduceat(played, first) - np.maximum.reduceat(played, first)
    return sorted(np.flatnonzero(others > 0).tolist(), key=others.__getitem__)


class _Simplifier:
    def __init__(self, run: Run, given: Mixture) -> None:
        self._run, self._tree, self._adversary = run, run.problem.sides[TEAM].tree, Adversary(run)
        self._random = np.random.default_rng(run.seed)
        self._search = LocalSearch(self._tree, run.seed)
        proven = self._proven(given.select(given.weights))
        self.start = self.floor = proven[1]  # The first guarantee, and the least to be kept.
        self._keep(proven)

    def _proven(self, mixture: Mixture) -> Proven:
        guarantee = self._adversary.guarantee(mixture.realization(self._tree))
        self._run.budget.check()
        return mixture, guarantee

    def _keep(self, proven: Proven) -> bool:
        """Takes a strategy if it is good enough, and says whether it was."""
        if proven[1] < self.floor:
            return False
        self._mixture = proven[0]
        self._run.ledger.replace(TEAM, *proven)
        self._run.monitor.iterations += 1
        self._run.monitor.checkpoint()
        return True

    def _reweighed(self, mixture: Mixture) -> Proven:
        """Returns the best weights for some plans, or a lone player's best odds for its actions."""
        run, tree, adversary = self._run, self._tree, self._adversary
        if is_lone := tree.members == 1:
            used = np.flatnonzero(mixture.weights @ Products.of(tree, mixture).reach)
            joints = picking(np.argsort(tree.joint_sequence), tree.joints)
            columns = Columns(sequence_rows(tree).T.tocsr()[used], joints[used])
        else:
            columns = plan_columns(run.problem, TEAM, mixture)
        while True:
            saddle, responses = adversary.new_saddle(), len(adversary.columns)
            saddle.add(TEAM, columns, run.budget)
            solved = saddle.solve(run.budget, "dual")
            if is_lone:
                reach = add_up(used, solved.weights[TEAM], tree.sequences)
                proven = self._proven(Products.from_reach(tree, reach[None]).mixture)
            else:
                proven = self._proven(mixture.select(solved.weights[TEAM]))
            is_settled = solved.value <= max(proven[1] + _ROUNDING, self.floor)
            if is_settled or len(adversary.columns) == responses:
                return proven

    def drop_plans(self, *, repairing: bool) -> None:
        """Drops the lightest plans, and repairs the others where that costs too much."""
        if len(self._mixture.weights) > 1 or self._tree.members == 1:
            self._keep(self._reweighed(self._mixture))
        while (count := len(weights := self._mixture.weights)) > 1:
            places, many = np.arange(count), int(count * self._run.tuning.plans_dropped_at_once)
            if many > 1 and self._keep(self._without(weights * (places < count - many))):
                continue
            lightest = places[-self._run.tuning.plans_tried_for_dropping :]
            options = (self._without(weights * (places != plan)) for plan in lightest)
            best = max(options, key=lambda proven: proven[1])
            if not self._keep(best) and not (repairing and self._keep(self._repaired(*best))):
                return

    def _without(self, weights: Floats) -> Proven:
        return self._reweighed(self._mixture.select(weights))

    def _repaired(self, mixture: Mixture, guarantee: float) -> Proven:
        """Changes a few moves of one pure plan at a time, towards a response to the opponents'."""
        tuning, tree = self._run.tuning, self._tree
        for _ in range(tuning.repair_rounds if (mixture.plans.data == 1).all() else 0):
            rows = np.split(mixture.plans.indices, mixture.plans.indptr[1:-1])
            plans = self._climb([tree.plan_with(row) for row in rows], mixture.weights)
            found = self._reweighed(pure_mixture(tree, plans, mixture.weights))
            mixture, guarantee = max((mixture, guarantee), found, key=lambda proven: proven[1])
            if guarantee >= self.floor:
                break
        return mixture, guarantee

    def _climb(self, plans: list[Ints], weights: Floats) -> list[Ints]:
        """Returns plans that guarantee no less with the same weights."""
        run, tree, random = self._run, self._tree, self._random
        team, opponents = run.problem.sides
        objectives = np.array([opponents.objective(_realization(tree, plan)) for plan in plans])
        total, value, expected = weights @ objectives, -math.inf, np.zeros(opponents.tree.joints)
        for _ in run.budget.checking(range(run.tuning.repair_steps)):
            plan = plans[number := random.integers(len(plans))].copy()
            free = random.random(tree.infosets) < run.tuning.repair_share * 10 ** random.random()
            member = int(random.integers(tree.members))
            self._search.climb(team.objective(expected), plan, free, member)
            change = opponents.objective(_realization(tree, plan)) - objectives[number]
            if value > -math.inf and not change.any():
                continue
            response = run.oracle(OPPONENTS).respond(total + weights[number] * change, run.budget)
            for reply in response.plans[:1]:
                moved = _realization(opponents.tree, reply) - expected
                expected += run.tuning.repair_memory * moved
            if -response.bound >= value:
                plans[number], value = plan, -response.bound
                objectives[number] += change
                total += weights[number] * change
        return plans

    def fix_moves(self) -> None:
        """Gives all plans one action at an information set, the least varied sets first."""
        tree, has_changed = self._tree, True
        while has_changed:
            has_changed = False
            for infoset in _varying(tree, self._mixture):
                span = slice(*tree.infoset_start[infoset : infoset + 2])
                plans = Products.of(tree, self._mixture)
                played = (plans.weights @ plans.reach)[span]
                actions = np.argsort(-played, kind="stable")[: np.count_nonzero(played)]
                for action in actions if len(actions) > 1 else ():
                    plans.odds[:, span] = np.arange(len(played)) == action
                    fixed = Mixture(plans.weights, scipy.sparse.csr_array(plans.odds))
                    if self._keep(self._reweighed(fixed)):
                        has_changed = True
                        break


def _realization(tree: JointTree, plan: Ints) -> Floats:
    return tree.played_by(plan)[tree.member_sequence].prod(axis=0, dtype=float)
