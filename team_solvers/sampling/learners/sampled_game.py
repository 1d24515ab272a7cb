"""The best response to a sample of deals: a sample average approximation.

A *deal* fixes the luck of chance and of the other side, as in external-sampling MCCFR. The side's
own tree is then walked whole. The trees of all deals make a cooperative game, which the engine's
oracles solve. Its optimum is at least what the true best response earns in the same deals. So it
gives an upper confidence limit, as in Mak, Morton and Wood (1999).
"""

from __future__ import annotations

import array
import contextlib
import dataclasses
import math

import numpy as np

from team_solvers.adapter.observing import Key
from team_solvers.adapter.records import Infoset, Records
from team_solvers.base import costs
from team_solvers.base.arrays import Floats, Ints, add_up
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.tuning import current
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers.oracles.branch_and_bound.oracle import BranchAndBoundOracle
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.oracles.passes import RecallOracle, shared_information_bound
from team_solvers.oracles.response import Oracle, OracleLimits
from team_solvers.problem.joint import JointTree, side_tree
from team_solvers.problem.mixture import pure_mixture
from team_solvers.problem.recall import find_selves
from team_solvers.sampling.environment import Environment
from team_solvers.sampling.episodes import Episode
from team_solvers.sampling.intervals import Tally
from team_solvers.solvers.workers.annealing import AnnealedSearch
from team_solvers_games.naming import action_name
from team_solvers_games.replay import state_after

_REPLAYED_DEALS = 10


class Unsuitable(Exception):
    """Says why the game has no sample average approximation."""


