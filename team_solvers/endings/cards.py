"""Deals the unseen cards of a position anew."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterable, Iterator

from team_solvers.endings.dealing import Deal, Dealer
from team_solvers.endings.deck import Deck, Renaming, Replay
from team_solvers.endings.enumeration import public_state
from team_solvers.endings.position import MOST_DEALS, Weighted, too_many

_GOOD_IN_A_ROW = 40  # After so many deals that fit, the count is seldom far too high.
_HOLDINGS_DRAWN = 16


class CardDeals:
    """All deals are equally likely. It learns who is void in a suit from the deals that fail.

    A deal that fails only suggests that a hand cannot have a card, since the rule may be about
    several cards together. Whether a seat's moves were legal depends on its *holding* alone, which
    is the hands that it sees. So a card is barred from a hand once no holding with it fits: a list
    tries all holdings, and a sample the nearest to the true one and some at random.
    """

    def __init__(self, deck: Deck) -> None:
        self._deck, self._sizes = deck, list(map(len, deck.hands))
        self._cards = [card for hand in deck.hands for card in hand]
        self.true = tuple(number for number, hand in enumerate(deck.hands) for _ in hand)
        self._dealer = Dealer(self._sizes, deck.position.budget)
        self._barred: dict[tuple[int, int, int], bool] = {}  # By seat, card and hand.
        self._fits: dict[tuple[int, Deal], bool] = {}  # By seat and holding.

    def count(self, generator: random.Random) -> int:
        """Returns an estimate of the number of deals, which is seldom far too high."""
        good = 0
        for _ in range(50 * _GOOD_IN_A_ROW):
            good = 0 if self.state(self.draw(generator)) is None else good + 1
            if good >= min(_GOOD_IN_A_ROW, self._dealer.count):
                break
        return self._dealer.count

    def draw(self, generator: random.Random) -> Deal:
        return self._dealer.draw(generator)

    def odds(self, deal: Deal) -> float:
        """Returns the probability of drawing a deal."""
        return 1 / self._dealer.count

    def state(self, deal: Deal) -> Weighted | None:
        """Returns the state and its weight, unless the history would break a rule."""
        replay = self._deck.replay(self._renaming(deal), self._deck.seats)
        if replay.mover is not None:
            self._learn(deal, replay.mover, replay)
        return replay.state and (replay.state, 1.0)

    def every(self) -> list[Weighted]:
        """Returns all deals that fit, the true one first."""
        dealer = Dealer(self._sizes, self._deck.position.budget)
        for seat, card, hand in (bar for bar, holds in self._barred.items() if holds):
            holdings = self._holdings(seat, card, hand)
            if holdings.count <= MOST_DEALS and not self._any_fits(seat, holdings.every()):
                dealer.bar(card, hand)
        if dealer.count > MOST_DEALS:
            raise too_many(f"up to {dealer.count:,}")
        deals = itertools.chain([self.true], filter(self.true.__ne__, dealer.every()))
        replays = (self._deck.replay(self._renaming(deal), self._deck.seats) for deal in deals)
        legal = [(replay.state, 1.0) for replay in replays if replay.state]
        return public_state(self._deck.position, legal)

    def _renaming(self, deal: Deal) -> Renaming:
        ordered = sorted(range(len(deal)), key=deal.__getitem__)
        return {old: self._cards[new] for old, new in zip(self._cards, ordered, strict=True)}

    def _learn(self, deal: Deal, seat: int, replay: Replay) -> None:
        """Suspects the cards that a seat would have had to play."""
        for card, (name, hand) in enumerate(zip(self._cards, deal, strict=True)):
            is_suspect = name in replay.legal and hand != self.true[card]
            if (
                is_suspect
                and hand not in self._deck.blind[seat]
                and (seat, card, hand) not in self._barred
            ):
                fits = self._any_fits(seat, self._some_holdings(seat, card, hand))
                self._barred[seat, card, hand] = not fits
                if not fits:
                    self._dealer.bar(card, hand)

    def _holdings(self, seat: int, card: int, hand: int) -> Dealer:
        """Returns the holdings with a card in a hand. All unseen cards go to one unseen hand."""
        blind, sizes = self._deck.blind[seat], self._sizes.copy()
        for other in blind - {min(blind, default=0)}:
            sizes[min(blind)], sizes[other] = sizes[min(blind)] + sizes[other], 0
        dealer = Dealer(sizes, self._deck.position.budget)
        for other in set(range(len(sizes))) - {hand}:
            dealer.bar(card, other)
        return dealer

    def _some_holdings(self, seat: int, card: int, hand: int) -> Iterator[Deal]:
        for other in (at for at, own in enumerate(self.true) if own == hand):
            deal = list(self.true)
            deal[card], deal[other] = hand, deal[card]
            yield tuple(deal)
        holdings, generator = self._holdings(seat, card, hand), random.Random(0)
        yield from (holdings.draw(generator) for _ in range(_HOLDINGS_DRAWN))

    def _any_fits(self, seat: int, deals: Iterable[Deal]) -> bool:
        """Whether a seat's moves may be legal in any of these deals, whatever the others' are."""
        blind = self._deck.blind[seat]
        for deal in deals:
            holding = tuple(-1 if hand in blind else hand for hand in deal)
            if (seat, holding) not in self._fits:
                unseen = (hand for hand in self.true if hand in blind)
                whole = tuple(next(unseen) if hand < 0 else hand for hand in holding)
                replay = self._deck.replay(self._renaming(whole), [seat])
                self._fits[seat, holding] = replay.mover is None
            if self._fits[seat, holding]:
                return True
        return False
