"""The charts hold the numbers and the words of the results that they draw."""

import dataclasses
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib.figure import Figure

import team_solvers
from support.commands import KUHN, write_matching
from team_solvers import TeamSolverError
from team_solvers.policies.reading import Reading


@pytest.fixture(scope="module")
def result():
    return team_solvers.solve(KUHN, [0, 1], "dag_cfr", tolerance=1e-4)


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_the_curves_are_the_history(result):
    bounds, gaps = team_solvers.plot_bounds(result).axes
    upper, lower = bounds.lines
    assert list(lower.get_ydata()) == [now.lower_bound for now in result.history] + [result.value]
    assert list(upper.get_xdata())[:-1] == [now.seconds for now in result.history]
    assert upper.get_ydata()[-1] == result.upper_bound
    assert gaps.lines[0].get_ydata()[0] == upper.get_ydata()[0] - lower.get_ydata()[0]
    assert bounds.get_ylim()[0] < result.lower_bound < result.upper_bound < bounds.get_ylim()[1]


def test_each_run_has_its_own_entry_in_the_legend(result):
    def legend(runs):
        return texts(team_solvers.plot_bounds(runs).legends[0].texts)

    assert legend([result, result]) == ["dag_cfr: optimal", "dag_cfr (2): optimal"]
    assert legend({"_mine": result}) == ["_mine: optimal"]
    assert "seat 2" in legend([result, dataclasses.replace(result, team=(2,))])[1]


def test_a_gap_of_zero_stays_on_the_log_axis(result, tmp_path):
    exact = dataclasses.replace(result, history=(), upper_bound=result.value, tolerance=0.0)
    gaps = team_solvers.plot_bounds(exact, tmp_path / "bounds.pdf").axes[1]
    assert gaps.lines[0].get_ydata()[-1] > 0


def test_the_strategy_chart_shows_the_plans_side_by_side(tmp_path):
    game = write_matching(tmp_path / "game.efg", left="$_$", right="right")
    figure = team_solvers.plot_strategy(team_solvers.solve(game, [0, 1]), tmp_path / "chart.png")
    first, second = figure.axes
    assert texts(first.texts) == texts(second.texts)
    assert sorted(texts(first.texts)) == [r"\$_\$", "right"]
    assert texts(first.get_xticklabels()) == ["plan 1\n50%", "plan 2\n50%"]
    assert "changes 2 of 2" in figure.get_suptitle()


def test_the_rows_are_the_states_that_the_signal_changes(result):
    policy, actions = result.team_policy, {}
    for move in Reading(policy).moves():
        actions.setdefault(move.information_state, set()).add(move.action)
    figure = team_solvers.plot_strategy(policy)
    rows = [key for axes in figure.axes for key in texts(axes.get_yticklabels())]
    assert sorted(rows) == sorted(key for key, taken in actions.items() if len(taken) > 1)
    short = team_solvers.plot_strategy(policy, max_states=2)
    assert sum(len(axes.get_yticklabels()) for axes in short.axes) == 2


def test_a_lone_plan_is_drawn_with_its_probabilities(tmp_path):
    result = team_solvers.solve(write_matching(tmp_path / "game.efg"), [0, 1], "dag_lp")
    (axes,) = team_solvers.plot_strategy(result.opponent_policy).axes
    assert texts(axes.texts) == ["left 50%", "right 50%"]


def test_nothing_to_draw_is_an_error():
    with pytest.raises(TeamSolverError, match="at least one"):
        team_solvers.plot_bounds([])
    with pytest.raises(TeamSolverError, match="no choice"):
        team_solvers.plot_strategy(team_solvers.solve("tiny_hanabi", [0, 1]).opponent_policy)


def test_the_gap_goes_into_a_users_axes_against_iterations(tmp_path):
    game = "python_team_kuhn(players=3,ranks=4)"
    runs = {name: team_solvers.solve(game, [0, 1], name, 1e-3) for name in ("cg", "dag_cfr")}
    figure = Figure(layout="constrained")
    left, right = figure.subplots(1, 2)
    assert team_solvers.plot_bounds(runs, x="iterations", ax=left) is figure
    assert (left.get_xscale(), left.get_yscale(), left.get_xlabel()) == ("log", "log", "iterations")
    assert left.get_title() == "Kuhn (bets 1, players 3, ranks 4)\nseats 0, 1 against seat 2"
    lines = {line.get_label(): line.get_xydata()[-1] for line in left.lines}
    assert lines["dag_cfr"] == pytest.approx([runs["dag_cfr"].iterations, runs["dag_cfr"].gap])
    assert (
        team_solvers.plot_strategy(runs["cg"], tmp_path / "both.pdf", ax=right, title="B") is figure
    )
    assert figure.subfigs[0].get_suptitle() == "B"
    (alone,) = team_solvers.plot_bounds(runs, gap_only=True, title="").axes
    assert not alone.get_title()
    with pytest.raises(team_solvers.TeamSolverError, match="one matplotlib Axes"):
        team_solvers.plot_bounds(runs, ax=[left])


@pytest.mark.parametrize("plot", [team_solvers.plot_bounds, team_solvers.plot_strategy])
def test_a_title_stays_text(result, plot, tmp_path):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plot(result, tmp_path / "chart.svg", title="$1 (50%) or $0 \\$\n\x1b[1m")
    shown = {own.text for own in ElementTree.parse(tmp_path / "chart.svg").iter()}
    assert {"$1 (50%) or $0 \\$", "\\x1b[1m"} <= shown
