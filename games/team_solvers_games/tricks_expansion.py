"""Unrolls Tricks one card at a time, for all histories at once.

Each deal has situations of its own, so `expansion.expand` would step through them one by one.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from team_solvers_games.expansion import Expansion
from team_solvers_games.rules import extend_words
from team_solvers_games.situations import Ints, spread
from team_solvers_games.tricks import (
    CARDS,
    HIDDEN_HAND_OF_SEAT,
    SEAT_OF_HAND,
    Tricks,
    strength,
)

# A set of cards is a number with one bit for each. These tables are by set.
_HELD = np.arange(2**CARDS)[:, None] >> np.arange(CARDS) & 1
_SIZE, _RISING = _HELD.sum(axis=1), np.argsort(-_HELD, axis=1, kind="stable").astype(np.int8)
_STRENGTH = np.array([[strength(c, led) for c in range(CARDS)] for led in range(CARDS)], np.int8)


@dataclasses.dataclass(frozen=True)
class _Turn:
    """The information sets at one depth, and the public histories that their cards lead to."""

    seat: Ints  # By information set, as are the next three.
    deal: Ints  # One that it holds.
    public: Ints
    legal: Ints
    following: Ints  # By next public history: this depth's, times the cards, plus the card.


def expand_tricks(rules: Tricks, count_nodes: Callable[[int], None]) -> Expansion:
    """Returns the whole tree. `count_nodes` hears of each batch of nodes and may raise."""
    dealt = (1 << np.array(rules.deals)).sum(axis=2).astype(np.int16)
    count_nodes(1 + len(dealt))
    # One entry for each history. `played` holds the cards that are gone.
    deal, move, public = np.arange(len(dealt), dtype=np.int32), *np.zeros((2, len(dealt)), np.int64)
    played, (hand, led, winner, highest, won) = dealt[:, 0] * 0, np.zeros((5, len(dealt)), np.int8)
    node_moves, node_infosets, turns = [], [], []
    next_move, next_infoset = 1, 0
    for depth in range(CARDS):
        cards, seat = dealt[deal, hand] & ~played, np.array(SEAT_OF_HAND, np.int8)[hand]
        of_suit = cards & np.int16(7) << led // 3 * 3
        legal = np.where(of_suit > 0, of_suit, cards) if depth % 4 else cards
        count_nodes(int(_SIZE[legal].sum()))
        view = public << CARDS | dealt[deal, np.array(HIDDEN_HAND_OF_SEAT)[seat]]
        _, first, infoset = np.unique(view, return_index=True, return_inverse=True)
        node_moves.append(move)
        node_infosets.append(next_infoset + infoset)
        count_nodes(0)

        parent, place = spread(_SIZE[legal])
        card, reached = _RISING[legal[parent], place], np.zeros((public.max() + 1) * CARDS, bool)
        code = public[parent] * CARDS + card
        reached[code] = True
        turns.append(
            _Turn(seat[first], deal[first], public[first], legal[first], np.flatnonzero(reached))
        )
        public, move = (np.cumsum(reached) - 1)[code], next_move + np.arange(len(card))
        next_move, next_infoset = next_move + len(card), next_infoset + len(first)
        deal, played, hand, won = deal[parent], played[parent], hand[parent], won[parent]
        played, led = played | np.int16(1) << card, led[parent] if depth % 4 else card
        highest = np.maximum(highest[parent] * (depth % 4 > 0), _STRENGTH[led, card])
        winner = np.where(highest == _STRENGTH[led, card], hand, winner[parent])
        hand, won = (winner, won + (winner % 2 == 0)) if depth % 4 == 3 else ((hand + 1) % 4, won)

    legal = np.concatenate([turn.legal for turn in turns])
    owner, place = spread(_SIZE[legal])
    return Expansion(
        node_move=np.concatenate(node_moves),
        node_infoset=np.concatenate(node_infosets),
        leaf_move=move,
        leaf_reach=np.full(len(move), 1 / len(dealt)),
        leaf_returns=rules.returns(won),
        infoset_player=np.concatenate([turn.seat for turn in turns]),
        infoset_width=_SIZE[legal],
        sequence_action=_RISING[legal[owner], place].astype(np.int64),
        infoset_keys=lambda: _keys(rules, turns),
    )


def _keys(rules: Tricks, turns: list[_Turn]) -> Iterator[str]:
    hands = [rules.seen(rules.start(), deal) for deal in range(len(rules.deals))]
    names, texts = [rules.action_name(0, card) for card in range(CARDS)], [""]
    for turn in turns:
        for seat, deal, public in np.column_stack([turn.seat, turn.deal, turn.public]).tolist():
            yield rules.view(seat, None, extend_words("", hands[deal][seat]) + texts[public])
        texts = [
            extend_words(texts[code // CARDS], names[code % CARDS])
            for code in turn.following.tolist()
        ]
