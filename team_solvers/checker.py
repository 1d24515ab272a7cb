"""Checks the bounds in a result that team_solvers has saved, in exact arithmetic.

    python checker.py RESULT.json [--import MODULE] [--time_limit SECONDS]

This file needs only Python and OpenSpiel, and may be copied and shipped alone. `--import` names a
module that registers the game, such as team_solvers_games.

A result holds a strategy for the team and one for its opponents. Each is a weighted list of plans,
and a plan gives action probabilities at the information states of the side's members. The lower
bound is the team's payoff when the opponents best respond together to the team's strategy. The
upper bound is its payoff when the team best responds to theirs. The team's payoff is the sum of its
members' returns. Each bound takes three steps: `walk`, `Walk.objective` and `best_response`.
"""

from __future__ import annotations

import argparse
import collections
import dataclasses
import functools
import gzip
import importlib
import itertools
import json
import math
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import pyspiel

TIME_LIMIT, MAX_NODES = 300.0, 5_000_000
_BOUNDS = {"lower_bound": "team_policy", "upper_bound": "opponent_policy"}
# Ways to read a strategy's numbers: how far each may move, and to how large a denominator.
_AS_SAVED, _ROUNDINGS = (0.0, 1), ((1e-12, 10**6), (1e-5, 10**3))
_ULPS = 8  # A number of the game is taken for a simple fraction that is this near.

KeyOf = Callable[[pyspiel.State, int], str]
Problem = tuple[tuple[int, ...], frozenset[tuple[int, int]]]  # The arguments of `best`.
Odds = list[dict[int, float]]  # By legal action: plan -> its probability, if it has any.


class Unfit(ValueError):
    """The result cannot be checked against the game."""


class LimitReached(Exception):
    """The time or the number of nodes has run out."""


@dataclasses.dataclass
class Limit:
    deadline: float
    nodes: float

    def spend(self) -> None:
        self.nodes -= 1
        if self.nodes < 0 or time.monotonic() > self.deadline:
            raise LimitReached("max_nodes" if self.nodes < 0 else "time_limit")


def simple_fraction(number: float, distance: float, most: int) -> Fraction | None:
    """Returns a fraction within a distance, with as few digits in its denominator as will do."""
    for digits in range(len(str(most))):
        near = Fraction(number).limit_denominator(10**digits)
        if abs(near - Fraction(number)) <= distance:
            return near
    return None


def summing_to_one(parts: Sequence[Fraction]) -> list[Fraction]:
    """Lets the largest part make up for the rounding of all."""
    largest = parts.index(max(parts))
    return [part + (1 - sum(parts)) * (place == largest) for place, part in enumerate(parts)]


class GameNumbers:
    """Reads the game's floating-point chances and returns as fractions."""

    def __init__(self) -> None:
        self.simple, self.binary, self.rescaled = set[float](), set[float](), False
        self.read = functools.cache(self._read)

    def _read(self, number: float) -> Fraction:
        near = simple_fraction(number, _ULPS * math.ulp(number), 10**6)
        (self.binary if near is None else self.simple).add(number)
        return Fraction(number) if near is None else near

    def outcomes(self, state: pyspiel.State) -> list[tuple[int, Fraction]]:
        listed = [(action, self.read(odds)) for action, odds in state.chance_outcomes() if odds]
        total = sum(odds for _, odds in listed)
        self.rescaled |= total != 1
        return [(action, odds / total) for action, odds in listed]

    def __str__(self) -> str:
        inexact = [own for own in self.simple if self.read(own) != own]
        example = f", as {max(inexact)!r} for {self.read(max(inexact))}" if inexact else ""
        return (
            f"Of the game's chances and returns, {len(self.simple)} distinct numbers were read as "
            f"the simple fractions that they are within {_ULPS} units in the last place of{example}"
            f", and {len(self.binary)} as their exact binary values."
            + " Chances that did not sum to 1 were divided by their sum."
            * self.rescaled
        )


