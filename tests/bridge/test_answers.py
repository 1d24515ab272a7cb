"""The line of play, the layouts and the signals, on positions from the textbooks."""

import pytest

from team_solvers import bridge_ending, solve_bridge

GUESS = {"north": "H432", "south": "SAK", "west": "S32", "east": "S4 DA CA", "unseen": "DK CK"}


def replies(lines):
    """Returns a defender's card -> the declarer's answers."""
    return {card: {own.cards[0] for own in line.following} for line in lines for card in line.cards}


def test_a_deep_finesse_covers_the_card_that_west_plays():
    answer = solve_bridge("python_team_suit(north=AJ9,south=432,tricks=2)")
    (lead,) = answer.line
    assert (lead.seat, lead.cards) == ("South", ("2",))
    assert replies(lead.following).items() >= {"x": {"9"}, "T": {"J"}, "K/Q": {"A"}}.items()
    assert "x       any of 8 7 6 5" in str(answer)
    assert answer.layouts[0].west.split().count("x") == 2


def test_restricted_choice_finesses_after_an_honour_falls():
    answer = solve_bridge("python_team_suit(north=AT987,south=K432,tricks=5)")
    wins = {(own.west, own.east) for own in answer.layouts if own.value > 0.99}
    assert ("Q/J x x", "Q/J") in wins or ("Q/J", "Q/J x x") in wins
    # 2-2 is 40.70%. Finessing gains on a bare honour, 12.43%, and loses to both, 6.78%.
    assert f"{answer.value:.1%}" == "46.3%"


def test_a_squeeze_has_an_answer_to_each_discard():
    answer = solve_bridge(bridge_ending("SAJ HK", "S2 H2 DA", "SKQ HA", "S3 H43", tricks=3))
    (lead,) = answer.line
    assert replies(lead.following) == {"♠Q": {"♥K"}, "♠K": {"♥K"}, "♥A": {"♠J"}}
    assert "    West ♥A, North ♠J; South ♥2, North ♥K" in str(answer)


def test_a_signal_is_found_where_it_changes_the_value():
    named, merged = (solve_bridge(bridge_ending(**GUESS, tricks=3, spots=own)) for own in ("", "4"))
    assert (named.value, merged.value) == pytest.approx((0, 0.5), abs=1e-4)
    assert merged.defenders_see_all.value == merged.double_dummy == 0 and not merged.signals
    (signal,) = named.signals
    assert (signal.kind, signal.seat, signal.card, signal.instead_of) == (
        "signal",
        "West",
        "♠3",
        "♠2",
    )
    assert list(signal.holdings.values()) == [1]


def test_a_mandatory_false_card_is_found():
    # Unless East drops the 9 from T 9 x, the declarer has no way to go wrong.
    answer = solve_bridge("python_team_suit(north=AJ85,south=Q432,tricks=4)")
    assert any(own.kind == "false card" and own.card == "T/9" for own in answer.signals)


def test_a_hidden_hand_gets_its_own_line():
    answer = solve_bridge(bridge_ending("SAQ", "S32", unseen="SK654", tricks=2, hidden=True))
    assert answer.hand == "♠32" and len(answer.layouts) == 6
    assert sum(own.chance * own.value for own in answer.layouts) == pytest.approx(0.5)
    assert answer.value > 0.5  # The declarer may also have the king.


def test_a_time_limit_leaves_true_bounds_and_says_so():
    game = bridge_ending("SAJ HK", unseen="SKQ32 HA432 DA", tricks=2)
    stopped, solved = solve_bridge(game, time_limit=0), solve_bridge(game)
    assert stopped.result.lower_bound <= solved.value <= stopped.result.upper_bound
    assert "(time limit)" in str(stopped)
