"""Minimises the Lagrangian dual by a primal-dual method, optionally with an opposing strategy."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints, add_up
from team_solvers.base.budget import Budget
from team_solvers.base.compiled import int64, lean_kernel
from team_solvers.dag.graph import Dag
from team_solvers.oracles.lagrangian.subproblems import Subproblems
from team_solvers.problem.joint import JointTree
from team_solvers.problem.sides import TeamProblem, add_columns
from team_solvers.regret.dag import play_flow, update_regrets
from team_solvers.regret.matching import PREDICTIVE_PLUS

# The step size of a multiplier, as a share of the payoffs below its sequence. Of values from 0.006
# to 1, this converged fastest over Kuhn with two and three members, Leduc, Liar's Dice and Tricks.
_STEP = 0.03
_POWER = 3  # Iteration t has the weight t to this power in the averages.


class _Learner(NamedTuple):
    """Predictive CFR+ on one DAG. `value` and `reach` hold its nodes, then its joint sequences."""

    edge_start: Ints
    child_start: Ints
    child: Ints
    regret: Floats
    strategy: Floats
    average: Floats
    value: Floats
    reach: Floats

    @classmethod
    def on(cls, dag: Dag) -> _Learner:
        by_edge = np.zeros(dag.edges), dag.uniform(), np.zeros(dag.edges)
        return cls(*dag.arrays, *by_edge, *np.zeros((2, dag.nodes + dag.joints)))


class _Multipliers(NamedTuple):
    """The multipliers, by solo joint sequence unless noted."""

    sequence: Ints
    multiplier: Floats
    average: Floats
    excess: (
        Floats  # The last subgradient: the sequence's probability less its mean over the copies.
    )
    step: Floats  # By sequence, as are the next two.
    per_copy: Floats
    mean: Floats


class _Payoffs(NamedTuple):
    """Each side's `Side.columns`, and the map from copied joint sequences to the original ones."""

    own: tuple[Ints, Ints, Floats]
    other: tuple[Ints, Ints, Floats]
    origin: Ints
    share: Floats
    whole: Floats  # Working space, by the whole tree's joint sequences.


class LagrangianDual:
    """A saddle point problem: CFR maximises over the subproblems, and the multipliers minimise."""

    def __init__(self, tree: JointTree, subproblems: Subproblems, dag: Dag, stakes: Floats) -> None:
        """`stakes` is the size of what each of the tree's joint sequences may earn."""
        self._sequences, self._subproblems, self.dag = tree.sequences, subproblems, dag
        self._learner = _Learner.on(dag)
        per_copy = 1 / np.maximum(
            np.bincount(subproblems.solo_sequence, minlength=tree.sequences), 1
        )
        step = _STEP * _stakes_below(tree, stakes) * per_copy
        multiplier, average, excess = np.zeros((3, len(subproblems.solo_sequence)))
        self._dual = _Multipliers(
            subproblems.solo_sequence,
            multiplier,
            average,
            excess,
            step,
            per_copy,
            np.zeros(tree.sequences),
        )
        self.iterations, self._weight = 0, 0.0

    def learn(self, objective: Floats, count: int, budget: Budget) -> None:
        """Runs some iterations against an objective. Multipliers go on, and their `mean` is new."""
        self._dual.average[:], self.iterations, self._weight = 0.0, 0, 0.0
        subproblems, nodes = self._subproblems, self.dag.nodes
        self._learner.value[nodes : nodes + len(subproblems.origin)] = (
            objective[subproblems.origin] * subproblems.share
        )
        for _ in budget.checking(range(count)):
            self.iterations += 1
            self._weight += _primal_dual_step(self._learner, self._dual, self.iterations)

    def mean(self) -> Floats:
        """Returns the average multipliers, by solo joint sequence."""
        return self._dual.average / self._weight

    def own_odds(self) -> Floats:
        """Returns each member's average probability of each sequence, over the subproblems."""
        solo = self.dag.push(self._learner.average)[1][len(self._subproblems.origin) :]
        return add_up(self._subproblems.solo_sequence, solo, self._sequences) * self._dual.per_copy

    def bound(self, objective: Floats, rounding: float) -> float:
        """Returns a proven bound on what any plan earns, given `Units.rounding`."""
        subproblems, multipliers = self._subproblems, self.mean()
        split = np.append(objective[subproblems.origin] * subproblems.share, multipliers)
        # Rounding leaves a sequence's multipliers a sum other than zero, and blurs the pass.
        slack = (
            np.abs(add_up(subproblems.solo_sequence, multipliers)).sum()
            + rounding * np.abs(split).sum()
        )
        return float(self.dag.best_edges(split)[0][0] + slack)


