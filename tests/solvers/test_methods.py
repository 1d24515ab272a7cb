"""Every method against brute force, published values and the others."""

import itertools

import numpy as np
import pyspiel
import pytest

import team_solvers
from support import brute_force
from support.random_games import random_game
from team_solvers import Status, TeamSolverError, evaluate, solve
from team_solvers.lp.model import MipSolution, Model
from team_solvers.regret.matching import RULES

KUHN = "kuhn_poker(players=3)"
KUHN_VALUES = {(1, 2): 5 / 132, (0, 2): 7 / 264, (0, 1): -1 / 24}
EXACT_METHODS = ("auto", "dcg", "cg", "dag_lp")


def assert_proven(game, team, result, value):
    """The bounds are those of the returned policies, and hold the value between them."""
    lower = brute_force.guaranteed(game, team, result.team_policy.components)
    upper = brute_force.best_response(game, team, result.opponent_policy.components)
    assert (result.lower_bound, result.upper_bound) == pytest.approx((lower, upper), abs=1e-7)
    assert result.lower_bound - 1e-8 <= value <= result.upper_bound + 1e-8


def random_case(seed):
    players, team = [(3, [0, 1]), (4, [0, 2]), (4, [0, 1, 3]), (3, [1]), (2, [0, 1])][seed % 5]
    options = {"simultaneous": seed % 7 == 3, "general_sum": seed % 3 == 1 or players == len(team)}
    return random_game(seed, players, hidden=seed % 4 / 4, max_plans=3e4, **options), team


@pytest.mark.parametrize(
    "seed", [*range(15), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(15, 200))]
)
def test_methods_agree_with_brute_force(seed):
    game, team = random_case(seed)
    value = brute_force.value(game, team)
    for method, tolerance in [*((method, 1e-6) for method in EXACT_METHODS), ("dag_cfr", 1e-3)]:
        result = solve(game, team, method, tolerance, seed=seed)
        assert result.status is Status.OPTIMAL, method
        assert_proven(game, team, result, value)


@pytest.mark.parametrize("seed", range(4))
def test_a_game_that_cannot_be_timed_falls_to_cg(seed):
    game, team = random_game(seed, 3 + seed % 2, timed=False, max_plans=3e4), [0, 1]
    result = solve(game, team)
    assert (result.details["chosen"], result.status) == ("cg", Status.OPTIMAL)
    assert_proven(game, team, result, brute_force.value(game, team))
    for method in ("dcg", "dag_lp", "dag_cfr"):
        with pytest.raises(TeamSolverError, match=r"cannot be timed.*method='cg'"):
            solve(game, team, method)
    with pytest.raises(TeamSolverError, match="oracle='pure'"):
        solve(game, team, "cg", oracle="tables")


@pytest.mark.parametrize("method", EXACT_METHODS)
@pytest.mark.parametrize(
    ("game", "team", "value"),
    [
        *((KUHN, team, value) for team, value in KUHN_VALUES.items()),
        ("kuhn_poker", [0], -1 / 18),
        ("python_team_goofspiel(players=3,limited=True)", [0, 1], 0.2524217),
        ("tiny_hanabi", [0, 1], 20),
    ],
    ids=str,
)
def test_known_values(game, team, value, method):
    result = solve(game, team, method)
    assert result.status is Status.OPTIMAL
    assert result.value == pytest.approx(value, abs=2e-6)


@pytest.mark.parametrize(
    ("game", "team", "value", "chosen"),
    [
        ("leduc_poker", [0], -0.0856064, "dag_cfr+lp"),
        ("python_team_leduc(players=3,bets=1,ranks=4,suits=3)", [0, 2], 0.1826448, "dag_cfr+lp"),
        ("python_team_kuhn(players=3,ranks=8,bets=3)", [0, 1], 0.0071697, "dcg"),
        ("python_team_kuhn(players=3,ranks=13)", [0, 1], -0.0123220, "dcg"),
        ("python_team_kuhn(players=4,ranks=5)", [0, 1, 2], -0.03, "dcg"),
    ],
    ids=str,
)
def test_auto_chooses_from_the_structure(game, team, value, chosen):
    result = solve(game, team)
    assert (result.status, result.details["chosen"]) == (Status.OPTIMAL, chosen)
    assert result.value == pytest.approx(value, abs=2e-6)


