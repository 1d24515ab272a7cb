from team_solvers.benchmark import rows
from team_solvers.benchmark.suites import memory, stops

ROW = rows.Row("small", "python_team_kuhn(ranks=5)", (0, 1))


def test_the_stops_suite_reports_the_worst_overrun():
    measured = {"status": "ok"} | stops.overrun(ROW.game, ROW.team, 0.3, "mpta")
    late = {"status": "ok", "overrun": 99.0, "busy_cores": 7.0}
    text = stops.report([(ROW, {"mpta": measured, "cg": late, "dcg": {"status": "refused"}})])
    assert "worst overrun is 99.0 s" in text and "7.00 cores" in text


def test_the_memory_suite_counts_the_runs_that_pass_the_limit():
    record = memory.growth(ROW.game, ROW.team, 5, "auto")
    records = {
        name: record | {"peak_gib": record["read_gib"] + more}
        for name, more in (("a", 0.1), ("b", 0.8))
    }
    assert "1 of 2 runs passed the limit, and the largest share is 200%" in memory.report(
        [(ROW, records)]
    )
