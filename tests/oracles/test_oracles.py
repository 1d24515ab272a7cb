import itertools

import numpy as np
import pytest

from support.problems import best_by_enumeration, earned, random_objective, start_run, team_side
from support.random_games import random_game
from team_solvers.base.budget import Budget
from team_solvers.base.tuning import Tuning
from team_solvers.errors import TeamSolverError
from team_solvers.lp import highs, model
from team_solvers.lp.polytopes import connected_infosets, find_triangle
from team_solvers.oracles.branch_and_bound import prover
from team_solvers.oracles.branch_and_bound.belief_search import BeliefSearch
from team_solvers.oracles.branch_and_bound.multipliers import TableMultipliers
from team_solvers.oracles.branch_and_bound.relaxation import Relaxation, private_ranks
from team_solvers.oracles.dominance import Reduced, without_dominated
from team_solvers.oracles.local_search import LocalSearch
from team_solvers.oracles.passes import shared_information_bound
from team_solvers.oracles.tables.dense import Tables

KUHN = "python_team_kuhn(players={},ranks={},bets={})"


def oracles_for(tree):
    timed = ["tables", "search", "dag"] if tree.timed else []
    return ["auto", "pure", *timed, *(["semi_randomized", "two_sided"] * (tree.members == 2))]


@pytest.mark.parametrize("seed", range(24))
def test_every_oracle_agrees_with_enumeration(seed):
    members = 2 + seed % 3 // 2
    game = random_game(seed, members + 1, hidden=seed % 4 / 4, timed=seed % 8 != 5, max_plans=2e4)
    run = start_run(game, range(members))
    side = run.problem.sides[0]
    objective = random_objective(side, seed)
    best = best_by_enumeration(side.tree, objective)
    assert shared_information_bound(side.tree, objective) >= best - 1e-12
    for name in oracles_for(side.tree):
        response = run.use_oracle(0, name, relaxation=seed % 2 == 0).respond(objective, Budget())
        assert response.bound == pytest.approx(best, abs=1e-7), name
        assert earned(side.tree, response.plans[0], objective) == pytest.approx(best, abs=1e-7), (
            name
        )


@pytest.mark.parametrize(
    ("game", "team"),
    [
        (KUHN.format(3, 7, 2), [0, 1]),
        (KUHN.format(3, 6, 1), [1, 2]),
        (KUHN.format(4, 4, 1), [0, 1, 3]),
        ("python_team_leduc(players=3,ranks=3)", [0, 2]),
        ("python_team_liars_dice(players=3,faces=3)", [0, 1]),
        ("python_team_goofspiel(players=3,limited=True)", [0, 1]),
        *((random_game(seed, 4, hidden=0.2, max_plans=1e9), [0, 1, 2]) for seed in range(6)),
    ],
    ids=str,
)
def test_the_search_equals_the_tables_for_any_groups_and_multipliers(game, team):
    side, other = start_run(game, team).problem.sides
    tree, whole = side.tree, Tables(side.tree)
    generator = np.random.default_rng(0)
    played = side.objective(generator.random(other.tree.joints) ** 4)
    for objective in (played, random_objective(side, 1)):
        best = whole.solve(objective, Budget(), 1)[0]
        allowed = without_dominated(Reduced.whole(tree, objective), Budget()).allowed(tree)
        exact = Tables(tree, allowed)
        value, plan = exact.solve(objective, Budget(), 2)
        assert [value, earned(tree, plan, objective)] == pytest.approx([best] * 2, abs=1e-12)
        dual = TableMultipliers(tree, private_ranks(whole), 1e9, Tuning(), Budget())
        multipliers = dual.learn(objective, Budget())
        for share, groups in enumerate(generator.integers(1, 4, (3, tree.members))):
            relaxation = Relaxation(exact, allowed, private_ranks(whole), groups, Budget())
            by_subproblem = dual.for_groups(share * multipliers, groups)
            bounds = relaxation.bounds(objective, Budget(), 1, by_subproblem)
            search = BeliefSearch(exact, bounds, objective, -np.inf, Budget(), 1e9)
            assert search.upper >= best - 1e-12
            (plan,) = search.run(np.inf)
            found = [search.upper, earned(tree, plan, objective)]
            assert found == pytest.approx([best] * 2, abs=1e-10)


def test_a_search_that_drags_on_moves_to_finer_tables(monkeypatch):
    run = start_run(KUHN.format(3, 6, 2), [0, 1])
    objective = random_objective(run.problem.sides[0], 0)
    best = run.use_oracle(0, "tables").respond(objective, Budget()).bound
    monkeypatch.setattr(
        BeliefSearch, "run", lambda search, until: setattr(search, "seconds", until)
    )
    assert run.use_oracle(0, "search").respond(objective, Budget()).bound == pytest.approx(best)


