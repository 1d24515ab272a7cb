"""`explain`, against sums over all histories, and its page in a browser."""

import collections
import shutil

import pandas
import pyspiel
import pytest

from support.commands import KUHN, write_matching
from support.random_games import random_game
from team_solvers import TeamSolverError, explain, solve
from team_solvers.base.text import distinct_labels

HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def kuhn():
    return solve(KUHN, [0, 2])


def histories(result):
    """Yields each state with a pair of plans, and the probability of all three together."""
    for (one, (first, team)), (other, (second, opponents)) in (
        (mine, theirs)
        for mine in enumerate(result.team_policy.components)
        for theirs in enumerate(result.opponent_policy.components)
    ):
        stack = [(result.team_policy.load_game().new_initial_state(), first * second)]
        while stack:
            state, reach = stack.pop()
            yield state, (one, other), reach
            if state.is_chance_node():
                moves = state.chance_outcomes()
            elif not state.is_terminal():
                plan = team if state.current_player() in result.team else opponents
                moves = plan.action_probabilities(state).items()
            else:
                continue
            stack += [(state.child(action), reach * odds) for action, odds in moves if odds]


@pytest.mark.parametrize("seed", range(8))
def test_reach_and_values_are_the_sums_over_all_histories(seed):
    result = solve(random_game(seed, 3 + seed % 2), [0, 2], "dag_lp", 1e-9)
    taken, earned = collections.Counter(), collections.Counter()
    for state, _, reach in histories(result):
        if state.is_terminal():
            paid, replay = (
                sum(state.returns()[s] for s in (0, 2)),
                state.get_game().new_initial_state(),
            )
            for action in state.history():
                if (seat := replay.current_player()) >= 0:
                    choice = seat, replay.information_state_string(), action
                    taken[choice] += reach
                    earned[choice] += reach * paid * (1 if seat in (0, 2) else -1)
                replay.apply_action(action)
    frame = pandas.DataFrame(explain(result).records("plans"))
    frame["taken"] = frame.reach * frame.probability
    frame["earned"] = frame.taken * frame.value
    sums = frame[frame.taken > 0].groupby(["seat", "information_state", "action"]).sum()
    assert sums.taken.to_dict() == pytest.approx(dict(taken))
    assert sums.earned.to_dict() == pytest.approx(dict(earned), abs=1e-7)
    # In an equilibrium, no member gains by another action under any plan.
    for _, rows in frame.groupby(["seat", "information_state", "plan"]):
        assert (rows.reach * rows.value).max() <= rows.earned.sum() + 1e-7


def test_an_action_that_is_never_taken_has_its_value(kuhn):
    folding, calling = explain(kuhn, "3b").records()
    assert (folding["probability"], calling["probability"]) == (0, 1)
    assert folding["value"] == pytest.approx(-1) and calling["value"] >= 3


def test_beliefs_follow_bayes_rule_with_the_own_sides_plan(kuhn):
    cards = {seat: collections.defaultdict(collections.Counter) for seat in (1, 2)}
    cases = []
    for state, plans, reach in histories(kuhn):
        if state.history()[3:] == [1]:  # Seat 0 has bet.
            knows = {
                seat: (state.information_state_string(seat), plans[seat == 1]) for seat in cards
            }
            for seat, known in knows.items():
                cards[seat][known][f"Deal:{state.history()[0]}"] += reach
            cases += [(knows, reach)] * (state.history()[0] == 3)
    rows = explain(kuhn, "3", seat=0).records("beliefs")
    for seat, by_knowledge in cards.items():
        expected = collections.Counter()
        for knows, reach in cases:
            for card, chance in (own := by_knowledge[knows[seat]]).items():
                expected[card] += reach * chance / own.total() / sum(case[1] for case in cases)
        wanted = {"after": "Bet", "believer": seat, "chance_move": 1}.items()
        found = {own["outcome"]: own["probability"] for own in rows if own.items() >= wanted}
        assert found == pytest.approx(dict(expected))


