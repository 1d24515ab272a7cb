"""A side's policy: a weighted list of plans, of which the members draw one together."""

from __future__ import annotations

import bisect
import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyspiel
import scipy.sparse
from open_spiel.python import policy as openspiel_policy

from team_solvers.adapter.digests import Digest, digest_of
from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.game_strings import load_saved
from team_solvers.adapter.loading import load_playable
from team_solvers.adapter.observing import Observer, View
from team_solvers.base.arrays import Floats, Ints, Sparse, entries, owners, starts
from team_solvers.errors import TeamSolverError
from team_solvers.policies.models import Model
from team_solvers.policies.table import InfostateTable
from team_solvers.problem.index import GameIndex, PartialIndex, Played
from team_solvers.problem.mixture import Mixture, behaviour_mixture
from team_solvers.problem.sides import Side
from team_solvers_games import efg, informed, own_moves, recipes
from team_solvers_games.naming import KeyOf, LazyKeys

_OTHER_TOOLS = (
    "use team_solvers.exploitability or team_solvers.evaluate, or team_solvers.signal_game to "
    "bring both sides' policies to OpenSpiel's tools"
)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class CorrelatedPolicy:
    """Before each episode the side draws one plan by weight, and all its members follow it.

    A plan that gives no probability to any action of an information state, because it never gets
    there, takes the first. So do all plans at the states that an incomplete table leaves out. Play
    is uniform at those that a complete table lacks. A learned plan has a model, and follows that
    wherever it lists no action.
    """

    game: str
    seats: tuple[int, ...]
    weights: Floats
    plans: Sparse  # CSR, [plan, sequence of the table] -> the probability of the action.
    table: InfostateTable
    game_object: pyspiel.Game | None = None  # Spares loading `game`, which may have no name.
    saved_recipe: recipes.Recipe | None = None  # From a file, whose game is built on first use.
    digest: Digest | None = None  # Of the game's tree, if its string may name another game.
    models: tuple[Model | None, ...] = ()  # By plan, if any plan has one.

    def __repr__(self) -> str:
        return f"CorrelatedPolicy({self.game!r}, seats={self.seats}, {len(self.weights)} plans)"

    def __reduce__(self) -> tuple[Any, ...]:
        # Many pyspiel games do not survive pickling. A file's does, and may outlive the file.
        game = self.game_object if isinstance(self.game_object, efg.EfgGame) else None
        fields = self.game, self.seats, self.weights, self.plans, self.table
        return type(self), (*fields, game, self.recipe, self.digest, self.models)

    def load_game(self) -> pyspiel.Game:
        """Returns the game that the policy is for, and never another that has its name."""
        return self._checked_game if self.game_object is None else self.game_object

    @functools.cached_property
    def _checked_game(self) -> pyspiel.Game:
        game = game_as_named(self)
        if self.digest and not self.digest.describes(game):
            raise TeamSolverError(
                f"{self.game} is not the game that this policy was made for: that one was built in "
                "Python, or its code or data has changed since; pass it to team_solvers.load as "
                "game, or pass the policy to evaluate with the game that you have now"
            )
        return game

    @property
    def recipe(self) -> recipes.Recipe | None:
        """What builds the game again, if its string cannot."""
        return self.saved_recipe or recipes.recipe_of(self.game_object)

    @property
    def is_informed(self) -> bool:
        """Whether it is for a game in which a team's members share what they know."""
        return self.game.startswith(f"{informed.NAME}(")

    def key_reader(self) -> KeyOf:
        """Returns the way from a state to the strings of its table."""
        if self.is_informed:
            return self.load_game().key_in_either
        return own_moves.reminding(LazyKeys(), self.table.reminded)

    @functools.cached_property
    def components(self) -> list[tuple[float, Plan]]:
        """The plans as OpenSpiel policies, with their weights."""
        return [(weight, Plan(self, plan)) for plan, weight in enumerate(self.weights.tolist())]

    def action_probabilities(
        self, state: pyspiel.State, player_id: int | None = None
    ) -> dict[int, float]:
        """Serves as an OpenSpiel policy for its own seats, if it has just one plan."""
        plan, player = self._only_plan(), state.current_player() if player_id is None else player_id
        if player >= 0 and player not in self.seats:
            raise TeamSolverError(
                f"this policy is for seats {list(self.seats)}, and was asked about seat {player}; "
                f"give each seat its own policy, or {_OTHER_TOOLS}"
            )
        return plan.action_probabilities(state, player)

    __call__ = action_probabilities

    def to_tabular(self) -> openspiel_policy.TabularPolicy:
        """Returns its one plan as OpenSpiel's table for its own seats."""
        return self._only_plan().to_tabular()

    def _only_plan(self) -> Plan:
        if len(self.weights) > 1:
            raise TeamSolverError(
                f"seats {list(self.seats)} correlate their play, which one OpenSpiel policy "
                f"cannot express; {_OTHER_TOOLS}"
            )
        return self.components[0][1]

    def plan_odds(self, plan: int) -> Floats:
        """Returns one plan's probability for the action of each sequence of the table."""
        odds, first = self.plans[[plan]].toarray()[0], self.table.start[:-1]
        if len(first) and not (self.models and self.models[plan]):
            odds[first[np.add.reduceat(odds, first) == 0]] = 1.0
        return odds

    @functools.cached_property
    def _lists(self) -> tuple[Any, ...]:
        """The plans and the table as memoryviews, whose entries are quicker to read one by one."""
        plans, table = self.plans.sorted_indices(), self.table
        arrays = plans.indptr, plans.indices, plans.data, table.start, table.actions
        return tuple(np.ascontiguousarray(own).data for own in arrays)

    def odds(self, plan: int, seat: int, key: str, legal: Sequence[int]) -> list[float] | None:
        """Returns a plan's probability for each legal action, or None if its model is to decide.

        It refuses a state that shows the game to be another.
        """
        table, has_model = self.table, bool(self.models and self.models[plan])
        plan_start, sequences, listed, start, actions = self._lists
        row, odds = table.rows.get((seat, key)), [0.0] * len(legal)
        if row is not None and actions[start[row] : start[row + 1]].tolist() == legal:
            first, end = start[row], plan_start[plan + 1]
            entry = bisect.bisect_left(sequences, first, plan_start[plan], end)
            while entry < end and sequences[entry] < first + len(legal):
                odds[sequences[entry] - first] = listed[entry]
                entry += 1
            if any(odds):
                return odds
        elif table.is_uniform:
            return [1 / len(legal)] * len(legal)
        elif not has_model and (row is not None or (table.complete and len(legal) > 1)):
            raise unknown_state(self.game, seat, key)
        return None if has_model else [1.0, *odds[1:]]

    @classmethod
    def uniform(cls, game: pyspiel.Game, seats: tuple[int, ...]) -> CorrelatedPolicy:
        """Returns the policy that needs no index of the game."""
        nothing = np.zeros(0, np.int32)
        table = InfostateTable(nothing, [], starts([]), nothing, nothing.astype(np.int64), [])
        return cls(str(game), seats, np.ones(1), scipy.sparse.csr_array((1, 0)), table, game)

    @classmethod
    def from_mixture(
        cls, game: pyspiel.Game, index: GameIndex, side: Side, mixture: Mixture
    ) -> CorrelatedPolicy:
        """Returns a solver's mixture as a policy that stands on its own."""
        digest = digest_of(game, index)
        table = InfostateTable.of(index, side)
        return policy_on_table(game, digest, *table, side, mixture, complete=index.is_whole)

    def to_mixture(
        self, index: GameIndex, side: Side, seats: Sequence[int] | None = None
    ) -> Mixture:
        """Returns the policy in a solver's terms, or refuses a policy for another game.

        With `seats`, it gives the play of those alone.
        """
        if self.models:
            raise TeamSolverError(
                "the policy has learned models, which only a state can be put to; pass it to "
                "team_solvers.evaluate, whose result holds it as a table"
            )
        if seats is None and tuple(self.seats) != side.seats:
            raise TeamSolverError(
                f"the policy is for seats {list(self.seats)}, not {list(side.seats)}; "
                "name the team that it was made for"
            )
        tree, table, seats = side.tree, self.table, side.seats if seats is None else seats
        choices = np.isin(index.infoset_player, seats) & (np.diff(index.infoset_start) > 1)
        if table.is_uniform:
            own = choices[tree.infoset_origin][tree.sequence_infoset[1:]]
            return behaviour_mixture(tree, np.append(0.0, own))
        rows, found = self._rows_in(index, seats, int(choices.sum()))
        number = np.zeros(index.infoset_start[-1], np.int32)
        number[tree.sequence_origin] = np.arange(tree.sequences)
        place = np.zeros(len(table.actions), np.int32)
        place[entries(table.start, rows)] = number[entries(index.infoset_start, found)]
        plans = _moved(self.plans, place, tree.sequences)
        plans.data[plans.indices == 0] = 0.0  # Forced actions, and other seats'.
        plans.eliminate_zeros()
        _check_distributions(self.weights, plans, tree.sequence_infoset)
        return Mixture(self.weights / self.weights.sum(), plans)

    def _rows_in(self, index: GameIndex, seats: Sequence[int], choices: int) -> tuple[Ints, Ints]:
        """Returns the table's choices of some seats, and the game's information sets for them."""
        table, rows = self.table, self.table.choices_of(seats)
        keys = map(list(table.keys).__getitem__, rows.tolist())
        found = index.find(table.players[rows].tolist(), keys)
        # Part of a tree lacks most states. But it has the policy's first choices, if it has any.
        if isinstance(index, PartialIndex) and ((found >= 0).any() or not choices):
            rows, found = rows[found >= 0], found[found >= 0]
        if (
            (table.complete and len(rows) != choices)
            or (found < 0).any()
            or not np.array_equal(np.diff(table.start)[rows], np.diff(index.infoset_start)[found])
            or not np.array_equal(
                table.actions[entries(table.start, rows)],
                index.sequence_action[entries(index.infoset_start, found)],
            )
        ):
            raise TeamSolverError(
                f"the policy was made for {self.game}, whose information states or actions differ "
                "from this game's; use the game that it was made for"
            )
        return rows, found


