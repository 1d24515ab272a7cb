"""The play of the cards as `Rules`, without its dominated cards.

Seat 0 is the declarer, who also plays the dummy. West and East are seats 1 and 2, or together
seat 1 if they see every card. Once nobody's play can change a deal's result, a move of chance ends
it, as a claim would. That tells the players nothing of use: they would ignore such a deal anyway.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyspiel

from team_solvers.base.arrays import Floats, Ints, entries
from team_solvers.bridge import tricks
from team_solvers.bridge.deals import Deals
from team_solvers.bridge.dominance import Analysis
from team_solvers.bridge.notation import EAST, SOUTH, WEST, X
from team_solvers.bridge.search import Search
from team_solvers_games.base import CHANCE, TERMINAL, Shared
from team_solvers_games.rules import Bools, Rules

_PLAY_ON, _CLAIM = range(2)
_STEPS_KEPT = 4096


@dataclasses.dataclass(frozen=True)
class Situation(Shared):
    """The cards played so far, with what the search has found for the deals that allow them."""

    cards: tuple[int, ...]
    actor: int
    position: tricks.Position = dataclasses.field(compare=False)
    # Also those in which a dominated card was played, so that the other side keeps its answer.
    deals: Ints = dataclasses.field(compare=False, repr=False)
    found: Analysis = dataclasses.field(compare=False, repr=False)
    in_play: Bools = dataclasses.field(compare=False, repr=False)  # Which the game can lead here.
    # How often a defender has kept back a lower undominated card of the suit that it played.
    high_cards: Ints = dataclasses.field(compare=False, repr=False)


class Play(Rules[Situation]):
    """A private value is a hand, or the whole deal for defenders who see every card.

    The defenders pay the declarer `toll` for each high card that they play in place of a lower one.
    """

    sparse = True

    def __init__(
        self,
        deals: Deals,
        needed: int,
        defenders_see_all: bool,
        toll: float = 0,
        like: Play | None = None,
    ) -> None:
        """`like` differs at most in its toll, and lends its search."""
        self._toll = toll
        seats = [SOUTH] if defenders_see_all else [SOUTH, WEST, EAST]
        self._hands, values = np.unique(deals.hands[:, seats], return_inverse=True)
        values, count = values.reshape(-1, len(seats)), len(deals.odds)
        order = np.lexsort(values.T[::-1])
        self.deals = dataclasses.replace(deals, hands=deals.hands[order], odds=deals.odds[order])
        layouts = [len(self._hands) + np.arange(count)] * defenders_see_all
        self.values = np.column_stack([values[order], *layouts])  # [deal, seat], in rising order.
        self.players, self.private_values = self.values.shape[1], int(self.values.max()) + 1
        self._codes = self._code(self.values)
        self.seat_at = (0, 1, 0, self.players - 1)  # By place at the table.
        shown = np.bitwise_and.reduce(deals.hands) & ~deals.bits(rank=X)
        shown[[WEST, EAST]] = 0
        names = np.array(deals.names)
        runs = (names[:, None] == names) @ (1 << np.arange(len(names)))
        self.table = tricks.Table(
            hands=self.deals.hands,
            knowledge=np.ascontiguousarray(self.values[:, self.seat_at]),
            distinct=self.private_values,
            suits=np.array([deals.bits(suit=suit) for suit in range(4)]),
            shown=shown,
            runs=runs,
            later_in_run=int(np.bitwise_or.reduce(runs & runs - 1)),
            spots=deals.bits(rank=X),
            trumps=deals.bits(suit=deals.trumps),
            needed=needed,
            free_lead=deals.leader is None,
        )
        leader = SOUTH if deals.leader is None else deals.leader
        self._opening = tricks.Position((0, 0, 0, 0), leader, 0, 0, 0, 0, 0, 0, deals.length)
        self._search: Search = like._search if like else Search(self.table, self._opening)
        self.after = functools.lru_cache(_STEPS_KEPT)(self._after)

    def __reduce__(self) -> tuple[Any, ...]:
        return Play, (self.deals, self.table.needed, self.players == 2, self._toll)

    def info(self) -> pyspiel.GameInfo:
        most = (1 if self.table.needed else self.deals.length) + 2 * self.deals.length * self._toll
        return pyspiel.GameInfo(
            num_distinct_actions=len(self.deals.cards),
            max_chance_outcomes=max(self.private_values, 2),
            num_players=self.players,
            min_utility=-most / (self.players - 1),
            max_utility=float(most),
            utility_sum=0.0,
            max_game_length=4 * self.deals.length,
        )

    def deal_odds(self, dealt: Ints) -> Floats:
        seat = dealt.shape[1]
        ends = np.searchsorted(
            self._code(self.values[:, :seat]), self._code(dealt)[:, None] + (0, 1)
        )
        deal = entries(ends.ravel(), 2 * np.arange(len(dealt)))
        row, weights = np.arange(len(dealt)).repeat(np.diff(ends).ravel()), self.deals.odds[deal]
        odds = np.zeros((len(dealt), self.private_values))
        np.add.at(odds, (row, self.values[deal, seat]), weights / np.bincount(row, weights)[row])
        return odds

    def start(self) -> Situation:
        deals = np.arange(len(self.values), dtype=np.int32)
        return self._situation(
            (), self._opening, deals, self._search.opening, deals >= 0, 0 * deals
        )

    def double_dummy(self) -> Ints:
        """Returns the declarer's payoff in each deal if all players see every card."""
        count = len(self.values)
        everything = np.arange(count).repeat(4).reshape(-1, 4)
        table = self.table._replace(knowledge=everything, distinct=count)
        return Search(table, self._opening).opening.low

    def _after(self, situation: Situation, action: int) -> Situation:
        """Returns the situation after a card, even if a claim has ended the game."""
        before, card = situation.found, 1 << action
        deals = situation.deals[some := (before.searched & card).nonzero()[0]]
        position, found = self._search.after(situation.position, card, deals)
        menus, high_cards = before.cards[some], situation.high_cards[some]
        if self._toll and situation.position.seat % 2:
            high_cards += menus & self.table.suits[self.deals.cards[action].suit] & card - 1 != 0
        cards, arriving = (*situation.cards, action), situation.in_play[some] & (menus & card != 0)
        return self._situation(cards, position, deals, found, arriving, high_cards)

    def _situation(
        self,
        cards: tuple[int, ...],
        position: tricks.Position,
        deals: Ints,
        found: Analysis,
        arriving: Bools,
        high_cards: Ints,
    ) -> Situation:
        in_play, mover = arriving & found.is_open, self.seat_at[position.seat]
        count = np.count_nonzero(in_play)
        actor = TERMINAL if not count else CHANCE if count < np.count_nonzero(arriving) else mover
        return Situation(cards, actor, position, deals, found, in_play, high_cards)

    def actor(self, situation: Situation) -> int:
        return situation.actor

    def actions(self, situation: Situation) -> Sequence[int]:
        if situation.actor == CHANCE:
            return _PLAY_ON, _CLAIM
        return bits_of(int(np.bitwise_or.reduce(situation.found.cards[situation.in_play])))

    def allowed(self, situation: Situation) -> Bools:
        actions = self.actions(situation)
        table = np.zeros((self.private_values, len(actions)), bool)
        values = self.values[situation.deals, situation.actor]
        table[values] = situation.found.cards[:, None] >> actions & 1
        return table

    def step(self, situation: Situation, action: int) -> Situation:
        if situation.actor != CHANCE:
            return self.after(situation, action)
        actor = TERMINAL if action == _CLAIM else self.seat_at[situation.position.seat]
        return dataclasses.replace(situation, actor=actor)

    def odds(self, situation: Situation, deals: Ints) -> Floats:
        plays_on = situation.in_play.take(self._places(situation, deals), mode="clip")
        return np.where(plays_on[:, None], (1.0, 0.0), (0.0, 1.0))

    def payoffs(self, situation: Situation, deals: Ints) -> Floats:
        shares = (1.0, -1.0) if self.players == 2 else (1.0, -0.5, -0.5)
        paid = situation.found.low + self._toll * situation.high_cards
        return paid.take(self._places(situation, deals), mode="clip")[:, None] * shares + 0.0

    def _places(self, situation: Situation, deals: Ints) -> Ints:
        return self._codes[situation.deals].searchsorted(self._code(deals))

    def _code(self, values: Ints) -> Ints:
        return values @ self.private_values ** np.arange(values.shape[1])[::-1]

    def seen(self, situation: Situation, action: int) -> Sequence[str]:
        return ("" if situation.actor == CHANCE else self.deals.names[action],) * self.players

    def action_name(self, actor: int, action: int) -> str:
        return ("play on", "claim")[action] if actor == CHANCE else self.deals.names[action]

    def private_name(self, value: int) -> str:
        if value < len(self._hands):
            return self.deals.holding(int(self._hands[value]))
        _, west, _, east = self.deals.hands[value - len(self._hands)].tolist()
        return f"West {self.deals.holding(west)}, East {self.deals.holding(east)}"


@functools.lru_cache(_STEPS_KEPT)
def bits_of(cards: int) -> tuple[int, ...]:
    """Returns the actions of some cards."""
    return tuple(bit for bit in range(cards.bit_length()) if cards >> bit & 1)
