"""Times methods on a set of games, each job in its own process, and writes tables and plots.

Run it again with the same --output to carry on after an interruption.

    team-solvers benchmark --rows=3K6,3L133 --methods=dcg,dag_lp
    team-solvers benchmark --game='kuhn_poker(players=3)' --team=0,1
    team-solvers benchmark --suite=exact,cfr --output=results
"""

from __future__ import annotations

import hashlib
import math
import sys
from pathlib import Path

from absl import flags as absl_flags

from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.identity import editable_files
from team_solvers.adapter.loading import load_game
from team_solvers.benchmark import rows, runner, suites, tables
from team_solvers.benchmark.jobs import Limits
from team_solvers.benchmark.store import Store
from team_solvers.cli import common, naming
from team_solvers.cli.usage import UsageError
from team_solvers.errors import TeamSolverError, printable


def define_flags(flags: common.Flags) -> None:
    text, items = absl_flags.DEFINE_string, absl_flags.DEFINE_list
    amount, switch = absl_flags.DEFINE_float, absl_flags.DEFINE_bool
    for define, name, default, words in (
        (items, "suite", "methods", f"Which tables to make: {', '.join(suites.names())}, or all."),
        (items, "rows", "", "Rows in place of the suite's own, as in 3K4{2},3K8b3,3L*."),
        (absl_flags.DEFINE_multi_string, "game", [], "A game of your own. May be repeated."),
        (text, "team", None, "The team's seats in each --game, as in 0,1."),
        (items, "methods", "", "Run only these methods, or these columns of the suite."),
        (amount, "tolerance", None, "The gap at which a solve stops, in place of 1e-6."),
        (amount, "time_limit", None, "Seconds for each job, in place of the suite's own."),
        (amount, "memory_limit", Limits.gib, "GiB for each job's process."),
        (amount, "grace", Limits.grace, "A job is killed this long after thrice its time limit."),
        (text, "output", "benchmark-results", "The folder for records, tables and plots."),
        (text, "scheduler", None, "Run the jobs on the Dask cluster at this address."),
        (switch, "redo", False, "Measure again the jobs that already have a record."),
        (switch, "list", False, "Show the suites' rows and methods, and run nothing."),
    ):
        define(name, default, words, flag_values=flags)
    common.define_import(flags)


def run(flags: common.Flags) -> None:
    choices = _choices(flags)
    names = suites.names() if flags.suite == ["all"] else flags.suite
    chosen = [runner.Table(name, choices) for name in names]
    if flags["list"].value:
        print("\n\n".join(map(_listing, chosen)))
        return
    folder = Path(flags.output).expanduser()
    store = Store(folder / "records.jsonl")
    work = runner.pending(chosen, store, flags.redo)
    imports = [
        str(Path(name).expanduser().resolve()) if name.endswith(".py") else name
        for name in flags["import"].value
    ]
    print(f"{len(work)} jobs to run; records go to {folder}", file=sys.stderr)
    died = 0
    for done, (job, record) in enumerate(runner.run(work, store, flags.scheduler, imports), 1):
        outcome = tables.seconds(record) + (" s" if tables.finished(record) else "")
        reason = f": {record['message']}" if "message" in record else ""
        line = f"[{done}/{len(work)}] {job.row.label} {job.name}: {outcome}{reason}"
        print(printable(line), file=sys.stderr)
        died += record["status"] == "died"
    for table in chosen:
        print(f"## {table.name}\n\n{table.write(store, folder)}")
    if died:
        raise TeamSolverError(f"{died} of {len(work)} jobs died; run this again to retry them")


def _choices(flags: common.Flags) -> runner.Choices:
    for name in ("tolerance", "time_limit", "memory_limit", "grace"):
        if flags[name].value is not None and not 0 < flags[name].value < math.inf:
            raise UsageError(f"--{name} must be a finite number above 0, not {flags[name].value}")
    if bool(flags.game) != (flags.team is not None):
        raise UsageError("--game and --team go together, as in --game=kuhn_poker --team=0")
    common.import_modules(flags)
    with common.stdout_guarded():
        own_rows = [_own_row(name, flags.team) for name in flags.game]
    return runner.Choices(
        labels=flags.rows,
        own_rows=own_rows,
        methods=flags.methods,
        tolerance=flags.tolerance,
        seconds=flags.time_limit,
        gib=flags.memory_limit,
        grace=flags.grace,
    )


def _own_row(name: str, team: str) -> rows.Row:
    with game_errors(f"loading '{name}'"):
        game = load_game(name)
        contents = b"\0".join(path.read_bytes() for path in editable_files(game))
    digest = hashlib.sha256(contents).hexdigest() if contents else ""
    return rows.Row(name, name, tuple(naming.seats_in(game, team)), files_sha256=digest)


def _listing(table: runner.Table) -> str:
    methods = ", ".join(dict.fromkeys(job.name for job in table.jobs))
    lines = [[row.label, ",".join(map(str, row.team)), row.game] for row in table.rows]
    return (
        f"## {table.name}\n\n{len(table.jobs)} jobs of up to {table.limits.seconds:g} s. "
        f"Methods: {methods}.\n\n{tables.table(['Row', 'Team', 'Game'], lines)}"
    )
