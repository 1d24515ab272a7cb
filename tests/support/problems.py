"""Small team problems, for tests below the public surface."""

import itertools
import math

import numpy as np

from support.random_games import random_game
from team_solvers.api.call import Call, Limits
from team_solvers.base.budget import Budget
from team_solvers.dag.builder import full_dag
from team_solvers.problem.mixture import pure_mixture


def start_run(game, team, **limits):
    return Call(game, team, "test", Limits(**limits)).start()


def team_side(game, team):
    return start_run(game, team).problem.sides[0]


def random_objective(side, seed):
    """Returns payoffs at the terminal joint sequences, with ties and zeros on odd seeds."""
    generator = np.random.default_rng(seed)
    values = generator.normal(size=side.tree.joints)
    return (values.round() if seed % 2 else values) * side.terminal / side.tree.joints


def earned(tree, plan, objective):
    return float(pure_mixture(tree, [plan]).realization(tree) @ objective)


def best_by_enumeration(tree, objective):
    """Tries every product of the members' reduced plans."""
    total = objective
    for member in range(tree.members):
        played = np.zeros((0, tree.sequences), bool)
        for sequences in _reduced_plans(tree, member, 0):
            played = np.vstack([played, np.isin(np.arange(tree.sequences), [0, *sequences])])
        total = total[..., None, :] * played[:, tree.member_sequence[member]]
    return total.sum(axis=-1).max()


def _reduced_plans(tree, member, sequence):
    choices = [
        [
            [own, *rest]
            for own in range(tree.infoset_start[infoset], tree.infoset_start[infoset + 1])
            for rest in _reduced_plans(tree, member, own)
        ]
        for infoset in np.flatnonzero(
            (tree.infoset_parent == sequence) & (tree.infoset_member == member)
        )
    ]
    return [list(itertools.chain(*parts)) for parts in itertools.product(*choices)]


def whole_dag(side):
    return full_dag(side.tree, side.terminal, math.inf, Budget())


def random_trio(seed):
    """Returns a side of three members in a random game that is too large to enumerate."""
    return team_side(random_game(seed, 4, hidden=0.4, max_plans=1e8), [0, 1, 2])
