"""`deals` gives every deal that fits, with its true weight, or refuses."""

import itertools
import random

import pyspiel
import pytest
from open_spiel.python.algorithms import evaluate_bots

import team_solvers
from support.enumeration import assert_deals_are, every_history, shares, views
from support.scripted import scripted_game
from team_solvers import TeamSolverError, deals, endgame, solve
from team_solvers.adapter.loading import load_game
from team_solvers.benchmark.suites.every_game import ROWS
from team_solvers_games.base import replayed
from team_solvers_games.replay import state_after

# With their usual parameters these have too many histories, or hide nothing.
SMALL = [
    "bargaining(max_turns=3,max_num_instances=60)",
    "leduc_poker(suit_isomorphism=true)",
    "oh_hell(num_suits=2,num_cards_per_suit=4,num_tricks_fixed=1)",
    "python_liars_poker(hand_length=2,num_digits=2)",
    "repeated_leduc_poker(num_hands=2)",
    "universal_poker(numRanks=3,numSuits=2,numHoleCards=2,stack=400 400)",
]
# Their deals are checked below, or their chance is too wide for any enumeration.
WIDE = ("bridge", "cribbage", "euchre", "hearts", "solitaire", "python_block_dominoes")
MAY_REFUSE = "hidden from others|cannot be told from"


def hides_chance(name):
    kind = next(own for own in pyspiel.registered_games() if own.short_name == name)
    listed = kind.chance_mode != pyspiel.GameType.ChanceMode.DETERMINISTIC
    hidden = kind.information == pyspiel.GameType.Information.IMPERFECT_INFORMATION
    return listed and hidden and name not in (*WIDE, "python_team_dominoes")


def positions(game, seed, most):
    """Yields the first positions of a random episode."""
    state, draw = game.new_initial_state(), random.Random(seed)
    while most and not (state.is_terminal() or state.is_simultaneous_node()):
        if not state.is_chance_node():
            most -= 1
            yield state
        state = state.child(draw.choice(state.legal_actions()))


def check_against_enumeration(name, seeds, most_histories):
    try:
        game = load_game(name)
    except TeamSolverError:
        pytest.skip("no solver takes this game")
    checked = 0
    for position in (own for seed in seeds for own in positions(game, seed, 3 + len(seeds))):
        if (pairs := every_history(position, most_histories)) is None:
            continue
        checked += 1
        try:
            found = assert_deals_are(position, pairs)
        except TeamSolverError as error:
            assert any(words in str(error) for words in MAY_REFUSE.split("|"))
        else:
            assert {views(own) for own in deals(position, 3)} <= set(map(views, found))
    if not checked:
        pytest.skip("too many histories")


GAMES = [row.game for row in ROWS if hides_chance(row.label)] + SMALL


@pytest.mark.parametrize("name", GAMES)
def test_small_positions_of_every_game_equal_plain_enumeration(name):
    check_against_enumeration(name, [0], 1500)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [*GAMES, "oh_hell(num_suits=2,num_cards_per_suit=4,num_tricks_fixed=2)"]
)
def test_more_positions_of_every_game_equal_plain_enumeration(name):
    check_against_enumeration(name, range(1, 5), 700_000 if "oh_hell" in name else 200_000)


def test_hands_that_can_only_change_together_all_vary():
    game, bids = pyspiel.load_game("tiny_bridge_4p"), [2, 4]
    position = replayed(game, [27, 4, 8, 10, *bids])
    assert len(assert_deals_are(position, every_history(position, 20_000))) == 28 * 15 * 6
    assert len({views(own) for own in deals(position, 40)}) == 40


def late_position(name, left, seed):
    game, draw = pyspiel.load_game(name), random.Random(seed)
    state = game.new_initial_state()
    while not state.is_terminal():
        state.apply_action(draw.choice(state.legal_actions()))
    return replayed(game, state.history()[:-left])


def renamings(position, cards, steps):
    """Returns every legal history in which these cards change places at these steps."""
    found = []
    for order in itertools.permutations(cards):
        names = dict(zip(cards, order, strict=True))
        moves = enumerate(position.history())
        try:
            own = [names.get(move, move) if step in steps else move for step, move in moves]
            found.append((state_after(position.get_game(), own), 1.0))
        except ValueError:
            continue
    return found


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "name", ["hearts(pass_cards=false)", "oh_hell(num_cards_per_suit=4,num_tricks_fixed=5)"]
)
def test_the_last_tricks_equal_all_orders_of_the_unseen_cards(name, seed):
    position = late_position(name, 5, seed)
    history = position.history()
    deal = range(1, 53) if "hearts" in name else range(2, 17)  # Of oh_hell, without the trump card.
    played = history[deal.stop + ("oh_hell" in name) * 4 :]
    unseen = [history[step] for step in deal if history[step] not in played]
    assert_deals_are(position, renamings(position, unseen, deal))


