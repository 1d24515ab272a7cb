"""Which form a game takes, and what its results can do."""

import math
import pickle

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as openspiel_policy

import team_solvers
from support.problems import start_run
from support.trials import stopping_after
from team_solvers.api.call import Call, Limits
from team_solvers.benchmark.patrol import Patrol, _Chase
from team_solvers.cli.main import main
from team_solvers.errors import TooLargeError
from team_solvers.problem.mixture import behaviour_mixture

KUHN, KUHN_VALUE = "python_team_kuhn(players=3,ranks=4)", -1 / 24
FORMS = {
    "factored": (KUHN, {"relaxed_seconds_per_joint": 0, "settling_iterations": 16}),
    "streamed": ("kuhn_poker(players=3)", {"lazy_least_ratio": math.inf}),
    "lazy": ("kuhn_poker(players=3)", {"lazy_least_ratio": 0}),
}


@pytest.fixture(params=FORMS)
def game(request, tune):
    name, changes = FORMS[request.param]
    tune(holds_trees=False, **changes)
    return name


def test_openspiel_agrees_with_the_guarantee(game):
    result = team_solvers.solve(game, [0, 1])
    assert result.value == pytest.approx(KUHN_VALUE, abs=1e-6)
    assert not result.team_policy.table.complete and "takes the first action" in " ".join(
        str(result).split()
    )
    device = team_solvers.correlation_device(result.team_policy, result.opponent_policy)
    gain = pyspiel.cce_dist(pyspiel.load_game(game), device, 2).dist_value
    assert gain == pytest.approx(0, abs=2e-6)


def test_bots_and_pickles_play_the_listed_plans(game):
    policy = pickle.loads(pickle.dumps(team_solvers.solve(game, [0, 1]).opponent_policy))
    bot, stack = team_solvers.make_bots(policy, 0)[2], [pyspiel.load_game(game).new_initial_state()]
    while stack:
        stack += map((state := stack.pop()).child, state.legal_actions())
        if state.current_player() == 2:
            assert policy.action_probabilities(state)[bot.step(state)] > 0


def test_a_function_is_judged_as_on_the_tree(game, tune):
    def policy(state):
        return {state.legal_actions()[len(state.information_state_string()) % 2]: 1.0}

    found = (
        team_solvers.exploitability(game, [0, 1], policy),
        team_solvers.best_response(game, [0, 1], policy).value,
    )
    tune(holds_trees=True)
    assert found[0] == pytest.approx(team_solvers.exploitability(game, [0, 1], policy))
    assert found[1] == pytest.approx(team_solvers.best_response(game, [0, 1], policy).value)


def test_a_function_leaves_no_trace_where_it_is_not_asked(game, tmp_path):
    def first(state):
        return {state.legal_actions()[0]: 1.0}

    judged = team_solvers.evaluate(game, [0, 1], first, first)
    judged.save(tmp_path / "run.json")
    assert set(team_solvers.load(tmp_path / "run.json").team_policy.plans.data) == {1.0}


def test_a_run_resumes(game):
    rough = team_solvers.solve(game, [0, 1], tolerance=0.2)
    assert team_solvers.solve(game, [0, 1], start=rough).value == pytest.approx(
        KUHN_VALUE, abs=1e-6
    )


def test_a_policy_for_another_game_is_refused(game):
    other = team_solvers.solve("python_team_liars_dice(faces=2)", [0, 1], tolerance=0.1)
    with pytest.raises(team_solvers.TeamSolverError, match="information states or actions differ"):
        team_solvers.evaluate(game, [0, 1], other)


def test_a_seed_fixes_the_plans_for_any_number_of_threads(game, tune):
    tune(seconds_worth_a_thread=0)
    one, three = (team_solvers.solve(game, [0, 1], tolerance=1e-3, threads=n) for n in (1, 3))
    assert (one.lower_bound, one.upper_bound) == (three.lower_bound, three.upper_bound)
    assert (one.team_policy.plans != three.team_policy.plans).nnz == 0