def unknown_state(game: str, seat: int, information_state: str) -> TeamSolverError:
    """Returns the error for a policy that is played in another game."""
    return TeamSolverError(
        f"seat {seat} has no information state {information_state[:200]!r} with these legal "
        f"actions in {game}; use the game that its policy was made for"
    )


def game_as_named(policy: CorrelatedPolicy) -> pyspiel.Game:
    """Returns the game that a policy's string or recipe gives now, which may have been edited."""
    if policy.game_object is not None:
        return policy.game_object
    if not policy.saved_recipe:
        return load_playable(policy.game)
    with game_errors("building the saved game"):
        return recipes.build(policy.saved_recipe, load_saved)


def actions_played(policy: CorrelatedPolicy) -> Played:
    """Returns the actions that any plan lists, by seat and information state."""
    table, played = policy.table, Played()
    sequences = np.unique(policy.plans.indices)
    for state, action in zip(
        owners(table.start)[sequences], table.actions[sequences].tolist(), strict=True
    ):
        played.setdefault((int(table.players[state]), table.keys[state]), set()).add(action)
    return played


def either_side(
    team: CorrelatedPolicy, opponents: CorrelatedPolicy, state: pyspiel.State, seat: int | None
) -> dict[int, float]:
    """Returns a seat's action probabilities, by default the mover's, from its side's policy."""
    seat = state.current_player() if seat is None else seat
    return (team if seat in team.seats else opponents).action_probabilities(state, seat)


