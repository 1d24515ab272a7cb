"""Draws saved results, or writes the belief DAG of a small game for Graphviz.

  team-solvers plot first.json second.json --output=bounds.png
  team-solvers plot run.json --kind=strategy --output=strategy.png
  team-solvers plot --kind=dag --game=tiny_hanabi --team=0,1 --output=dag.dot

Charts need matplotlib, which the 'plot' extra installs.
"""

from __future__ import annotations

import warnings
from pathlib import Path

from absl import flags as absl_flags

import team_solvers
from team_solvers.cli import common, naming
from team_solvers.cli.saved import open_saved
from team_solvers.cli.usage import UsageError
from team_solvers.errors import printable

POSITIONAL = "results"
_KINDS_OF = {  # The flags that only some kinds take.
    "x": ("bounds", "gap"),
    "title": ("bounds", "gap", "strategy"),
    "opponents": ("strategy",),
    "max_states": ("strategy",),
    "max_beliefs": ("dag",),
}


def define_flags(flags: common.Flags) -> None:
    """Defines the command's flags."""
    absl_flags.DEFINE_multi_string("results", [], "The saved files to draw.", flag_values=flags)
    absl_flags.DEFINE_enum(
        "kind", "bounds", ["bounds", "gap", "strategy", "dag"], "What to draw.", flag_values=flags
    )
    absl_flags.DEFINE_enum(
        "x", "seconds", ["seconds", "iterations"], "bounds, gap: the x axis.", flag_values=flags
    )
    absl_flags.DEFINE_string("title", None, "A chart's title.", flag_values=flags)
    absl_flags.DEFINE_string(
        "output",
        None,
        "A .png, .svg or .pdf file. For the DAG, a .dot or .gv file, or else standard output.",
        flag_values=flags,
    )
    absl_flags.DEFINE_bool(
        "opponents", False, "strategy: draw the opponents' instead.", flag_values=flags
    )
    absl_flags.DEFINE_integer(
        "max_states", None, "strategy: the most rows to draw; 40 by default.", flag_values=flags
    )
    absl_flags.DEFINE_integer(
        "max_beliefs", None, "dag: refuse a larger DAG; 500 by default.", flag_values=flags
    )
    common.define_game(flags)
    common.define_limits(flags, ("max_nodes",))


def run(flags: common.Flags) -> None:
    """Draws and writes."""
    unused = [name for name, kinds in _KINDS_OF.items() if flags.kind not in kinds]
    common.warn_unused(flags, unused, f"with --kind={flags.kind}")
    if flags.kind == "dag":
        _write_dag(flags)
        return
    paths = flags.results
    if not paths or (flags.kind == "strategy" and len(paths) > 1):
        many = "one or more saved results" if flags.kind != "strategy" else "one saved result"
        raise UsageError(f"name {many}, as in: team-solvers plot run.json --output=picture.png")
    if flags.output is None:
        raise UsageError("--output is missing; give it as in --output=picture.png")
    from team_solvers.files.atomic import check_writable  # Too slow to import for --help.
    from team_solvers.pictures.canvas import format_of

    format_of(flags.output)
    check_writable(flags.output)
    with common.stdout_guarded():
        results = [open_saved(flags, path) for path in paths]
    with warnings.catch_warnings(record=True) as caught:  # One for each letter that a font lacks.
        if flags.kind != "strategy":
            alike = len({(run.game, run.team, run.method) for run in results}) < len(results)
            runs = dict(zip(paths, results, strict=True)) if alike else results
            team_solvers.plot_bounds(
                runs,
                flags.output,
                gap_only=flags.kind == "gap",
                **common.given(flags, "x", "title"),
            )
        else:
            policy = results[0].opponent_policy if flags.opponents else results[0].team_policy
            team_solvers.plot_strategy(
                policy, flags.output, **common.given(flags, "max_states", "title")
            )
    if caught:
        common.note(f"warning: {caught[0].message}")
    print("wrote", printable(flags.output))


def _write_dag(flags: common.Flags) -> None:
    if flags.results:
        raise UsageError("--kind=dag draws a game, not a result; give --game and --team")
    if flags.output is not None and Path(flags.output).suffix.lower() not in (".dot", ".gv"):
        raise UsageError(
            "the DAG is Graphviz text, so end --output in .dot; 'dot -Tsvg -O FILE.dot' draws it"
        )
    with common.stdout_guarded():
        game, team = naming.game_and_team(flags)
        limits = common.given(flags, "max_beliefs", "max_nodes")
        text = team_solvers.dag_to_dot(game, team, **limits)
    if flags.output is None:
        print(text, end="")
        return
    from team_solvers.files.atomic import write_atomically  # Too slow to import for --help.

    write_atomically(flags.output, text.encode())
    print("wrote", printable(flags.output))
