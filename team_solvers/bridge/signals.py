"""Finds the defenders' signals and false cards, in one of their plans.

Both are a high card where a lower one of the suit would do as well in that trick. It is a *signal*
if partner then plays otherwise than after the lower card, and else a *false card*. An optimal
defence may play such cards for no reason, so they are read from one that pays a little for each.
"""

from __future__ import annotations

import dataclasses
import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from team_solvers.bridge import tricks
from team_solvers.bridge.branches import Branch, Strategies
from team_solvers.bridge.notation import SEATS
from team_solvers.bridge.play import bits_of

_PLANS, _HISTORIES = 4, 150  # The likeliest so many are looked at.
_LEAST_EFFECT = 0.05  # The share of the cases in which partner must play otherwise.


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
    plan: float = 1.0  # The probability of the plan, within which the other figures hold.


def signals(strategies: Strategies, least_chance: float) -> list[Signal]:
    """Returns those of the likeliest plan that has any, the most frequent first.

    Defenders who see every card have no use for a shared draw, so their plans are taken as one.
    """
    root = strategies.root(np.arange(len(strategies.play.values)))
    declarer, defenders = root.reach
    if strategies.play.players == 2:
        return _signals_from(strategies, root, least_chance)
    for plan in np.argsort(-defenders[:, 0], kind="stable")[:_PLANS]:
        alone, weight = np.zeros_like(defenders), float(defenders[plan, 0])
        alone[plan] = 1.0
        drawn = root._replace(reach=(declarer, alone))
        if found := _signals_from(strategies, drawn, least_chance / weight):
            return [dataclasses.replace(own, plan=weight) for own in found]
    return []


def _signals_from(strategies: Strategies, root: Branch, least_chance: float) -> list[Signal]:
    waiting, number = [(0.0, 0, root)], 0
    found = list[Signal]()
    for _ in range(_HISTORIES):
        if not waiting or not len((branch := _open(heapq.heappop(waiting)[2])).deals):
            continue
        found += _signals_at(strategies, branch, least_chance) if branch.side else ()
        for _, below in strategies.children(branch, strategies.choices(branch)):
            heapq.heappush(waiting, (-_open(below).weights.sum(), number := number + 1, below))
    return sorted(found, key=lambda signal: -signal.chance)


def _open(branch: Branch) -> Branch:
    return branch.only(np.flatnonzero(branch.found.is_open))


def _signals_at(strategies: Strategies, branch: Branch, least_chance: float) -> Iterator[Signal]:
    play, choices = strategies.play, strategies.choices(branch)
    seat, names, menus = branch.situation.position.seat, play.deals.names, branch.found.searched
    for low, high in itertools.combinations(bits_of(int(np.bitwise_or.reduce(menus))), 2):
        if high not in choices or not _do_alike(strategies, branch, low, high):
            continue
        lower = menus & play.table.suits[play.deals.cards[low].suit] & (2 << low) - 1
        shown = strategies.follow(branch, high, choices[high] * (lower == 1 << low))
        if not shown or (chance := float(shown.weights.sum())) < least_chance:
            continue
        plain = shown._replace(situation=play.after(branch.situation, low))
        least, swap = _LEAST_EFFECT * chance, (seat, low, high)
        is_read = play.players > 2 and _effect(strategies, plain, shown, swap, least / 5) > least
        hands, shares = play.deals.hands[:, seat], dict[str, float]()
        for hand in np.unique(hands[shown.deals]).tolist():
            there, played = (own.weights @ (hands[own.deals] == hand) for own in (branch, shown))
            shares[play.deals.holding(hand)] = float(played / there)
        kind, after = "signal" if is_read else "false card", branch.situation.cards
        cards = tuple(names[own] for own in after), names[high], names[low]
        yield Signal(kind, SEATS[seat], *cards, shares, chance)


def _do_alike(strategies: Strategies, branch: Branch, low: int, high: int) -> bool:
    """Whether two cards of one suit both lose to the trick, or are equals."""
    play, now = strategies.play, branch.situation.position
    if play.deals.cards[low].suit != play.deals.cards[high].suit:
        return False
    left = np.bitwise_or.reduce(play.deals.hands[branch.deals[0]] & ~np.array(now.played))
    if not (left | now.trick) & (1 << high) - (2 << low):
        return True
    return now.turn > 0 and not tricks.beats(play.table, 1 << high, now.best)


def _effect(
    strategies: Strategies, plain: Branch, shown: Branch, swap: tuple[int, int, int], least: float
) -> float:
    """Returns how likely partner is to play otherwise after the high card than after the low."""
    (seat, low, high), mover = swap, shown.situation.position.seat
    weights = shown.weights * shown.found.is_open
    if weights.sum() < least or mover != plain.situation.position.seat:
        return 0.0
    usual, changed = strategies.choices(plain), strategies.choices(shown)
    is_partner = mover == (seat + 2) % 4 and bool(usual)
    effect = is_partner * weights.sum()
    for action, odds in changed.items():
        twin = high if mover == seat and action == low else action
        both = np.minimum(odds, usual.get(twin, 0.0))
        if below := strategies.follow(shown, action, both):
            effect -= is_partner * (below.weights @ np.isin(below.deals, shown.deals[weights > 0]))
            beside = below._replace(situation=strategies.play.after(plain.situation, twin))
            effect += _effect(strategies, beside, below, swap, least)
    return float(effect)