def test_auto_needs_no_lp_for_a_loose_tolerance():
    assert solve("leduc_poker", [0], tolerance=0.1).details["chosen"] == "dag_cfr"


def test_dcg_solves_a_lone_player_and_an_opposing_team_bit_by_bit():
    assert solve("leduc_poker", [0], "dcg").value == pytest.approx(-0.0856064, abs=2e-6)
    game = "python_team_kuhn(players=4,ranks=5)"
    assert solve(game, [0, 1], "dcg").value == pytest.approx(solve(game, [0, 1]).value, abs=2e-6)


@pytest.mark.parametrize(
    ("method", "oracle", "relaxation"),
    [
        *itertools.product(["dcg", "cg"], ["pure", "semi_randomized", "two_sided"], [False, True]),
        ("cg", "dag", False),
        ("cg", "leaves", False),
    ],
)
def test_the_published_variants_solve_with_one_proof_an_iteration(method, oracle, relaxation):
    options = {"seeding": 0} if method == "cg" else {}
    result = solve(
        KUHN, [0, 1], method, published=True, oracle=oracle, relaxation=relaxation, **options
    )
    assert result.value == pytest.approx(-1 / 24, abs=1e-6)
    assert result.details["oracle"] == oracle
    assert result.details["proofs"] == result.iterations > 1


def test_dcg_takes_fewer_iterations_than_cg_on_a_deep_game():
    game, options = "python_team_leduc(players=3,ranks=2,bets=1)", {"oracle": "dag"}
    dcg = solve(game, [0, 1], "dcg", published=True, **options)
    cg = solve(game, [0, 1], "cg", published=True, seeding=0, **options)
    assert dcg.value == pytest.approx(cg.value, abs=2e-6)
    assert 2 * dcg.iterations < cg.iterations


@pytest.mark.parametrize("published", [False, True])
def test_fictitious_play_closes_in_with_proven_bounds(published):
    game, team = pyspiel.load_game("python_team_coin"), [0, 1]
    options = {"method": "fictitious_play", "published": published}
    early, late = (solve(game, team, tolerance=0, iterations=count, **options) for count in (1, 40))
    assert (early.status, early.iterations) == (Status.ITERATION_LIMIT, 1)
    assert late.gap < early.gap / 4
    assert late.details["oracle"] == "semi_randomized" or not published
    for result in (early, late):
        assert_proven(game, team, result, brute_force.value(game, team))


def test_fictitious_play_reaches_a_tolerance_or_else_ends_by_itself():
    loose = solve(KUHN, [0, 2], "fictitious_play", 0.05)
    assert loose.status is Status.OPTIMAL and loose.lower_bound < 7 / 264 < loose.upper_bound
    assert solve("kuhn_poker", [0], "fictitious_play").iterations == 1000


def test_seeding_saves_iterations():
    seeded, bare = (solve(KUHN, [0, 2], "cg", published=True, seeding=n) for n in (None, 0))
    assert seeded.details["oracle"] == "semi_randomized"
    assert seeded.iterations < bare.iterations


@pytest.mark.parametrize("rule", RULES)
def test_every_regret_rule_converges(rule):
    result = solve(KUHN, [0, 2], "dag_cfr", 1e-3, rule=rule, iterations=5000)
    assert result.status is Status.OPTIMAL
    assert result.lower_bound - 1e-12 <= 7 / 264 <= result.upper_bound + 1e-12


@pytest.mark.parametrize("lp_solver", ["primal", "dual", "ipx"])
def test_every_lp_solver_gives_the_value(lp_solver):
    assert solve(KUHN, [0, 2], "dag_lp", lp_solver=lp_solver).value == pytest.approx(7 / 264)


@pytest.mark.parametrize(("limited", "value"), [(False, 0.2534392), (True, 0.2524217)])
def test_the_correlation_lp_is_exact_on_goofspiel(limited, value):
    result = solve(f"python_team_goofspiel(players=3,limited={limited})", [0, 1], "correlation_lp")
    assert result.status is Status.OPTIMAL
    assert result.value == pytest.approx(value, abs=2e-6)