def test_the_relaxed_games_go_on_from_a_saved_start(tune):
    tune(holds_trees=False, generation_bytes_per_joint=math.inf)
    game = "python_team_leduc(ranks=3,suits=2)"
    first = team_solvers.solve(game, [0, 1], tolerance=0.05)
    again = team_solvers.solve(game, [0, 1], tolerance=0.045, start=first)
    assert again.gap <= 0.045 and again.iterations - first.iterations < first.iterations


def test_larger_groups_close_what_single_values_leave(tune):
    tune(holds_trees=False, generation_bytes_per_joint=math.inf)
    result = team_solvers.solve("python_team_kuhn(ranks=6)", [0, 1], tolerance=1e-3)
    assert result.details["chosen"] == "factored" and result.gap <= 1e-3
    assert result.lower_bound <= -0.02365 <= result.upper_bound


@pytest.mark.parametrize("team", [[0, 2], [1]])
def test_a_restricted_team_finds_the_conventions_that_local_search_misses(team, tune):
    game = "python_team_liars_dice(faces=3)"
    joints = sum(side.tree.joints for side in start_run(game, team).problem.sides)

    def solve(looks):
        tune(holds_trees=False, generation_bytes_per_joint=2**33 / (0.9 * joints))
        with stopping_after(looks) as looked:
            result = team_solvers.solve(game, team, tolerance=1e-3, time_limit=1e9)
        tune(holds_trees=True)
        judged = team_solvers.evaluate(game, team, result, result)
        assert result.lower_bound <= judged.lower_bound + 1e-12
        assert result.upper_bound >= judged.upper_bound - 1e-12
        return result, looked()

    result, looks = solve(10**9)
    assert result.gap <= 1e-3 and result.details["chosen"] == "factored"
    assert "restriction" in [own["worker"] for own in result.details["trace"]["improvements"]]
    for share in (0.5, 0.7, 0.8, 0.9, 0.97):
        solve(int(share * looks))


@pytest.mark.parametrize(
    ("name", "team"),
    [("python_team_kuhn(ranks=18)", (0, 2)), ("python_team_leduc(players=4,suits=2)", (1, 2))],
)
def test_tables_in_runs_and_dense_ones_give_the_payoffs_of_the_tree(name, team):
    def summary(problem, side):
        own, other = problem.sides[side], problem.sides[1 - side]
        played = [
            behaviour_mixture(s.tree, 1.0 + s.tree.sequence_action**2).realization(s.tree)
            for s in (own, other)
        ]
        earned = own.objective(played[1])
        assert np.allclose(own.payoffs.matrix @ played[1], earned, atol=1e-15)
        return problem.units.scale * played[0] @ earned

    factored, tree = (
        Call(name, team, "auto", Limits()).forms.factored(0),
        start_run(name, team).problem,
    )
    assert bool(len(factored.factors.sides[0].payoffs.run_end)) == ("kuhn" in name)
    assert factored.index.size == tree.index.size
    assert sorted(factored.index.infoset_keys) == sorted(tree.index.infoset_keys)
    for side in (0, 1):
        assert summary(factored, side) == pytest.approx(summary(tree, side), rel=1e-12)


def test_the_limit_counts_the_nodes_that_are_read():
    assert (
        team_solvers.solve(KUHN, [0, 1], tolerance=0.1, max_nodes=100).details["form"] == "factored"
    )
    patrol = team_solvers.solve(Patrol({"steps": 3}), [0, 1], max_nodes=100_000)
    assert (patrol.value, patrol.details["form"]) == (pytest.approx(0.5), "lazy")
    assert (
        patrol.details["nodes_read"]
        < 100_000
        < sum(start_run(Patrol({"steps": 2}), [0, 1]).problem.index.size) * 50
    )
    with pytest.raises(TooLargeError, match="max_nodes"):
        team_solvers.solve(KUHN, [0, 1], max_nodes=10)


def test_a_stream_counts_its_information_states_against_the_memory_limit(tune):
    tune(holds_trees=False, lazy_least_ratio=math.inf)
    with pytest.raises(TooLargeError, match=r"information states.*max_memory"):
        team_solvers.solve("leduc_poker", [0], max_memory=1e6 / 2**30)


