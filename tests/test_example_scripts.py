"""The examples of the solvers run as scripts, and print true figures."""

import re
import runpy

import pytest

import team_solvers
from support.commands import KUHN_VALUE, ROOT, finish, start_python


def figures(script, *flags):
    outcome = finish(start_python(ROOT / "examples" / script, *flags))
    assert outcome.status == 0, outcome.err
    lines = outcome.out.splitlines()
    return [[float(figure) for figure in re.findall(r"-?\d+\.\d+", line)] for line in lines]


def test_playing_the_solution_earns_its_value():
    bounds, *_, (mean, error) = figures("solve_game.py", "--episodes=2000")
    assert bounds == pytest.approx([KUHN_VALUE] * 2, abs=2e-6)
    assert abs(mean - KUHN_VALUE) < 4 * error < 0.2


def test_openspiel_agrees_and_self_play_guarantees_less():
    *checks, (alone,) = figures("check_with_openspiel.py")
    assert [value for (value,) in checks] == pytest.approx([KUHN_VALUE] * 3, abs=2e-6)
    assert alone < KUHN_VALUE - 1e-3


def test_stepping_closes_in_on_the_value():
    lower, upper = figures("step_dag_cfr.py")[-1]
    assert lower - 1e-6 <= KUHN_VALUE <= upper + 1e-6 < lower + 1e-3


def test_the_methods_agree_and_are_drawn(tmp_path):
    values = [line[0] for line in figures("compare_methods.py", f"--folder={tmp_path}")[:3]]
    assert values == pytest.approx([KUHN_VALUE] * 3, abs=2e-6)
    assert {path.name for path in tmp_path.glob("*.png")} == {"bounds.png", "strategy.png"}


def test_every_example_is_named_by_a_test():
    tests = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/*.py"))
    assert [path.name for path in ROOT.glob("examples/*.py") if path.name not in tests] == []


def test_psro_reaches_the_value():
    assert figures("team_psro.py")[-1] == pytest.approx([KUHN_VALUE] * 2, abs=2e-6)


def test_the_learners_improve_but_stay_exploitable(tmp_path):
    picture = tmp_path / "learners.png"
    curve = figures(
        "independent_learners.py", "--episodes=400", "--points=2", f"--output={picture}"
    )
    (first,), *_, (last,), (optimum,) = curve
    assert first > last > 0.01 and optimum == 0 and picture.stat().st_size > 5000


def test_the_bridge_ending_shows_what_its_signal_is_worth():
    outcome = finish(start_python(ROOT / "examples" / "bridge_ending.py"))
    assert outcome.status == 0 and "West plays ♠3 and not ♠2" in outcome.out, outcome.err
    assert re.findall(r"South makes (\d+)%", outcome.out) == ["0", "50"]


def test_own_rules_are_solved_alike_as_a_tree_and_in_factors(tune):
    runpy.run_path(str(ROOT / "examples/own_rules.py"))
    tree = team_solvers.solve("python_keep_one", [0, 1], tolerance=1e-2)
    tune(holds_trees=False)
    factored = team_solvers.solve("python_keep_one", [0, 1], tolerance=1e-2)
    assert factored.details["form"] == "factored" and factored.gap <= 1e-2
    assert max(tree.lower_bound, factored.lower_bound) <= min(
        tree.upper_bound, factored.upper_bound
    )


def test_agents_in_a_card_game_are_judged():
    uniform, agents, *_ = figures("judge_bridge_agents.py", "--episodes=200", "--time_limit=0.5")
    assert len(uniform) == len(agents) == 1 and min(uniform + agents) >= 0
