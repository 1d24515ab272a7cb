"""Backward induction in Markov games, against the same games held as trees."""

import dataclasses
import random
import signal

import pyspiel
import pytest

import team_solvers
from support.random_rules import draw_markov_rules
from team_solvers.errors import TooLargeError

GOOFSPIEL = "python_team_goofspiel(players={},ranks=3)"


def in_both_forms(tune, call):
    on_the_tree = call()
    tune(holds_trees=False)
    return on_the_tree, call()


@pytest.mark.parametrize(("players", "team"), [(3, [0, 1]), (3, [1]), (4, [0, 2]), (4, [1, 2, 3])])
def test_goofspiel_has_the_value_of_its_tree(players, team, tune):
    game = GOOFSPIEL.format(players)
    tree, markov = in_both_forms(tune, lambda: team_solvers.solve(game, team))
    assert (markov.details["form"], markov.status.value) == ("markov", "optimal")
    assert markov.value == pytest.approx(tree.value, abs=1e-6)
    tune(holds_trees=True)
    judged = team_solvers.evaluate(game, team, markov, markov)
    assert judged.lower_bound == pytest.approx(markov.lower_bound, abs=1e-9)
    assert judged.upper_bound == pytest.approx(markov.upper_bound, abs=1e-9)


def mixed(state):
    draw = random.Random(state.information_state_string())
    odds = [draw.choice((0, 1, 2)) for _ in state.legal_actions()]
    odds[-1] += not any(odds)
    return {
        action: own / sum(odds) for action, own in zip(state.legal_actions(), odds, strict=True)
    }


def uniform(state):
    return dict.fromkeys(state.legal_actions(), 1 / len(state.legal_actions()))


def last(state):
    return {state.legal_actions()[-1]: 1.0}


POLICIES = [None, mixed, [(0.25, mixed), (0.75, last)]]


@pytest.mark.parametrize("seed", range(18))
def test_any_policy_is_judged_as_on_the_tree(seed, tune):
    (game, team), own, other = draw_markov_rules(seed), POLICIES[seed % 3], POLICIES[seed // 3 % 3]

    def figures():
        judged = team_solvers.evaluate(game, team, own, other)
        reply = team_solvers.best_response(game, team, other)
        earned = team_solvers.evaluate(game, team, reply.policy, other).details["expected_value"]
        details = judged.details["expected_value"], judged.details["exploitability"]
        return judged.lower_bound, judged.upper_bound, *details, reply.value, earned

    tree, markov = in_both_forms(tune, figures)
    assert markov == pytest.approx(tree, abs=1e-6)
    assert team_solvers.evaluate(game, team, own, other).details["form"] == "markov"


@team_solvers.register_rules("python_test_signal_then_guess")
@dataclasses.dataclass(frozen=True)
class SignalThenGuess(team_solvers.Rules):
    """Seat 0 hides a coin, chance tosses another, and seat 1 guesses the first."""

    shown: str = "a|b"  # What seat 1 sees of each side of the first coin.
    tossed: str = "c|d"
    players = 2

    def info(self):
        return pyspiel.GameInfo(2, 2, 2, -1.0, 1.0, 0.0, 2)

    def start(self):
        return ()

    def actor(self, moves):
        return (0, pyspiel.PlayerId.CHANCE, 1, pyspiel.PlayerId.TERMINAL)[len(moves)]

    def actions(self, moves):
        return [0, 1]

    def step(self, moves, action):
        return (*moves, action)

    def seen(self, moves, action):
        return str(action), (self.shown, self.tossed, "x|y")[len(moves)].split("|")[action]

    def payoffs(self, moves, deals):
        return [-1, 1] if moves[0] == moves[2] else [1, -1]


@pytest.mark.parametrize(
    ("shown", "tossed", "is_markov", "value"),
    [("a|b", "c|d", True, -1), ("a|a", "c|d", False, 0), ("a|a b", "b c|c", False, -0.5)],
)
def test_a_move_that_is_not_seen_for_good_ends_no_stage(shown, tossed, is_markov, value, tune):
    tune(holds_trees=False)
    game = pyspiel.load_game("python_test_signal_then_guess", {"shown": shown, "tossed": tossed})
    result = team_solvers.solve(game, [0])
    assert (result.details["form"] == "markov", result.value) == (is_markov, pytest.approx(value))


def test_a_list_that_would_be_too_long_leaves_a_gap_and_says_so(tune):
    tune(holds_trees=False, most_plan_entries=20_000)
    result = team_solvers.solve("python_team_goofspiel(ranks=4)", [0, 1])
    assert result.status.value == "stalled" and "raise the tolerance" in result.details["stalled"]
    assert result.team_policy.plans.nnz <= 20_000
    assert result.lower_bound < 0.6429073 < result.upper_bound < result.lower_bound + 0.1


def test_the_limits_count_what_is_held():
    game, limit = "python_team_goofspiel(ranks=4)", 100_000  # Its tree has two million nodes.
    assert team_solvers.info(game, [0, 1], max_nodes=limit).form == "markov"
    result = team_solvers.solve(game, [0, 1], max_nodes=limit)
    assert result.value == pytest.approx(0.6429073, abs=1e-6)
    for memory, cause in ((0.001, "the memory limit"), (0.02, "what one policy reaches")):
        with pytest.raises(TooLargeError, match=f"{cause}.*max_memory"):
            team_solvers.evaluate(game, [0, 1], uniform, max_nodes=limit, max_memory=memory)


def test_a_resumed_run_keeps_what_its_start_guarantees(tune):
    game = GOOFSPIEL.format(3)
    exact = team_solvers.solve(game, [0, 1])
    tune(holds_trees=False)
    assert team_solvers.solve(game, [0, 1], tolerance=1).gap > 0.1
    again = team_solvers.solve(game, [0, 1], tolerance=1, start=exact)
    assert again.details["form"] == "markov" and again.gap <= 1e-6


def test_a_start_that_does_not_fit_the_limits_is_not_lost():
    game = "python_team_goofspiel(ranks=4)"
    exact = team_solvers.solve(game, [0, 1], max_nodes=100_000)
    again = team_solvers.solve(game, [0, 1], max_nodes=100_000, max_memory=0.002, start=exact)
    assert again.gap == exact.gap and "max_memory" in again.details["stalled"]


def test_a_stop_says_which_policy_has_not_been_read(tune):
    tune(holds_trees=False)
    presses = [signal.SIGINT]

    def interrupting(state):
        if presses:
            signal.raise_signal(presses.pop())
        return mixed(state)

    result = team_solvers.evaluate(GOOFSPIEL.format(3), [0, 1], None, interrupting)
    (note,) = result.notes
    assert note.startswith("The run stopped before it had read the policy of the opponents")