def test_the_correlation_lp_is_exact_wherever_it_applies():
    outcomes = []
    for seed in range(12):
        game = random_game(seed, 3 + seed % 2, chance=seed % 3 == 0, max_plans=3e4)
        try:
            result = solve(game, [0, 1], "correlation_lp")
        except TeamSolverError as error:
            assert "not triangle-free" in str(error)
            outcomes.append(None)
        else:
            assert_proven(game, [0, 1], result, brute_force.value(game, [0, 1]))
            outcomes.append(result.status)
    assert set(outcomes) == {None, Status.OPTIMAL}


@pytest.mark.parametrize(
    ("team", "support", "value"),
    [
        ((0, 2), 1, 0.0018),
        ((0, 2), 2, 0.0246),
        ((0, 2), 3, 0.0265),
        ((1, 2), 1, 0.0208),
        pytest.param((1, 2), 2, 0.0379, marks=pytest.mark.slow),
    ],
)
def test_fixed_support_gives_the_papers_table(team, support, value):
    result = solve(KUHN, team, "fixed_support", support=support)
    assert result.value == pytest.approx(value, abs=5e-5)
    assert len(result.team_policy.weights) <= support
    assert result.details["support_upper_bound"] == pytest.approx(result.value, abs=1e-6)
    assert result.upper_bound == pytest.approx(KUHN_VALUES[team], abs=1e-6)
    assert result.status is (Status.OPTIMAL if result.gap <= 1e-6 else Status.FINISHED)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("correlation_lp", {}),
        ("fixed_support", {"support": 2}),
        ("cg", {"oracle": "semi_randomized"}),
        ("dcg", {"oracle": "two_sided"}),
    ],
)
def test_what_is_defined_for_two_members_names_another_way(method, options):
    with pytest.raises(TeamSolverError, match=r"defined for .*two.*'auto'"):
        solve("python_team_kuhn(players=4,ranks=4)", [0, 1, 2], method, **options)


@pytest.mark.parametrize("method", ["dag_cfr", "dag_lp"])
def test_a_dag_past_the_memory_limit_is_refused(method):
    with pytest.raises(TeamSolverError, match=r"memory limit of 0\.05 GiB; use method='dcg'"):
        solve("python_team_kuhn(players=3,ranks=12)", [0, 1], method, max_memory=0.05)


def test_info_measures_the_dag_or_bounds_it():
    small = team_solvers.info(KUHN, [0, 1])
    assert (small.leaves, small.sequences, small.team.dag_complete) == (312, (33, 33, 33), True)
    assert small.team.dag_edges == solve(KUHN, [0, 1], "dag_lp").details["dag_arcs"]
    wide = team_solvers.info("python_team_kuhn(players=3,ranks=13)", [0, 1], max_memory=0.01)
    assert (wide.team.joint_sequences, wide.team.dag_complete) == (2211, False)


def test_a_flow_that_needs_too_many_plans_gets_as_many_as_fit(tune):
    game, options = "python_team_kuhn(players=3,ranks=6)", {"iterations": 30, "tolerance": 1e-9}
    free = solve(game, [0, 1], "dag_cfr", **options)
    tune(most_plan_entries=300)
    capped = solve(game, [0, 1], "dag_cfr", **options)
    judged = evaluate(game, [0, 1], capped.team_policy)
    assert capped.lower_bound == pytest.approx(judged.lower_bound, abs=1e-12)
    assert capped.team_policy.plans.nnz <= 300 < free.team_policy.plans.nnz
    assert free.lower_bound - 0.02 < capped.lower_bound < free.lower_bound


def test_fixed_support_words_its_bound_for_the_plans_that_it_searched():
    # With one plan in which both members randomise, this team can earn 0.0236.
    result = solve(KUHN, [0, 2], "fixed_support", support=1)
    assert result.details["support_upper_bound"] < 0.002
    assert "1 plan in which only the first member randomises" in " ".join(str(result).split())


@pytest.mark.parametrize("game", [KUHN, "python_team_kuhn(players=4,ranks=4)"])
def test_a_stopped_fixed_support_guarantees_what_uniform_play_does(game, monkeypatch):
    def out_of_time(model, budget, *arguments):
        monkeypatch.setattr(budget, "_deadline", budget._started + budget.elapsed)
        return MipSolution(np.inf, [])

    monkeypatch.setattr(Model, "solve_mip", out_of_time)
    result = solve(game, [0, 2], "fixed_support", support=2)
    assert result.status is Status.TIME_LIMIT
    assert result.value == pytest.approx(evaluate(game, [0, 2], None).value, abs=1e-9)
