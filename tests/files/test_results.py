"""Saved results come back exactly, and anything else is refused with its cause."""

import dataclasses
import json
import math
import os
import pickle
import random
import sys
from pathlib import Path

import numpy as np
import pyspiel
import pytest

import team_solvers
from support import brute_force
from support.commands import KUHN, KUHN_VALUE, finish, start_python, write_matching
from support.random_games import random_game
from team_solvers import TeamSolverError
from team_solvers.files import atomic, envelope

VERSIONS = Path(__file__).parent / "versions"


@pytest.fixture(scope="module")
def result():
    return team_solvers.solve(KUHN, [0, 1])


@pytest.fixture
def path(result, tmp_path):
    result.save(tmp_path / "run.json")
    return tmp_path / "run.json"


def assert_same(one, other):
    for field in dataclasses.fields(one):
        own, others = getattr(one, field.name), getattr(other, field.name)
        if field.name.endswith("_policy"):
            assert (own.game, own.seats) == (others.game, others.seats)
            np.testing.assert_array_equal(own.weights, others.weights)
            np.testing.assert_array_equal(own.plans.toarray(), others.plans.toarray())
            np.testing.assert_equal(*map(dataclasses.asdict, (own.table, others.table)))
        else:
            assert own == others or envelope.plain(own) == others, field.name


@pytest.mark.parametrize("name", ["run.json", "run.json.gz"])
@pytest.mark.parametrize("team", [[0], [0, 2], [0, 1, 2]])
@pytest.mark.parametrize("seed", range(3))
def test_a_result_comes_back_to_the_last_bit(tmp_path, name, team, seed):
    game = random_game(seed, simultaneous=seed == 1, general_sum=seed == 2)
    result = team_solvers.solve(game, team, "dag_cfr", iterations=5)
    result.save(tmp_path / name)
    loaded = team_solvers.load(tmp_path / name)
    assert_same(result, loaded)
    guaranteed = brute_force.guaranteed(game, team, loaded.team_policy.components)
    assert guaranteed == pytest.approx(loaded.lower_bound)
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")


def test_a_result_without_bounds_or_an_index_comes_back(result, tmp_path):
    game = pyspiel.load_game(KUHN)
    bare = dataclasses.replace(
        result,
        team_policy=team_solvers.CorrelatedPolicy.uniform(game, (0, 1)),
        lower_bound=-math.inf,
        history=(team_solvers.Progress(0.0, 0, -math.inf, math.inf),),
        details={"count": np.int64(3), "ratio": math.nan},
    )
    bare.save(tmp_path / "run")
    assert_same(bare, team_solvers.load(tmp_path / "run"))


@pytest.mark.parametrize("version", [1, 2])  # Only learned policies have version 3.
@pytest.mark.parametrize(("name", "value"), [("kuhn", KUHN_VALUE), ("efg", 0.5)])
def test_a_file_of_every_version_opens_and_proves_its_value(version, name, value):
    saved = team_solvers.load(VERSIONS / f"{name}_v{version}.json")
    game = saved.team_policy.load_game()
    proven = team_solvers.evaluate(game, saved.team, saved.team_policy, saved.opponent_policy)
    assert [saved.value, proven.lower_bound, proven.upper_bound] == pytest.approx([value] * 3)


def test_files_and_pickles_work_in_a_new_process_without_the_efg_file(result, tmp_path):
    own = team_solvers.solve(write_matching(tmp_path / "game.efg", stake=3), [0, 1])
    own.save(tmp_path / "run.json")
    (tmp_path / "runs.pickle").write_bytes(pickle.dumps([result, own]))
    (tmp_path / "game.efg").unlink()
    script = """
import pickle, team_solvers
for run in [team_solvers.load("run.json"), *pickle.load(open("runs.pickle", "rb"))]:
    policies = run.team_policy, run.opponent_policy
    print(team_solvers.evaluate(run.team_policy.load_game(), run.team, *policies).value)
"""
    outcome = finish(start_python("-c", script, cwd=tmp_path))
    values = [float(line) for line in outcome.out.split()]
    assert values == pytest.approx([1.5, KUHN_VALUE, 1.5], abs=1e-6), outcome.err


def test_results_policies_and_plans_pickle(result):
    assert_same(result, pickle.loads(pickle.dumps(result)))
    state = pyspiel.load_game(KUHN).new_initial_state().child(2).child(0).child(1)
    for _, plan in result.team_policy.components:
        copy = pickle.loads(pickle.dumps(plan))
        assert copy.action_probabilities(state) == plan.action_probabilities(state)


