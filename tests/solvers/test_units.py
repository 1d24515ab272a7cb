"""The units in which solvers see the payoffs."""

import numpy as np
import pytest

from team_solvers.problem.units import Units


@pytest.mark.parametrize("payoffs", [(1, 4), (-7, -2), (-3, 5), (1000, 1001)])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-8])
def test_bounds_that_close_in_the_solvers_units_close_in_the_games(payoffs, tolerance):
    units = Units.of(np.array(payoffs, float), tolerance)
    gap = units.scaled_gap(tolerance)
    assert gap * units.scale == pytest.approx(tolerance, rel=1e-3)
    for value in np.random.default_rng(0).uniform(*payoffs, 200):
        lower = (value - units.offset) / units.scale
        assert units.in_game(lower + gap, 1) - units.in_game(lower, -1) <= tolerance