def test_uniform_play_in_a_lazy_game_gets_the_declared_bound():
    game = Patrol({"steps": 3})
    solved = team_solvers.solve(game, [0, 1], max_nodes=100_000)
    judged = team_solvers.evaluate(game, [0, 1], solved, None, max_nodes=100_000)
    assert [judged.lower_bound, judged.upper_bound] == pytest.approx([0.5, 1])
    assert "exploitability" not in judged.details and "Uniform play" in judged.notes[0]
    with pytest.raises(TooLargeError):
        team_solvers.exploitability(
            game, [0, 1], openspiel_policy.UniformRandomPolicy(game), max_nodes=100_000
        )


def test_uniform_play_has_no_bound_if_the_declared_range_is_false():
    class Generous(_Chase):
        def returns(self):
            return [4 * own for own in super().returns()]

    class Understated(Patrol):
        def new_initial_state(self):
            return Generous(self)

    game = Understated({"steps": 3})
    solved = team_solvers.solve(game, [0, 1], max_nodes=100_000)
    judged = team_solvers.evaluate(game, [0, 1], solved, None, max_nodes=100_000)
    assert [judged.lower_bound, judged.upper_bound] == pytest.approx([2, math.inf])
    assert "nan" not in str(judged)


def test_a_correlation_device_keeps_uniform_play_beside_a_partial_policy(tune):
    tune(holds_trees=False, lazy_least_ratio=0)
    game = pyspiel.load_game("kuhn_poker")
    judged = team_solvers.evaluate(game, [0], team_solvers.solve(game, [0]), None)
    device = team_solvers.correlation_device(judged.team_policy, judged.opponent_policy)
    assert judged.opponent_policy.table.is_uniform
    assert device[0][1].policy_table()["2b"] == [(0, 0.5), (1, 0.5)]


def test_a_side_with_no_strategy_yet_says_what_its_bound_rests_on():
    results, options = [], {"max_nodes": 100_000, "checkpoint_seconds": 0}
    team_solvers.solve(
        Patrol({"steps": 3}), [0, 1], "auto", 0.9, checkpoint=results.append, **options
    )
    assert [len(result.notes) for result in results[:2]] == [2, 1]
    assert "range that the game declares" in results[1].notes[0]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("python_team_kuhn(ranks=1000)", "max_memory"),
        ("python_team_liars_dice(faces=12)", "public nodes"),
        ("python_team_goofspiel(ranks=6)", "max_nodes"),
        ("python_team_goofspiel(players=4,ranks=5)", "estimated"),
        ("hearts", "ending"),
        ("cursor_go(board_size=2,max_cursor_moves=4)", "too large"),
    ],
)
def test_a_hopeless_game_is_refused_with_the_way_out(name, cause):
    with pytest.raises(TooLargeError, match=cause):
        team_solvers.solve(name, [0, 1])


def test_a_lazy_game_in_which_a_trial_proves_nothing_is_refused_unless_the_user_insists(tune):
    tune(trial_nodes=0, trial_games=1)
    with pytest.raises(TooLargeError, match=r"worst payoff.*max_nodes"):
        team_solvers.solve("phantom_ttt", [0], max_memory=0.2)
    insisting = team_solvers.solve("phantom_ttt", [0], max_nodes=10**7, max_memory=0.2)
    assert insisting.iterations >= 1 and "max_memory" in insisting.details["stalled"]


def test_a_trial_lets_a_game_go_on_that_proves_something(tune):
    tune(trial_nodes=0)
    result = team_solvers.solve(Patrol({"steps": 5}), [0, 1], tolerance=0.6)
    assert result.iterations >= 4 and result.gap <= 0.6


def test_info_counts_a_factored_game_and_estimates_any_other(capsys):
    kuhn = team_solvers.info("python_team_kuhn(ranks=80)", [0, 1], max_memory=0.01)
    assert (kuhn.form, kuhn.estimated, kuhn.leaves) == ("factored", False, 13 * 80 * 79 * 78)
    seven = team_solvers.info("kuhn_poker(players=7)", [0, 2, 4])
    assert (seven.form, seven.estimated) == ("streamed", True)
    assert seven.leaves == pytest.approx(449 * math.factorial(8), rel=0.3)
    assert main(["info", "--game=euchre", "--team=0,2"]) == 0
    assert "an estimated" in (printed := capsys.readouterr().out) and "would refuse" in printed