class SampledGame:
    """Nodes with the same information states and actions of the side on their way are merged."""

    def __init__(self, environment: Environment) -> None:
        self._environment, self._tuning = environment, current()
        self._records = Records(environment.game.num_players())
        self._nodes: dict[int, int] = {}  # By the move before and the information set.
        self._first_move, self._visits = array.array("i"), array.array("i")  # By node.
        self._payoffs = array.array("d", [0.0])  # By move: the sum of the payoffs right after it.
        self._begun = self._deals = self._string_bytes = 0
        # The payoffs are kept as distances from the first deal's mean, and `_spread` adds up each
        # deal's largest squared one.
        self._origin, self._spread = math.nan, 0.0

    @property
    def _bytes(self) -> float:
        infosets = costs.SAMPLED_INFOSET_BYTES * len(self._records.infosets) + self._string_bytes
        return infosets + costs.SAMPLED_MOVE_BYTES * len(self._payoffs)

    def grow(self, share: float) -> None:
        """Adds deals until that share of the allowance is gone, or the memory is."""
        environment, tuning = self._environment, self._tuning
        with contextlib.suppress(OutOfTime):
            for episode in environment.episodes():
                self._begun += 1
                if not self._add_deal(episode):
                    break
                if environment.progress >= share or self._bytes > environment._request.max_bytes:
                    break
        if self._deals < tuning.least_deals:
            raise Unsuitable("a deal has too many lines of play to walk them all within the limits")

    def _add_deal(self, first: Episode) -> bool:
        """Returns False if the deals take too long. An unfinished one adds no payoffs."""
        environment, tuning = self._environment, self._tuning
        first_share, last_share = tuning.trial_shares
        end = first_share + (last_share - first_share) * self._deals / tuning.least_deals
        stack, leaves = [(first, 0)], list[tuple[int, float]]()
        while stack:
            episode, move = stack.pop()
            if episode.is_over:
                leaves.append((move, episode.payoff))
                if not len(leaves) % 16 and environment.progress >= min(end, 1):
                    return False
                continue
            if len(stack) > tuning.most_waiting_branches:
                return False
            move, (*others, last) = self._visit(episode, move), episode.legal_actions
            for place, action in enumerate(others):
                (twin := episode._branch()).play(action)
                stack.append((twin, move + place))
            episode.play(last)
            stack.append((episode, move + len(others)))
        if self._deals < _REPLAYED_DEALS:
            self._check_copy(episode)
        if not self._deals:
            self._origin = sum(payoff for _, payoff in leaves) / len(leaves)
        for move, payoff in leaves:
            self._payoffs[move] += payoff - self._origin
        self._spread += max(abs(payoff - self._origin) for _, payoff in leaves) ** 2
        self._deals += 1
        return environment.progress < end

    def _visit(self, episode: Episode, move: int) -> int:
        """Counts a visit to a node, and returns its first move."""
        records, seat, key = self._records, episode.seat, episode.information_state
        legal = episode.legal_actions
        if (infoset := records.numbers[seat].get(key)) is None:
            infoset = records.number(Infoset(seat, key, legal, []))
            self._string_bytes += len(key)
        elif (known := records.infosets[infoset]).actions != legal:
            raise Unsuitable("one of the side's information states has several lists of actions")
        elif not known.names:  # Most states of a large game are seen once, and need none.
            known.names.extend(action_name(episode._state, seat, action) for action in legal)
        node = self._nodes.setdefault(move << 32 | infoset, len(self._visits))
        if node == len(self._visits):
            records.node_move.append(move)
            records.node_infoset.append(infoset)
            self._first_move.append(len(self._payoffs))
            self._visits.append(0)
            self._payoffs.extend([0.0] * len(legal))
        self._visits[node] += 1
        return self._first_move[node]

    def _check_copy(self, leaf: Episode) -> None:
        with contextlib.suppress(ValueError):
            replayed = state_after(self._environment.game, leaf._state.history())
            if replayed.is_terminal() and list(replayed.returns()) == list(leaf._state.returns()):
                return
        raise Unsuitable("a copy of a state does not play as the state itself does")

    def solve(self, seconds: float) -> tuple[dict[Key, int], dict[Key, list[str]], Tally | None]:
        """Returns the best plan where it rests on enough deals, and the optimum if it is wanted."""
        environment, tuning, budget = self._environment, self._tuning, self._environment._allowance
        self._nodes.clear()
        index = self._records.index()
        try:
            index = dataclasses.replace(index, infoset_self=find_selves(index, Budget()))
        except TeamSolverError:
            raise Unsuitable("a member meets an information state twice in one episode") from None
        tree, move_joint = side_tree(index, environment.seats)
        scale = math.sqrt(self._spread / self._deals) or 1.0
        objective = add_up(move_joint, np.array(self._payoffs) / (self._deals * scale), tree.joints)
        value, plan = LocalSearch(tree, 0).search(objective, 0)[0]
        optimum, wants_bound = None, environment._request.wants_bound
        if tree.members > 1 and tree.infosets:
            quota = min(
                seconds / (1 + wants_bound), tuning.annealing_seconds_per_joint * tree.joints
            )
            search = AnnealedSearch(tree, environment.random.getrandbits(32), tuning, budget, plan)
            with contextlib.suppress(OutOfTime), budget.at_most(2 * seconds):
                found = search.search(objective, quota)[0][0]
                plan = found[1] if found[0] > value else plan
        if wants_bound:
            with budget.at_most(seconds):
                bound = _bound(tree, objective, plan, environment._request.max_bytes, budget)
            mean = self._origin + scale * min(bound, 1.0)
            optimum = Tally(
                self._deals, mean, self._spread / self._deals, self._begun - self._deals
            )
        reached = pure_mixture(tree, [plan]).realization(tree)[move_joint[index.node_move]]
        visits = add_up(index.node_infoset, reached * np.array(self._visits))
        actions, names = {}, {}
        for own in np.flatnonzero(visits[tree.infoset_origin] >= tuning.least_visits).tolist():
            infoset = self._records.infosets[tree.infoset_origin[own]]
            key = Key(infoset.player, infoset.key, tuple(infoset.actions))
            actions[key], names[key] = int(tree.sequence_action[plan[own]]), infoset.names
        return actions, names, optimum


def _bound(
    tree: JointTree, objective: Floats, plan: Ints, max_bytes: float, budget: Budget
) -> float:
    """Returns a proven bound on the sampled game's value. HiGHS could hang in a forked process."""

    def no_mip() -> Oracle:
        raise OutOfTime

    with contextlib.suppress(OutOfTime, TooLargeError):
        if tree.members <= 1 or not tree.infosets:
            return RecallOracle(tree).respond(objective, budget).bound
        if tree.timed:
            oracle = BranchAndBoundOracle(tree, OracleLimits(max_bytes / 4, 1, 0.0), budget, no_mip)
            quota = min(budget.remaining, current().first_proof_seconds)
            return oracle.respond(objective, budget, plan, quota).bound
    return shared_information_bound(tree, objective)
