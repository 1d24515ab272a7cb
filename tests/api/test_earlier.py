"""An earlier result lends its strategies to an edited game, and never its bounds."""

import pytest

import team_solvers
from support import brute_force
from support.commands import write_matching
from support.random_games import random_game
from team_solvers.base.budget import OutOfTime

TEAM = [0, 1]


@pytest.fixture(params=["file", "python"])
def edited(request, tmp_path):
    """Returns a saved result, a game of the same name with other payoffs, and its value."""
    if request.param == "file":
        team_solvers.solve(write_matching(tmp_path / "g.efg", stake=100), TEAM).save(tmp_path / "r")
        return team_solvers.load(tmp_path / "r"), write_matching(tmp_path / "g.efg", stake=1), 0.5
    game = random_game(1, max_plans=500)
    team_solvers.solve(game, TEAM).save(tmp_path / "r")
    nodes = [game.root]
    for node in nodes:
        nodes += node.children.values()
        node.returns = tuple(value / 2 for value in node.returns)
    return team_solvers.load(tmp_path / "r"), game, brute_force.value(game, TEAM)


@pytest.mark.parametrize("stop", ["never", "at once", "before reading"])
@pytest.mark.parametrize("call", ["solve", "refine"])
def test_an_edited_game_gets_its_own_bounds(edited, call, stop, monkeypatch):
    def out_of_time(*arguments):
        raise OutOfTime

    earlier, game, value = edited
    assert abs(earlier.value - value) > 0.01
    if stop == "before reading":
        monkeypatch.setattr("team_solvers.api.call.index_whole", out_of_time)
    keyword = {"start" if call == "solve" else "blueprint": earlier}
    limit = None if stop == "never" else 0
    result = getattr(team_solvers, call)(game, TEAM, time_limit=limit, **keyword)
    for now in (result, *result.history):
        assert now.lower_bound - 1e-9 <= value <= now.upper_bound + 1e-9
    assert result.team_policy.table.keys == earlier.team_policy.table.keys


def test_an_unchanged_python_game_keeps_its_history():
    earlier = team_solvers.solve(random_game(1, max_plans=500), TEAM, "dag_cfr", iterations=3)
    result = team_solvers.solve(random_game(1, max_plans=500), TEAM, start=earlier)
    assert result.history[: len(earlier.history)] == earlier.history
    assert result.iterations >= earlier.iterations > 0
