"""Registers `python_team_suit` and `python_team_ending`. Their rules are imported on first use."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from team_solvers.bridge import notation
from team_solvers.bridge.notation import LETTERS, NORTH, SEATS, SOUTH, Card, Hand, X
from team_solvers.errors import TeamSolverError
from team_solvers_games.base import Shapes, game_type
from team_solvers_games.rules import RulesGame

if TYPE_CHECKING:
    from team_solvers.base.arrays import Ints
    from team_solvers.bridge.deals import Deals
    from team_solvers.bridge.play import Play

_HANDS = tuple(seat.lower() for seat in SEATS)


class BridgeGame(RulesGame):
    """Seat 0's return is 1 for taking `tricks` tricks, or with `tricks=0` their number."""

    rules: Play
    declarers_cards: Hand = ()  # As given, even if they are hidden.

    def __init__(
        self, params: Mapping[str, Any] | None = None, toll: float = 0.0, like: Play | None = None
    ) -> None:
        self._variant = toll, like  # As for `Play`.
        given = self.TYPE.parameter_specification | dict(params or {})
        super().__init__(self.in_one_spelling(given))
        self.seat_names = (
            ("South", "West", "East") if self.rules.players == 3 else ("declarer", "defenders")
        )

    @staticmethod
    def in_one_spelling(params: dict[str, Any]) -> dict[str, Any]:
        """Returns the parameters in a form that survives in a game string."""
        raise NotImplementedError

    def tensor_shapes(self) -> Shapes:
        return {}

    def diagram(self) -> dict[str, str]:
        """Returns what all players know at the start, in words."""
        raise NotImplementedError

    def deals_to_show(self) -> Ints:
        """Returns those in which the declarer has the hand that an answer is about.

        Of the hands that fit what was given, it is the one whose result is most often open.
        """
        play, found = self.rules, self.rules.start().found
        given, hand = play.deals.bits_of(self.declarers_cards), play.values[:, 0]
        fits = play.deals.hands[:, SOUTH] & given == given
        if not fits.any():
            raise TeamSolverError("the cards of south do not fit the limits; correct either")
        weights = play.deals.odds * fits * (1e-9 + 1e-6 * (found.high > 0) + found.is_open)
        return np.flatnonzero(hand == np.bincount(hand, weights).argmax())

    def _play(self, deals: Deals, tricks: int, *, defenders_see_all: bool) -> Play:
        from team_solvers.bridge.play import Play

        if not 0 <= tricks <= deals.length:
            raise TeamSolverError(
                f"tricks must be from 1 to the {deals.length} that are left to play, or 0 for "
                f"their mean number, not {tricks}"
            )
        return Play(deals, tricks, defenders_see_all, *self._variant)


class SuitCombination(BridgeGame):
    """One suit, with unlimited entries, against defenders who see every card."""

    TYPE = game_type(
        "python_team_suit",
        "A suit combination in bridge",
        {"north": "AQ2", "south": "543;", "tricks": 2},
        min_num_players=2,
        max_num_players=2,
    )

    @staticmethod
    def in_one_spelling(params: dict[str, Any]) -> dict[str, Any]:
        for name in ("north", "south"):
            ranks = sorted(notation.read_holding(params[name], name), reverse=True)
            text = "".join(notation.RANKS[rank] for rank in ranks) or "void"
            params[name] = text + ";" * text.isdigit()  # OpenSpiel would take it for a number.
        return params

    def make_rules(self, north: str, south: str, tricks: int) -> Play:
        from team_solvers.bridge.deals import of_suit

        deals = of_suit(
            notation.read_holding(north, "north"), notation.read_holding(south, "south")
        )
        return self._play(deals, tricks, defenders_see_all=True)

    def diagram(self) -> dict[str, str]:
        deals = self.rules.deals
        rows = {SEATS[seat]: deals.holding(deals.hands[0, seat]) for seat in (NORTH, SOUTH)}
        spots = [card for card, name in zip(deals.cards, deals.names, strict=True) if name == "x"]
        ranks = " ".join(notation.RANKS[card.rank] for card in spots[::-1])
        return rows | ({"x": f"any of {ranks}"} if spots else {})


class Ending(BridgeGame):
    """`team_solvers.bridge_ending` describes the parameters."""

    TYPE = game_type(
        "python_team_ending",
        "An ending in bridge",
        dict.fromkeys((*_HANDS, "unseen", "limits", "spots"), "none")
        | {"trumps": "NT", "leader": "S", "tricks": 0, "hidden": False, "defenders_see_all": False},
        min_num_players=2,
        max_num_players=3,
    )

    @staticmethod
    def in_one_spelling(params: dict[str, Any]) -> dict[str, Any]:
        if all(params[name] == "none" for name in (*_HANDS, "unseen")):  # A finesse, by default.
            params |= {"north": "SAQ", "south": "S32", "unseen": "SKJ54"}
        given = {name: "" if own in (None, "none") else own for name, own in params.items()}
        hands = {name: notation.read_hand(given[name], name) for name in (*_HANDS, "unseen")}
        highest = max(notation.read_holding(given["spots"], "spots"), default=X)
        trumps = notation.read_trumps(given["trumps"])
        texts = {
            name: notation.written(own, LETTERS, "") * bool(own) for name, own in hands.items()
        }
        texts |= {
            "limits": ";".join(map(str, sorted(set(notation.read_limits(given["limits"]))))),
            "spots": f"x{notation.RANKS[highest]}" * (highest != X),
            "trumps": "NT" if trumps is None else LETTERS[trumps],
            "leader": SEATS[notation.read_seat(given["leader"], "leader")][0],
        }
        return params | {name: text or "none" for name, text in texts.items()}

    def make_rules(self, tricks: int, hidden: bool, defenders_see_all: bool, **texts: str) -> Play:
        from team_solvers.bridge import deals

        given = {name: "" if own == "none" else own for name, own in texts.items()}
        *known, unseen = (notation.read_hand(given[name], name) for name in (*_HANDS, "unseen"))
        deals.checked_length(known, unseen)
        highest = max(notation.read_holding(given["spots"], "spots"), default=X)

        def merged(hand: Hand) -> Hand:
            return tuple(Card(suit, rank if rank > highest else X) for suit, rank in hand)

        *known, unseen = map(merged, (*known, unseen))
        self.declarers_cards = known[SOUTH]
        if hidden:
            known[SOUTH], unseen = (), unseen + known[SOUTH]
        limits, trumps = (
            notation.read_limits(given["limits"]),
            notation.read_trumps(given["trumps"]),
        )
        dealt = deals.of_diagram(
            known, unseen, limits, trumps, notation.read_seat(given["leader"], "")
        )
        rows = {SEATS[seat]: known[seat] for seat in (NORTH, *range(len(SEATS)))} | {
            "unseen": unseen
        }
        self._diagram = {name: notation.written(own) for name, own in rows.items() if own} | {
            "trumps": "none" if trumps is None else notation.SUITS[trumps],
            "leader": SEATS[dealt.leader or SOUTH],
        }
        self._diagram |= {"limits": "; ".join(own.in_words() for own in limits)} if limits else {}
        return self._play(dealt, tricks, defenders_see_all=defenders_see_all)

    def diagram(self) -> dict[str, str]:
        return dict(self._diagram)
