"""The gadgets reach their optima, on games small enough to work out by hand or by one LP."""

import math

import numpy as np
import pyspiel
import pytest

import team_solvers
from support.problems import start_run
from support.resolving import guarantee, random_mixture, realization, resolver_for, skip
from team_solvers.problem.mixture import behaviour_mixture
from team_solvers.problem.sides import TEAM

# Coin Toss, from Brown and Sandholm, "Safe and Nested Subgame Solving" (2017). Seat 0 sees the coin
# and sells it or plays; seat 1 then guesses heads, guesses tails or forfeits.
COIN_TOSS = """EFG 2 R "Coin Toss" { "seller" "guesser" }
c "" 1 "" { "heads" 1/2 "tails" 1/2 } 0
p "" 1 1 "heads" { "sell" "play" } 0
t "" 1 "" { 0.5, -0.5 }
p "" 2 1 "guess" { "heads" "tails" "forfeit" } 0
t "" 2 "" { -1, 1 }
t "" 3 "" { 1, -1 }
t "" 4 "" { 1, -1 }
p "" 1 2 "tails" { "sell" "play" } 0
t "" 5 "" { -0.5, 0.5 }
p "" 2 1 "guess" { "heads" "tails" "forfeit" } 0
t "" 6 "" { 1, -1 }
t "" 7 "" { -1, 1 }
t "" 8 "" { 1, -1 }
"""
MASTERS = [pytest.param(math.inf, 1e-9, id="lp"), pytest.param(0, 0.01, id="regret")]


def guesses(tmp_path, gadget, lp_edges, **effort):
    """Refines the guesses 1/2, 1/4, 1/4, under which playing is worth 0 on heads, 1/2 on tails."""
    (tmp_path / "coin.efg").write_text(COIN_TOSS)
    run = start_run(tmp_path / "coin.efg", [1])
    blueprint = behaviour_mixture(run.problem.sides[TEAM].tree, np.array([0, 0.5, 0.25, 0.25]))
    resolver = resolver_for(run, blueprint, lp_edges, iterations=60, gadget=gadget, **effort)
    resolver.reach(1)
    return realization(resolver)[1:]


@pytest.mark.parametrize(("lp_edges", "error"), MASTERS)
def test_maxmargin_evens_out_the_margins(tmp_path, lp_edges, error):
    # With h for heads, the margins are 2h - 1 and 3/2 - 2h.
    assert guesses(tmp_path, "maxmargin", lp_edges) == pytest.approx([5 / 8, 3 / 8, 0], abs=error)


@pytest.mark.parametrize(("lp_edges", "error"), MASTERS)
def test_reach_spends_the_gift(tmp_path, lp_edges, error):
    # Playing on heads gives up 1/2, so the first margin becomes 2h - 1/2.
    assert guesses(tmp_path, "reach", lp_edges) == pytest.approx([1 / 2, 1 / 2, 0], abs=error)


@pytest.mark.parametrize(("lp_edges", "error"), MASTERS)
def test_resolve_keeps_every_margin_and_wastes_nothing(tmp_path, lp_edges, error):
    heads, _, forfeit = guesses(tmp_path, "resolve", lp_edges)
    assert 1 / 2 - 1e-9 <= heads <= 3 / 4 + 1e-9
    assert forfeit <= error


@pytest.mark.parametrize("gadget", ["maxmargin", "resolve", "reach"])
@pytest.mark.parametrize(
    ("game", "team", "value", "error"),
    [
        ("kuhn_poker", [0], -1 / 18, 1e-7),
        ("kuhn_poker(players=3)", [0, 1], -1 / 24, 1e-7),
        ("python_team_kuhn(players=4,ranks=5)", [0, 1], -0.037, 3e-3),
    ],
)
def test_a_team_that_moves_first_can_reach_the_published_value(game, team, value, error, gadget):
    run = start_run(game, team)
    effort = {"iterations": 60, "gadget": gadget, "precision": 1e-8}
    resolver = resolver_for(run, random_mixture(run, 0), **effort)
    resolver.reach(1)
    assert run.problem.units.in_game(guarantee(run, resolver)) == pytest.approx(value, abs=error)