def test_a_search_tries_multipliers_before_finer_tables(monkeypatch):
    run = start_run(KUHN.format(3, 6, 2), [0, 1])
    objective = random_objective(run.problem.sides[0], 0)
    best = run.use_oracle(0, "tables").respond(objective, Budget()).bound
    bounds, search, filled = Relaxation.bounds, BeliefSearch.run, []

    def noted(relaxation, objective, budget, threads, multipliers):
        filled.append((relaxation.work, multipliers is not None))
        return bounds(relaxation, objective, budget, threads, multipliers)

    def stuck(self, until):
        return search(self) if filled[-1][1] else setattr(self, "seconds", until)

    monkeypatch.setattr(Relaxation, "bounds", noted)
    monkeypatch.setattr(BeliefSearch, "run", stuck)
    monkeypatch.setattr(prover.Prover, "_finer", lambda *_: (0, 1e15))
    assert run.use_oracle(0, "search").respond(objective, Budget()).bound == pytest.approx(best)
    work = filled[0][0]
    assert filled == [(work, False), (work, True)]


@pytest.mark.parametrize("learnt_before", [False, True])
def test_multipliers_tighten_the_tables(learnt_before):
    side, other = start_run(KUHN.format(3, 9, 1), [0, 1]).problem.sides
    tree, tables = side.tree, Tables(side.tree)
    objective = side.objective(np.random.default_rng(0).random(other.tree.joints))
    best, ranks = tables.solve(objective, Budget(), 1)[0], private_ranks(tables)
    dual = TableMultipliers(tree, ranks, 1e9, Tuning(), Budget())
    if learnt_before:
        nearby = objective + side.objective(np.random.default_rng(1).random(other.tree.joints))
        dual.learn(nearby / 2, Budget())
    multipliers = dual.for_groups(dual.learn(objective, Budget()), [3, 3])
    assert not multipliers.sum(axis=0).any()
    relaxation = Relaxation(tables, np.ones(tree.sequences, bool), ranks, [3, 3], Budget())
    plain, tightened = (
        BeliefSearch(
            tables, relaxation.bounds(objective, Budget(), 1, own), objective, -1e9, Budget(), 1e9
        ).upper
        for own in (None, multipliers)
    )
    assert best <= tightened < (best + plain) / 2


def test_a_paused_proof_goes_on_from_where_it_was(tune):
    tune(branching_slice_seconds=1e-5)
    run = start_run(KUHN.format(3, 6, 2), [0, 1])
    objective = random_objective(run.problem.sides[0], 0)
    whole = run.use_oracle(0, "tables").respond(objective, Budget())
    oracle, bounds = run.use_oracle(0, "search"), []
    for _ in range(10_000):  # Each quota is less than any one step needs.
        response = oracle.respond(objective, Budget(), whole.plans[0], 1e-5)
        bounds.append(response.bound)
        if not response.paused:
            break
    assert len(bounds) > 3 and bounds == sorted(bounds, reverse=True)
    assert bounds[-1] == pytest.approx(whole.bound, abs=1e-10)


@pytest.mark.parametrize("excess", [-1e-2, -1e-4, 1e-4, 1e-2])
def test_a_cutoff_is_the_bound_only_if_no_plan_earns_more(excess):
    run = start_run(KUHN.format(3, 6, 2), [0, 1])
    tree = run.problem.sides[0].tree
    objective = random_objective(run.problem.sides[0], 0)
    best = run.use_oracle(0, "tables").respond(objective, Budget()).bound
    response = run.use_oracle(0, "search").respond(
        objective, Budget(), tree.first_plan(), cutoff=best + excess
    )
    assert best - 1e-12 <= response.bound <= best + max(excess, 0) + 1e-9
    if excess < 0:
        assert earned(tree, response.plans[0], objective) == pytest.approx(best, abs=1e-10)


def test_a_cutoff_shortens_the_search():
    run = start_run(KUHN.format(3, 12, 1), [0, 1])
    side, other = run.problem.sides
    objective = side.objective(np.random.default_rng(0).random(other.tree.joints))
    exact, cut = run.use_oracle(0, "search"), run.use_oracle(0, "search")
    best = exact.respond(objective, Budget())
    cut.respond(objective, Budget(), best.plans[0], cutoff=best.bound + 1)
    assert cut.seconds < exact.seconds


def test_the_mip_takes_over_where_no_table_fits():
    roomy, cramped = (start_run(KUHN.format(3, 4, 1), [0, 1], max_memory=m) for m in (1, 1e-7))
    objective = random_objective(roomy.problem.sides[0], 0)
    best = roomy.oracle(0).respond(objective, Budget()).bound
    assert cramped.oracle(0).respond(objective, Budget()).bound == pytest.approx(best, abs=1e-7)
    with pytest.raises(TeamSolverError, match="oracle='auto'"):
        cramped.use_oracle(0, "tables").respond(objective, Budget())


