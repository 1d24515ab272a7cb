"""Reads anybody's policy for one side of a game, in any of the forms that people have."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyspiel
import scipy.sparse
from open_spiel.python import policy as openspiel_policy
from open_spiel.python import rl_agent, rl_agent_policy

from team_solvers.base.budget import Budget
from team_solvers.errors import TeamSolverError
from team_solvers.policies import survey
from team_solvers.policies.asking import Asker, is_askable, is_distribution, is_number
from team_solvers.policies.correlated import CorrelatedPolicy, Plan
from team_solvers.problem.index import GameIndex
from team_solvers.problem.joint import JointTree
from team_solvers.problem.mixture import Mixture, behaviour_mixture, sparse_row
from team_solvers.problem.sides import Side, TeamProblem
from team_solvers_games.informed import Informed

PolicyLike = Any  # docs/judging.md lists the forms.
Seats = tuple[int, ...]


@dataclasses.dataclass(frozen=True)
class Correlated:
    policy: CorrelatedPolicy
    seats: Seats


@dataclasses.dataclass(frozen=True)
class Population:
    """The seats draw one member together."""

    weights: list[float]
    members: list[Form]


@dataclasses.dataclass(frozen=True)
class SeatedBot:
    """A bot may remember anything, so it can only be played against."""

    bot: pyspiel.Bot
    seat: int


# A list stands for groups of seats that play independently.
Form = survey.Survey | Correlated | Population | SeatedBot | list["Form"]


class PolicyReader:
    """Checks a policy's form at once. `read_policies` reads it when the game has been read."""

    def __init__(
        self,
        name: str,
        policy: PolicyLike,
        seats: Seats,
        game: pyspiel.Game,
        *,
        for_play: bool = False,
    ) -> None:
        """With `for_play` its `form` is only played, and never read, so it may have bots."""
        self._game, self._players, self._for_play = game, game.num_players(), for_play
        self.surveys: list[survey.Survey] = []
        self.form = self._parse(name, policy, seats) if seats else []

    @property
    def is_uniform(self) -> bool:
        """Whether the policy is known to play every action everywhere."""
        return _is_uniform(self.form)

    def read(self, index: GameIndex, side: Side, budget: Budget) -> Mixture:
        """Reads the policy in a game whose index has an `example` of each information set."""
        for own in self.surveys:
            survey.fill_where_reached(own, index, side.tree, budget)
        return _mixture(self.form, index, side)

    def _parse(self, name: str, policy: PolicyLike, seats: Seats) -> Form:
        if policy is None:
            policy = openspiel_policy.UniformRandomPolicy(self._game)
        if isinstance(getattr(policy, "team_policy", None), CorrelatedPolicy):  # As in a Result.
            sides = policy.team_policy, policy.opponent_policy
            policy = {seat: side for side in sides for seat in side.seats}
            if not any(set(seats) <= set(side.seats) for side in sides):
                raise TeamSolverError(
                    f"{name} sets seats {list(sides[0].seats)} against the rest, which splits "
                    f"seats {list(seats)}; name the team that it was made for"
                )
        if isinstance(policy, CorrelatedPolicy):
            if not set(seats) <= set(policy.seats):
                raise TeamSolverError(
                    f"{name} is for seats {list(policy.seats)}, not {list(seats)}; name the team "
                    "that it was made for, or pass a dict with a policy for each seat"
                )
            if policy.models and not self._for_play:
                return self._population(name, policy.components, seats)
            return Correlated(policy, seats)
        if isinstance(policy, pyspiel.Bot | rl_agent.AbstractAgent):
            return self._bot_or_agent(name, policy, seats)
        if isinstance(policy, Plan) and policy.is_informed and not isinstance(self._game, Informed):
            raise TeamSolverError(
                f"{name} is for members who share what they know, which they cannot in this game; "
                "use the game that it was made for, result.team_policy.load_game()"
            )
        if is_askable(policy):
            self.surveys.append(survey.Survey(Asker(name, policy, self._game), seats))
            return self.surveys[-1]
        if isinstance(policy, Mapping):
            return self._by_seat(name, policy, seats)
        if isinstance(policy, list | tuple) and policy:
            if all(map(_is_weighted, policy)):
                return self._population(name, policy, seats)
            if len(policy) == self._players and not any(map(_is_weighted, policy)):
                return self._by_seat(name, dict(enumerate(policy)), seats)
        raise TeamSolverError(
            f"{name} must be a CorrelatedPolicy, an OpenSpiel policy, a Result, a dict from seat "
            f"to policy, or a list of (weight, policy), not {type(policy).__name__}"
        )

    def _bot_or_agent(self, name: str, player: Any, seats: Seats) -> Form:
        if len(seats) > 1:
            raise TeamSolverError(
                f"{name} is one {type(player).__name__}, which plays one seat; pass a list or a "
                "dict with one for each seat"
            )
        if isinstance(player, rl_agent.AbstractAgent):  # It is shown what `rl_environment` shows.
            observes = not self._game.get_type().provides_information_state_tensor
            policy = rl_agent_policy.RLAgentPolicy(self._game, player, seats[0], observes)
            return self._parse(name, policy, seats)
        if not self._for_play:
            raise TeamSolverError(
                f"{name} is a bot, which can be played against but not read; pass its policy, or "
                "use team_solvers.estimate"
            )
        return SeatedBot(player, seats[0])

    def _by_seat(self, name: str, policies: Mapping[Any, PolicyLike], seats: Seats) -> Form:
        policies = {
            int(seat) if str(seat).isdecimal() else seat: own for seat, own in policies.items()
        }
        for seat in policies:
            if seat not in range(self._players):
                raise TeamSolverError(
                    f"{name} has an entry for {seat!r}, but this game's seats are 0 to "
                    f"{self._players - 1}"
                )
        groups: dict[Any, list[int]] = {}
        for seat in seats:
            if seat not in policies:
                raise TeamSolverError(
                    f"{name} has no policy for seat {seat}; add one, or None for uniform play"
                )
            own = policies[seat]  # Seats that share one correlated policy share its draw.
            shared = isinstance(getattr(own, "team_policy", own), CorrelatedPolicy)
            groups.setdefault((id(own),) if shared else seat, []).append(seat)
        return [
            self._parse(f"{name}[{own[0]}]", policies[own[0]], tuple(own))
            for own in groups.values()
        ]

    def _population(self, name: str, pairs: Sequence[Any], seats: Seats) -> Form:
        weights = [float(weight) for weight, _ in pairs]
        if not is_distribution(weights):
            raise TeamSolverError(
                f"the weights of {name} must be at least 0 and sum to 1, but the least is "
                f"{min(weights):g} and the sum is {sum(weights):g}"
            )
        used = [place for place, weight in enumerate(weights) if weight > 0]
        members = [self._parse(f"member {at} of {name}", pairs[at][1], seats) for at in used]
        return Population([weights[place] for place in used], members)