def policy_on_table(
    game: pyspiel.Game,
    digest: Digest | None,
    table: InfostateTable,
    place: Ints,
    side: Side,
    mixture: Mixture,
    *,
    complete: bool = True,
) -> CorrelatedPolicy:
    """Returns a mixture as a policy, given what `InfostateTable.of` returned for its side."""
    reduced = mixture.reduced(side.tree).plans
    if not complete:
        used = np.bincount(owners(table.start)[place[reduced.indices]])
        table, moved = table.only(np.flatnonzero(used))
        place = moved[place]
    plans = _moved(reduced, place, len(table.actions))
    weights = mixture.weights.copy()
    return CorrelatedPolicy(str(game), side.seats, weights, plans, table, game, digest=digest)


def _moved(plans: Sparse, place: Ints, width: int) -> Sparse:
    moved = scipy.sparse.csr_array(
        (plans.data.astype(float), place[plans.indices], plans.indptr.copy()),
        shape=(plans.shape[0], width),
    )
    moved.sort_indices()
    return moved


def _check_distributions(weights: Floats, plans: Sparse, sequence_infoset: Ints) -> None:
    totals = _moved(plans, sequence_infoset, len(sequence_infoset))
    totals.sum_duplicates()
    sums = np.append(totals.data, weights.sum())
    if not ((weights >= 0).all() and (plans.data >= 0).all() and (abs(sums - 1) < 1e-9).all()):
        raise TeamSolverError(
            "the policy's weights, and its probabilities at each information state, must be at "
            "least 0 and sum to 1"
        )


