"""The command `bridge`."""

from pathlib import Path

import pytest

from support import card_play


def test_two_holdings_are_a_suit_combination(command):
    shown = command("bridge", "--north=AQ2", "--south=543", "--tricks=2", "--output=suit.json")
    assert "50.4845%" in shown.out
    assert command("evaluate", "suit.json", "--json").json["confirmed"]


def test_an_ending_is_solved_from_a_diagram(command):
    flags = "--north=AQ...", "--south=♠32", "--unseen=sK654", "--tricks=2"
    report = command("bridge", *flags, "--json").json
    assert (report["value"], report["double_dummy"]) == pytest.approx((0.5, 0.5))
    assert {own["west"] for own in report["layouts"] if own["value"]} == {"♠K6", "♠K5", "♠K4"}


def test_an_ending_is_solved_from_a_record(command):
    Path("board.lin").write_text(card_play.played_board(2, "S")[1]["lin"])
    shown = command("bridge", "board.lin", "--trick=11", "--hidden", "--spots=9")
    assert shown.status == 0 and "trumps  spades" in shown.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "--north is missing"),
        (("board.pbn",), "--trick is missing"),
        (("--north=SA", "--trick=1"), "--tricks is"),
        (("--north=SAQ", "--south=H32"), "unseen"),
        (("--north=AQ...", "--south=32..."), "unseen"),
        (("--north=SAQ", "--unseen=SAKJ432"), "given twice"),
    ],
)
def test_bad_input_is_refused_in_one_line(command, arguments, words):
    assert command("bridge", *arguments).refused(words)
