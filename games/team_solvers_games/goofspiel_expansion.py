"""Unrolls Goofspiel a whole round at a time.

Nearly every history of Goofspiel has hands and points of its own, so `expansion.expand` would
step through them one by one. But the tree is regular, and a round has few different bids.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from team_solvers_games.base import CHANCE
from team_solvers_games.expansion import Expansion
from team_solvers_games.goofspiel import Goofspiel
from team_solvers_games.rules import extend_words
from team_solvers_games.situations import Ints


@dataclasses.dataclass(frozen=True)
class _Infosets:
    """One seat's information sets in one round, each as what it saw since the round before."""

    seat: int
    earlier: Ints  # Its information set in the round before, counted within that round.
    own_bid: Ints
    shown: Ints
    prize: Ints
    hand: Ints  # [information set, place]


def expand_goofspiel(rules: Goofspiel, count_nodes: Callable[[int], None]) -> Expansion:
    """Returns the whole tree. `count_nodes` hears of each batch of nodes and may raise."""
    players, ranks = rules.players, rules.ranks
    _count_nodes(rules, count_nodes)
    profiles = list(itertools.product(range(ranks), repeat=players))
    profile_shares = np.array([rules.shares(bids) for bids in profiles])
    words, profile_word = np.unique([rules.shown(bids) for bids in profiles], return_inverse=True)

    # One row for each history at the start of the round.
    deck, hands = np.arange(ranks)[None], np.tile(np.arange(ranks), (1, players, 1))
    points, move = np.zeros((1, players)), np.zeros(1, np.int64)
    view = np.zeros((1, players), np.int64)  # The last information set, own bid and word shown.
    node_moves, node_infosets, groups = [], [], []
    next_move, next_infoset, reach = 1, 0, 1.0
    for width in range(ranks, 0, -1):
        without = np.array([np.delete(np.arange(width), place) for place in range(width)])
        prize, deck = deck.ravel(), deck[:, without].reshape(deck.size, width - 1)
        hands, points = hands.repeat(width, 0), points.repeat(width, 0)
        move, view = move.repeat(width), view.repeat(width, 0)
        reach *= 1 / width
        for seat in range(players):
            codes, first, view[:, seat] = np.unique(
                view[:, seat] * ranks + prize, return_index=True, return_inverse=True
            )
            past = np.unravel_index(codes, (max(next_infoset, 1), ranks, len(words), ranks))
            groups.append(_Infosets(seat, past[0], past[1], past[2], past[3], hands[first, seat]))
            node_moves.append(move)
            node_infosets.append((next_infoset + view[:, seat]).repeat(width**seat))
            move = next_move + np.arange(len(move) * width)
            next_move, next_infoset = next_move + len(move), next_infoset + len(codes)

        places = np.array(list(itertools.product(range(width), repeat=players)))
        bids = hands[:, np.arange(players), places]  # [history, choice of places, seat]
        profile = bids @ ranks ** np.arange(players - 1, -1, -1)
        points = points[:, None] + (prize + 1)[:, None, None] * profile_shares[profile]
        view = (view[:, None] * ranks + bids) * len(words) + profile_word[profile][:, :, None]
        hands = hands[:, np.arange(players)[:, None], without[places]]
        points, view = points.reshape(-1, players), view.reshape(-1, players)
        hands, deck = hands.reshape(len(move), players, width - 1), deck.repeat(len(places), 0)

    counts = [len(group.hand) for group in groups]
    return Expansion(
        node_move=np.concatenate(node_moves),
        node_infoset=np.concatenate(node_infosets),
        leaf_move=move,
        leaf_reach=np.full(len(move), reach),
        leaf_returns=rules.returns(points),
        infoset_player=np.repeat([group.seat for group in groups], counts),
        infoset_width=np.repeat([group.hand.shape[1] for group in groups], counts),
        sequence_action=np.concatenate([group.hand.ravel() for group in groups]),
        infoset_keys=lambda: _keys(rules, groups, words.tolist()),
    )


def _count_nodes(rules: Goofspiel, count_nodes: Callable[[int], None]) -> None:
    """Counts the tree before any of it is made."""
    level = 1
    count_nodes(level)
    for width in range(rules.ranks, 0, -1):
        for _ in range(1 + rules.players):
            level *= width
            count_nodes(level)


def _keys(rules: Goofspiel, groups: list[_Infosets], words: list[str]) -> Iterator[str]:
    prizes = [rules.action_name(CHANCE, card) for card in range(rules.ranks)]
    texts: dict[int, list[str]] = {}
    for group in groups:
        bids = [rules.action_name(group.seat, card) for card in range(rules.ranks)]
        before = texts.get(group.seat)
        seen = np.column_stack([group.earlier, group.own_bid, group.shown, group.prize]).tolist()
        texts[group.seat] = [
            extend_words(
                f"{before[earlier]} {bids[bid]} {words[shown]}" if before else "", prizes[prize]
            )
            for earlier, bid, shown, prize in seen
        ]
        yield from [rules.view(group.seat, None, text) for text in texts[group.seat]]
