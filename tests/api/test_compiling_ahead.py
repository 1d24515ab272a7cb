"""With an empty cache, a second process compiles beside a solve."""

import json
import os
import subprocess
import sys

import pytest

from team_solvers import solve
from team_solvers.base.dispatch import recording_calls

PROGRAM = """
import json, sys, psutil, team_solvers
from numba.core import event
from team_solvers.lp import forks

most = [0]
def count(_):
    most[0] = max(most[0], len(psutil.Process().children()))

with event.install_recorder("numba:compile") as compiled:
    result = team_solvers.solve(
        "python_team_leduc(ranks=5)", [0, 1], threads=int(sys.argv[1]), progress=count
    )
here = any(own.data["dispatcher"] is forks._closures.entry for _, own in compiled.buffer)
print(json.dumps([result.value, most[0], len(psutil.Process().children()), here]))
"""


def test_an_uncompiled_run_shows_the_signatures_of_a_compiled_one():
    def value():
        return solve("python_team_kuhn(ranks=4)", [0, 1], "dcg", threads=1, oracle="tables").value

    with recording_calls() as signatures:
        uncompiled = value()
    assert value() == uncompiled and len(signatures) > 20
    assert all(types in kernel.entry.signatures for kernel, types in signatures.items())


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 2])
def test_a_helper_compiles_the_last_kernels_unless_one_core_is_asked_for(threads, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, str(threads)],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        check=True,
    )
    value, most_helpers, helpers_left, compiled_here = json.loads(done.stdout)
    assert value == pytest.approx(0.0239807, abs=2e-6)
    assert (most_helpers, helpers_left, compiled_here) == (threads - 1, 0, threads == 1)
