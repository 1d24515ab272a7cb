"""The suites for the papers' tables measure what they say, on the smallest rows."""

import pytest

from team_solvers.benchmark import rows
from team_solvers.benchmark.suites import alpha, baselines, online, precision, rough, support, tpica


def report(suite, label, *names, seconds=600):
    """Runs some of a row's jobs here, and returns the records and the cells of its lines."""
    (row,) = dict.fromkeys(rows.select(label, among=suite.ROWS + rows.published()))
    records = {
        job.name: {"status": "ok", "seconds": 1.0, "time_limit": seconds}
        | job.measure(row.game, row.team, seconds, **job.options)
        for job in suite.jobs(row)
        if job.name in names or not names
    }
    return records, " ".join(suite.report([(row, records)]).replace("|", " ").split())


def test_support_marks_what_agrees_with_the_paper_and_what_does_not():
    records, text = report(support, "3K4{3}")
    assert "3K4{3} -0.0417 - - Of the paper's values, 1 are proven here" in text
    (row,) = rows.select("3K4{3}")
    for found, words in (([0.0, 0.0, True], "NO"), ([-0.1, 0.0, False], "-0.1000 to 0.0000 [")):
        assert words in support.report(
            [(row, {"supports": records["supports"] | {"found": [found]}})]
        )


def test_the_baselines_reach_the_value_and_stand_beside_the_papers():
    records, text = report(baselines, "3K3{3}", "seeded", "CG-18", "seeds")
    assert records["CG-18"]["lower_bound"] == pytest.approx(0, abs=1e-6)
    assert records["CG-18"]["details"]["programs"]["mips"] > 0
    assert "0.000 [0] 0.000 [0]" in text


def test_a_baseline_that_its_cap_cuts_off_is_shown_as_such():
    _, text = report(baselines, "3K4{3}", "fictitious_play", seconds=0)
    assert "> 0 [232] > 0 [2,271] > 0 [-]" in text


def test_precision_gives_each_gap_its_iteration():
    records, _ = report(precision, "3K3{3}", "dcg pure")
    iterations = [count for _, count in records["dcg pure"]["reached"]]
    assert iterations == sorted(iterations) and iterations[0] < iterations[-1]


def test_tpica_is_counted_solved_and_mapped_back():
    records, text = report(tpica, "12K3")
    assert "12K3 5,394 5,395 810" in text
    assert records["tpica"]["lower_bound"] == pytest.approx(0, abs=1e-3)


def test_rough_blueprints_gain_more_with_the_first_subgames_than_without():
    records, text = report(rough, "3K4{1}")
    for own in records["refine"]["found"].values():
        assert own["blueprint_value"] - 1e-9 <= own["later_value"] < own["refined_value"]
    assert "3 of the 3 gaps" in text


def test_online_counts_the_games_that_refining_wins():
    values = {"status": "ok", "blueprint_value": 0.0, "later_value": 0.0, "solved_value": 0.2}
    results = [
        (row, {"online": values | {"refined_value": value}})
        for row, value in zip(online.ROWS, (0.1, 0.3, 0.2 + 1e-15), strict=False)
    ]
    assert "in 1 of 3 games" in online.report(results)


@pytest.mark.slow
def test_alpha_gains_nothing_without_time():
    (none, *others) = report(alpha, "3K4{3}")[0]["sweep"]["reductions"]
    assert none == pytest.approx(0, abs=1e-9) and 0 < max(others) < 1 + 1e-4
