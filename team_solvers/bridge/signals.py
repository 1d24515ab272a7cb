"""Finds the defenders' signals and false cards, in the likeliest of their plans.

Both are a needlessly high card: a lower one of the suit would do as well in that trick. It is a
*signal* if partner then plays otherwise than after the lower card, and a *false card* if only the
declarer does.
"""

from __future__ import annotations

import dataclasses
import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from team_solvers.base.arrays import Floats
from team_solvers.bridge import tricks
from team_solvers.bridge.branches import Branch, Strategies
from team_solvers.bridge.notation import SEATS

_HISTORIES = 150  # The likeliest so many are looked at.
_LEAST_EFFECT = 0.05  # The share of the cases in which somebody must play otherwise.


@dataclasses.dataclass(frozen=True)
class Signal:
    """A needlessly high card."""

    kind: str  # "signal" or "false card".
    seat: str
    after: tuple[str, ...]  # The cards so far.
    card: str
    instead_of: str
    holdings: dict[str, float]  # The hands at the start that play it, each with how often.
    chance: float  # That it is played in a deal whose result is still open.


def signals(strategies: Strategies) -> list[Signal]:
    """Returns those of the likeliest histories, the most frequent first."""
    root = strategies.root(np.arange(len(strategies.play.values)))
    likeliest = np.zeros_like(root.reach[1])
    likeliest[root.reach[1][:, 0].argmax()] = 1.0
    waiting, number = [(0.0, 0, root._replace(reach=(root.reach[0], likeliest)))], 0
    found = list[Signal]()
    for _ in range(_HISTORIES):
        if not waiting or not len((branch := _open(heapq.heappop(waiting)[2])).deals):
            continue
        found += _signals_at(strategies, branch) if branch.side else ()
        for _, below in strategies.children(branch, strategies.choices(branch)):
            heapq.heappush(waiting, (-_open(below).weights.sum(), number := number + 1, below))
    return sorted(found, key=lambda signal: -signal.chance)


def _open(branch: Branch) -> Branch:
    return branch.only(np.flatnonzero(branch.found.is_open))


def _signals_at(strategies: Strategies, branch: Branch) -> Iterator[Signal]:
    play, choices = strategies.play, strategies.choices(branch)
    seat, names, menus = branch.situation.position.seat, play.deals.names, branch.found.cards
    for low, high in itertools.combinations(choices, 2):
        if not _do_alike(strategies, branch, low, high):
            continue
        lower = menus & play.table.suits[play.deals.cards[low].suit] & (2 << low) - 1
        if not (shown := strategies.follow(branch, high, choices[high] * (lower == 1 << low))):
            continue
        plain = shown._replace(situation=play.after(branch.situation, low))
        least = _LEAST_EFFECT * shown.weights.sum()
        on_declarer, on_partner = _effects(strategies, plain, shown, (seat, low, high), least / 5)
        is_signal = (
            on_partner > least and play.players > 2 and (branch.reach[1] * choices[low]).any()
        )
        if is_signal or on_declarer > least:
            hands, shares = play.deals.hands[:, seat], dict[str, float]()
            for hand in np.unique(hands[shown.deals]).tolist():
                there, played = (
                    own.weights @ (hands[own.deals] == hand) for own in (branch, shown)
                )
                shares[play.deals.holding(hand)] = float(played / there)
            kind = "signal" if is_signal else "false card"
            after, chance = tuple(names[own] for own in branch.situation.cards), shown.weights.sum()
            yield Signal(kind, SEATS[seat], after, names[high], names[low], shares, float(chance))


def _do_alike(strategies: Strategies, branch: Branch, low: int, high: int) -> bool:
    """Whether two cards of one suit both lose to the trick, or are equals."""
    play, now = strategies.play, branch.situation.position
    if play.deals.cards[low].suit != play.deals.cards[high].suit:
        return False
    left = np.bitwise_or.reduce(play.deals.hands[branch.deals[0]] & ~np.array(now.played))
    if not (left | now.trick) & (1 << high) - (2 << low):
        return True
    return now.turn > 0 and not tricks.beats(play.table, 1 << high, now.best)


def _effects(
    strategies: Strategies, plain: Branch, shown: Branch, swap: tuple[int, int, int], least: float
) -> Floats:
    """Returns how likely the declarer, and partner, is the first to act on the higher card."""
    effects, (seat, low, high) = np.zeros(2), swap
    mover, weights = shown.situation.position.seat, shown.weights * shown.found.is_open
    if weights.sum() < least or mover != plain.situation.position.seat:
        return effects
    usual, changed = strategies.choices(plain), strategies.choices(shown)
    plans = shown.reach[shown.side] / shown.reach[shown.side].sum(axis=0)
    effects[shown.side] = weights.sum() * (mover != seat and bool(usual))
    for action, odds in changed.items():
        twin = high if mover == seat and action == low else action
        both = np.minimum(odds, usual.get(twin, 0.0))
        if below := strategies.follow(shown, action, both):
            effects[shown.side] -= (mover != seat) * weights @ (plans * both).sum(axis=0)
            beside = below._replace(situation=strategies.play.after(plain.situation, twin))
            effects += _effects(strategies, beside, below, swap, least)
    return effects
