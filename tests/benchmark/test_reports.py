"""Records survive a kill, and reports claim no more than the records show."""

import json

import pyspiel
import pytest

from team_solvers.benchmark import rows, runner, suites, tables
from team_solvers.benchmark.isolation import stamped
from team_solvers.benchmark.jobs import Limits, solve_job
from team_solvers.benchmark.store import Store
from team_solvers.benchmark.suites import exact

(KUHN,) = rows.select("3K8b3")
JOB = solve_job(KUHN, "auto")


def solved(seconds, lower=KUHN.exact, upper=None, status="optimal"):
    upper = lower if upper is None else upper
    figures = {"lower_bound": lower, "upper_bound": upper, "gap": upper - lower}
    return stamped({"status": status, "seconds": seconds, **figures}, JOB, Limits(30))


def test_a_label_gives_the_team_and_patterns_give_several_rows():
    assert [row.team for row in rows.select("3K4")] == [(1, 2), (0, 2), (0, 1)]
    assert [row.team for row in rows.select("6D2{246}", "6D2{246}")] == [(0, 2, 4)]
    assert [row.label for row in rows.select("5G*")] == ["5G{45}", "5GL{45}"]


def test_a_torn_last_line_loses_only_itself(tmp_path):
    path, other = tmp_path / "records.jsonl", solve_job(KUHN, "dcg", "dcg")
    path.write_text(json.dumps(solved(1.0)) + '\n{"key": "[')
    Store(path).add(stamped({"status": "refused"}, other, Limits(30)))
    assert [Store(path).get(job)["status"] for job in (JOB, other)] == ["optimal", "refused"]


@pytest.mark.parametrize(
    ("status", "limits", "settled"),
    [
        ("optimal", Limits(60, 16), True),
        ("time_limit", Limits(30), True),
        ("time_limit", Limits(60), False),
        ("out_of_memory", Limits(60), True),
        ("out_of_memory", Limits(30, 16), False),
        ("died", Limits(30), False),
    ],
)
def test_a_job_runs_again_only_if_it_could_get_further(tmp_path, status, limits, settled):
    store = Store(tmp_path / "records.jsonl")
    store.add(solved(1.0, status=status))
    assert store.settled(JOB, limits) == settled


def test_a_table_holds_its_own_and_the_chosen_rows_once_each(tmp_path):
    store, (own, *_) = Store(tmp_path / "records.jsonl"), suites.load("beyond").ROWS
    for row in (KUHN, own):
        store.add(stamped({"status": "refused"}, solve_job(row, "auto"), Limits(1)))

    def labels(**choices):
        table = runner.Table("beyond", runner.Choices(**choices))
        return [row.label for row, _ in table.results(store)]

    assert labels() == [own.label]
    assert labels(labels=["3K8b3"]) == [own.label, KUHN.label]
    assert labels(own_rows=[rows.Row("mine", own.game, own.team)]) == ["mine"]


def test_a_baseline_that_was_cut_off_gives_only_a_lower_bound():
    cut_off = solved(31.0, 0.0, 0.01, "time_limit")
    assert tables.seconds(cut_off) == "> 30 (gap 1e-02)"
    assert tables.speedup(solved(2.0), cut_off) == "> 15"
    assert tables.speedup(cut_off, solved(2.0)) == tables.MISSING


def test_a_wrong_value_is_marked():
    assert exact.agrees(KUHN, solved(1.0, KUHN.exact - 1e-6))
    assert exact.agrees(KUHN, solved(1.0, 0.0, 0.01, "time_limit"))
    assert not exact.agrees(KUHN, solved(1.0, 0.008, 0.01, "time_limit"))
    assert " NO |" in exact.report([(KUHN, {"auto": solved(1.0, KUHN.exact - 3e-6)})])


def test_the_mean_ratio_names_the_rows_that_it_leaves_out():
    runs = [solved(18.0), solved(0.642), solved(30.0, 0.0, 1.0, "time_limit"), solved(5.0)]
    chosen = rows.select("3K8b3", "3K8b4", "3L171", "3K3")
    report = exact.report([(row, {"auto": run}) for row, run in zip(chosen, runs, strict=True)])
    assert "Of the 3 rows with a published time above one second, 2 beat it" in report
    assert "2 ratios is 100. It leaves out the rows that did not finish: 3L171{3}." in report


@pytest.mark.parametrize("name", suites.names())
def test_a_suite_reports_jobs_that_gave_no_answer(name):
    suite = suites.load(name)
    row = suite.ROWS[0]
    failed = {job.name: stamped({"status": "died"}, job, Limits(1)) for job in suite.jobs(row)}
    assert "died" in suite.report([(row, failed)])


@pytest.mark.parametrize("name", ["beyond", "exact", "hard", "held_out", "speed", "stops"])
def test_every_row_names_seats_of_its_game(name):
    for row in suites.load(name).ROWS:
        assert max(row.team) < pyspiel.load_game(row.game).num_players(), row.label