def test_loading_imports_nothing_and_needs_no_game(result, tmp_path, monkeypatch):
    (tmp_path / "python_private_game.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(tmp_path)
    dataclasses.replace(result, game="python_private_game()").save(tmp_path / "run")
    loaded = team_solvers.load(tmp_path / "run")
    assert loaded.value == result.value
    with pytest.raises(TeamSolverError, match="import its module"):
        loaded.team_policy.load_game()
    assert "python_private_game" not in sys.modules


@pytest.mark.parametrize("name", ["run.json", "run.json.gz"])
def test_damage_anywhere_is_refused_or_harmless(result, tmp_path, name):
    path, generator, refusals = tmp_path / name, random.Random(0), 0
    result.save(path)
    whole = path.read_bytes()
    for trial in range(300):
        data, place = bytearray(whole), generator.randrange(len(whole))
        data[place] ^= 1 << generator.randrange(8)
        path.write_bytes(data if trial % 3 else whole[:place])
        try:
            assert_same(result, team_solvers.load(path))
        except TeamSolverError as error:
            refusals += 1
            assert "damaged" in str(error) or "newer" in str(error)
    assert refusals > 290


def test_re_indenting_is_not_damage(result, path):
    path.write_text(json.dumps(json.loads(path.read_text()), indent=2), newline="\r\n")
    assert_same(result, team_solvers.load(path))


def test_a_newer_version_is_refused(path):
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": envelope.VERSION + 1}))
    with pytest.raises(TeamSolverError, match=r"newer.*upgrade"):
        team_solvers.load(path)


@pytest.mark.parametrize("data", [b"", b"[]", b'{"value": 1}', b"[" * 10**5, pickle.dumps({})])
def test_other_files_are_not_results(tmp_path, data):
    (tmp_path / "other").write_bytes(data)
    with pytest.raises(TeamSolverError, match="not a saved result"):
        team_solvers.load(tmp_path / "other")


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("status", "splendid"),
        ("team", [0]),
        ("game", 3),
        ("efg", "text"),
        ("efg", {"source": "game.efg", "text": "nonsense"}),
        ("history", [[1, 2]]),
        ("team_policy", {}),
        ("team_policy.plans", []),
        ("team_policy.plans", [3]),
        ("team_policy.plans", [{"weight": 0.5, "sequences": [0]}]),
        ("team_policy.plans", [{"weight": 1, "sequences": [64]}]),
        ("team_policy.plans", [{"weight": 1, "sequences": [-1]}]),
        ("team_policy.plans", [{"weight": 1, "sequences": [0.5]}]),
        ("team_policy.plans", [{"weight": 1, "sequences": [0, 1]}]),
        ("team_policy.plans", [{"weight": 1, "sequences": [0, 1], "probabilities": [2, -1]}]),
        ("team_policy.states.parents", [5] * 32),
        ("team_policy.states.seats", [2] * 32),
        ("team_policy.states.action_counts", [4, 0] * 16),
        ("team_policy.states.strings", ["few"]),
        ("team_policy.sequences.names", [None] * 64),
    ],
)
def test_wrong_contents_under_a_right_checksum_are_refused(path, place, value):
    record = body = envelope.read(path, envelope.whole)
    *outer, last = place.split(".")
    for name in outer:
        record = record[name]
    record[last] = value
    envelope.write(path, body)
    with pytest.raises(TeamSolverError, match="damaged"):
        team_solvers.load(path)


def test_a_game_is_the_same_however_it_is_spelled(tmp_path):
    team_solvers.solve("kuhn_poker", [0]).save(tmp_path / "run")
    assert team_solvers.load(tmp_path / "run", "kuhn_poker(players=2)").team == (0,)
    for other in (KUHN, "leduc_poker"):
        with pytest.raises(TeamSolverError, match="is for the game kuhn_poker"):
            team_solvers.load(tmp_path / "run", other)


def test_an_efg_game_is_known_by_its_text_and_not_its_path(tmp_path):
    team_solvers.solve(write_matching(tmp_path / "game.efg"), [0, 1]).save(tmp_path / "run")
    moved = write_matching(tmp_path / "moved.efg")
    assert team_solvers.load(tmp_path / "run", moved).value == pytest.approx(0.5)
    with pytest.raises(TeamSolverError, match="before it was edited"):
        team_solvers.load(tmp_path / "run", write_matching(tmp_path / "game.efg", stake=2))


def test_a_failed_write_leaves_the_old_file_and_nothing_else(result, path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(TeamSolverError, match="No space"):
        dataclasses.replace(result, seconds=1.0).save(path)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


def test_writing_follows_a_link_and_keeps_the_permissions(path):
    path.chmod(0o640)
    (link := path.with_name("link")).symlink_to(path)
    atomic.write_atomically(link, b"new")
    assert (link.is_symlink(), path.read_bytes(), path.stat().st_mode & 0o777) == (
        True,
        b"new",
        0o640,
    )


def test_a_pipe_is_not_replaced_by_a_file(result, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(TeamSolverError, match="not a file"):
        result.save(tmp_path / "pipe")
