"""Cards, hands and limits on hands, as players write them."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from team_solvers.errors import TeamSolverError

SOUTH, WEST, NORTH, EAST = range(4)  # Clockwise. South declares, and North is the dummy.
SEATS = ("South", "West", "North", "East")
SUITS = ("spades", "hearts", "diamonds", "clubs")
SYMBOLS, LETTERS, RANKS = "♠♥♦♣", "SHDC", "x23456789TJQKA"
X, JACK = 0, RANKS.index("J")
POINTS = len(SUITS)  # What a `Limit` counts, if it is no suit.
_ALL_POINTS = 40
_AS_LETTERS = str.maketrans("♠♥♦♣♤♡♢♧−–—", "SHDCSHDC---", "\ufe0e\ufe0f")  # noqa: RUF001
_HOLDING = r"[X2-9TJQKA-]*"
_WORD = r"(?:POINTS?|HCP|SPADES?|HEARTS?|DIAMONDS?|CLUBS?|[SHDCP])"
_RANGE = r"(\d{1,2})(?:(\+)|-(\d{1,2}))?"


class Card(NamedTuple):
    suit: int
    rank: int  # Its place in `RANKS`.

    def __str__(self) -> str:
        return SYMBOLS[self.suit] + RANKS[self.rank]

    @property
    def points(self) -> int:
        return max(self.rank - JACK + 1, 0)


Hand = tuple[Card, ...]


class Limit(NamedTuple):
    """A range for a seat's length in a suit, or for its high-card points."""

    seat: int
    counted: int  # A suit, or `POINTS`.
    least: int
    most: int

    def __str__(self) -> str:
        return f"{SEATS[self.seat][0]}:{(LETTERS + 'P')[self.counted]}{self.least}-{self.most}"

    def in_words(self) -> str:
        more = "+" if self.most >= _ALL_POINTS else f"-{self.most}" * (self.most != self.least)
        return f"{SEATS[self.seat]} {self.least}{more} {(*SUITS, 'points')[self.counted]}"


def _plain(text: object) -> str:
    return unicodedata.normalize("NFKC", str(text)).translate(_AS_LETTERS).upper().strip()


def read_holding(text: object, name: str) -> list[int]:
    """Returns the ranks of some cards of one suit."""
    plain = re.sub(r"[\s,;]|VOID", "", _plain(text)).replace("10", "T")
    if not (found := re.fullmatch(f"[{LETTERS}]?({_HOLDING})", plain)):
        raise TeamSolverError(f"cannot read {name}={text!r}; give one suit's cards, as in AQT3")
    return [RANKS.upper().index(rank) for rank in found[1].replace("-", "")]


def read_hand(text: object, name: str) -> Hand:
    """Takes "AQ.T9..x", "AQ T9 - x", "♠AQ ♥109 ♣x", "sAQ hT9 cx" and "AS QS TH 9H xC"."""
    plain = _plain(text).replace("10", "T").replace("VOID", "-")
    packed, suit = re.sub(r"[\s,;:]", "", plain), f"[{LETTERS}]"
    in_order = packed.split(".") if "." in packed else plain.split()
    if re.fullmatch(f"(?:{suit}{_HOLDING})*|-", packed):
        holdings = re.findall(f"({suit})({_HOLDING})", packed)
    elif re.fullmatch(f"(?:{_HOLDING}{suit})+", packed):
        holdings = [pair[::-1] for pair in re.findall(f"({_HOLDING})({suit})", packed)]
    elif len(in_order) == len(SUITS) and re.fullmatch(_HOLDING, "".join(in_order)):
        holdings = list(zip(LETTERS, in_order, strict=True))
    else:
        raise TeamSolverError(
            f"cannot read {name}={text!r}; give all four suits from spades down, as in AQ.T9..x, "
            "or name them, as in 'SAQ HT9 Cx'"
        )
    cards = (
        Card(LETTERS.index(letter), rank)
        for letter, ranks in holdings
        for rank in read_holding(ranks, name)
    )
    return tuple(sorted(cards))


def names_suits(text: str) -> bool:
    """Whether some cards are of several suits, or in the order of four."""
    plain = _plain(text).replace("VOID", "")
    return "." in plain or len(set(plain) & set(LETTERS)) > 1


def written(cards: Iterable[Card], suits: str = SYMBOLS, gap: str = " ") -> str:
    """Returns some cards as in "♠AQ ♥T9", or "-" for none."""
    ordered = sorted(cards, key=lambda card: (card.suit, -card.rank))
    holdings = (
        suits[suit] + "".join(RANKS[card.rank] for card in own)
        for suit, own in itertools.groupby(ordered, lambda card: card.suit)
    )
    return gap.join(holdings) or "-"


def read_seat(text: object, name: str) -> int:
    for seat, own in enumerate(SEATS):
        if _plain(text) in (own.upper(), own[0]):
            return seat
    raise TeamSolverError(f"{name} must be south, west, north or east, not {text!r}")


def read_trumps(text: object) -> int | None:
    plain = re.sub(r"[\s-]", "", _plain(text))
    if plain in ("", "N", "NT", "NONE", "NOTRUMP", "NOTRUMPS"):
        return None
    for suit, own in enumerate(SUITS):
        if plain in (own.upper(), own[:-1].upper(), LETTERS[suit]):
            return suit
    raise TeamSolverError(f"trumps must be a suit, as in hearts or H, or notrump, not {text!r}")


def read_limits(text: object) -> tuple[Limit, ...]:
    """Takes "west: 2+ hearts, 0-3 points; east: clubs 0". A seat holds until the next is named."""
    limits, seat = [], None
    for part in filter(str.strip, re.split("[,;]", _plain(text))):
        named, colon, rest = part.rpartition(":")
        seat, rest = read_seat(named, "a limit's seat") if colon else seat, "".join(rest.split())
        word, span = re.search(_WORD, rest), re.fullmatch(_RANGE, re.sub(_WORD, "", rest, count=1))
        if seat is None or not word or not span:
            raise TeamSolverError(
                f"cannot read the limit {part.strip().lower()!r}; write limits as in "
                "'west: 2+ hearts, 0-3 points; east: 0 clubs'"
            )
        counted = POINTS if word[0] == "HCP" else (LETTERS + "P").index(word[0][0])
        most = _ALL_POINTS if span[2] else int(span[3] or span[1])
        limits.append(Limit(seat, counted, int(span[1]), most))
    return tuple(limits)
