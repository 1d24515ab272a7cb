"""A walk that lends states to other processes gives the index of one that does not."""

import os

import numpy as np
import pyspiel
import pytest

from team_solvers.adapter.indexing import index_game
from team_solvers.adapter.records import Records
from team_solvers.base.processes import CAN_FORK
from team_solvers.errors import TooLargeError

pytestmark = pytest.mark.skipif(not CAN_FORK, reason="needs fork")


@pytest.fixture(autouse=True)
def helpers(monkeypatch, tune):
    """Lends from the start, and checks that every process that was started is gone."""
    started, fork = [], os.fork
    tune(nodes_worth_a_process=50, nodes_per_call=16)
    monkeypatch.setattr(os, "fork", lambda: started.append(fork()) or started[-1])
    yield started
    for process in started:
        with pytest.raises(ChildProcessError):
            os.waitpid(process, os.WNOHANG)


def assert_same_index(game, cores):
    one, shared = index_game(game), index_game(game, cores=cores)
    for name, field in vars(one).items():
        if not isinstance(field, int | None):
            assert np.array_equal(list(field), list(getattr(shared, name))), name


@pytest.mark.parametrize(
    ("name", "cores"),
    [("leduc_poker", 2), ("kuhn_poker(players=4)", 3), ("goofspiel(num_cards=3,imp_info=True)", 4)],
)
def test_the_index_is_the_same(name, cores, helpers):
    assert_same_index(pyspiel.load_game(name), cores)
    assert helpers


def test_the_states_of_a_helper_that_dies_are_walked_all_the_same(monkeypatch, helpers):
    monkeypatch.setattr(Records, "since", lambda *arguments: os._exit(1))
    assert_same_index(pyspiel.load_game("leduc_poker"), 2)
    assert len(helpers) == 1


def test_a_system_that_cannot_start_a_process_walks_alone(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert_same_index(pyspiel.load_game("leduc_poker"), 2)


def test_the_helpers_nodes_count_towards_the_limit():
    game = pyspiel.load_game("leduc_poker")  # It has 9,457 nodes.
    assert len(index_game(game, 9457, cores=2).leaf_move) == 5520
    with pytest.raises(TooLargeError, match="more than 9,456"):
        index_game(game, 9456, cores=2)
