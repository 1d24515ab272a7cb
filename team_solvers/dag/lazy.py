"""The team belief DAG, grown one prescription at a time as play asks for it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping

from team_solvers.base.arrays import Bools, Floats, add_up, int32
from team_solvers.dag import beliefs
from team_solvers.dag.builder import DagBuilder
from team_solvers.dag.graph import Dag
from team_solvers.dag.store import (
    BELIEF,
    close_edge,
)
from team_solvers.problem.joint import JointTree


@dataclasses.dataclass(frozen=True)
class Belief:
    """A belief, and what its prescriptions decide.

    A choice is how many actions to pass over at an acting information set, from the first that is
    not ruled out. Where several act, it is 0 or 1.
    """

    node: int
    point: int  # One of its decision points.
    sequences: tuple[int, ...]  # For each acting information set: its first action still open.
    options: int


@dataclasses.dataclass(frozen=True)
class Outcome:
    """What a prescription leads to, by decision point."""

    edge: int  # The prescription; -1 at the root.
    taken: dict[int, int]  # The action's place among the legal ones, where it is now fixed.
    belief: dict[int, int]  # The node of the belief that decides next, elsewhere and below.


class LazyDag(DagBuilder):
    """Holds only the beliefs that were asked about, and their children."""

    def __init__(self, tree: JointTree, terminal: Bools) -> None:
        super().__init__(tree, terminal)
        self._beliefs: dict[int, Belief] = {}
        self._outcomes: dict[tuple[int, tuple[int, ...]], Outcome] = {}
        self.root = self._outcome(-1, [0])

    def belief(self, node: int) -> Belief:
        """Describes the belief at a node."""
        if node not in self._beliefs:
            sequences, options = self.acting_at(node)
            point = int(self.tree.joint_point[self.items_of(node)[0] >> 1])
            self._beliefs[node] = Belief(node, point, tuple(sequences.tolist()), options)
        return self._beliefs[node]

    def prescribe(self, node: int, choices: tuple[int, ...]) -> Outcome:
        """Returns what follows one choice for each of the belief's `sequences`."""
        if (node, choices) not in self._outcomes:
            self.make_room()
            shared = (self.steps, self.store, self.scratch, node)
            acting, _, public = beliefs.find_acting(*shared)
            self.scratch.choice[:acting] = choices
            close_edge(self.store, node, beliefs.prescribe(*shared, acting, public))
            edge = self.edges - 1
            self._outcomes[node, choices] = self._outcome(edge, self.children_of(edge))
        return self._outcomes[node, choices]

    def flow(self, prescribed: Mapping[int, float]) -> tuple[Dag, Floats]:
        """Returns the part of the DAG that these prescriptions' edges span, and their flow."""
        return self.flow_part(add_up(int32(list(prescribed)), list(prescribed.values())))

    def _outcome(self, edge: int, observations: list[int]) -> Outcome:
        outcome, point = Outcome(edge, {}, {}), self.tree.joint_point
        for node in observations:
            if self.store.node_edge[node] < 0:
                self.make_room()
                beliefs.observe(self.steps, self.store, self.scratch, node, BELIEF)
            items = self.items_of(node)
            complete = items[items & 1 == 0] >> 1
            place = complete - self.tree.point_start[point[complete]]
            outcome.taken.update(zip(point[complete].tolist(), place.tolist(), strict=True))
            for child in self.children_of(self.store.node_edge[node]):
                outcome.belief.update(
                    dict.fromkeys(point[self.items_of(child) >> 1].tolist(), child)
                )
        return outcome
