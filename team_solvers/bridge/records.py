"""Reads an ending from a PBN or LIN record of a board, through the `endplay` package."""

from __future__ import annotations

import importlib
import itertools
import os
import re
from pathlib import Path
from typing import Any

from team_solvers.adapter.failures import first_line
from team_solvers.bridge.notation import (
    EAST,
    LETTERS,
    NORTH,
    SEATS,
    SOUTH,
    SUITS,
    WEST,
    Card,
    Limit,
    read_hand,
    written,
)
from team_solvers.errors import TeamSolverError


def ending_in(path: str | os.PathLike[str], trick: int, board: int | None) -> dict[str, Any]:
    """Returns the diagram before a trick, turned so that the declarer is South.

    It has what the declarer knows from the play: its side's cards, and who has shown out.
    """
    record = _board(Path(path).expanduser(), board)
    if not record.contract or record.contract.is_passout():
        raise TeamSolverError(f"{path} gives no contract for this board; choose another board")
    turn = int(record.contract.declarer)  # endplay counts clockwise too, from North.
    hands = [
        set(
            read_hand(
                record.deal[type(record.contract.declarer)((turn + seat) % 4)].to_pbn(), "hand"
            )
        )
        for seat in range(len(SEATS))
    ]
    if any(len(hand) != 13 for hand in hands):
        raise TeamSolverError(f"{path} does not give 13 cards to each player; complete its deal")
    played = [
        read_hand(f"{card.suit.name[0]}{card.rank.abbr}", "card")[0] for card in record.play or ()
    ]
    last = min(len(played) // 4 + 1, 13)
    if not 1 <= trick <= last:
        raise TeamSolverError(f"trick must be from 1 to {last}, where the record ends, not {trick}")
    trumps, leader, won, voids = int(record.contract.denom), WEST, 0, set[Limit]()
    for number, cards in enumerate(zip(*[iter(played[: 4 * trick - 4])] * 4, strict=True), 1):
        for seat, card in zip(itertools.count(leader), cards, strict=False):
            hand, led = hands[seat % 4], cards[0].suit
            if card not in hand or (card.suit != led and any(own.suit == led for own in hand)):
                raise TeamSolverError(
                    f"in trick {number} of {path}, {card} is played out of turn or as a revoke; "
                    "correct the record"
                )
            hand.remove(card)
            voids |= {Limit(seat % 4, led, 0, 0)} if card.suit != led else set()
        leader = (leader + _winner(cards, trumps)) % 4
        won += leader in (SOUTH, NORTH)
    needed = record.contract.level + 6 - won
    return {
        "north": written(hands[NORTH]),
        "south": written(hands[SOUTH]),
        "unseen": written(hands[WEST] | hands[EAST]),
        "trumps": LETTERS[trumps] if trumps < len(SUITS) else "NT",
        "leader": SEATS[leader],
        "tricks": needed if 0 < needed <= len(hands[NORTH]) else 0,
        "limits": ";".join(str(own) for own in sorted(voids) if own.seat != NORTH),
    }


def _winner(cards: tuple[Card, ...], trumps: int) -> int:
    strengths = [(card.suit == trumps, card.suit == cards[0].suit, card.rank) for card in cards]
    return strengths.index(max(strengths))


def _board(path: Path, number: int | None) -> Any:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("pbn", "lin"):
        raise TeamSolverError(f"{path} must end in .pbn or .lin, as its format is")
    try:
        parser = importlib.import_module(f"endplay.parsers.{kind}")
    except ImportError:
        raise TeamSolverError("reading a record needs endplay; run pip install endplay") from None
    try:
        # Only names and comments can have letters outside ASCII, and neither is used.
        text = path.read_text(encoding="utf-8-sig", errors="replace")
        # endplay takes each line of a LIN file for a board, but a board may go on for several.
        boards = parser.loads(re.sub(r"\n(?!.*md\|)", "", text) if kind == "lin" else text)
    except OSError as error:
        raise TeamSolverError(f"cannot read {path}: {error.strerror}") from None
    except Exception as error:  # Its parsers raise whatever a bad record leads to.
        raise TeamSolverError(
            f"{path} is not a valid {kind.upper()} file: {first_line(error)}; "
            "save it again, in UTF-8"
        ) from None
    chosen = [own for own in boards if number is None or own.board_num == number]
    if not boards:
        raise TeamSolverError(f"{path} holds no board; save it again as {kind.upper()}, in UTF-8")
    if not chosen or (number is None and len(boards) > 1):
        numbers = ", ".join(dict.fromkeys(str(own.board_num) for own in boards[:40]))
        raise TeamSolverError(f"{path} holds the boards {numbers}; choose one of them with board")
    return chosen[0]
