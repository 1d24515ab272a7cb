"""Limits hold from the first byte of a file."""

import gzip
import json
import random

import pytest

import team_solvers
from team_solvers import Status, TeamSolverError, solve
from team_solvers.base import clock
from team_solvers.cli.main import main
from team_solvers_games.efg import EfgGame

LEAVES = 20_000
# Each is cut short, so that only a limit can end the parsing without a word on that.
FILES = {
    "efg": 'EFG 2 R "" { "A" "B" } p "" 1 1 "" { '
    + '"" ' * (LEAVES + 1)
    + "} 0\n"
    + 't "" 1 "" { 1, -1 }\n' * LEAVES,
    "nfg": f'NFG 1 R "" {{ "A" "B" }} {{ {LEAVES + 1} 1 }}\n' + "100 -100\n" * LEAVES,
}
WAYS = ["{}", "python_team_efg(filename={})", "misere(game=python_team_efg(filename={}))"]


@pytest.fixture
def racing_clock(monkeypatch):
    """Each look at the clock takes half a second."""
    ticks = iter(range(10**9))
    monkeypatch.setattr(clock, "now", lambda: next(ticks) / 2)


@pytest.fixture(params=FILES)
def path(request, tmp_path):
    (tmp_path / "game.efg").write_text(FILES[request.param])
    return tmp_path / "game.efg"


@pytest.mark.parametrize("way", WAYS)
def test_parsing_stops_at_max_nodes(path, way, capfd):
    with pytest.raises(TeamSolverError, match=r"too large: .* more than 100 nodes.*max_nodes"):
        solve(way.format(path), [0], max_nodes=100)
    assert main(["info", f"--game={way.format(path)}", "--team=0", "--max_nodes=100"]) == 1
    assert "more than 100 nodes" in capfd.readouterr().err


@pytest.mark.parametrize("way", WAYS[:2])
def test_parsing_stops_at_the_time_limit(path, way, racing_clock, capfd):
    with pytest.raises(TeamSolverError, match=r"time ran out before the game was loaded"):
        solve(way.format(path), [0], time_limit=0)
    assert main(["solve", f"--game={way.format(path)}", "--team=0", "--time_limit=0"]) == 1
    assert "time ran out" in capfd.readouterr().err


def test_converting_and_dealing_keep_to_the_limits(racing_clock, capfd):
    converted = "python_team_mpta(game=kuhn_poker(players=3),team=0;1)"
    with pytest.raises(TeamSolverError, match="time ran out"):
        solve(converted, [0], time_limit=0)
    assert main(["solve", "--game=leduc_poker", "--history=0,1", "--team=0", "--time_limit=0"]) == 1
    assert "time ran out" in capfd.readouterr().err


def test_a_blueprints_reading_counts_against_its_limit(racing_clock):
    result = team_solvers.sparse_blueprint("leduc_poker", [0], 1)
    assert result.status is Status.TIME_LIMIT and result.details["indexed"] is False


def test_a_file_that_unpacks_without_end_is_refused(tmp_path):
    (path := tmp_path / "run.json.gz").write_bytes(gzip.compress(b"[" * 2**22) * 40)
    with pytest.raises(TeamSolverError, match=r"unpacks to more than 128 MiB.*gunzip"):
        team_solvers.load(path)


def test_a_large_file_that_is_packed_as_results_are_opens(tmp_path, tune):
    tune(most_unpacked_bytes=1000)
    solve("leduc_poker", [0], tolerance=1).save(path := tmp_path / "run.json.gz")
    saved = json.loads(gzip.decompress(path.read_bytes()))["result"]
    assert team_solvers.load(path).value == saved["lower_bound"]


@pytest.mark.parametrize("seed", range(10))
def test_comments_and_spacing_change_nothing(seed):
    """Plain nodes are read at once, and others token by token."""
    draw = random.Random(seed)
    words = 'c "" 1 "x" { "h" 1/3 "t" 0.667 } 1 "" { 1 2 } p "" 1 1 "i" { "a" "b" } 0 t "" 1 '
    words += 't "y" 2 "z" { -1/2 , 3 } p "" 1 1 0 t "" 0 p "" 2 1 "" { "c" } 2 t "" 3 { 0 1e1 }'
    gaps = [" "] * 12 + ["\n", "\t ", " # p\n", " /* t } */ ", " // c\n"]
    spaced = "".join(word + draw.choice(gaps) for word in words.split())

    def tree(text):
        nodes = EfgGame('EFG 2 R "" { "A" "B" } "" ' + text).tree.nodes
        return nodes.choices, nodes.payoffs, nodes.children

    assert tree(spaced) == tree(words) == tree(words.replace(" ", " /**/ "))
    assert tree(words)[1][-1] == (0.5, 15)
