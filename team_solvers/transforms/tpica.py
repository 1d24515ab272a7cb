"""`python_team_coordinator(pruned=False)`: TPICA, as the MPTA paper runs it for its baseline.

After Carminati, Cacciamani, Ciccone and Gatti, "A Marriage between Adversarial Team Games and
2-player Games" (2022). The coordinator prescribes for every information state of a public state,
even those that its earlier prescriptions rule out. A chance node with one outcome then makes the
member's move. Chance moves in a row are one node, as the paper counts a deal.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from team_solvers.adapter.loading import GameLike, Team
from team_solvers.base.arrays import Floats
from team_solvers.base.tuning import current
from team_solvers.plans.flows import lone_mixture
from team_solvers.policies.asking import Asker
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.problem.mixture import Mixture
from team_solvers.problem.sides import SIDES
from team_solvers.problem.turns import require_coordinator_conditions
from team_solvers.transforms import kinds
from team_solvers.transforms.converted import ConvertedGame, Position
from team_solvers.transforms.original import CACHED_STEPS, NONE, Node, Original
from team_solvers.transforms.pre_branch import NodeCounts
from team_solvers.transforms.prescribing import PrescribingPolicy, too_large
from team_solvers.transforms.public_states import PublicCoordinator, PublicTurn, Said
from team_solvers_games.base import CHANCE, TERMINAL
from team_solvers_games.naming import action_name
from team_solvers_games.tables import for_pickle


class TpicaGame(ConvertedGame):
    """It has the TMECor's value, as the pruned game does."""

    def __init__(self, game: GameLike, team: Team) -> None:
        original = Original(game, team)
        require_coordinator_conditions(original.problem)
        self._rules = rules = _Rules(original)
        depths = (max(len(own.chain(at)) for at in range(len(own.infosets))) for own in rules.sides)
        super().__init__(
            kinds.COORDINATOR,
            _Position(rules, original.root, ((), ())),
            actions=max(own.most_actions for own in rules.sides),
            outcomes=len(original.index.leaf_move),
            length=max(sum(depths), 1),
            features=max(own.tree.sequences + own.tree.infosets for own in rules.sides),
            pruned=False,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (for_pickle(self.inner), self.team)

    def max_chance_nodes_in_history(self) -> int:
        moves = self.original_game.max_game_length() * self.original_game.num_players()
        return super().max_chance_nodes_in_history() + moves

    def count_nodes(self) -> NodeCounts:
        """Returns the size of the tree, without generating it. `dummy` nodes make the moves."""
        rules, counts = self._rules, [0, 0, 0, 0]
        stack = [(rules.original.root, 1, (0, 0))]  # With its copies, and each side's turns so far.
        while stack:
            node, copies, turns = stack.pop()
            counts[3] += copies * (node.seat == TERMINAL)
            if node.point != NONE:
                own = rules.sides[node.side]
                chain = own.chain(own.state_of[own.tree.point_infoset[node.point]])
                for state in chain[turns[node.side] :]:
                    counts[node.side] += copies
                    copies *= len(own.turn_at((), state).actions)
                counts[2] += copies * (not own.is_lone)
                copies //= len(node.actions)
                turns = (turns[0], len(chain)) if node.side else (len(chain), turns[1])
            actions = [own for own, _ in node.outcomes] if node.seat == CHANCE else node.actions
            stack += [(rules.original.child(node, action), copies, turns) for action in actions]
        return NodeCounts(*counts)

    def converted_policy(
        self, team_policy: CorrelatedPolicy, opponent_policy: CorrelatedPolicy
    ) -> PrescribingPolicy:
        """Returns an OpenSpiel policy for both players that plays as these two do."""
        trees = [own.tree for own in self._rules.sides]
        return _Policy(self, trees, self._mixtures(team_policy, opponent_policy))

    def _mixture(self, policy: Asker, side: int) -> Mixture:
        own, stack, moves = self._rules.sides[side], [self.new_initial_state()], 0
        odds: dict[tuple[Said, int], list[float]] = {}
        while stack:
            state = stack.pop()
            actions = state.legal_actions()
            if state.position.player == side:
                if (turn := state.position.turn[:2]) not in odds:
                    odds[turn] = policy.odds(state, side)
                actions = [actions[place] for place in np.flatnonzero(odds[turn])]
            if (moves := moves + len(actions)) > (most := current().most_converted_moves):
                raise too_large(f"reaches more than {most:,} nodes")
            stack += map(state.child, actions)
        mixture = own.mixture(odds)
        return lone_mixture(own.tree, mixture.realization(own.tree)) if own.is_lone else mixture


class _Rules:
    def __init__(self, original: Original) -> None:
        self.original, self.sides = original, [PublicCoordinator(original, side) for side in SIDES]
        self.draws = functools.lru_cache(CACHED_STEPS)(self._draws)

    def _draws(self, node: Node) -> list[tuple[Node, float, tuple[str, ...]]]:
        """Returns where a row of chance moves can lead, how likely that is, and their names."""
        if node.seat != CHANCE:
            return [(node, 1.0, ())]
        return [
            (end, odds * later, (action_name(node.state, CHANCE, outcome), *names))
            for outcome, odds in node.outcomes
            for end, later, names in self._draws(self.original.child(node, outcome))
        ]


class _Position(Position):
    """At a member's node, either its coordinator has a `turn`, or chance obeys the last one."""

    def __init__(self, rules: _Rules, node: Node, said: tuple[Said, ...]) -> None:
        self.turn: Any = None
        while node.side != NONE:
            own = rules.sides[node.side]
            if node.point == NONE:
                self._ordered = node.actions[0]
            else:
                infoset = int(own.tree.point_infoset[node.point])
                if turn := own.turn(said[node.side], infoset):
                    self.turn = turn
                    break
                self._ordered = own.action_at(said[node.side], infoset)
                if not own.is_lone:
                    break
            node = rules.original.child(node, self._ordered)
        self.original, self.node, self._rules, self._said = rules.original, node, rules, said
        self.player = node.side if self.turn else node.seat if node.side == NONE else CHANCE

    def actions(self) -> Sequence[int]:
        return self.turn.actions if self.turn else ()

    def outcomes(self) -> list[tuple[int, float]]:
        return list(enumerate(odds for _, odds, _ in self._rules.draws(self.node)))

    def action_name(self, action: int) -> str:
        if turn := self.turn:
            return self._rules.sides[self.player].words(turn.state, turn.actions.index(action))
        if self.node.side != NONE:
            return super().action_name(self._ordered)
        return ", ".join(self._rules.draws(self.node)[action][2])

    def child(self, action: int) -> Position:
        node, said = self.node, list(self._said)
        if self.turn:
            said[self.player] += ((self.turn.state, self.turn.actions.index(action)),)
        elif node.side != NONE:
            node = self.original.child(node, self._ordered)
        else:
            node = self._rules.draws(node)[action][0]
        return _Position(self._rules, node, tuple(said))

    def view(self, player: int) -> str:
        return self._rules.sides[player].view(self._said[player], self._turn_of(player))

    def features(self, player: int) -> list[int]:
        return self._rules.sides[player].marks(self._said[player], self._turn_of(player))

    def _turn_of(self, player: int) -> PublicTurn | None:
        return self.turn if player == self.player else None


class _Policy(PrescribingPolicy):
    def _history(self, side: int, turn: Any) -> list[tuple[Any, int]]:
        return [(PublicTurn((), state, ()), place) for state, place in turn.said]

    def _plan_odds(self, side: int, turn: Any) -> Floats:
        own, odds = self.game._rules.sides[side], np.ones((len(self._weights[side]), 1))
        for first in own.tree.infoset_start[own.infosets[turn.state]].tolist():
            odds = (odds[:, :, None] * self._remaining(side, first)[:, None]).reshape(len(odds), -1)
        return odds
