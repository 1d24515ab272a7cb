import numpy as np
from llvmlite import ir

from team_solvers.oracles.tables import lanes


def test_the_loop_takes_over_if_llvmlite_drops_typed_pointers(monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(ir.Type, "as_pointer")
        best_pair, generator = lanes.choose_best_pair(), np.random.default_rng(0)
    assert best_pair is lanes.best_pair_by_loop
    sums, rows = generator.normal(size=(9, lanes.LANES)), generator.integers(9, size=(2, 20))
    out = np.empty(lanes.LANES)
    best_pair(sums.ravel(), (rows[0] + (rows[1] << 32)) * lanes.LANES, 20, out)
    assert out.tolist() == sums[rows].sum(axis=0).max(axis=0).tolist()
