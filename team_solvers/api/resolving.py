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
from team_solvers.errors import TeamSolverError
from team_solvers.policies.bots import has_choice
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.problem.sides import TEAM
from team_solvers.subgame.effort import DEFAULT_PRECISION, Effort


class ResolvingPolicy:
    """Solves the subgame at each of the team's moves, and never does worse than its blueprint.

    Give it to `make_bots`. A subgame is solved once, and its strategy serves later episodes too.
    The arguments are those of `refine`.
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
        self.seats = call.team
        run = call.start()
        index, side = run.problem.index, run.problem.sides[TEAM]
        policy = call.blueprint_policy(run.problem)
        self._blueprint = dataclasses.replace(policy, game=str(call.game), game_object=call.game)
        self.reminded = policy.table.reminded
        self._resolver = call.resolver(run, policy.to_mixture(index, side))
        self._lock = threading.Lock()

        # A factored game finds its information sets without a table of their strings.
        self._infosets = index.infoset_numbers() if index.is_whole else None
        self._place = np.zeros(len(index.infoset_player), np.int32)
        self._place[side.tree.infoset_origin] = np.arange(side.tree.infosets)

    def __reduce__(self) -> tuple[Any, ...]:
        effort = self._resolver.effort
        if effort.seconds is not None:
            raise TeamSolverError(
                "a policy with a budget in seconds cannot be copied, since each copy would find "
                "another strategy and the team would fall apart; give the budget in iterations"
            )
        return _restore, (self._blueprint, vars(effort) | self._limits)

    def action(self, seat: int, information_state: str, legal: Sequence[int], draw: int) -> int:
        """Returns a member's action in the episode that has this 63-bit draw."""
        resolver, infoset = self._resolver, self._find(seat, information_state)
        index, tree = resolver.problem.index, resolver.problem.sides[TEAM].tree
        listed = index.actions_at(infoset) if infoset >= 0 and seat in self.seats else None
        if not has_choice(self._blueprint.game, seat, information_state, legal, listed):
            return legal[0]
        with self._lock:
            sequence = resolver.move(int(self._place[infoset]), draw)
        return int(tree.sequence_action[sequence])

    def _find(self, seat: int, information_state: str) -> int:
        if self._infosets is None:
            return int(self._resolver.problem.index.find([seat], [information_state])[0])
        return self._infosets.get((seat, information_state), -1)


def _restore(blueprint: CorrelatedPolicy, options: dict[str, Any]) -> ResolvingPolicy:
    return ResolvingPolicy(blueprint.load_game(), blueprint.seats, blueprint, **options)