@pytest.mark.parametrize("gadget", ["maxmargin", "resolve", "reach"])
@pytest.mark.parametrize("players", [3, 4])
def test_later_moves_gain_without_the_first(gadget, players):
    run = start_run(f"python_team_kuhn(players={players},ranks=5)", (0, 1))
    resolver = resolver_for(run, random_mixture(run, 2), iterations=5, gadget=gadget)
    before = guarantee(run, resolver)
    skip(resolver, [1])
    for subgame in range(len(resolver.subgames.end)):
        resolver.reach(subgame)
    assert guarantee(run, resolver) > before + 0.01


def test_the_published_algorithm_evens_out_the_margins_and_can_reach_the_value(tmp_path):
    found = guesses(tmp_path, "maxmargin", None, published=True)
    assert found == pytest.approx([5 / 8, 3 / 8, 0], abs=1e-9)
    run = start_run("kuhn_poker(players=3)", (0, 1))
    effort = {"iterations": 60, "precision": 1e-7, "published": True}
    resolver = resolver_for(run, random_mixture(run, 0), **effort)
    resolver.reach(1)
    assert run.problem.units.in_game(guarantee(run, resolver)) == pytest.approx(-1 / 24, abs=1e-6)


def test_after_the_opponents_opening_the_default_closes_most_of_the_gap():
    game, team = "python_team_kuhn(ranks=4)", (1, 2)
    blueprint = team_solvers.sparse_blueprint(game, team)
    gaps = [
        5 / 132 - team_solvers.refine(game, team, blueprint, gadget=gadget).value
        for gadget in (None, "maxmargin")
    ]
    assert gaps[0] < min(0.1 * (5 / 132 - blueprint.value), gaps[1] / 2)


@pytest.mark.parametrize(
    ("game", "value"),
    [
        ("python_team_leduc(players=3,bets=2,ranks=2,suits=3)", 0.5493032),
        ("python_team_liars_dice(players=3,faces=3)", 0.0),  # Most openings lead to small subgames.
    ],
)
def test_the_first_subgames_are_solved_together(game, value, tune):
    team = 1, 2
    blueprint, gaps = team_solvers.sparse_blueprint(game, team), []
    for share in (0.1, 1):
        tune(whole_game_view_share=share)
        gaps.append(value - team_solvers.refine(game, team, blueprint, tolerance=10).value)
    assert gaps[0] < 0.05 * (value - blueprint.value) < gaps[1]


def test_the_outcome_does_not_depend_on_the_order_of_the_moves():
    run = start_run("python_team_kuhn(ranks=5,bets=2)", (1, 2))
    plays = []
    for order in (1, -1):
        resolver = resolver_for(run, random_mixture(run, 2), iterations=2)
        for subgame in range(len(resolver.subgames.end))[::order]:
            resolver.reach(subgame)
        plays.append(realization(resolver))
    assert plays[0] == pytest.approx(plays[1], abs=1e-12)


def test_only_a_sliver_of_a_huge_dag_is_built():
    # The first member alone has 2^20 ways to open.
    run = start_run("python_team_kuhn(ranks=20)", (0, 1))
    resolver = resolver_for(run, random_mixture(run, 0), iterations=5)
    before = guarantee(run, resolver)
    for subgame in range(len(resolver.subgames.end)):
        resolver.reach(subgame)
    assert guarantee(run, resolver) > before + 0.02
    assert resolver.sparse.edges < 2**14


def test_subgames_are_the_public_states_at_which_the_team_moves():
    run = start_run(pyspiel.load_game("kuhn_poker(players=3)"), (0, 1))
    subgames = resolver_for(run, random_mixture(run, 0)).subgames
    index, bets = run.problem.index, {}
    for key, player, innermost in zip(
        index.infoset_keys, index.infoset_player, subgames.infoset_subgame, strict=True
    ):
        if player in (0, 1):
            assert bets.setdefault(innermost, key[1:]) == key[1:]
    assert sorted(bets.values()) == ["", "b", "p", "pbb", "pbp", "ppb", "ppbb", "ppbp"]
    assert subgames.depth == 4
    for innermost, history in bets.items():
        chain = [bets[one] for one in subgames.chain(innermost)]
        assert chain == sorted(start for start in bets.values() if history.startswith(start))