class Strategy:
    """One side's saved policy. A plan that lists no action at a state takes the first."""

    def __init__(self, saved: Mapping[str, Any]) -> None:
        states, actions = saved["states"], saved["sequences"]["actions"]
        self.seats, self.weights = saved["seats"], [plan["weight"] for plan in saved["plans"]]
        self._is_complete, self._listed = (
            states.get("complete", True),
            [dict[int, float]() for _ in actions],
        )
        _check_distribution(self.weights)
        for number, plan in enumerate(saved["plans"]):
            if "model" in plan:
                raise Unfit("a learned model cannot be checked; evaluate turns it into a table")
            odds = plan.get("probabilities") or [1] * len(plan["sequences"])
            for sequence, chance in zip(plan["sequences"], odds, strict=True):
                self._listed[sequence] |= {number: chance} if chance else {}
        ends = itertools.pairwise([0, *itertools.accumulate(states["action_counts"])])
        self._states = {
            (seat, key): (actions[first:end], first)
            for seat, key, (first, end) in zip(
                states["seats"], states["strings"], ends, strict=True
            )
        }

    def odds(self, seat: int, key: str, legal: list[int]) -> Odds:
        plans, (actions, first) = range(len(self.weights)), self._states.get((seat, key), (None, 0))
        if actions == legal:
            odds = [dict(own) for own in self._listed[first : first + len(legal)]]
        elif actions is None and not self._is_complete:
            odds = [{} for _ in legal]
        elif not self._states:  # Uniform play.
            return [dict.fromkeys(plans, 1 / len(legal)) for _ in legal]
        else:
            raise Unfit(
                f"the strategy is for another game: it does not fit the information state "
                f"{key[:200]!r} of seat {seat}; check it against the game that was solved"
            )
        odds[0] |= dict.fromkeys(set(plans).difference(*odds), 1)
        return odds


def _check_distribution(parts: Sequence[float]) -> None:
    if not (all(part >= 0 for part in parts) and abs(sum(parts) - 1) < 1e-9):
        raise Unfit(f"the strategy's probabilities {parts[:9]} do not sum to 1; solve again")


class Choices:
    """The tree of a side's own choices. A node is a sequence of them, and 0 is the empty one.

    A *point* is a node with the information state that acts next. The nodes that its actions lead
    to are numbered in a row, and the point has the number of the first.
    """

    def __init__(self) -> None:
        self.points_after: list[dict[int, int]] = [{}]  # By node: information state -> point.
        self.infostate_at: dict[int, int] = {}  # By point.
        self.infostates: dict[tuple[int, str], int] = {}  # By seat and string.
        self.actions: list[list[int]] = []  # By information state.

    def point(self, node: int, seat: int, key: str, legal: list[int]) -> int:
        infostate = self.infostates.setdefault((seat, key), len(self.infostates))
        if infostate == len(self.actions):
            self.actions.append(legal)
        if self.actions[infostate] != legal:
            raise Unfit(f"the legal actions differ within the information state {key[:200]!r}")
        point = self.points_after[node].setdefault(infostate, len(self.points_after))
        if point == len(self.points_after):
            self.points_after += [{} for _ in legal]
            self.infostate_at[point] = infostate
        return point


