"""The histories that two strategies reach, and those that one player's deviation leads to."""

from __future__ import annotations

import collections
import contextlib
import functools
import operator
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyspiel

from team_solvers.adapter.walk import possible_outcomes
from team_solvers.base.arrays import Floats, Ints, starts
from team_solvers.errors import TooLargeError
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers_games.base import CHANCE, TERMINAL
from team_solvers_games.naming import action_name, key_reader, tells_only_the_mover

_MOST_NODES_BY_PLANS = 300_000_000  # Each plan takes a few passes over the nodes.


class Infostate(NamedTuple):
    seat: int
    key: str
    actions: list[int]
    names: list[str]
    odds: Floats  # [action, plan of the seat's side]
    plans: list[int]  # By action: the plans that take it, as bits.


class _Visit(NamedTuple):
    """A node that waits. A simultaneous move has one node for each seat, in turn."""

    state: pyspiel.State
    chosen: tuple[int, ...]  # The simultaneous actions so far.
    parent: int
    action: int
    name: str
    chance: float
    sequences: tuple[int, ...]
    plans: tuple[int, ...]  # By seat: the plans that agree with its own moves, as bits.


class PlayTree:
    """The arrays go by node, and parents come first.

    A *sequence* is a seat's own history of information states and actions, and 0 is the empty one.
    A *choice* is an information state with one of its actions.
    """

    def __init__(
        self, game: pyspiel.Game, policies: Sequence[CorrelatedPolicy], max_nodes: int
    ) -> None:
        self.policies, self.seats = policies, range(game.num_players())
        self.side_of = [int(seat not in policies[0].seats) for seat in self.seats]
        self.infostates, self.numbers = list[Infostate](), dict[tuple[int, str], int]()
        self.points = dict[tuple[int, int], int]()  # (sequence, state) -> the next sequence.
        self._sequences, self._key, self._views = 1, key_reader(game), dict[tuple[int, str], int]()
        root, plans = game.new_initial_state(), sum(len(own.weights) for own in policies)
        # Whether the game tells what a player knows who is not to move, in play and at the end.
        self._tells = [not tells_only_the_mover(root)] * 2
        everything = tuple((1 << len(policies[side].weights)) - 1 for side in self.side_of)
        first = _Visit(root.clone(), (), -1, -1, "", 1.0, (0,) * len(self.seats), everything)
        waiting, visits, found = collections.deque([first]), list[Any](), []
        while waiting:
            actor, infostate, views, payoff, children = self._visit(waiting[0], len(visits))
            visits.append(waiting.popleft()[2:-1])
            found.append((actor, infostate, views, payoff))
            waiting += children
            if len(visits) + len(waiting) > max_nodes:
                raise TooLargeError(
                    f"the two strategies and their deviations reach over {max_nodes:,} histories; "
                    "raise max_nodes, or explain a smaller game or an ending of this one"
                )
        if len(visits) * plans > _MOST_NODES_BY_PLANS:
            raise TooLargeError(f"{plans:,} plans are too many to explain; use simplify first")
        parent, action, self.name, chance, sequence = zip(*visits, strict=True)
        self.parent, self.action, self.chance = np.array(parent), np.array(action), np.array(chance)
        self.sequence = np.array(sequence)  # [node, seat]
        self.actor, self.infostate, self.view, self.payoff = map(np.array, zip(*found, strict=True))
        for (
            seat
        ) in self.seats:  # One string for all its waiting says nothing, as in Gambit's files.
            waits = (self.actor != seat) & (self.view[:, seat] >= 0)
            self.view[waits & (len(np.unique(self.view[waits, seat])) == 1), seat] = -1
        self.views = len(self._views)
        self.first_choice = starts([len(own.actions) for own in self.infostates])

    def _visit(self, now: _Visit, node: int) -> tuple[int, int, list[int], float, list[_Visit]]:
        """Returns the actor, its information state, all views, the payoff and the children."""
        state, now, unknown = now.state, now._replace(parent=node), [-1] * len(self.seats)
        if state.is_terminal():
            payoff = sum(state.returns()[seat] for seat in self.policies[0].seats)
            return TERMINAL, -1, self._views_at(state, TERMINAL), payoff, []
        if state.is_chance_node():
            children = [
                now._replace(
                    state=state.child(action),
                    action=action,
                    name=action_name(state, CHANCE, action),
                    chance=now.chance * odds,
                )
                for action, odds in possible_outcomes(state)
            ]
            return CHANCE, -1, unknown, 0.0, children
        seat = len(now.chosen) if state.is_simultaneous_node() else state.current_player()
        number = self._infostate(state, seat)
        views = self._views_at(state, seat, alone=bool(now.chosen))
        return seat, number, views, 0.0, list(self._moves(now, seat, number))

    def _views_at(self, state: pyspiel.State, actor: int, *, alone: bool = False) -> list[int]:
        """Numbers each seat's information state, with -1 where the game has none."""
        views, has_ended = [-1] * len(self.seats), actor == TERMINAL
        for seat in self.seats:
            if seat == actor or (self._tells[has_ended] and not alone):
                with contextlib.suppress(Exception):
                    key = seat, self._key(state, seat)
                    views[seat] = self._views.setdefault(key, len(self._views))
                self._tells[has_ended] &= views[seat] >= 0
        return views

    def _infostate(self, state: pyspiel.State, seat: int) -> int:
        key, legal = self._key(state, seat), state.legal_actions(seat)
        if (seat, key) not in self.numbers:
            policy, self.numbers[seat, key] = self.policies[self.side_of[seat]], len(self.numbers)
            plans = range(len(policy.weights))
            rows = [policy.odds(plan, seat, key, legal) if legal[1:] else [1.0] for plan in plans]
            odds, names = np.array(rows).T, [action_name(state, seat, own) for own in legal]
            taking = [sum(1 << plan for plan in np.flatnonzero(own).tolist()) for own in odds]
            # The game ignores the action of a player who sits out.
            self.infostates.append(Infostate(seat, key, legal or [0], names or ["-"], odds, taking))
        return self.numbers[seat, key]

    def _moves(self, now: _Visit, seat: int, number: int) -> Iterator[_Visit]:
        own, state = self.infostates[number], now.state
        first = self.points.setdefault((now.sequences[seat], number), self._sequences)
        self._sequences += len(own.actions) * (first == self._sequences)
        for place, action in enumerate(own.actions):
            plans, sequences, chosen = list(now.plans), list(now.sequences), (*now.chosen, action)
            plans[seat], sequences[seat] = plans[seat] & own.plans[place], first + place
            if not self._has_one_deviator_at_most(plans):
                continue
            child = state.clone()
            if not state.is_simultaneous_node():
                child.apply_action(action)
                chosen = ()
            elif len(chosen) == len(self.seats):
                child.apply_actions(list(chosen))
                chosen = ()
            move = now.parent, action, own.names[place], now.chance
            yield _Visit(child, chosen, *move, tuple(sequences), tuple(plans))

    def _has_one_deviator_at_most(self, plans: Sequence[int]) -> bool:
        def some_plan_fits(side: CorrelatedPolicy, deviator: int) -> bool:
            others = (plans[seat] for seat in side.seats if seat != deviator)
            return functools.reduce(operator.and_, others, -1) != 0

        return any(all(some_plan_fits(own, seat) for own in self.policies) for seat in self.seats)

    def path(self, node: int) -> list[int]:
        """Returns the nodes from the root's child down to this one."""
        nodes = []
        while node:
            nodes.append(node)
            node = int(self.parent[node])
        return nodes[::-1]

    def node_after(self, history: Sequence[int]) -> int | None:
        """Returns a history's node, unless it takes two deviations to get there."""
        node = 0
        for action in history:
            if not len(found := np.flatnonzero((self.parent == node) & (self.action == action))):
                return None
            node = int(found[0])
        return node

    @functools.cached_property
    def own_reach(self) -> list[Floats]:
        """By side: [sequence, plan] -> the probability that its seat plays it."""
        reach = [np.ones((self._sequences, len(policy.weights))) for policy in self.policies]
        for (before, number), first in self.points.items():
            own = self.infostates[number]
            side = reach[self.side_of[own.seat]]
            side[first : first + len(own.actions)] = side[before] * own.odds
        return reach

    def plan_reach(self, side: int, plan: int, without: int = -1) -> Floats:
        """Returns a plan's weight times the probability that it plays to each node.

        The moves of the seat `without` do not count.
        """
        policy = self.policies[side]
        seats = [seat for seat in policy.seats if seat != without]
        played = self.own_reach[side][:, plan][self.sequence[:, seats]]
        return policy.weights[plan] * played.prod(axis=1)

    @functools.cached_property
    def outside(self) -> list[Floats]:
        """By side: the probability that chance and the other side play to each node."""
        return [
            self.chance * sum(self.plan_reach(side, plan) for plan in self.plans(side))
            for side in (1, 0)
        ]

    def plans(self, side: int) -> list[int]:
        """Returns a side's plans, the heaviest first."""
        return np.argsort(-self.policies[side].weights, kind="stable").tolist()

    def reach_by_plan(self, seat: int) -> Iterator[Floats]:
        """Yields each node's probability together with each plan that a seat may know is drawn."""
        side = self.side_of[seat]
        return (self.outside[side] * self.plan_reach(side, plan) for plan in self.plans(side))

    @functools.cached_property
    def reach(self) -> Floats:
        """Each node's probability."""
        return sum(self.reach_by_plan(self.policies[0].seats[0]), np.zeros(len(self.parent)))

    @functools.cached_property
    def choice(self) -> Ints:
        """The choice that leads to each node, or -1 where chance does."""
        numbers = {
            (number, action): choice
            for number, own in enumerate(self.infostates)
            for choice, action in enumerate(own.actions, self.first_choice[number])
        }
        moves = zip(self.infostate[self.parent[1:]].tolist(), self.action[1:].tolist(), strict=True)
        return np.array([-1, *(numbers.get(move, -1) for move in moves)])
