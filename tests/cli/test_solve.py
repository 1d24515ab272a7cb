"""What `solve` and `info` print."""

import collections
import contextlib
import os
import pty
import re
import signal

import pytest

import team_solvers
from support.commands import (
    KUHN_FLAGS,
    KUHN_VALUE,
    finish,
    start_command,
    write_matching,
)
from team_solvers.cli import solve
from team_solvers.lp.model import LP_SOLVERS
from team_solvers.oracles.choice import ORACLES
from team_solvers.regret.matching import RULES
from team_solvers.solvers import methods


def cells(line):
    return re.split(r"\s{2,}", line.strip())


def test_it_prints_bounds_and_a_strategy_in_the_games_words(command):
    outcome = command("solve", *KUHN_FLAGS)
    assert (outcome.status, outcome.err) == (0, "")
    assert re.search(r"^value +-0\.04166", outcome.out, re.MULTILINE)
    assert re.search(r"^method +auto, which chose \w+", outcome.out, re.MULTILINE)
    assert re.search(r"^1 +3p +(Bet|Pass)", outcome.out, re.MULTILINE)
    assert "optimal" in outcome.out
    assert "security value" not in outcome.out


def test_json_is_one_object(command):
    report = command("solve", *KUHN_FLAGS, "--json").json
    assert report["lower_bound"] - 1e-12 <= KUHN_VALUE <= report["upper_bound"] + 1e-12
    assert report["value"] == report["lower_bound"]
    assert report["gap"] <= 1e-6
    assert report["seconds"] > 0
    assert (report["status"], report["method"], report["team"]) == ("optimal", "auto", [0, 1])


def test_the_table_shows_the_correlation_and_the_security_value(command):
    out = command("solve", f"--game={write_matching('game.efg')}", "--team=0,1", "--opponents").out
    rows = [cells(line) for line in out.splitlines() if re.match(r"\d ", line)]
    assert [row[0] for row in rows] == ["0 (A)", "1 (B)", "2 (C)"]
    assert rows[0][2:] == rows[1][2:]
    assert sorted(rows[0][2:4]) == ["left", "right"]
    assert rows[0][4] == rows[2][-1] == "left 50%, right 50%"
    assert "security value" in " ".join(out.split())


