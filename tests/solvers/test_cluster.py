"""One solve on a cluster of processes, whose workers and scheduler may die."""

import json
import os
import signal
import socket
import sys
import threading
import time

import pytest

from support.problems import earned, random_objective, random_trio, team_side
from team_solvers import Status, TeamSolverError, evaluate, solve
from team_solvers.base.budget import Budget
from team_solvers.cli.main import main
from team_solvers.oracles.choice import make_oracle
from team_solvers.oracles.response import OracleLimits

KUHN, KUHN_VALUE = "python_team_kuhn(players=3,ranks=8)", -0.0192812
WIDE_KUHN = "python_team_kuhn(players=3,ranks=12)"
# No proof on this machine ever gets enough time, and its Lagrangian bounds never fall due.
ONLY_REMOTE_PROOFS = {
    "first_proof_seconds": 1e-300,
    "lagrangian_head_start": 1e9,
    "slice_seconds": 0.01,
    "remote_annealing_seconds": 0.05,
    "small_table_work": 1e4,
    "small_table_work_per_joint": 0,
}


def local_cluster(workers=2):
    import distributed

    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )


@pytest.fixture(scope="module")
def client():
    with local_cluster() as cluster, cluster.get_client() as client:
        yield client


def wait_until(holds):
    deadline = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def busy_workers(client):
    """Returns the processes in which a task is running."""
    found = client.run(lambda dask_worker: os.getpid() * dask_worker.state.executing_count)
    return list(filter(None, found.values()))


def provers(result, bound):
    return [
        row["worker"] for row in result.details["trace"]["improvements"] if row["bound"] == bound
    ]


def branch_responses(side, objective, count):
    limits = [OracleLimits(1e9, 1, 1e-9, branch=(own, count)) for own in range(count)]
    oracles = [make_oracle(side.tree, "search", own, Budget()) for own in limits]
    return [own.respond(objective, Budget(), side.tree.first_plan()) for own in oracles]


@pytest.mark.parametrize("seed", range(12))
def test_the_best_of_all_branches_is_the_best_response(seed):
    side = random_trio(seed) if seed % 2 else team_side(KUHN, [0, 1])
    objective = random_objective(side, seed)
    best = make_oracle(side.tree, "tables", OracleLimits(1e9, 1, 1e-9), Budget())
    value = best.respond(objective, Budget()).bound
    responses = branch_responses(side, objective, 2 + seed % 5)
    assert max(own.bound for own in responses) == pytest.approx(value, abs=1e-9)
    found = max(earned(side.tree, own.plans[0], objective) for own in responses)
    assert found == pytest.approx(value, abs=1e-9)


def test_only_one_branch_holds_the_best_plan():
    side = team_side(KUHN, [0, 1])
    objective = random_objective(side, 0)
    values = [
        earned(side.tree, own.plans[0], objective) for own in branch_responses(side, objective, 4)
    ]
    assert sum(value > max(values) - 1e-9 for value in values) == 1


@pytest.mark.parametrize("scheduler", [7, "", " "])
def test_a_scheduler_of_the_wrong_kind_is_refused(scheduler):
    with pytest.raises(TeamSolverError, match="scheduler must be a Dask client or an address"):
        solve(KUHN, [0, 1], scheduler=scheduler)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "team_solvers.base.cluster", raising=False)
    with pytest.raises(TeamSolverError, match=r"\.\[cluster\]"):
        solve(KUHN, [0, 1], scheduler="tcp://127.0.0.1:1")


@pytest.mark.slow
def test_the_cluster_proves_what_this_machine_cannot_and_is_left_clean(client, tune):
    tune(**ONLY_REMOTE_PROOFS)
    result = solve(KUHN, [0, 1], "dcg", scheduler=client, time_limit=120)
    assert result.status is Status.OPTIMAL and result.value == pytest.approx(KUHN_VALUE, abs=2e-6)
    assert provers(result, "upper")[-1].endswith(", remote")
    proof = evaluate(KUHN, [0, 1], result.team_policy, result.opponent_policy)
    assert result.lower_bound <= proof.lower_bound + 1e-12
    assert proof.upper_bound <= result.upper_bound + 1e-12
    assert result.details["cluster"]["threads"] == 2 and not result.details["cluster"]["failures"]
    wait_until(lambda: not busy_workers(client))
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert not any(name.startswith("team-solvers") for own in plugins.values() for name in own)


@pytest.mark.slow
def test_a_killed_worker_costs_no_bound(tune):
    tune(**ONLY_REMOTE_PROOFS)
    with local_cluster() as cluster, cluster.get_client() as client:
        killed = []

        def kill_a_busy_worker():
            wait_until(lambda: killed.extend(busy_workers(client)[:1]) or killed)
            os.kill(killed[0], signal.SIGKILL)

        (killer := threading.Thread(target=kill_a_busy_worker)).start()
        result = solve(
            WIDE_KUHN, [0, 1], "dcg", scheduler=cluster.scheduler_address, time_limit=120
        )
        assert killed and not killer.is_alive()
    assert result.status is Status.OPTIMAL and result.value == pytest.approx(-0.0140130, abs=2e-6)
    assert provers(result, "upper")[-1].endswith(", remote")


@pytest.mark.slow
def test_a_run_outlives_its_scheduler(tune, caplog):
    tune(first_proof_seconds=1e-5, slice_seconds=0.01)
    with local_cluster(1) as cluster:
        address, closed = cluster.scheduler_address, []

        def close_once(progress):
            closed.append(closed or cluster.close())

        result = solve(KUHN, [0, 1], "dcg", oracle="search", scheduler=address, progress=close_once)
    assert result.status is Status.OPTIMAL and result.value == pytest.approx(KUHN_VALUE, abs=2e-6)
    assert result.details["cluster"]["failures"] and "failed on the cluster" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 2])
def test_a_game_that_the_cluster_helps_to_read_has_the_same_answer(client, tune, threads):
    tune(holds_trees=False)
    game, options = "kuhn_poker(players=5)", {"tolerance": 0.05, "threads": threads}
    alone, helped = solve(game, [0, 2], **options), solve(game, [0, 2], **options, scheduler=client)
    assert helped.details["form"] == "streamed" and helped.details["cluster"]["tasks"] > 0
    assert (helped.lower_bound, helped.upper_bound) == (alone.lower_bound, alone.upper_bound)


@pytest.mark.slow
def test_a_worker_with_other_code_is_refused(client, monkeypatch):
    monkeypatch.setattr("team_solvers.base.cluster._source_digest", lambda: "other")
    with pytest.raises(TeamSolverError, match="its code differs"):
        solve(KUHN, [0, 1], scheduler=client)


@pytest.mark.slow
def test_a_cluster_without_workers_is_refused():
    with local_cluster(0) as cluster, pytest.raises(TeamSolverError, match="has no workers"):
        solve(KUHN, [0, 1], scheduler=cluster)


@pytest.mark.slow
def test_the_command_takes_an_address(client, capsys):
    flags = ["solve", f"--game={KUHN}", "--team=0,1", "--json"]
    assert main([*flags, f"--scheduler={client.scheduler.address}"]) == 0
    assert json.loads(capsys.readouterr().out)["details"]["cluster"]["threads"] == 2
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        assert main([*flags, f"--scheduler=127.0.0.1:{silent.getsockname()[1]}"]) == 1
    assert "cannot reach a Dask scheduler" in capsys.readouterr().err
