"""One seeded trial: an awkward random game, any method and oracle, and perhaps a stop."""

import contextlib
import math
import random
from fractions import Fraction
from unittest import mock

import team_solvers
from support import brute_force
from support.random_games import random_game
from team_solvers.base.budget import Budget

TOLERANCE = 1e-6
NOISE = TOLERANCE / 1000  # The most that the manual allows rounding to show.
ORACLES = ("auto", "tables", "search", "dag", "pure", "semi_randomized", "two_sided", "leaves")
WAYS = [
    ("auto", {}),
    *((method, {"oracle": oracle}) for method in ("dcg", "cg") for oracle in ORACLES),
    ("dcg", {"published": True}),
    ("cg", {"published": True, "seeding": 20}),
    ("dag_lp", {}),
    ("dag_cfr", {"iterations": 300}),
    ("correlation_lp", {}),
    ("fixed_support", {"support": 2}),
    ("mpta", {"iterations": 50, "signals": 2}),
    ("fictitious_play", {"iterations": 30}),
    ("dcg", {"published": True, "oracle": "two_sided"}),
    ("refine", {"iterations": 3, "published": True}),
    ("evaluate", {}),
    ("refine", {"iterations": 3}),
]
PAYOFFS = [
    {},
    {"orders": 12},
    {"penalties": 0.03, "penalty": 1e9},
    {"penalties": 0.1, "penalty": 1e12},
    {"penalties": 0.03, "penalty": 1e6},
    {"scale": 1e6, "shift": 1e9},
    {"rare": 1e-12, "orders": 12},
]
# The refusals of a method that is not defined for a game.
NOT_FOR_IT = ("timed", "two members", "team of two", "triangle-free", "single opponent")


@contextlib.contextmanager
def stopping_after(looks):
    """Makes a time limit run out at the so-manieth look at it. Each later look takes 20 ms."""
    left = [looks]

    def remaining(budget):
        if budget._deadline == math.inf:
            return math.inf
        left[0] -= 1
        return 1e9 if left[0] > 0 else budget._grace + left[0] * 0.02

    with mock.patch.object(Budget, "remaining", property(remaining)):
        yield lambda: looks - left[0]  # The looks so far.


def draw_game(seed):
    draw = random.Random(seed)
    players = draw.choice((2, 3, 3, 3, 4))
    options = {
        "hidden": draw.random(),
        "timed": draw.random() < 0.7,
        "simultaneous": draw.random() < 0.1,
        "general_sum": draw.random() < 0.2,
        "max_plans": 3000,
    }
    options |= PAYOFFS[seed % len(PAYOFFS)]
    try:
        game = random_game(seed, players, **options)
    except ValueError:  # Members who see nearly all can have more plans in every tree.
        game = random_game(seed, players, **options | {"hidden": 1.0})
    size = min(draw.choice((1, 2, 2, 2, 2, 3)), players)
    return game, sorted(draw.sample(range(players), size))


def _call(game, team, method, options, seed):
    options = options | {"time_limit": 1e9}
    if method not in ("evaluate", "refine"):
        return team_solvers.solve(game, team, method, TOLERANCE, seed=seed, **options)
    rough = team_solvers.solve(game, team, "cg", iterations=1, seeding=3)
    if method == "refine":
        return team_solvers.refine(game, team, rough, **options)
    return team_solvers.evaluate(game, team, rough.team_policy, None, **options)


def trial(seed):
    """Checks the bounds against the returned policies in exact arithmetic; returns the result."""
    (game, team), draw = draw_game(seed), random.Random(-seed)
    looks = int(2 ** draw.uniform(3, 11)) if draw.random() < 0.4 else None
    for turn in range(len(WAYS)):  # The two counts have no common factor, so all pairs occur.
        method, options = WAYS[(seed + turn) % len(WAYS)]
        try:
            with stopping_after(looks) if looks else contextlib.nullcontext():
                result = _call(game, team, method, options, seed)
            break
        except team_solvers.TeamSolverError as error:
            if not any(words in str(error) for words in NOT_FOR_IT):
                raise
    policies = result.team_policy.components, result.opponent_policy.components
    lower, upper = brute_force.exact_bounds(game, team, *policies)
    about = f"seed {seed}: {method} {options} on {game} for {team}, stop {looks}"
    assert result.lower_bound <= lower + Fraction(NOISE), about
    assert result.upper_bound >= upper - Fraction(NOISE), about
    for now in result.history:
        assert now.lower_bound - NOISE <= upper and now.upper_bound + NOISE >= lower, about
    assert (result.status is team_solvers.Status.OPTIMAL) == (result.gap <= TOLERANCE), about
    return result
