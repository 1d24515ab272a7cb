"""Forces each form on small games, stops at random, and checks the bounds by brute force."""

import contextlib
import math
import random
from fractions import Fraction

import pytest

import team_solvers
from support import brute_force
from support.random_rules import draw_markov_rules, draw_rules
from support.trials import draw_game, stopping_after
from team_solvers.base import tuning

NOISE = 1e-9
HASTY = {"settling_iterations": 16, "equal_weight_iterations": 4, "most_plans": 32}
LOCAL_OPTIMUM = ("relaxed games alone", 286)  # Only the exact methods get past it.
FORMS = {
    "factored": {"relaxed_seconds_per_joint": 0},
    "relaxed games alone": {"generation_bytes_per_joint": math.inf},
    "streamed": {"lazy_least_ratio": math.inf},
    "lazy": {"lazy_least_ratio": 0},
    "markov": {},
}


def check(game, team, result):
    policies = result.team_policy.components, result.opponent_policy.components
    try:
        lower, upper = brute_force.exact_bounds(game, team, *policies)
    except MemoryError:  # One game in five has too many plans.
        with tuning.overridden(holds_trees=True):
            proven = team_solvers.evaluate(game, team, result, result)
        lower, upper = proven.lower_bound, proven.upper_bound
    assert result.lower_bound <= lower + Fraction(NOISE)
    assert result.upper_bound >= upper - Fraction(NOISE)
    for now in result.history:
        assert now.lower_bound - NOISE <= upper and now.upper_bound + NOISE >= lower
    return lower, upper


def trial(form, seed, folder):
    is_factored = form in ("factored", "relaxed games alone")
    # Of the awkward games, those with ordinary payoffs.
    game, team = draw_rules(seed) if is_factored else draw_game(7 * seed)
    game, team = draw_markov_rules(seed) if form == "markov" else (game, team)
    plain, draw = team_solvers.solve(game, team), random.Random(seed)
    looks = int(2 ** draw.uniform(5, 10)) if seed % 2 else None
    tolerance = 0.02 if form == "relaxed games alone" and not looks else 1e-6
    # Hasty games start anew with more effort before a stop, but would not close the gap alone.
    hasty = HASTY if tolerance == 1e-6 else {}
    with tuning.overridden(holds_trees=False, **FORMS[form], **hasty):
        with stopping_after(looks) if looks else contextlib.nullcontext():
            result = team_solvers.solve(game, team, "auto", tolerance, time_limit=1e9, seed=seed)
        lower, upper = check(game, team, result)
        assert lower - 1e-6 <= plain.value <= upper + 1e-6
        if looks:
            return
        assert result.details["form"] == ("factored" if is_factored else form)
        if (form, seed) == LOCAL_OPTIMUM:
            assert "raise max_memory" in result.details["stalled"]
            return
        assert result.gap <= tolerance
        result.save(folder / "run.json")
        saved = team_solvers.load(folder / "run.json", game)
        judged = team_solvers.evaluate(game, team, saved, saved, tolerance=1e-3)
    check(game, team, judged)
    assert [judged.lower_bound, judged.upper_bound] == pytest.approx([lower, upper], abs=tolerance)
    on_the_tree = team_solvers.evaluate(game, team, saved, saved)
    assert [on_the_tree.lower_bound, on_the_tree.upper_bound] == pytest.approx(
        [lower, upper], abs=1e-6
    )


@pytest.mark.parametrize("seed", [*range(12), 272])  # In the last, no player ever moves.
@pytest.mark.parametrize("form", FORMS)
def test_the_bounds_hold(form, seed, tmp_path):
    trial(form, seed, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12, 300))
@pytest.mark.parametrize("form", FORMS)
def test_the_bounds_hold_in_many_games(form, seed, tmp_path):
    trial(form, seed, tmp_path)
