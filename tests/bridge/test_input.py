"""Diagrams and records as players write them, and their mistakes."""

import sys

import numpy as np
import pytest

from support import card_play
from team_solvers import TeamSolverError, bridge_ending, recorded_ending, solve, solve_bridge

REST = {"unseen": "SKJ98765 H432 DAKQ C32"}


@pytest.mark.parametrize(
    "north",
    [
        "AQ.T9..x",
        "aq.109.-.X",
        "AQ T9 - x",
        "♠AQ ♥109 ♦— ♣x",
        "♠\ufe0fA Q  ♥\ufe0f10 9  ♣\ufe0fx",
        "♤QA♡T9♧x",
        "s:aq, h:t9, d:void, c:x",
        " Cx H9T\u00a0SAQ\n",
        "AS QS 10H 9H xC",
    ],
)
def test_every_spelling_of_a_hand_gives_one_game(north):
    pinned = {"south": "SKJ987", "west": "S65 H432", "east": "DAKQ C32"}
    assert str(bridge_ending(north, **pinned)) == str(bridge_ending("SAQ HT9 Cx", **pinned))


@pytest.mark.parametrize(
    ("diagram", "words"),
    [
        ({"north": "SAQ", "south": "SA2", "unseen": "SKJ43"}, "♠A is given twice, for South and"),
        ({"north": "SAA", "unseen": "SKJ5432"}, "given twice"),
        ({"north": "SAQ", "south": "S432", "unseen": "SKJ5"}, "cannot be equally long"),
        ({"north": "SAQ", "unseen": "SKJ5"}, "cannot be equally long"),
        ({"north": "", "unseen": "SKJ5"}, "north is empty"),
        ({"north": ""}, "north is empty"),
        ({"north": "AQ.T9"}, "all four suits"),
        ({"north": "SA1"}, "cannot read north"),
        ({"north": "Sxxxx", "unseen": "Sxxxxxxxxxxxx"}, "more than 13"),
        ({"north": "SA", "unseen": "SKQJ", "tricks": 2}, "tricks must be"),
        ({"north": "SA", "unseen": "SKQJ", "trumps": "stars"}, "trumps must be"),
        ({"north": "SA", "unseen": "SKQJ", "leader": "me"}, "leader must be"),
        ({"north": "SA", "unseen": "SKQJ", "spots": "low"}, "spots"),
        ({"north": "SA", "unseen": "SKQJ", "limits": "2 hearts"}, "cannot read the limit"),
        ({"north": "SA", "unseen": "SKQJ", "limits": "west: 1+ hearts"}, "no deal fits"),
        ({"north": "SAKQJT9", "unseen": "S8765432 HAKQJT98 DAKQJ"}, "pin the declarer's hand"),
    ],
)
def test_a_wrong_diagram_gets_one_clear_line(diagram, words):
    with pytest.raises(TeamSolverError, match=words) as refusal:
        bridge_ending(**diagram)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("game", "words"),
    [
        ("python_team_suit(north=AQ2,south=Q43)", "the Q is given twice"),
        ("python_team_suit(north=AQ1)", "cannot read north"),
        ("python_team_suit(tricks=4)", "tricks must be"),
        ("kuhn_poker", "no ending or suit combination"),
    ],
)
def test_a_wrong_game_gets_one_clear_line(game, words):
    with pytest.raises(TeamSolverError, match=words):
        solve_bridge(game)


@pytest.mark.parametrize(
    ("limits", "chance"),
    [
        ("", 1 / 2),
        ("West: 3+ points", 1.0),
        ("e: hcp 3", 0.0),
        ("west: 0-1 HCP", 0.0),
        ("east: 0 spades; w: hearts 0", 1.0),
    ],
)
def test_limits_place_the_king_for_a_finesse(limits, chance):
    # East's bare king would drop, and the declarer cannot tell it from West's guarded one.
    unseen = "SK5 H32" if "spades" in limits else "SK654"
    game = bridge_ending("SAQ", "S32", unseen=unseen, tricks=2, limits=limits)
    assert solve(game, [0]).value == pytest.approx(chance, abs=1e-6)


def test_spot_cards_are_dealt_with_the_odds_of_the_cards_that_they_stand_for():
    named, merged = (
        bridge_ending("SAQ HA", unseen="SK432 H5432 DK", spots=spots).rules.deals
        for spots in ("", "9")
    )
    assert len(named.odds) == 1680 > len(merged.odds)

    def spade_lengths(deals):
        spades = np.bitwise_count(deals.hands[:, 1] & deals.bits(suit=0))
        return np.bincount(spades, deals.odds)

    assert spade_lengths(merged) == pytest.approx(spade_lengths(named))


@pytest.mark.slow
def test_a_play_that_is_too_long_to_search_is_refused():
    south, west, north, east = map(" ".join, card_play.seeded_hands(0, 9))
    with pytest.raises(TeamSolverError, match=r"too large.*later trick"):
        bridge_ending(north, south, unseen=f"{west} {east}")


@pytest.fixture(params=["pbn", "lin"])
def record(request, tmp_path):
    path = tmp_path / f"Board 1.{request.param.upper()}"
    path.write_text(card_play.played_board(1, "H")[1][request.param], encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("cp1252", "\r\n"), ("utf-8", "\r")]
)
def test_a_record_from_windows_gives_the_same_ending(record, encoding, newline):
    clean = str(recorded_ending(record, 11))
    record.write_text(record.read_text(encoding="utf-8"), encoding=encoding, newline=newline)
    assert str(recorded_ending(record, 11, board=1)) == clean


def test_a_lin_record_may_have_a_line_for_each_card(tmp_path):
    text, games = card_play.played_board(1, "H")[1]["lin"], set()
    for spelling in (text, text.replace("|pc|", "|\npc|")):
        (tmp_path / "board.lin").write_text(spelling)
        games.add(str(recorded_ending(tmp_path / "board.lin", 11)))
    assert len(games) == 1


def test_a_wrong_record_gets_one_clear_line(record, monkeypatch):
    def refusal(*arguments, **keywords):
        with pytest.raises(TeamSolverError) as caught:
            recorded_ending(*arguments, **keywords)
        return str(caught.value)

    assert "from 1 to 13" in refusal(record, 14)
    assert "holds the boards 1" in refusal(record, 11, board=7)
    assert "pin the declarer's hand" in refusal(record, 1)
    assert "cannot read" in refusal(record.with_stem("missing"), 11)
    assert ".pbn or .lin" in refusal(record.with_suffix(".txt"), 11)
    record.write_text(record.read_text(encoding="utf-8"), encoding="utf-16")
    assert "UTF-8" in refusal(record, 11)
    monkeypatch.setitem(sys.modules, f"endplay.parsers.{record.suffix[1:].lower()}", None)
    assert "pip install" in refusal(record, 11)