class LagrangianGame(LagrangianDual):
    """The other side's strategy, on its DAG, minimises the bound along with the multipliers."""

    def __init__(
        self,
        problem: TeamProblem,
        side: int,
        subproblems: Subproblems,
        dag: Dag,
        other_dag: Dag,
        earlier: LagrangianGame | None = None,
    ) -> None:
        """The other side starts where it stood in an `earlier` game on other subproblems."""
        own, other, uniform = problem.sides[side], problem.sides[1 - side], other_dag.uniform()
        super().__init__(own.tree, subproblems, dag, abs(own.payoff) @ other_dag.push(uniform)[1])
        self._other: _Learner = _Learner.on(other_dag)
        if earlier:
            self._other.strategy[:] = other_dag.shares(earlier._other.average, uniform)
            regret = other_dag.by_node(np.add, earlier._other.regret)
            self._other.regret[:] = self._other.strategy * regret
        self._payoffs = _Payoffs(
            own.columns,
            other.columns,
            subproblems.origin,
            subproblems.share,
            np.zeros(own.tree.joints),
        )
        self._own, self._other_dag, self._rounding = own, other_dag, problem.units.rounding
        self.iteration_seconds = costs.CFR_STEP * (dag.size + other_dag.size)
        self.iteration_seconds += costs.TREE_PASS * (own.payoff.nnz / 2 + subproblems.tree.joints)

    def iterate(self, count: int) -> None:
        """Runs some iterations in one call, during which other threads are free."""
        first, self.iterations = self.iterations + 1, self.iterations + count
        players = self._learner, self._other, self._dual
        self._weight += _iterate(*players, self._payoffs, first, self.iterations)

    def average_play(self) -> tuple[float, Floats, Floats]:
        """Returns a `bound` against the other side's average, with its flow and realization."""
        flow, realization = self._other_dag.push(self._other.average)
        return self.bound(self._own.objective(realization), self._rounding), flow, realization


def _stakes_below(tree: JointTree, stakes: Floats) -> Floats:
    """Returns, by sequence, the stakes that its information set leads to under uniform play."""
    below = np.zeros(tree.sequences)
    for sequence in tree.member_sequence:
        below += add_up(sequence, stakes, tree.sequences)
    _average_upwards(tree.infoset_start, tree.infoset_parent, below)
    return below


@lean_kernel
def _average_upwards(infoset_start: Ints, infoset_parent: Ints, below: Floats) -> None:
    """Gives each information set's sequences their mean, and adds that to its parent's."""
    for infoset in range(len(infoset_parent) - 1, -1, -1):
        first, end, mean = infoset_start[infoset], infoset_start[infoset + 1], 0.0
        for sequence in range(first, end):
            mean += below[sequence] / (end - first)
        for sequence in range(first, end):
            below[sequence] = mean
        below[infoset_parent[infoset]] += mean


@lean_kernel
def _iterate(
    own: _Learner,
    other: _Learner,
    dual: _Multipliers,
    payoffs: _Payoffs,
    first: int,
    last: int,
) -> float:
    """The subproblems update, and then the rest. Returns the weight that the averages gained."""
    nodes, other_nodes, total = len(own.edge_start) - 1, len(other.edge_start) - 1, 0.0
    whole = payoffs.whole
    for iteration in range(first, last + 1):
        _play(other, float(iteration) ** _POWER)
        _clear(whole)
        add_columns(*payoffs.own, other.reach[other_nodes:], whole)
        for joint in range(len(payoffs.origin)):
            own.value[nodes + joint] = whole[payoffs.origin[joint]] * payoffs.share[joint]
        total += _primal_dual_step(own, dual, iteration)
        _clear(whole)
        for joint in range(len(payoffs.origin)):
            whole[payoffs.origin[joint]] += own.reach[nodes + joint] * payoffs.share[joint]
        _clear(other.value)
        add_columns(*payoffs.other, whole, other.value[other_nodes:])
        _update(other)
    return total


@lean_kernel
def _primal_dual_step(own: _Learner, dual: _Multipliers, iteration: int) -> float:
    """Updates the subproblems' regrets, then the multipliers. Returns the iteration's weight."""
    solo, weight = len(own.value) - len(dual.multiplier), float(iteration) ** _POWER
    for place in range(len(dual.multiplier)):
        own.value[solo + place] = dual.multiplier[place]
        dual.average[place] += weight * dual.multiplier[place]
    _update(own)
    _play(own, weight)
    _move_multipliers(dual, own.reach[solo:])
    return weight


@lean_kernel
def _move_multipliers(dual: _Multipliers, played: Floats) -> None:
    """Takes an optimistic subgradient step. The multipliers of a sequence still sum to zero."""
    _clear(dual.mean)
    for place in range(len(played)):
        dual.mean[dual.sequence[place]] += played[place]
    for place in range(len(played)):
        sequence = dual.sequence[place]
        excess = played[place] - dual.mean[sequence] * dual.per_copy[sequence]
        dual.multiplier[place] -= dual.step[sequence] * (2 * excess - dual.excess[place])
        dual.excess[place] = excess


@lean_kernel
def _play(learner: _Learner, weight: float) -> None:
    """Sets `reach` to that of the present strategy, and counts that into the average."""
    _clear(learner.reach)
    play_flow(
        learner.edge_start,
        learner.child_start,
        learner.child,
        learner.strategy,
        weight,
        learner.average,
        learner.reach,
    )


@lean_kernel
def _update(learner: _Learner) -> None:
    """Matches regrets for the joint sequences' values."""
    state = learner.value, learner.regret, learner.strategy
    update_regrets(
        learner.edge_start,
        learner.child_start,
        learner.child,
        *state,
        PREDICTIVE_PLUS,
        int64(0),
        len(learner.edge_start) - 1,
    )


@lean_kernel
def _clear(values: Floats) -> None:
    """Sets all to zero. Assigning to a slice would compile slowly."""
    for place in range(len(values)):
        values[place] = 0.0