def test_a_large_table_is_cut_short_and_all_of_it_matches_the_json(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    game = ("--game=python_team_kuhn(players=3,ranks=4,bets=2)", "--team=0,1")
    short = command("solve", *game, "--output=run.json").out
    assert len(short.splitlines()) < 60
    assert "--strategy=all" in short
    printed = collections.defaultdict(set)
    for line in command("evaluate", "run.json", "--strategy=all").out.splitlines():
        if line.lstrip().startswith("plan "):
            plans = [int(number) for number in re.findall(r"\d+", line)]
        elif re.match(r"\d ", line):
            _, key, *actions = cells(line)
            for plan, cell in zip(plans, actions, strict=False):
                printed[plan, key] |= set(re.findall("[a-z]+", cell))
    listed = collections.defaultdict(set)
    for move in command("evaluate", "run.json", "--strategy=all", "--json").json["team_strategy"]:
        listed[move["plan"], move["information_state"]].add(move["action_name"])
    assert {place: names for place, names in printed.items() if names} == listed


def test_a_games_text_cannot_break_the_table(command):
    game = write_matching("game.efg", left="a\x1b[2Jb", right="two\nlines")
    out = command("solve", f"--game={game}", "--team=0,1").out
    assert "\x1b" not in out
    assert re.search("two.*lines", out)


def test_every_option_of_every_method_is_a_flag():
    options = {option for method in methods.NAMES for option in methods.options_of(method)}
    assert options == set(solve.OPTIONS)
    assert set(re.split(", | or ", solve.METHODS)) == set(methods.NAMES)
    for option, choices in (("rule", RULES), ("lp_solver", LP_SOLVERS), ("oracle", ORACLES)):
        assert all(choice in solve.OPTIONS[option][1] for choice in choices)


def test_fixed_support_shows_its_own_bound_apart_from_the_games(command):
    flags = ("--game=python_team_coin", "--team=0,1", "--method=fixed_support", "--support=1")
    out = command("solve", *flags).out
    assert re.search(r"^bounds +\[0\.0+, 0\.50000", out, re.MULTILINE)
    assert re.search(
        r"^support +at most 0\.00000\d+ with 1 plan in which only the first", out, re.MULTILINE
    )


def test_options_reach_the_method(command):
    flags = ("--method=dag_cfr", "--rule=cfr+", "--iterations=7")
    report = command("solve", *KUHN_FLAGS, *flags, "--json").json
    same = team_solvers.solve(report["game"], [0, 1], "dag_cfr", rule="cfr+", iterations=7)
    assert (report["status"], report["iterations"]) == ("iteration_limit", 7)
    assert report["upper_bound"] == pytest.approx(same.upper_bound)


def test_a_time_limit_prints_true_bounds(command):
    outcome = command("solve", *KUHN_FLAGS, "--time_limit=0", "--json")
    assert (outcome.status, outcome.json["status"]) == (0, "time_limit")
    assert outcome.json["lower_bound"] < KUHN_VALUE < outcome.json["upper_bound"]


def test_a_terminal_shows_progress_and_ctrl_c_prints_the_best_so_far():
    screen, terminal = pty.openpty()
    endless = ("--game=leduc_poker", "--team=0", "--method=dag_cfr", "--tolerance=0")
    process = start_command(
        "solve",
        *endless,
        "--json",
        "--time_limit=200",
        stderr=terminal,
        env={"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # `&` ignores it.
    )
    os.close(terminal)
    shown = b""
    while not re.search(rb"s  \[-0\.08\d+, -0\.08\d+\]  gap \S+  iteration \d", shown):
        shown += os.read(screen, 1000)
    process.send_signal(signal.SIGINT)
    outcome = finish(process)
    with contextlib.suppress(OSError):
        while more := os.read(screen, 1000):
            shown += more
    os.close(screen)
    assert (outcome.status, outcome.json["status"]) == (130, "interrupted")
    assert outcome.json["lower_bound"] - 1e-7 < -0.0856064 < outcome.json["upper_bound"] + 1e-7
    assert shown.endswith(b"\r\x1b[Kteam-solvers: interrupted\r\n")


def test_info_counts_kuhn_poker(command):
    sizes = command("info", *KUHN_FLAGS, "--json").json
    assert (sizes["leaves"], sizes["sequences"]) == (312, [33, 33, 33])
    out = command("info", *KUHN_FLAGS).out
    assert "16 information sets, 33 sequences" in out
    assert f"a belief DAG of {sizes['team']['dag_edges']:,} edges" in out


def test_info_gives_a_lower_bound_on_a_dag_past_the_limit(command):
    assert "a belief DAG of at least" in command("info", *KUHN_FLAGS, "--max_memory=1e-5").out


@pytest.mark.parametrize(
    ("flags", "team"),
    [
        (["--team=(0, 1)", "--method=DCG"], [0, 1]),
        (["--opponents=1,2", "--method=dag-lp"], [0]),
        (["--opponents=1"], [0, 2]),
        (["--opponents=1", "--team=1"], [1]),  # The switch, as absl spells it.
        (["--opponents=2", "--team=0,1"], [0, 1]),
    ],
)
def test_teams_and_methods_are_understood_as_people_write_them(command, flags, team):
    assert command("solve", "--game=kuhn_poker(players=3)", *flags, "--json").json["team"] == team


def test_sides_that_disagree_are_refused(command):
    assert command("info", "--game=kuhn_poker(players=3)", "--team=0", "--opponents=2").status == 2


def test_the_trace_comes_before_the_result_and_ends_at_its_bounds(command):
    log, workers, summary = command("solve", *KUHN_FLAGS, "--trace", "--strategy=none").out.split(
        "\n\n"
    )
    assert log.split()[:3] == ["seconds", "lower", "bound"]
    assert all(line.count("*") == 1 for line in log.splitlines()[1:])
    last = log.splitlines()[-1].replace("*", "").split()
    assert [float(bound) for bound in last[1:3]] == pytest.approx([KUHN_VALUE] * 2, abs=2e-6)
    assert "CFR" in workers and summary.startswith("game")
