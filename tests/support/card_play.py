"""Bridge without the package's reductions. The plain rules share no code with it."""

import dataclasses
import functools
import itertools
import math
import random

import numpy as np
import pyspiel

import team_solvers
from team_solvers.bridge.deals import of_suit
from team_solvers.bridge.play import Play

RANKS, TERMINAL = "23456789TJQKA", int(pyspiel.PlayerId.TERMINAL)
DECK = [suit + rank for suit in "SHDC" for rank in RANKS]


def seeded_hands(seed, length, suits="SHDC"):
    """Returns South's, West's, North's and East's cards."""
    cards = random.Random(seed).sample([own for own in DECK if own[0] in suits], 4 * length)
    return [cards[seat::4] for seat in range(4)]


def _info(players, values, length):
    return pyspiel.GameInfo(
        num_distinct_actions=53,
        max_chance_outcomes=values,
        num_players=players,
        min_utility=-13.0,
        max_utility=13.0,
        utility_sum=0.0,
        max_game_length=4 * length,
    )


def _paid(won, tricks, shares, deals):
    return np.tile(np.multiply(won >= tricks if tricks else won, shares), (len(deals), 1))


@team_solvers.register_rules("python_test_plain_suit")
@dataclasses.dataclass
class PlainSuit(team_solvers.Rules):
    """A situation is the (seat, rank) of each card so far, with 13 for a discard."""

    north: str = "AQ"
    south: str = "K2"
    tricks: int = 0
    players, sparse = 2, True

    def __post_init__(self):
        south, north = ({RANKS.index(rank) for rank in own} for own in (self.south, self.north))
        self.own, self.missing = {0: south, 2: north}, set(range(13)) - south - north
        self.west = [
            set(own)
            for count in range(len(self.missing) + 1)
            for own in itertools.combinations(self.missing, count)
        ]
        self.private_values, self.length = len(self.west), max(len(south), len(north))

    def info(self):
        return _info(2, self.private_values, self.length)

    def deal_odds(self, dealt):
        ways = np.array([math.comb(26 - len(self.missing), 13 - len(own)) for own in self.west])
        odds = ways / ways.sum() if dealt.shape[1] else np.eye(1, self.private_values)
        return np.tile(odds, (len(dealt), 1))

    def start(self):
        return ()

    def _seat(self, cards):
        return (cards[-1][0] + 1) % 4 if len(cards) % 4 else 0

    def actor(self, cards):
        return TERMINAL if len(cards) == 4 * self.length else self._seat(cards) % 2

    def actions(self, cards):
        gone, seat = {rank for _, rank in cards}, self._seat(cards)
        if seat % 2:
            return [*sorted(self.missing - gone), 13]
        return sorted((self.own[seat] if len(cards) % 4 else self.own[0] | self.own[2]) - gone) or [
            13
        ]

    def allowed(self, cards):
        if (seat := self._seat(cards)) % 2 == 0:
            return None
        actions = self.actions(cards)
        held = [(own if seat == 1 else self.missing - own) & set(actions) for own in self.west]
        return np.array([[action in (own or {13}) for action in actions] for own in held])

    def step(self, cards, action):
        leads_from_dummy = len(cards) % 4 == 0 and action in self.own[2]
        return (*cards, (2 if leads_from_dummy else self._seat(cards), action))

    def payoffs(self, cards, deals):
        tricks = (cards[first : first + 4] for first in range(0, len(cards), 4))
        won = sum(max(trick, key=lambda own: (own[1] + 1) % 14)[0] % 2 == 0 for trick in tricks)
        return _paid(won, self.tricks, (1, -1), deals)


@team_solvers.register_rules("python_test_unmerged")
class Unmerged(Play):
    """The package's own play, on every split of the missing cards, each under its own name."""

    def __init__(self, north="AQ", south="K2", tricks=0):
        ranks = ([RANKS.index(rank) + 1 for rank in own] for own in (north, south))
        merged, plain = of_suit(*ranks), PlainSuit(north, south)
        hands = np.tile(merged.hands[:1], (len(plain.west), 1))
        for seat, holdings in ((1, plain.west), (3, [plain.missing - own for own in plain.west])):
            discards = hands[:, seat] >> 13 << 13
            hands[:, seat] = discards + [sum(1 << rank for rank in own) for own in holdings]
        odds, names = plain.deal_odds(np.zeros((1, 1)))[0], (*RANKS, *merged.names[13:])
        deals = dataclasses.replace(merged, names=names, hands=hands, odds=odds)
        super().__init__(deals, tricks, True)