@pytest.mark.parametrize("name", ["tables", "search", "pure", "semi_randomized", "two_sided"])
def test_an_oracle_that_is_out_of_time_still_gives_a_bound(name):
    run = start_run(KUHN.format(3, 5, 1), [0, 1])
    objective = random_objective(run.problem.sides[0], 0)
    best = run.oracle(0).respond(objective, Budget()).bound
    assert best <= run.use_oracle(0, name).respond(objective, Budget(0)).bound < np.inf


@pytest.mark.parametrize("name", ["pure", "semi_randomized"])
@pytest.mark.parametrize("polls", [0, 3, 10])
def test_a_mip_that_highs_itself_cuts_short_still_gives_a_bound(monkeypatch, name, polls):
    statuses = []

    def stop_inside(job, budget):
        del job["options"]["threads"]
        asked = itertools.count()
        outcome = highs.solve_job(job, lambda: next(asked) >= polls)
        statuses.append(outcome["status"])
        return outcome

    run = start_run(KUHN.format(3, 7, 2), [0, 1])
    objective = random_objective(run.problem.sides[0], 0)
    best = run.oracle(0).respond(objective, Budget()).bound
    monkeypatch.setattr(model, "solve_aside", stop_inside)
    response = run.use_oracle(0, name, relaxation=False).respond(objective, Budget())
    assert statuses == ["kInterrupt"]
    assert best <= response.bound < np.inf


@pytest.mark.parametrize("seed", range(12))
def test_no_oracle_is_misled_by_entries_of_very_different_sizes(seed):
    run = start_run(random_game(seed, hidden=0.6, timed=seed % 3, max_plans=2e4), [0, 1])
    side, generator = run.problem.sides[0], np.random.default_rng(seed)
    objective = random_objective(side, seed)
    if seed % 2:
        objective *= 10.0 ** generator.integers(-6, 7, len(objective))
    else:
        objective[generator.choice(np.flatnonzero(side.terminal), 2)] = -1e12
    best = best_by_enumeration(side.tree, objective)
    for name in oracles_for(side.tree):
        bound = run.use_oracle(0, name, relaxation=seed % 4 < 2).respond(objective, Budget()).bound
        assert best - 1e-14 * abs(best) <= bound <= best + 1e-6 * max(abs(best), 1), name


@pytest.mark.parametrize("seed", range(8))
def test_the_search_is_exact_for_a_tiny_objective(seed):
    run = start_run(random_game(seed, 3, hidden=0.5, max_plans=3000), [0, 1])
    side = run.problem.sides[0]
    objective = 1e-10 * random_objective(side, 0)
    bound = run.use_oracle(0, "search").respond(objective, Budget()).bound
    assert bound == pytest.approx(best_by_enumeration(side.tree, objective), rel=0, abs=1e-20)


def test_a_bound_of_highs_that_a_plan_beats_is_not_used(monkeypatch):
    run = start_run(KUHN.format(3, 4, 1), [0, 1])
    monkeypatch.setattr(model.Model, "solve_mip", lambda *_: model.MipSolution(-1e9, []))
    oracle = run.use_oracle(0, "pure", relaxation=False)
    with pytest.raises(model.HighsFailure, match="known plan beats"):
        oracle.respond(random_objective(run.problem.sides[0], 0), Budget())


def test_a_table_that_is_filled_a_few_rows_at_a_time_is_the_same(tune):
    side = team_side(KUHN.format(3, 5, 2), [0, 1])
    objective = random_objective(side, 0)
    best = Tables(side.tree).solve(objective, Budget(), 1)[0]
    tune(table_work_per_call=3.0, table_work_worth_a_thread=1.0)
    assert Tables(side.tree).solve(objective, Budget(), 2)[0] == best


@pytest.mark.parametrize("scale", [1.0, 1e9])
def test_local_search_reports_what_its_plans_earn(scale):
    side = team_side(KUHN.format(3, 5, 2), [0, 1])
    objective = random_objective(side, 2) * scale
    best = Tables(side.tree).solve(objective, Budget(), 1)[0]
    for value, plan in LocalSearch(side.tree, 0).search(objective, 20):
        assert value == pytest.approx(earned(side.tree, plan, objective), abs=1e-12 * scale)
        assert value <= best + 1e-12 * scale


def test_a_triangle_is_what_the_paper_defines():
    assert (
        find_triangle(team_side("python_team_goofspiel(players=3)", [0, 1]).tree, Budget()) is None
    )
    tree = team_side("kuhn_poker(players=3)", [0, 1]).tree
    first, sibling, own, shared = find_triangle(tree, Budget())
    connected = set(zip(*connected_infosets(tree, Budget()).tolist(), strict=True))
    assert {(first, own), (sibling, shared), (first, shared)} <= connected
    assert first != sibling and own != shared
    assert tree.infoset_parent[first] == tree.infoset_parent[sibling]
    assert tree.infoset_parent[own] == tree.infoset_parent[shared]
