"""Values, against published odds, a double-dummy solver, OpenSpiel's bridge and unreduced rules."""

import random

import numpy as np
import pyspiel
import pytest

import team_solvers
from support import card_play
from team_solvers import bridge_ending, recorded_ending, solve, solve_bridge

SEATS = ("south", "west", "north", "east")


def seeds(quick, all_of_them):
    slow = (pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, all_of_them))
    return [*range(quick), *slow]


def suit(north, south, tricks):
    return f"python_team_suit(north={north},south={south},tricks={tricks})"


def assert_the_line_earns_the_value(answer):
    """With the declarer's hand known, the layouts are all deals."""
    earned = sum(layout.chance * layout.value for layout in answer.layouts)
    assert earned == pytest.approx(answer.value, abs=1e-5)


@pytest.mark.parametrize(
    ("game", "value"),
    [
        (suit("AQ2", 543, 2), "0.504845"),
        (suit("AQ2", 543, 0), "1.5048"),
        (suit(5432, 9876, 0), "0.6783"),
        (suit("aqx", "xxx", 2), "0.504845"),
    ],
)
def test_suit_combinations_have_their_published_odds(game, value):
    assert f"{solve(game, [0], tolerance=1e-8).value:.{len(value) - 2}f}" == value


def seeded_suit(seed, lengths):
    draw = random.Random(seed)
    north, south = draw.choice(lengths)
    cards = "".join(draw.sample(card_play.RANKS[1:], north + south))
    return {"north": cards[:north], "south": cards[north:], "tricks": draw.randint(0, north)}


@pytest.mark.parametrize("seed", seeds(8, 60))
def test_merging_touching_cards_keeps_a_suits_value(seed):
    options = seeded_suit(seed, [(4, 4), (5, 3), (4, 3)] + [(3, 3), (5, 2)] * (seed >= 8))
    answer, unmerged = (
        solve_bridge(suit(**options)),
        pyspiel.load_game("python_test_unmerged", options),
    )
    assert answer.value == pytest.approx(solve(unmerged, [0]).value, abs=2e-6)
    assert_the_line_earns_the_value(answer)


@pytest.mark.parametrize("seed", seeds(0, 6))
def test_dropping_dominated_cards_keeps_a_suits_value(seed):
    options = seeded_suit(seed, [(2, 2), (2, 1)])
    plain = solve(pyspiel.load_game("python_test_plain_suit", options), [0])
    assert solve(suit(**options), [0]).value == pytest.approx(plain.value, abs=2e-6)


@pytest.mark.parametrize("seed", seeds(5, 36))
def test_dropping_dominated_cards_keeps_an_endings_value(seed):
    length, pinned = 2 + (seed >= 16), seed % 2 == 1 if seed < 16 else seed < 32
    draw = random.Random(seed)
    options = {"trumps": draw.choice("NSH"), "tricks": draw.randint(0, length)}
    leader, suits = draw.randrange(4), draw.choice(["SH", "SHD"])
    south, west, north, east = map(" ".join, card_play.seeded_hands(seed, length, suits))
    shape = {"seed": seed, "length": length, "suits": suits, "leader": leader, "pinned": pinned}
    plain = pyspiel.load_game("python_test_plain_ending", options | shape)
    game = bridge_ending(
        north, south, unseen=f"{west} {east}", leader=SEATS[leader], hidden=not pinned, **options
    )
    answer, unreduced = solve_bridge(game, 1e-6), solve(plain, [0], tolerance=1e-4)
    assert unreduced.lower_bound - 2e-6 <= answer.value <= unreduced.upper_bound + 2e-6
    if pinned:
        assert_the_line_earns_the_value(answer)
    if pinned or length == 2:
        pooled = solve(plain, [1, 2], coordination="pooled")
        assert answer.defenders_see_all.value == pytest.approx(-pooled.value, abs=2e-6)
    assert answer.defenders_see_all.value <= min(answer.value, answer.double_dummy) + 2e-6


def test_with_every_hand_pinned_the_value_is_the_double_dummy_solvers():
    from endplay import dds, types

    for seed in range(200):
        draw = random.Random(seed)
        length, trumps, leader = draw.randint(1, 5), draw.choice("SHDCN"), draw.randrange(4)
        hands, deal = card_play.seeded_hands(seed, length), types.Deal()
        for seat, hand in zip(SEATS, hands, strict=True):
            deal[types.Player.find(seat)].extend(hand)
        deal.first, deal.trump = types.Player.find(SEATS[leader]), types.Denom.find(trumps)
        taken = max(tricks for _, tricks in dds.solve_board(deal))
        taken, needed = length - taken if leader % 2 else taken, draw.randint(0, length)
        pinned = dict(zip(SEATS, map(" ".join, hands), strict=True))
        game = bridge_ending(**pinned, trumps=trumps, leader=SEATS[leader], tricks=needed)
        expected = int(taken >= needed if needed else taken)
        assert solve(game, [0]).value == pytest.approx(expected), seed


@pytest.mark.parametrize("seed", seeds(3, 14))
def test_a_recorded_ending_agrees_with_openspiels_bridge(seed, tmp_path):
    states, texts = card_play.played_board(seed, "SHDCN"[seed % 5])
    left, games = 2 if seed < 12 else 3, []
    for kind, text in texts.items():
        (tmp_path / f"board.{kind}").write_text(text, encoding="utf-8")
        games.append(recorded_ending(tmp_path / f"board.{kind}", 14 - left, hidden=True))
    assert str(games[0]) == str(games[1])
    tolerance, ending = 1e-6 if left == 2 else 1e-2, team_solvers.deals(states[-left])
    theirs = solve(
        team_solvers.endgame(ending), [(seed + 1) % 4, (seed + 3) % 4], tolerance=100 * tolerance
    )
    # The slam is down already, and each of the two defenders scores 50 for each trick of theirs.
    lost = sum((own.current_player() - seed) % 2 for own in states[1 : 14 - left])
    ours = solve(games[0], [0], tolerance=tolerance)
    assert len(ending) == len(games[0].rules.values)
    assert lost + left - theirs.value / 100 == pytest.approx(ours.value, abs=2 * tolerance)


@pytest.mark.parametrize(
    "game",
    [
        suit("AJ9", 432, 2),
        "python_team_ending(north=SAJHK,unseen=SKQxxHxxxDAx,tricks=2,leader=W,trumps=H)",
        "python_team_ending(north=SAJ,unseen=SKQ32H32,defenders_see_all=True)",
    ],
)
def test_the_games_play_as_they_are_read(game, tmp_path):
    game = team_solvers.adapter.loading.load_game(game)
    pyspiel.random_sim_test(pyspiel.load_game(str(game)), num_sims=5, serialize=True, verbose=False)
    result = solve(game, [0])
    walked = f"python_team_payoffs(game={game},team=0;)"
    assert solve(walked, [0]).value == pytest.approx(result.value, abs=2e-6)
    result.save(tmp_path / "run.json")
    saved = team_solvers.load(tmp_path / "run.json")
    proven = team_solvers.evaluate(saved.game, [0], saved.team_policy, saved.opponent_policy)
    assert proven.gap <= 2e-6


def test_sparse_rules_are_read_as_others_are():
    games = [
        pyspiel.load_game("python_test_plain_ending", {"seed": 4, "sparse": own})
        for own in (False, True)
    ]
    dense, sparse = (team_solvers.info(game, [0]) for game in games)
    assert (dense.leaves, dense.infosets, dense.sequences) == (
        sparse.leaves,
        sparse.infosets,
        sparse.sequences,
    )
    assert np.ptp([solve(game, [0]).value for game in games]) < 2e-6
