"""Finds a strategy of fewer and plainer plans, and proves what it guarantees.

team-solvers simplify run.json --tolerance=0.01 --output=simple.json
"""

from __future__ import annotations

from absl import flags as absl_flags

import team_solvers
from team_solvers.cli import common, output, report
from team_solvers.cli.saved import changed, game_to_prove
from team_solvers.cli.usage import UsageError
from team_solvers.reports.progress import live_progress

POSITIONAL = "result"


def define_flags(flags: common.Flags) -> None:
    """Defines the command's flags."""
    absl_flags.DEFINE_string("result", None, "The saved file.", flag_values=flags)
    common.define_import(flags)
    absl_flags.DEFINE_float(
        "tolerance", 1e-6, "How much less the new strategy may guarantee.", flag_values=flags
    )
    absl_flags.DEFINE_float(
        "time_limit", 60.0, "Stop after this many seconds, with the best so far.", flag_values=flags
    )
    report.define_flags(flags, strategy="short")
    output.define_flags(flags, "Save the simpler result to this file.")
    common.define_seed(flags)
    common.define_limits(flags)


def run(flags: common.Flags) -> None:
    """Simplifies, saves, and prints."""
    from team_solvers.api.saved import as_result  # Too slow to import for --help.

    if flags.result is None:
        raise UsageError("name a saved result, as in: team-solvers simplify run.json")
    common.import_modules(flags)
    with common.stdout_guarded(), live_progress() as progress, common.terminate_as_interrupt():
        saved = as_result(flags.result)
        outputs = output.Outputs(flags, game_to_prove(flags, saved), saved.team, progress)
        options = common.given(flags, "tolerance", "time_limit", "seed") | common.limits(flags)
        result = team_solvers.simplify(saved, progress=progress, **options)
        outputs.write(result)
    try:
        report.show(flags, result, [*changed(saved, result), *outputs.rows])
    finally:
        outputs.finish()
    if result.status is team_solvers.Status.INTERRUPTED:
        raise KeyboardInterrupt