class Walk:
    """The part of the game that a fixed strategy can reach, for the other side to respond to."""

    def __init__(self, strategy: Strategy) -> None:
        self.strategy, self.fixed, self.free = strategy, Choices(), Choices()
        self.odds: dict[int, Odds] = {}  # By the fixed side's information state.
        self.plans_at = {0: {plan for plan, weight in enumerate(strategy.weights) if weight}}
        # The team's payoff times chance's probability, by the two sides' nodes.
        self.payoffs = collections.defaultdict[tuple[int, int], Fraction](Fraction)
        self.largest_return = 0.0

    def moves(
        self, fixed: int, free: int, seat: int, key: str, legal: list[int]
    ) -> Iterator[tuple[int, int, int]]:
        """Yields each action that may be taken at two nodes, and the nodes after it."""
        if len(legal) == 1:
            yield legal[0], fixed, free
            return
        if seat not in self.strategy.seats:
            point = self.free.point(free, seat, key, legal)
            yield from ((action, fixed, node) for node, action in enumerate(legal, point))
            return
        point = self.fixed.point(fixed, seat, key, legal)
        if (infostate := self.fixed.infostate_at[point]) not in self.odds:
            self.odds[infostate] = self.strategy.odds(seat, key, legal)
        for node, (action, odds) in enumerate(zip(legal, self.odds[infostate], strict=True), point):
            if node not in self.plans_at:
                self.plans_at[node] = self.plans_at[fixed] & odds.keys()
            if self.plans_at[node]:
                yield action, node, free

    def objective(self, distance: float, most: int, limit: Limit) -> list[Fraction]:
        """Returns the team's expected payoff at each free node, to be summed over those played."""

        @functools.cache
        def exactly(*parts: float) -> list[Fraction]:
            _check_distribution(parts)
            near = (simple_fraction(part, distance, most) for part in parts)
            both = zip(parts, near, strict=True)
            return summing_to_one([Fraction(part) if own is None else own for part, own in both])

        reach = {0: dict(enumerate(exactly(*self.strategy.weights)))}  # node -> plan -> probability
        for node, points in enumerate(self.fixed.points_after):
            limit.spend()
            for (infostate, point), plan in itertools.product(points.items(), reach.get(node, ())):
                odds = exactly(*(own.get(plan, 0) for own in self.odds[infostate]))
                for child, chance in enumerate(odds, point):
                    if chance:
                        reach.setdefault(child, {})[plan] = reach[node][plan] * chance
        totals = {node: sum(plans.values()) for node, plans in reach.items()}
        objective = [Fraction()] * len(self.free.points_after)
        for (fixed, free), payoff in self.payoffs.items():
            objective[free] += payoff * totals.get(fixed, 0)
        return objective


def walk(
    game: pyspiel.Game,
    key_of: KeyOf,
    team: Sequence[int],
    strategy: Strategy,
    numbers: GameNumbers,
    limit: Limit,
) -> Walk:
    """Visits every state that the strategy and chance allow."""
    found, root = Walk(strategy), game.new_initial_state()
    stack = [(root, Fraction(1), 0, 0)]
    while stack:
        limit.spend()
        state, chance, fixed, free = stack.pop()
        if state.is_terminal():
            returns = [state.returns()[seat] for seat in team]
            found.payoffs[fixed, free] += chance * sum(map(numbers.read, returns))
            found.largest_return = max(found.largest_return, *map(abs, returns))
            continue
        if state.is_chance_node():
            outcomes = numbers.outcomes(state)
            stack += [(state.child(own), chance * odds, fixed, free) for own, odds in outcomes]
            continue
        at_once = state.is_simultaneous_node()
        branches = [(list[int](), fixed, free)]
        for seat in range(game.num_players()) if at_once else [state.current_player()]:
            legal = state.legal_actions(seat) or [0]  # The game ignores a player who sits out.
            key = key_of(state, seat) if len(legal) > 1 else ""
            branches = [
                ([*actions, action], fixed_after, free_after)
                for actions, fixed, free in branches
                for action, fixed_after, free_after in found.moves(fixed, free, seat, key, legal)
            ]
        for actions, fixed, free in branches:
            child = state.clone()
            child.apply_actions(actions) if at_once else child.apply_action(actions[0])
            stack.append((child, chance, fixed, free))
    return found


