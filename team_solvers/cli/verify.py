"""Checks a saved result's bounds in exact fractions, with none of the solvers' code.

  team-solvers verify run.json

It fails if the file claims more than holds. In a game that is too large, it stops at a limit and
says which bound it did check.
"""

from __future__ import annotations

import textwrap

from absl import flags as absl_flags

import team_solvers
from team_solvers import checker
from team_solvers.cli import common
from team_solvers.cli.usage import UsageError
from team_solvers.errors import TeamSolverError

POSITIONAL = "result"


def define_flags(flags: common.Flags) -> None:
    """Defines the command's flags."""
    absl_flags.DEFINE_string("result", None, "The saved file.", flag_values=flags)
    common.define_import(flags)
    absl_flags.DEFINE_float(
        "time_limit", checker.TIME_LIMIT, "Stop after this many seconds.", flag_values=flags
    )
    common.define_limits(flags, ("max_nodes",))
    common.define_json(flags)


def run(flags: common.Flags) -> None:
    """Checks, and prints."""
    if flags.result is None:
        raise UsageError("name a saved result, as in: team-solvers verify run.json")
    common.import_modules(flags)
    with common.stdout_guarded():
        found = team_solvers.verify(flags.result, **common.given(flags, "time_limit", "max_nodes"))
    if flags.json:
        bounds = {"lower_bound": found.lower_bound, "upper_bound": found.upper_bound}
        exact = {name: own if own is None else str(own) for name, own in bounds.items()}
        common.print_json(vars(found) | exact)
    else:
        print(*(textwrap.fill(line, 100) for line in str(found).splitlines()), sep="\n")
    if found.confirmed is False:
        raise TeamSolverError(f"{flags.result} claims more than holds in this game; solve it again")