class Plan(openspiel_policy.Policy):
    """One component of a correlated policy. Other seats than its own play uniformly."""

    def __init__(self, policy: CorrelatedPolicy, number: int) -> None:
        self._policy, self._number = policy, number
        self.player_ids, self.is_informed = list(policy.seats), policy.is_informed

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._policy, self._number)

    @functools.cached_property
    def game(self) -> pyspiel.Game:
        return self._policy.load_game()

    @functools.cached_property
    def _key_of(self) -> KeyOf:
        return self._policy.key_reader()

    @functools.cached_property
    def _observer(self) -> Observer:
        return Observer(self.game)

    @functools.cached_property
    def _odds(self) -> Floats:
        return self._policy.plan_odds(self._number)

    def action_probabilities(
        self, state: pyspiel.State, player_id: int | None = None
    ) -> dict[int, float]:
        """Returns the probability of every legal action, zeros included."""
        player = state.current_player() if player_id is None else player_id
        if player < 0:
            raise TeamSolverError("no one player is to move at this state; pass player_id")
        legal = state.legal_actions(player)
        if self._policy.models and len(legal) > 1 and player in self._policy.seats:
            view = View(self._observer, state, player, legal)
            return dict(zip(legal, self.odds(view), strict=True))
        if self._policy.models:
            return dict.fromkeys(legal, 1 / max(len(legal), 1))
        key = self._key_of(state, player) if legal else ""
        if not legal or (player, key) not in self._policy.table.rows:
            if self._policy.table.complete or player not in self._policy.seats:
                return dict.fromkeys(legal, 1 / max(len(legal), 1))
            return {action: float(action == legal[0]) for action in legal}
        return self.entry(player, key)

    def odds(self, view: View) -> Sequence[float]:
        """Returns the probability of each legal action."""
        policy, seat = self._policy, view.seat
        if seat in policy.table.reminded:
            key = self._key_of(view._state, seat)
        else:  # A network needs no string.
            key = view.information_state if policy.table.rows else ""
        if odds := policy.odds(self._number, seat, key, view.legal_actions):
            return odds
        model = policy.models[self._number]
        assert model
        return model(view)

    def entry(self, player: int, key: str) -> dict[int, float]:
        """Returns the probabilities at an information state of its table, or raises KeyError."""
        table = self._policy.table
        row = table.rows[player, key]
        own = slice(table.start[row], table.start[row + 1])
        if not self._odds[own].any():
            raise KeyError(key)
        return dict(zip(table.actions[own].tolist(), self._odds[own].tolist(), strict=True))
