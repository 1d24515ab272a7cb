"""Picks the subcommand, and turns every failure into one line and an exit status.

A subcommand is a module of this package with `define_flags(flags)` and `run(flags)`. Its docstring
is its help, and `POSITIONAL`, if it has one, names the flag that takes its bare arguments.
`BARE` lists the flags that may come without a value, and are then empty.
"""

from __future__ import annotations

import difflib
import gc
import importlib
import io
import os
import sys
import traceback
from collections.abc import Sequence
from typing import NoReturn

from team_solvers.base.startup import INTERRUPTED, raise_on_interrupt
from team_solvers.cli import common, usage
from team_solvers.errors import TeamSolverError

FAILED, MISUSED, PIPE_CLOSED = 1, 2, 141

COMMANDS = {
    "solve": "Find a team's best correlated strategy, with proven bounds.",
    "ladder": "Compare independent play, shared bits, correlation and communication.",
    "equilibrium": "Find the best correlated equilibrium of a general-sum game.",
    "bridge": "Solve a bridge ending or a suit combination.",
    "info": "Show a game's size without solving it.",
    "evaluate": "Prove a saved result's bounds again, and show or export its strategy.",
    "verify": "Check a saved result's bounds in exact fractions, with an independent checker.",
    "explain": "Show why a saved strategy plays as it does, and what its moves tell.",
    "simplify": "Find a strategy of fewer and plainer plans that is nearly as good.",
    "estimate": "Measure a policy by sampling, in any game that can be played.",
    "plot": "Draw saved results, or the belief DAG of a small game.",
    "refine": "Improve a rough strategy by subgame solving.",
    "play": "Play against the bots, or run a match between them.",
    "benchmark": "Time methods on a set of games.",
    "compile": "Fill the cache of compiled kernels, as for an image or a cluster.",
}


def run() -> NoReturn:
    """The entry point of the installed command."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A game's words may not fit the locale.
            stream.reconfigure(errors="backslashreplace")
    # numba makes a great many objects that live to the end. Searching them for garbage, while they
    # are made and again on the way out, would take a quarter of a short run.
    gc.set_threshold(50_000)
    status = main(sys.argv[1:])
    gc.freeze()
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:  # Python would flush again as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)


def main(arguments: Sequence[str]) -> int:
    """Runs one command line, and returns its exit status."""
    try:
        _dispatch(list(arguments))
        if sys.stdout is not None:
            sys.stdout.flush()
    except usage.UsageError as error:
        return _report(f"error: {error}", MISUSED)
    except TeamSolverError as error:
        return _report(f"error: {error}", FAILED)
    except KeyboardInterrupt:
        return _report("interrupted", INTERRUPTED)
    except BrokenPipeError:  # The reader, such as `head`, has all that it wants.
        return PIPE_CLOSED
    except MemoryError:
        return _report("error: out of memory; lower --max_memory or try a smaller game", FAILED)
    except Exception as error:
        if os.environ.get("TEAM_SOLVERS_TRACEBACK"):
            raise
        if _caused_by_interrupt(error):
            return _report("interrupted", INTERRUPTED)
        return _report(f"error: {_describe(error)}", FAILED)
    return 0


def _dispatch(arguments: list[str]) -> None:
    name, *rest = arguments or ["help"]
    if name == "help" and rest:
        name, rest = rest[0], ["--help"]
    if name == "help" or name in usage.HELP_FLAGS:
        print(usage.overview(COMMANDS))
    elif name == "--version":
        from importlib import metadata  # Slow to import, and seldom wanted.

        print("team-solvers", metadata.version("team-solvers"))
    elif name in COMMANDS:
        command = importlib.import_module(f"team_solvers.cli.{name}")
        flags = usage.parse(name, command, rest)
        if flags is not None:
            importlib.import_module("team_solvers.api.solving")  # With numba, scipy and HiGHS.
            raise_on_interrupt()
            command.run(flags)
    else:
        close = difflib.get_close_matches(name, COMMANDS, n=1)
        hint = f"did you mean {close[0]}?" if close else f"start with one of {', '.join(COMMANDS)}"
        raise usage.UsageError(f"unknown command '{name}'; {hint}")


def _caused_by_interrupt(error: BaseException | None) -> bool:
    """Compiled code and extension imports wrap Ctrl-C in other exceptions."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror + (f": {error.filename}" if error.filename else "")
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"unexpected {type(error).__name__} at {place.filename} line {place.lineno}: "
        f"{str(error)[:300]}; set TEAM_SOLVERS_TRACEBACK=1 to see the traceback"
    )


def _report(message: str, status: int) -> int:
    common.note(message)
    return status