def read_policies(
    readers: Mapping[int, PolicyReader], game: pyspiel.Game, problem: TeamProblem, budget: Budget
) -> dict[int, Mixture]:
    """Returns the policies by side, as the readers are given."""
    index, sides = problem.index, problem.sides
    if index.example:
        return {side: reader.read(index, sides[side], budget) for side, reader in readers.items()}
    survey.fill([own for reader in readers.values() for own in reader.surveys], game, index, budget)
    return {
        side: _mixture(own.form, index, sides[side])
        for side, own in budget.checking(readers.items())
    }


def read_mixture(
    name: str,
    policy: CorrelatedPolicy,
    game: pyspiel.Game,
    problem: TeamProblem,
    side: int,
    budget: Budget,
) -> Mixture:
    """As `CorrelatedPolicy.to_mixture`, and it puts the game's states to any models."""
    if not policy.models:
        return policy.to_mixture(problem.index, problem.sides[side])
    reader = PolicyReader(name, policy, problem.sides[side].seats, game)
    return read_policies({side: reader}, game, problem, budget)[side]


def lasting(policy: PolicyLike) -> PolicyLike:
    """Returns a population that can be read twice, if it came as a `zip` or its like."""
    return list(policy) if isinstance(policy, Iterator) else policy


def _is_uniform(form: Form) -> bool:
    if isinstance(form, survey.Survey):
        return form.asker.is_uniform
    if isinstance(form, Correlated):
        return form.policy.table.is_uniform
    return isinstance(form, list) and bool(form) and all(map(_is_uniform, form))


def _is_weighted(pair: Any) -> bool:
    return isinstance(pair, list | tuple) and len(pair) == 2 and is_number(pair[0])


def _mixture(form: Form, index: GameIndex, side: Side) -> Mixture:
    """Its plans have entries for the form's own seats alone."""
    if isinstance(form, survey.Survey):
        return Mixture(np.ones(1), sparse_row(form.odds[side.tree.sequence_origin]))
    if isinstance(form, Correlated):
        return form.policy.to_mixture(index, side, form.seats)
    if isinstance(form, Population):
        members = [_mixture(member, index, side) for member in form.members]
        pairs = zip(form.weights, members, strict=True)
        weights = np.concatenate([weight * member.weights for weight, member in pairs])
        plans = scipy.sparse.vstack([member.plans for member in members], format="csr")
        return Mixture(weights, plans).select(weights)
    assert not isinstance(form, SeatedBot)
    groups = [_mixture(group, index, side) for group in form]
    if len(groups) > 1:  # Or there would be a plan for every combination.
        groups = [_as_one_plan(side.tree, group) for group in groups]
    nothing = Mixture(np.ones(1), scipy.sparse.csr_array((1, side.tree.sequences)))
    return functools.reduce(_independent, groups, nothing)


def _independent(one: Mixture, other: Mixture) -> Mixture:
    """Returns the play of two groups of seats that each draw for themselves."""
    first, second = np.indices((len(one.weights), len(other.weights))).reshape(2, -1)
    weights = one.weights[first] * other.weights[second]
    return Mixture(weights, one.plans[first] + other.plans[second])


def _as_one_plan(tree: JointTree, mixture: Mixture) -> Mixture:
    """Returns a single member's mixture as one plan that plays alike, by Kuhn's theorem."""
    members = np.unique(tree.sequence_member[mixture.plans.indices])
    if len(mixture.weights) == 1 or len(members) != 1:
        return mixture
    parent, total = np.append(0, tree.infoset_parent[tree.sequence_infoset[1:]]), 0.0
    for plan, weight in enumerate(mixture.weights):
        reach, above = mixture.plans[[plan]].toarray()[0], parent
        first = tree.infoset_start[:-1]
        reach[0] = reach[first[np.add.reduceat(reach, first) == 0]] = 1.0
        while above.any():  # Each pass doubles the stretch of its path that a sequence has.
            reach, above = reach * reach[above], above[above]
        total += weight * reach
    return behaviour_mixture(tree, total * (tree.sequence_member == members[0]))