@team_solvers.register_rules("python_test_plain_ending")
@dataclasses.dataclass
class PlainEnding(team_solvers.Rules):
    """The hands of `seeded_hands`, with all but the dummy hidden unless South is pinned."""

    seed: int = 0
    length: int = 2
    suits: str = "SH"
    trumps: str = "N"
    leader: int = 0
    tricks: int = 0
    pinned: bool = False
    sparse: bool = True
    players = 3

    def __post_init__(self):
        south, west, self.north, east = seeded_hands(self.seed, self.length, self.suits)
        self.south, self.unseen = set(south), south + west + east
        self.hands = list(map(set, itertools.combinations(self.unseen, self.length)))
        self.private_values = len(self.hands)

    def info(self):
        return _info(3, self.private_values, self.length)

    def deal_odds(self, dealt):
        if self.pinned and not dealt.shape[1]:
            return np.array([[own == self.south for own in self.hands]] * len(dealt), float)
        gone = [set().union(*(self.hands[own] for own in row)) for row in dealt]
        fits = np.array([[not hand & own for hand in self.hands] for own in gone])
        return fits / fits.sum(axis=1, keepdims=True)

    def start(self):
        return self.leader, (), frozenset(), 0

    def actor(self, situation):
        seat, _, gone, _ = situation
        return TERMINAL if len(gone) == 4 * self.length else (0, 1, 0, 2)[seat]

    def actions(self, situation):
        seat, _, gone, _ = situation
        return sorted(map(DECK.index, set(self.north if seat == 2 else self.unseen) - gone))

    def allowed(self, situation):
        seat, trick, gone, _ = situation
        cards, rows = [DECK[own] for own in self.actions(situation)], []
        for hand in [set(self.north)] * len(self.hands) if seat == 2 else self.hands:
            following = {own for own in hand - gone if trick and own[0] == trick[0][0]}
            rows.append([own in (following or hand - gone or cards) for own in cards])
        return np.array(rows)

    def step(self, situation, action):
        seat, trick, gone, won = situation
        seat, trick, gone = (seat + 1) % 4, (*trick, DECK[action]), gone | {DECK[action]}
        if len(trick) < 4:
            return seat, trick, gone, won
        key = [(own[0] == self.trumps, own[0] == trick[0][0], RANKS.index(own[1])) for own in trick]
        winner = (seat + key.index(max(key))) % 4
        return winner, (), gone, won + (winner % 2 == 0)

    def payoffs(self, situation, deals):
        return _paid(situation[3], self.tricks, (1, -0.5, -0.5), deals)


@functools.cache
def played_board(seed, denomination):
    """Returns a grand slam's states in OpenSpiel before each trick, and its PBN and LIN text."""
    draw = random.Random(seed)
    state = pyspiel.load_game("bridge(use_double_dummy_result=false)").new_initial_state()
    deck, declarer = draw.sample(range(52), 52), seed % 4
    bid = 55 + 30 + "CDHSN".index(denomination)
    for action in (*deck, *[52] * declarer, bid, 52, 52, 52):
        state.apply_action(action)
    states = []
    while not state.is_terminal():
        states.append(state)
        state = state.child(draw.choice(state.legal_actions()))
    names = ["CDHS"[action % 4] + RANKS[action // 4] for action in range(52)]
    hands = [
        [
            "".join(names[own][1] for own in sorted(deck[seat::4])[::-1] if names[own][0] == suit)
            for suit in "SHDC"
        ]
        for seat in range(4)
    ]
    cards, calls = state.history()[-52:], [*["p"] * declarer, f"7{denomination}", "p", "p", "p"]
    lin = "pn|a,b,c,d|st||md|3" + ",".join(
        "".join(map(str.__add__, "SHDC", hands[seat])) for seat in (2, 3, 0, 1)
    )
    lin += "|rh||ah|Board 1|sv|o|" + "".join(f"mb|{call}|" for call in calls)
    lin += "".join(f"pc|{names[own]}|" for own in cards) + "pg||\n"
    tricks = (
        sorted(cards[first : first + 4], key=lambda own: (deck.index(own) - declarer - 1) % 4)
        for first in range(0, 52, 4)
    )
    pbn = f"""% PBN 2.1
[Event "Café teams"]
[Board "1"]
[Dealer "N"]
[Vulnerable "None"]
[Deal "N:{" ".join(map(".".join, hands))}"]
[Declarer "{"NESW"[declarer]}"]
[Contract "7{denomination.replace("N", "NT")}"]
[Play "{"NESW"[(declarer + 1) % 4]}"]
""" + "".join(" ".join(names[own] for own in trick) + "\n" for trick in tricks)
    return states[::4], {"pbn": pbn, "lin": lin}
