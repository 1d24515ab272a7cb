"""Follows both sides' strategies through the play, for many deals at once."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from team_solvers.base.arrays import Floats, Ints
from team_solvers.bridge.dominance import Analysis
from team_solvers.bridge.notation import NORTH, SEATS
from team_solvers.bridge.play import Play, Situation, bits_of
from team_solvers.result import Result

_NEGLIGIBLE = 1e-9


class Branch(NamedTuple):
    """A history, and some of the deals that get to it."""

    situation: Situation
    deals: Ints
    reach: tuple[Floats, Floats]  # For the declarer and the defenders: [plan, deal].

    @property
    def weights(self) -> Floats:
        """By deal: the probability of it and the history together."""
        return self.reach[0].sum(axis=0) * self.reach[1].sum(axis=0)

    @property
    def found(self) -> Analysis:
        """As in `Situation`, for these deals."""
        return self.situation.found.of(self.situation.deals.searchsorted(self.deals))

    @property
    def side(self) -> int:
        """Who is to play: 0 for the declarer, and 1 for a defender."""
        return self.situation.position.seat % 2

    def only(self, some: Ints) -> Branch:
        return Branch(
            self.situation, self.deals[some], (self.reach[0][:, some], self.reach[1][:, some])
        )


class Strategies:
    """A result for seat 0. Past a claim, where any undominated card will do, it takes the first."""

    def __init__(self, play: Play, result: Result) -> None:
        self.play, self._policies = play, (result.team_policy, result.opponent_policy)
        self._plans = [policy.plans.tocsc() for policy in self._policies]

    def root(self, deals: Ints) -> Branch:
        """Returns the start of play, given that one of these deals has been dealt."""
        odds = self.play.deals.odds[deals]
        declarer, defenders = (policy.weights[:, None] for policy in self._policies)
        return Branch(
            self.play.start(), deals, (declarer * odds / odds.sum(), defenders + 0 * odds)
        )

    def seat(self, branch: Branch, action: int) -> str:
        """Names the hand that a card comes from."""
        now = branch.situation.position
        return SEATS[NORTH if self.play.table.shown[NORTH] >> action & 1 else now.seat]

    def choices(self, branch: Branch) -> dict[int, Floats]:
        """Returns action -> [plan, deal] -> the probability that the mover takes it."""
        play, side = self.play, branch.side
        seat, table = play.seat_at[branch.situation.position.seat], self._policies[side].table
        words = "".join(f" {play.deals.names[action]}" for action in branch.situation.cards)
        values, example, value_of = np.unique(play.values[branch.deals, seat], True, True)
        menus, plans = branch.found.cards[example].tolist(), self._plans[side]
        actions = bits_of(int(np.bitwise_or.reduce(menus)))
        odds = np.zeros((len(play.deals.cards), len(values), plans.shape[0]))
        for place, (value, menu) in enumerate(zip(values.tolist(), menus, strict=True)):
            own = bits_of(menu)
            row = table.rows.get((seat, play.view(seat, value, words))) if len(own) > 1 else None
            for sequence, action in enumerate(own, table.start[row]) if row is not None else ():
                listed = slice(*plans.indptr[sequence : sequence + 2])
                odds[action, place, plans.indices[listed]] = plans.data[listed]
            odds[own[:1], place] += odds[own, place].sum(axis=0) == 0
        return {action: odds[action, value_of].T for action in actions}

    def follow(self, branch: Branch, action: int, odds: Floats) -> Branch | None:
        """Returns the branch after a card that is played with some odds, if any deal gets there."""
        declarer, defenders = branch.reach
        reach = (declarer, defenders * odds) if branch.side else (declarer * odds, defenders)
        below = branch._replace(reach=reach)
        if not len(live := np.flatnonzero(below.weights > _NEGLIGIBLE)):
            return None
        return below.only(live)._replace(situation=self.play.after(branch.situation, action))

    def children(self, branch: Branch, choices: dict[int, Floats]) -> Iterator[tuple[int, Branch]]:
        """Yields each card that is played, with its branch."""
        for action, odds in choices.items():
            if below := self.follow(branch, action, odds):
                yield action, below