def best_response(choices: Choices, objective: Sequence[Fraction], limit: Limit) -> Fraction:
    """Returns the greatest sum of the objective over the nodes that one pure plan plays to.

    A plan is one action at each information state. The search branches on one state at a time,
    solves apart the groups of open points that share no state, and remembers each group's value.
    """
    scale = math.lcm(*(own.denominator for own in objective))
    gains = [own.numerator * (scale // own.denominator) for own in objective]
    state_at, after = choices.infostate_at, [tuple(own.values()) for own in choices.points_after]
    later: dict[int, set[int]] = {}  # By point: the information states that may follow it.
    for point in reversed(state_at):
        below = after[point : point + len(choices.actions[state_at[point]])]
        later[point] = set().union(*(later[own] | {state_at[own]} for row in below for own in row))
    depth, earliest = dict.fromkeys(after[0], 0), dict[int, int]()  # By point, and by state.
    for point, state in state_at.items():
        earliest[state] = min(earliest.get(state, depth[point]), depth[point])
        for row in after[point : point + len(choices.actions[state])]:
            depth |= dict.fromkeys(row, depth[point] + 1)

    def groups(points: Iterable[int]) -> Iterator[tuple[int, ...]]:
        waiting, touching = set(points), collections.defaultdict(list)
        for point in waiting:
            for state in (state_at[point], *later[point]):
                touching[state].append(point)
        while waiting:
            group = [waiting.pop()]
            for point in group:
                for state in (state_at[point], *later[point]):
                    group += (met := waiting.intersection(touching.pop(state, ())))
                    waiting -= met
            yield tuple(sorted(group))

    def best(points: tuple[int, ...], chosen: frozenset[Any]) -> Generator[Problem, Any, int]:
        """Yields smaller problems, is sent their values, and returns that of its own.

        `chosen` has the (state, action) that are settled, and may yet be met again.
        """
        ahead = set().union(*(later[point] for point in points))
        state = min(
            {state_at[own] for own in points}, key=lambda own: (own in ahead, earliest[own])
        )
        here = [point for point in points if state_at[point] == state]
        settled, values = dict(chosen), []
        for action in [settled[state]] if state in settled else range(len(choices.actions[state])):
            total = sum(gains[point + action] for point in here)
            following = (own for point in here for own in after[point + action])
            kept = chosen | {(state, action)} if state in ahead else chosen
            for group in groups([*set(points).difference(here), *following]):
                met = set().union(*(later[own] | {state_at[own]} for own in group if kept))
                total += yield group, frozenset(own for own in kept if own[0] in met)
            values.append(total)
        return max(values)

    # A plain recursion with a cache, but on a stack of its own, since it may go very deep.
    known, total = dict[Problem, int](), gains[0]
    for group in groups(after[0]):
        first: Problem = group, frozenset()
        stack, value = [(first, best(*first))], None
        while stack:
            try:
                smaller = stack[-1][1].send(value)
            except StopIteration as end:
                value = known[stack.pop()[0]] = end.value
            else:
                if (value := known.get(smaller)) is None:
                    limit.spend()
                    stack.append((smaller, best(*smaller)))
        total += known[first]
    return Fraction(total, scale)


@dataclasses.dataclass(frozen=True, repr=False)
class Verification:
    """Exact bounds on the game's value. One that a limit left unchecked is None."""

    lower_bound: Fraction | None
    upper_bound: Fraction | None
    claimed: tuple[float, float]  # The result's own bounds.
    confirmed: bool | None  # Whether those hold. None if that depends on an unchecked one.
    notes: tuple[str, ...]

    def __str__(self) -> str:
        lines, bounds = [], (self.lower_bound, self.upper_bound)
        for name, bound, claim in zip(("lower", "upper"), bounds, self.claimed, strict=True):
            found = "not checked" if bound is None else f"{float(bound):.15g}"
            if bound is not None and 1 < bound.denominator < 10**12:
                found = f"{bound} = {found}"
            lines.append(f"{name} bound  {found}; the result claims {claim:.15g}")
        verdicts = {True: "confirmed", False: "NOT confirmed", None: "not fully checked"}
        return "\n".join([*lines, f"verdict      {verdicts[self.confirmed]}", *self.notes])

    __repr__ = __str__


def information_state(state: pyspiel.State, seat: int) -> str:
    """In a game of perfect information that has no such strings, the history serves."""
    if state.get_game().get_type().provides_information_state_string:
        return state.information_state_string(seat)
    return f"seat {seat}: {state.history_str()}"


def check(
    game: pyspiel.Game,
    result: Mapping[str, Any],
    time_limit: float = TIME_LIMIT,
    max_nodes: float = MAX_NODES,
    key_of: KeyOf = information_state,
) -> Verification:
    """Checks the `result` object of a saved file.

    The claims are judged by the strategies just as they are saved. Where simpler fractions in their
    place prove a better bound, that is the one returned.
    """
    numbers, end, notes = GameNumbers(), time.monotonic() + time_limit, []
    claims = {name: result[name] for name in _BOUNDS}
    if "correlated_upper_bound" in result["details"]:
        claims["upper_bound"] = result["details"]["correlated_upper_bound"]
        notes.append("The upper bound is checked for correlated play, with any number of plans.")
    signs = {"lower_bound": 1, "upper_bound": -1}  # Times these, the higher bound is the better.
    claims = {name: -signs[name] * math.inf if own is None else own for name, own in claims.items()}
    walks, bounds, hold = dict[str, Walk](), dict[str, Fraction](), dict[str, bool]()

    def bound(name: str, reading: tuple[float, int], limit: Limit) -> Fraction:
        losses = [-signs[name] * own for own in walks[name].objective(*reading, limit)]
        return -signs[name] * best_response(walks[name].free, losses, limit)

    # The smaller side's response is the easier. It comes first, and leaves its time to the other.
    order = sorted(_BOUNDS, key=lambda name: -len(result[_BOUNDS[name]]["seats"]))
    for name, share in zip(order, (0.7, 1.0), strict=True):
        limit = Limit(time.monotonic() + share * (end - time.monotonic()), max_nodes)
        strategy, words = Strategy(result[_BOUNDS[name]]), name.replace("_", " ")
        try:
            walks[name] = walk(game, key_of, result["team"], strategy, numbers, limit)
            bounds[name] = bound(name, _AS_SAVED, limit)
        except LimitReached as reached:
            notes.append(f"The {words} is not checked: its best response needs a higher {reached}.")
            continue
        # The claim is a floating-point sum, and is allowed the rounding of one.
        slack = min(result["tolerance"] / 1000, 1e-12 * walks[name].largest_return)
        excess = signs[name] * (claims[name] - float(bounds[name]))
        hold[name] = excess <= slack + 1e-14 * abs(bounds[name])
        if not hold[name]:
            notes.append(f"The saved strategy misses the claimed {words} by {excess:.3g}.")
    rounded = dict[str, float]()
    for reading, name in itertools.product(_ROUNDINGS, list(bounds)):
        if bounds.get("lower_bound") == bounds.get("upper_bound"):
            break
        try:
            other = bound(name, reading, Limit(end, max_nodes))
        except LimitReached:
            break
        if signs[name] * other > signs[name] * bounds[name]:
            bounds[name], rounded[name] = other, reading[0]
    notes += [
        f"The {name.replace('_', ' ')} is for the saved probabilities, rounded to simple fractions "
        f"within {distance:g}."
        for name, distance in sorted(rounded.items())
    ]
    confirmed = all(hold.values()) and (len(hold) == len(_BOUNDS) or None)
    claimed = claims["lower_bound"], claims["upper_bound"]
    lower, upper = map(bounds.get, _BOUNDS)
    return Verification(lower, upper, claimed, confirmed, (*notes, str(numbers)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file")
    parser.add_argument("--import", dest="modules", action="append", default=[])
    parser.add_argument("--time_limit", type=float, default=TIME_LIMIT)
    parser.add_argument("--max_nodes", type=float, default=MAX_NODES)
    flags = parser.parse_args()
    try:
        for module in flags.modules:
            importlib.import_module(module)
        with (gzip.open if flags.file.endswith(".gz") else open)(flags.file, "rb") as stream:
            result = json.load(stream)["result"]
        if result.get("efg") or result.keys() & {"recipe", "ladder", "equilibrium"}:
            raise ValueError("it holds no one result for a named game; use team-solvers verify")
        if result["game"].partition("(")[0] not in pyspiel.registered_names():
            raise ValueError(f"name the module that registers {result['game']} with --import")
        found = check(pyspiel.load_game(result["game"]), result, flags.time_limit, flags.max_nodes)
    except (ImportError, LookupError, OSError, TypeError, ValueError) as error:
        sys.exit(f"cannot check {flags.file}: {error}")
    print(found)
    sys.exit(found.confirmed is False)


if __name__ == "__main__":
    main()
