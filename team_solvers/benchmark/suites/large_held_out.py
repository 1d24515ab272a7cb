"""`auto` on other sizes and seatings of the large games."""

from __future__ import annotations

import functools

from team_solvers.benchmark import patrol, rows
from team_solvers.benchmark.suites import large
from team_solvers.benchmark.suites.large import DICE, GOOFSPIEL, KUHN, LEDUC

# Each has the aim of the large game that is most like it.
_AIMS = {
    rows.Row("3D6{1}", DICE.format(3, 6), (1, 2)): (3e-3, 120),
    rows.Row("3D6{2}", DICE.format(3, 6), (0, 2)): (3e-3, 120),
    rows.Row("4D4{34}", DICE.format(4, 4), (0, 1)): (1e-2, 120),
    rows.Row("3K120{1}", KUHN.format(3, 120), (1, 2)): (1e-3, 60),
    rows.Row("3K180{2}", KUHN.format(3, 180), (0, 2)): (3e-3, 300),
    rows.Row("4K28{23}", KUHN.format(4, 28), (0, 3)): (1e-2, 300),
    rows.Row("3L2-12-4{2}", LEDUC.format(3, 12, 4), (0, 2)): (1e-2, 300),
    rows.Row("4L252{34}", LEDUC.format(4, 5, 2), (0, 1)): (2e-2, 600),
    rows.Row("3G5{1}", GOOFSPIEL.format(3, 5), (1, 2)): (1e-2, 600),
    rows.Row("4G4{1}", GOOFSPIEL.format(4, 4), (1, 2, 3)): (1e-2, 600),
    rows.Row("kuhn7{123}", "kuhn_poker(players=7)", (3, 4, 5, 6)): (2e-2, 300),
    rows.Row("patrol5", f"{patrol.NAME}(steps=5)", (0, 1)): (1e-6, 60),
}
ROWS = tuple(_AIMS)
SECONDS = large.SECONDS
jobs = functools.partial(large.jobs, aims=_AIMS)
report = functools.partial(large.report, aims=_AIMS)
