"""Results that a released commit saved, in a folder named for it. Never write them again."""

import gzip
import json
from pathlib import Path

import pytest

import team_solvers

SAVED = sorted((Path(__file__).parent / "versions").glob("*/*.json*"))


def contents(path):
    data = path.read_bytes()
    return json.loads(gzip.decompress(data) if path.suffix == ".gz" else data)["result"]


def test_every_kind_of_result_is_there():
    statuses = {contents(path)["status"] for path in SAVED}
    assert statuses >= {"optimal", "iteration_limit", "time_limit", "running"}


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_released_file_opens_whole_and_its_bounds_hold(path, tmp_path):
    saved = team_solvers.load(path)
    saved.save(tmp_path / "again.json")
    again = contents(tmp_path / "again.json")
    assert {key: again[key] for key in contents(path)} == contents(path)
    if saved.details.get("indexed", True):
        game = saved.team_policy.load_game()
        proven = team_solvers.evaluate(game, saved.team, saved.team_policy, saved.opponent_policy)
        assert proven.lower_bound >= saved.lower_bound - 1e-9
        assert proven.upper_bound <= saved.upper_bound + 1e-9
        resumed = team_solvers.solve(game, saved.team, start=saved)
        assert resumed.status is team_solvers.Status.OPTIMAL


def test_an_ending_whose_dealer_forgets_says_so():
    saved = team_solvers.load(Path(__file__).parent / "versions/444bb37/discard.json.gz")
    assert "forgets its own earlier moves" in saved.team_policy.load_game().notes[-1]
