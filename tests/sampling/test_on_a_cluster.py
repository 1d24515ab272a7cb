import os

import pyspiel
import pytest

import team_solvers
from support.commands import KUHN
from team_solvers import TeamSolverError, estimate


@pytest.fixture(scope="module")
def client():
    import distributed

    options = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        cluster.get_client() as client,
    ):
        yield client


def test_a_cluster_plays_the_same_episodes_as_this_machine(client):
    policy = pyspiel.UniformRandomPolicy(pyspiel.load_game(KUHN))
    here, there = (
        estimate(KUHN, [0, 1], policy, episodes=5000, **where)
        for where in ({"threads": 2}, {"scheduler": client, "threads": 1})
    )
    assert (here.value, here.exploitability) == (there.value, there.exploitability)
    assert there.details["workers"] == 2 and not there.notes


def test_psro_leaves_nothing_on_the_cluster(client):
    def plugins(dask_worker):
        return [name for name in dask_worker.plugins if name.startswith("team-solvers")]

    options = {"episodes": 5000, "iterations": 3, "scheduler": client}
    result = team_solvers.solve("python_team_kuhn", [0, 1], "psro", **options)
    assert result.iterations == 3 and result.estimate.details["workers"] == 2
    assert not any(client.run(plugins).values())


def test_an_error_on_a_worker_is_raised_here(client):
    with pytest.raises(TeamSolverError, match="ZeroDivisionError"):
        estimate(KUHN, [0, 1], episodes=100, learner=lambda _: 1 / 0, scheduler=client)


@pytest.mark.slow
def test_a_worker_may_die(client, tmp_path):
    caller = os.getpid()

    def fatal_once(state, player):
        if os.getpid() != caller and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return dict.fromkeys(state.legal_actions(), 0.5)

    found = estimate(KUHN, [0, 1], fatal_once, episodes=5000, scheduler=client, confidence=0.999)
    assert team_solvers.exploitability(KUHN, [0, 1], None) in found.exploitability
    assert (tmp_path / "died").exists() and found.exploitability.low > 0