def test_a_rule_about_several_cards_together_bars_none_of_them():
    def legal(seat, cards, moves):  # Seat 0 may boast with two odd cards, or two even ones.
        return [0, 1] if (cards[0] + cards[1]) % 2 == 0 else list(cards[:2])

    game = scripted_game(deck=7, seen_by=[[0], [0], [1], [1]], turns=[0, 1], legal=legal)
    position = replayed(game, [2, 4, 3, 5, 0])
    found = assert_deals_are(position, every_history(position, 10_000))
    holdings = {frozenset(own.history()[:2]) for own in found}
    assert {frozenset({3, 5}), frozenset({0, 3})} <= holdings
    sampled = {frozenset(own.history()[:2]) for own in deals(position, len(found) // 3)}
    assert len(sampled) > len(holdings) / 2


def test_who_leads_a_heart_may_hold_the_queen_where_the_rules_allow():
    game = pyspiel.load_game("hearts(pass_cards=false,can_lead_hearts_instead_of_qs=true)")
    # North wins the first trick with the ace of clubs, and then has only hearts to lead.
    hands = [[48, *range(6, 52, 4)], [], [], []]
    rest = [card for card in range(52) if card not in hands[0]]
    hands[1:] = (rest[seat::3] for seat in range(3))
    state = replayed(game, [0, *itertools.chain(*zip(*hands, strict=True))])
    while len(state.history()) < 53 + 5:
        state.apply_action(state.legal_actions()[0])
    # Its eleven other cards are any of the twelve hearts, or the queen of spades and ten of them.
    with_queen = [43 in own.history()[1:53:4] for own in deals(state, 300)]
    assert sum(with_queen) / 300 == pytest.approx(66 / (12 + 66), abs=0.07)


def test_a_card_that_lies_face_down_is_not_taken_for_the_stock():
    def payoff(cards, moves):  # Seat 0 guesses whether its card beats the one on the table.
        return float((cards[0] > cards[2]) == moves[0])

    game = scripted_game(deck=5, seen_by=[[0], [1], []], turns=[0], payoff=payoff)
    found = deals(replayed(game, [0, 1, 2]))
    assert len(found) == 5 * 4 * 3
    assert solve(endgame(found), [0]).value == pytest.approx(4 / 5, abs=1e-6)
    hole_cards = deals(replayed(pyspiel.load_game("blackjack"), [1, 2, 3, 4]))
    assert len(hole_cards) == 49


@pytest.mark.parametrize("deck", [None, 6])
def test_a_public_sum_of_private_draws_stays(deck):
    def told(cards):
        return sum(cards) if len(cards) == 3 else ""

    game = scripted_game(deck=deck, sides=6, seen_by=[[0], [1], []], turns=[0, 1], told=told)
    position = replayed(game, [1, 2, 4])
    found = assert_deals_are(position, every_history(position, 10_000))
    assert len(found) > 10 and {sum(own.history()) for own in [*found, *deals(position, 4)]} == {7}


def test_cards_that_look_alike_do_not_join_their_holders_hands():
    game = scripted_game(deck=6, seen_by=[[0], [1]], turns=[0, 1], face=lambda card: card // 2)
    position = replayed(game, [0, 1])
    assert len(assert_deals_are(position, every_history(position, 1000))) == 30


def test_a_forced_move_that_shows_nothing_is_hidden_too():
    def legal(seat, cards, moves):
        return [cards[0]] if seat == 0 else [0, 1]

    game = scripted_game(sides=3, seen_by=[[0]], turns=[0, 1], legal=legal, secret=[0])
    with pytest.raises(TeamSolverError, match=r"move 2, by seat 0, is hidden"):
        deals(replayed(game, [1, 1]))


def test_a_move_that_is_chances_in_another_deal_is_refused():
    game = pyspiel.load_game("restricted_nash_response(game=kuhn_poker())")
    for history in ([1, 0, 1], [0, 0, 1, 0]):
        with pytest.raises(TeamSolverError, match="cannot be told from one that chance makes"):
            deals(replayed(game, history))


def test_a_played_domino_stays_in_its_hand():
    position = next(itertools.islice(positions(load_game("python_block_dominoes"), 0, 9), 2, None))
    found = deals(position, 5)
    assert len(set(map(views, found))) == 5
    assert {tuple(own.history()[14:]) for own in found} == {tuple(position.history()[14:])}


def test_a_sample_of_a_list_keeps_the_weights_on_average():
    def told(cards):
        return sum(cards) % 2 if len(cards) == 3 else ""

    game = scripted_game(sides=4, loaded=True, seen_by=[[0], [1], []], turns=[0], told=told)
    position = replayed(game, [3, 3, 3])

    def mean_first_die(found):
        pairs = zip(found, found.weights, strict=True)
        return sum(own.history()[0] * weight for own, weight in pairs) / sum(found.weights)

    means = [mean_first_die(deals(position, 20, seed)) for seed in range(8)]
    assert sum(means) / 8 == pytest.approx(mean_first_die(deals(position)), abs=0.1)
    assert len(shares((own, 1) for own in deals(position))) > 1


@pytest.mark.parametrize("bids", range(1, 9))
@pytest.mark.parametrize("name", ["euchre", "euchre(allow_lone_defender=true)"])
def test_every_stage_of_euchre_has_deals(name, bids):
    game, draw = pyspiel.load_game(name), random.Random(bids)
    state, stages = game.new_initial_state(), []
    while not state.is_terminal():
        moves, bid = state.legal_actions(), len(state.history()) - 21
        stages += [state] * (bid >= bids)
        state = state.child(
            moves[0] if 0 < bid < bids else moves[-1] if bid == bids else draw.choice(moves)
        )
    for position in (draw.choice(stages[:4]), draw.choice(stages[4:-4])):
        found = deals(position, 4)
        public = [move for move in position.history()[22:] if move >= 24]
        assert len(found) == 4
        assert all([move for move in own.history()[22:] if move >= 24] == public for own in found)


def test_the_dealer_of_euchre_remembers_its_discard(tmp_path):
    late = (late_position("euchre", 6, seed) for seed in itertools.count())
    position = next(own for own in late if "discard" in str(own))
    found, dealer = deals(position, 150), position.history()[0]
    step = next(at for at, move in enumerate(position.history()) if at > 21 and move < 24)
    game = endgame(found)
    starts = list(map(game.new_initial_state().child, range(len(found))))
    pairs = zip(starts, found, strict=True)
    known = {(own.information_state_string(dealer), inner.history()[step]) for own, inner in pairs}
    assert len(known) == len(dict(known)) > len({views(own)[dealer] for own in found})

    team = sorted([dealer, (dealer + 2) % 4])
    result = solve(game, team)
    assert "imperfect_recall" not in result.details
    result.save(tmp_path / "run.json")
    saved = team_solvers.load(tmp_path / "run.json")
    assert team_solvers.evaluate(saved.team_policy.load_game(), team, saved, saved).gap < 1e-6
    # The plans also play on the original game's states, and OpenSpiel's C++ sees the same strings.
    bots = team_solvers.make_bots(saved.team_policy) | team_solvers.make_bots(saved.opponent_policy)
    for inner in found[:20]:
        evaluate_bots.evaluate_bots(inner.clone(), [bots[seat] for seat in range(4)], random)
    device = team_solvers.correlation_device(result.team_policy, result.opponent_policy)
    assert pyspiel.cce_dist(game, device, player=(dealer + 1) % 4).dist_value < 1e-5


@pytest.mark.parametrize("made", [0, 1])
def test_an_ending_remembers_a_move_made_before_it_or_in_it(made):
    def payoff(cards, moves):  # Seat 0 must repeat a move that depends on its card.
        return float(moves[0] == moves[1] == cards[0])

    def view(seat, cards, moves):
        return f"card {cards}" if not moves else "again"

    game = scripted_game(sides=2, seen_by=[[0]], turns=[0, 0], payoff=payoff, view=view)
    states = [replayed(game, [card, card][: 1 + made]) for card in (0, 1)]
    assert solve(game, [0]).value == pytest.approx(1 / 2, abs=1e-6)
    result = solve(endgame(states), [0])
    assert result.value == pytest.approx(1, abs=1e-6)
    plan = result.team_policy.components[0][1]
    assert [plan.action_probabilities(replayed(game, [at, at]))[at] for at in (0, 1)] == [1, 1]
