"""The worked example of docs/table-oracle.md."""

import numpy as np
import pytest

from support.problems import start_run
from team_solvers.base.budget import Budget
from team_solvers.oracles.branch_and_bound.belief_search import BeliefSearch
from team_solvers.oracles.branch_and_bound.relaxation import Relaxation, private_ranks
from team_solvers.oracles.passes import shared_information_bound
from team_solvers.oracles.tables.dense import Tables

WORTH = {"JQ": -2, "JK": 3, "QJ": 1, "QK": -3, "KJ": 3, "KQ": 1}


def test_the_tables_and_the_bounds_are_those_of_the_manual(tmp_path):
    deals = " ".join(f'"{deal}" 1/6' for deal in WORTH)
    lines = ['EFG 2 R "" { "Ann" "Bob" }', f'c "" 1 "" {{ {deals} }} 0']
    for number, ((ann, bob), worth) in enumerate(WORTH.items(), 1):
        lines += [
            f'p "" 1 {"JQK".index(ann) + 1} "{ann}" {{ "bet" "fold" }} 0',
            f'p "" 2 {"JQK".index(bob) + 1} "{bob}" {{ "call" "fold" }} 0',
            f't "" {number} "" {{ {6 * worth}, 0 }}',
            't "" 0\nt "" 0',
        ]
    (tmp_path / "cards.efg").write_text("\n".join(lines))
    problem = start_run(tmp_path / "cards.efg", [0, 1]).problem
    tree, objective = (
        problem.sides[0].tree,
        problem.sides[0].objective(np.full(1, problem.units.scale)),
    )
    tables = Tables(tree)
    cells = np.empty(int(tables.cells))
    tables.fill(objective, cells, Budget(), 1)
    assert cells[0] == pytest.approx(6)
    by_card = sorted(cells[1:].reshape(3, 4).round(9).tolist())
    assert by_card == [[0, 0, 1, 0], [0, 1, 3, 4], [0, 3, 0, 0]]
    assert shared_information_bound(tree, objective) == pytest.approx(8)
    relaxation = Relaxation(
        tables, np.ones(tree.sequences, bool), private_ranks(tables), [2, 1], Budget()
    )
    search = BeliefSearch(
        tables, relaxation.bounds(objective, Budget(), 1), objective, -np.inf, Budget(), 1e9
    )
    assert search.upper == pytest.approx(7)
