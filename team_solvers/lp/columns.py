"""A DAG's flows, a list of plans or a polytope, as the variables of a linear program."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from team_solvers.base.arrays import Sparse, owners
from team_solvers.dag.graph import Dag
from team_solvers.lp.polytopes import Polytope, flow_rows, picking
from team_solvers.lp.saddle import Columns
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import TeamProblem


def dag_columns(dag: Dag) -> Columns:
    """Returns one variable for each edge, and one flow constraint for each node."""
    entry_edge, is_node = owners(dag.child_start), dag.child < dag.nodes
    signs = np.concatenate([np.ones(dag.edges), -np.ones(is_node.sum())])
    edges = np.concatenate([np.arange(dag.edges), entry_edge[is_node]])
    nodes = np.concatenate([dag.edge_node, dag.child[is_node]])
    paid = entry_edge[~is_node], dag.child[~is_node] - dag.nodes
    return Columns(
        scipy.sparse.csr_array((signs, (edges, nodes)), shape=(dag.edges, dag.nodes)),
        scipy.sparse.csr_array((np.ones(len(paid[0])), paid), shape=(dag.edges, dag.joints)),
    )


def with_totals(columns: Columns) -> Columns:
    """Adds a variable for each joint sequence's total, through which alone payoffs flow.

    Many edges pay the same joint sequence, and each would otherwise repeat its row of payoffs.
    """
    used = np.unique(columns.realization.indices)
    count, joints = columns.realization.shape
    own = scipy.sparse.eye_array(joints, format="csr")[used]
    blocks = [[columns.constraints, columns.realization[:, used]], [None, -own[:, used]]]
    return Columns(
        scipy.sparse.block_array(blocks, format="csr"),
        scipy.sparse.vstack([scipy.sparse.csr_array((count, joints)), own], format="csr"),
    )


def plan_columns(problem: TeamProblem, side: int, mixture: Mixture) -> Columns:
    """Returns one variable for each plan of a mixture."""
    own = problem.sides[side]
    paid = mixture.plan_realizations(own.tree) @ scipy.sparse.diags_array(1.0 * own.terminal)
    return Columns(scipy.sparse.csr_array(np.ones((len(mixture.weights), 1))), paid.tocsr())


def polytope_columns(polytope: Polytope) -> Columns:
    """Returns the variables of a correlation polytope, scaled by the first."""
    size, joints = polytope.variables, len(polytope.joint_variable)
    root = scipy.sparse.csr_array(([1.0], ([0], [0])), shape=(1, size))
    paid = polytope.joint_variable, np.arange(joints)
    return Columns(
        scipy.sparse.vstack([root, polytope.equal_zero]).T.tocsr(),
        scipy.sparse.csr_array((np.ones(joints), paid), shape=(size, joints)),
    )


def copies(blocks: Sequence[Columns]) -> Columns:
    """Returns the variables of several polytopes, whose scales add up to 1."""
    roots, rests = ([own.constraints[:, part] for own in blocks] for part in np.s_[:1, 1:])
    constraints = [scipy.sparse.vstack(roots), scipy.sparse.block_diag(rests)]
    return Columns(
        scipy.sparse.hstack(constraints, format="csr"),
        scipy.sparse.vstack([own.realization for own in blocks], format="csr"),
    )


def sequence_rows(tree: JointTree) -> Sparse:
    """Returns the constraints of the members' sequence forms. The first is the empty sequence's."""
    sequences = np.arange(tree.sequences)
    flow = flow_rows(tree.infoset_parent, tree.infoset_start - 1, sequences[1:], tree.sequences)
    return scipy.sparse.vstack([picking(sequences[:1], tree.sequences), flow], format="csr")
