"""A team policy that is refined while it is played."""

from __future__ import annotations

import dataclasses
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from team_solvers.adapter.loading import GameLike, Team
from team_solvers.adapter.node_limit import DEFAULT_MAX_NODES
from team_solvers.api.blueprints import Blueprint, ResolvingCall
from team_solvers.api.call import DEFAULT_MAX_MEMORY, Limits
from team_solvers.base.arrays import Ints
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers.policies.bots import has_choice
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.problem.sides import TEAM
from team_solvers.subgame.effort import DEFAULT_PRECISION, Effort
from team_solvers.subgame.markov import MarkovResolver
from team_solvers.subgame.nesting import Resolver


class ResolvingPolicy:
    """Solves the subgame at each of the team's moves, and never does worse than its blueprint.

    Give it to `make_bots`. A subgame is solved once, and its strategy serves later episodes too.
    The arguments are those of `refine`, which also says what holds against several opponents.
    """

    def __init__(
        self,
        game: GameLike,
        team: Team,
        blueprint: Blueprint,
        *,
        iterations: int | None = None,
        seconds: float | None = None,
        gadget: str | None = None,
        precision: float = DEFAULT_PRECISION,
        published: bool = False,
        seed: int = 0,
        max_nodes: int = DEFAULT_MAX_NODES,
        max_memory: float = DEFAULT_MAX_MEMORY,
    ) -> None:
        effort = Effort(iterations, seconds, gadget, precision, published)
        self._limits: dict[str, Any] = {
            "seed": seed,
            "max_nodes": max_nodes,
            "max_memory": max_memory,
        }
        limits = Limits(seed=seed, max_nodes=max_nodes, max_memory=max_memory)
        call = ResolvingCall(game, team, blueprint, effort, limits)
        self.seats, self._effort = call.team, effort
        self._moves: _Resolved | MarkovResolver
        try:
            run = call.start()
        except TooLargeError:
            if not (markov := call.markov_problem()):
                raise
            policy = CorrelatedPolicy.uniform(call.game, call.team)  # The blueprint plays no part.
            self._moves = MarkovResolver(markov, call.budget)
        else:
            policy = call.blueprint_policy(run.problem)
            mixture = policy.to_mixture(run.problem.index, run.problem.sides[TEAM])
            self._moves = _Resolved(call.resolver(run, mixture))
        self._blueprint = dataclasses.replace(policy, game=str(call.game), game_object=call.game)
        self.reminded = policy.table.reminded

    def __reduce__(self) -> tuple[Any, ...]:
        if self._effort.seconds is not None:
            raise TeamSolverError(
                "a policy with a budget in seconds cannot be copied, since each copy would find "
                "another strategy and the team would fall apart; give the budget in iterations"
            )
        return _restore, (self._blueprint, vars(self._effort) | self._limits)

    def action(self, seat: int, information_state: str, legal: Sequence[int], draw: int) -> int:
        """Returns a member's action in the episode that has this 63-bit draw."""
        moves = self._moves
        found = moves.find(seat, information_state) if seat in self.seats else None
        listed = None if found is None else moves.actions(found, seat)
        if not has_choice(self._blueprint.game, seat, information_state, legal, listed):
            return legal[0]
        assert found is not None
        return moves.move(found, seat, draw)


class _Resolved:
    """The moves in a tree or a factored game, by the index's information sets."""

    def __init__(self, resolver: Resolver) -> None:
        self._resolver, self._lock = resolver, threading.Lock()
        self._index, self._tree = resolver.problem.index, resolver.problem.sides[TEAM].tree
        # A factored game finds its information sets without a table of their strings.
        self._infosets = self._index.infoset_numbers() if self._index.is_whole else None
        self._place = np.zeros(len(self._index.infoset_player), np.int32)
        self._place[self._tree.infoset_origin] = np.arange(self._tree.infosets)

    def find(self, seat: int, information_state: str) -> int | None:
        if self._infosets is not None:
            return self._infosets.get((seat, information_state))
        infoset = int(self._index.find([seat], [information_state])[0])
        return infoset if infoset >= 0 else None

    def actions(self, infoset: int, seat: int) -> Ints:
        return self._index.actions_at(infoset)

    def move(self, infoset: int, seat: int, draw: int) -> int:
        with self._lock:
            sequence = self._resolver.move(int(self._place[infoset]), draw)
        return int(self._tree.sequence_action[sequence])


def _restore(blueprint: CorrelatedPolicy, options: dict[str, Any]) -> ResolvingPolicy:
    return ResolvingPolicy(blueprint.load_game(), blueprint.seats, blueprint, **options)
