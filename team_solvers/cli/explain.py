"""Shows why a saved strategy plays as it does, and what its moves tell.

  team-solvers explain run.json
  team-solvers explain run.json --state=1pb
  team-solvers explain run.json --history=0,3,1,Pass --html=run.html

With no state it shows the main lines of play and the team's conventions. The
page of --html then has the whole game to click through.
"""

from __future__ import annotations

from absl import flags as absl_flags

import team_solvers
from team_solvers.cli import common, naming, output
from team_solvers.cli.usage import UsageError

POSITIONAL = "result"
_TEXTS = {
    "result": "The saved file.",
    "state": "An information state, as the strategy's table prints it.",
    "history": "The moves so far, chance's too: numbers or names, joined by commas.",
    "seat": "Whose decision is meant, if several seats have the state or move at once.",
    "html": "Write the explanation to this page, which needs no network.",
}


def define_flags(flags: common.Flags) -> None:
    """Defines the command's flags."""
    for name, text in _TEXTS.items():
        absl_flags.DEFINE_string(name, None, text, flag_values=flags)
    absl_flags.DEFINE_bool("overwrite", False, "Replace what --html holds.", flag_values=flags)
    common.define_import(flags)
    common.define_limits(flags, ("max_nodes",))
    common.define_json(flags)


def run(flags: common.Flags) -> None:
    """Explains, prints, and writes the page."""
    if flags.result is None:
        raise UsageError("name a saved result, as in: team-solvers explain run.json")
    output.check_free(flags.html, flags.overwrite)
    common.import_modules(flags)
    options = common.given(flags, "state", "max_nodes")
    if flags.history is not None:
        options["history"] = naming.words_in(flags.history)
    if flags.seat is not None:
        options["seat"] = int(flags.seat) if flags.seat.strip().isdecimal() else flags.seat
    with common.stdout_guarded():
        found = team_solvers.explain(flags.result, **options)
    if flags.json:
        is_one = options.keys() & {"state", "history"}
        tables = ("actions", "plans", "beliefs") if is_one else ("lines", "conventions")
        common.print_json({name: found.records(name) for name in tables})
    else:
        print(found)
    if flags.html is not None:
        found.save_html(flags.html)
