"""The conditions on who moves when that the two-player conversions need."""

from __future__ import annotations

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from team_solvers.errors import TeamSolverError
from team_solvers.problem.index import GameIndex
from team_solvers.problem.joint import JointTree
from team_solvers.problem.sides import OPPONENTS, TEAM, TeamProblem


def require_coordinator_conditions(problem: TeamProblem) -> None:
    """Refuses a game in which either side's turns cannot be put in one order."""
    for side in problem.sides:
        _require_timed(problem.index, side.tree, "the coordinator game")


def require_mpta_conditions(problem: TeamProblem) -> None:
    """Refuses a game with several opponents, or one whose team cannot take turns in public."""
    index, opponents = problem.index, problem.sides[OPPONENTS].tree
    if len(forgetful := np.flatnonzero(index.selves > 1)):
        raise TeamSolverError(
            f"MPTA needs perfect recall, and seat {forgetful[0]} has imperfect recall; "
            "use python_team_coordinator or another method"
        )
    _, firsts = np.unique(opponents.infoset_member, return_index=True)
    if len(firsts) > 1:
        one, other = (_describe(index, opponents, infoset) for infoset in firsts[:2])
        raise TeamSolverError(
            f"MPTA needs a single opponent, but {one} and {other} both choose against the team; "
            "for two teams use python_team_coordinator or another method"
        )
    _require_timed(index, problem.sides[TEAM].tree, "MPTA")


def _require_timed(index: GameIndex, tree: JointTree, conversion: str) -> None:
    if tree.timed:
        return
    later_points = np.flatnonzero(tree.point_joint)
    earlier = tree.point_infoset[tree.joint_point[tree.point_joint[later_points]]]
    later = tree.point_infoset[later_points]
    order = scipy.sparse.csr_array((np.ones(len(later)), (earlier, later)), (tree.infosets,) * 2)
    _, cycle = csgraph.connected_components(order, connection="strong")
    entry = np.flatnonzero(cycle[earlier] == cycle[later])[0]
    raise TeamSolverError(
        f"{conversion} needs a timed game, in which teammates can take turns in public, but "
        f"{_describe(index, tree, earlier[entry])} must come both before and after "
        f"{_describe(index, tree, later[entry])}; solve this game with method='cg'"
    )


def _describe(index: GameIndex, tree: JointTree, infoset: int) -> str:
    origin = tree.infoset_origin[infoset]
    key = index.infoset_keys[origin][:200]
    return f"seat {index.infoset_player[origin]} at the information state {key!r}"
