import numpy as np
import scipy.sparse

from support.problems import random_trio, whole_dag
from team_solvers.lp.forks import fork_columns


def test_a_variable_with_the_same_hash_and_other_edges_is_not_taken_for_known():
    graph = whole_dag(random_trio(0)).edge_list()
    in_use, nothing = np.ones(len(graph.edge_node), bool), scipy.sparse.csr_array((0, 0))
    first = fork_columns(graph, in_use, np.zeros(0, np.int64), nothing, every_node=False)
    again = fork_columns(graph, in_use, first.new_codes, first.new_edges, every_node=False)
    assert again.kept.all() and not len(again.new_codes)
    colliding = fork_columns(
        graph, in_use, np.roll(first.new_codes, 1), first.new_edges, every_node=False
    )
    assert not colliding.kept.any() and len(colliding.new_codes) == len(first.new_codes) > 1
