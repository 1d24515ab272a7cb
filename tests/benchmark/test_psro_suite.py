from team_solvers.benchmark import rows
from team_solvers.benchmark.suites import psro

ROW = rows.Row("small", "kuhn_poker(players=3)", (0, 1))


def test_each_team_faces_the_exploiters_of_both_methods_opponents():
    kinds = "psro", "self-play"
    methods = psro.measure(ROW.game, ROW.team, 0.5, kinds, "tabular")["methods"]
    assert [tuple(methods[kind]["exploited"]) for kind in kinds] == [kinds, kinds]


def test_the_report_gives_the_teams_worst_payoff():
    exploited = {"psro": [1, 5], "self-play": [2, 3]}
    own = {"seconds": 1, "found": 0, "low": 0, "exploited": exploited, "against_uniform": [7, 8]}
    record = {"status": "ok", "methods": {"psro": own}, "uniform": [0, 0]}
    assert "1.00 to 3.00" in psro.report([(ROW, {"learners": record})])