def test_a_history_has_the_beliefs_of_the_cards_that_were_dealt(kuhn):
    state = pyspiel.load_game(KUHN).new_initial_state().child(0).child(3).child(1)
    rows = explain(kuhn, state).records("beliefs")
    assert rows == explain(kuhn, history=["Deal:0", 3, 1]).records("beliefs")
    wanted = {"after": None, "believer": 1, "chance_move": 1}.items()
    found = {own["outcome"]: own["probability"] for own in rows if own.items() >= wanted}
    assert found == pytest.approx(dict.fromkeys(["Deal:0", "Deal:1", "Deal:2"], 1 / 3))


def test_a_one_time_pad_is_a_convention_of_one_bit_that_leaks_none():
    found = explain(solve("python_team_coin", [0, 1], "dag_lp"))
    first, second = found.records("conventions")
    for own in (first, second):
        assert (own["seat"], own["partner"], own["after"]) == (0, 1, ())
        assert (own["partner_bits"], own["opponent_bits"]) == pytest.approx((1, 0))
    assert first["states_by_plan"][1] == second["states_by_plan"][2]
    assert "seat 1 learns 1.00 bits" in str(found)


def test_a_simultaneous_move_is_explained_for_each_seat():
    result = solve("goofspiel(num_cards=3,players=3,imp_info=True)", [0, 1])
    for seat in range(3):
        rows = explain(result, history=[0], seat=seat).records()
        assert {own["seat"] for own in rows} == {seat} and len(rows) == 3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"state": "3pbb!"}, "did you mean '3pbb'"),
        ({"state": "3", "seat": 1}, "no information state of seat 1"),
        ({"state": "3", "history": [0]}, "either state"),
        ({"history": [0, 1]}, "chance is to move"),
        ({"history": [0, 0]}, "cannot play the history"),
        ({"history": [0, 1, 2], "seat": 2}, "seat 0 is to move"),
        ({"history": [2, 0, 1, "Bet", "Bet"]}, "never lead to this history"),
        ({"max_nodes": 9}, "raise max_nodes"),
    ],
)
def test_a_wrong_question_gets_one_clear_line(kuhn, arguments, words):
    with pytest.raises(TeamSolverError, match=words):
        explain(kuhn, **arguments)


def test_labels_that_are_cut_still_differ():
    texts = ["a" * 50 + middle + "b" * 50 for middle in ("1", "2", "", " \n1", "\n1")] + ["c" * 99]
    labels = distinct_labels(texts, 20)
    assert len(set(labels.values())) == len(texts)
    assert len(labels[texts[0]]) < 50 and len(labels[texts[-1]]) == 20


def test_a_games_words_stay_text(tmp_path):
    found = explain(solve(write_matching(tmp_path / "game.efg", HOSTILE, "\x1b[2J"), [0, 1]))
    assert "<img" not in found._repr_html_() and "\x1b" not in str(found)


@pytest.mark.slow
def test_a_reader_can_click_through_the_page(kuhn, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("it needs chromium on the PATH")
    explain(kuhn).save_html(tmp_path / "kuhn.html")
    hostile = solve(write_matching(tmp_path / "game.efg", HOSTILE, "</details>é"), [0, 1])
    explain(hostile).save_html(tmp_path / "hostile.html")
    with playwright.sync_playwright() as driver:
        page, requests = driver.chromium.launch(executable_path=chromium).new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "kuhn.html").as_uri())
        state = page.locator("details:has(> summary > code:text-is('2p'))")
        assert not state.is_visible()
        page.get_by_text("seat 0 to move").first.click()
        page.locator("summary:visible", has_text="Pass: seat 1 to move").click()
        state.locator("summary").click()
        printed = str(explain(kuhn, "2p")).split()
        assert state.inner_text().split()[-len(printed) :] == printed
        page.goto((tmp_path / "hostile.html").as_uri())
        assert HOSTILE in (text := page.inner_text("body")) and "</details>é" in text
        assert not page.locator("img").count() and len(requests) == 2
