"""A file that a tool has spelled anew still opens, and one whose numbers changed does not."""

import gzip
import json
from pathlib import Path

import pytest

import team_solvers

RELEASED = sorted(Path(__file__).parent.glob("versions/**/*.json*"))


def spelled(text, number):
    return json.dumps(json.loads(text, parse_float=number), indent=2, ensure_ascii=False)


def as_jq(word):
    return int(float(word)) if float(word).is_integer() else float(word)


@pytest.mark.parametrize("source", [None, *RELEASED], ids=lambda path: path and path.name)
def test_whole_numbers_may_lose_or_gain_their_point(source, tmp_path):
    if source is None:
        team_solvers.solve("python_team_coin", [0, 1], tolerance=0).save(
            source := tmp_path / "new.json"
        )
    data, path = source.read_bytes(), tmp_path / "run.json"
    text = gzip.decompress(data) if source.suffix == ".gz" else data
    path.write_text(spelled(text, as_jq), encoding="utf-8")
    before, after = team_solvers.load(source), team_solvers.load(path)
    path.write_text(json.dumps(json.loads(text, parse_int=float)))
    floating = team_solvers.load(path)
    assert after.records() == floating.records() == before.records()
    assert str(after) == str(before)
    if isinstance(before, team_solvers.Result):
        assert (after.history, after.details) == (before.history, before.details)
        assert floating.team == before.team
        assert str(floating.team_policy.load_game()) == str(before.team_policy.load_game())
        assert type(after.tolerance) is type(after.lower_bound) is float
    path.write_text(spelled(text, lambda word: float(word) * (1 + 1e-15)), encoding="utf-8")
    with pytest.raises(team_solvers.TeamSolverError, match="checksum"):
        team_solvers.load(path)
