"""Flags that several subcommands share, and how each is read."""

from __future__ import annotations

import contextlib
import json
import os
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

from absl import flags as absl_flags

from team_solvers.base.modules import import_named
from team_solvers.cli.usage import UsageError
from team_solvers.errors import printable

Flags: TypeAlias = absl_flags.FlagValues
_LIMITS = ("max_nodes", "max_memory", "threads")
# The options of `estimate`, and of the method psro.
SAMPLING: dict[str, tuple[Any, str]] = {
    "learner": (absl_flags.DEFINE_string, "What learns the responses: tabular or neural."),
    "episodes": (absl_flags.DEFINE_integer, "About how many episodes to play."),
    "confidence": (absl_flags.DEFINE_float, "The level of the intervals, by default 0.95."),
}


def define_game(flags: Flags, *, team: bool = True) -> None:
    """Defines the flags that `naming` reads."""
    absl_flags.DEFINE_string(
        "game",
        None,
        "An OpenSpiel game string such as 'kuhn_poker(players=3)', or an .efg or .nfg file.",
        flag_values=flags,
    )
    if team:
        _define_team(flags)
    absl_flags.DEFINE_string(
        "history",
        None,
        "Take the ending from the position after these moves of --game, chance's too: numbers or "
        "names, joined by commas. It has all deals that fit the public play.",
        flag_values=flags,
    )
    absl_flags.DEFINE_integer(
        "samples", None, "With --history: only so many deals.", lower_bound=1, flag_values=flags
    )
    absl_flags.DEFINE_integer(
        "sample_seed", 0, "The seed of --samples.", lower_bound=0, flag_values=flags
    )
    define_import(flags)


def _define_team(flags: Flags) -> None:
    absl_flags.DEFINE_string(
        "team",
        None,
        "The team's seats, counted from 0, as in 0,1; or their names.",
        flag_values=flags,
    )
    absl_flags.DEFINE_string(
        "opponent_seats",
        None,
        "In place of --team. --opponents=1,2 means the same.",
        flag_values=flags,
    )


def define_import(flags: Flags) -> None:
    """Defines --import."""
    absl_flags.DEFINE_multi_string(
        "import",
        [],
        "A module name or .py file to import first, which registers your game. May be repeated.",
        flag_values=flags,
    )


def define_json(flags: Flags) -> None:
    """Defines --json."""
    absl_flags.DEFINE_bool(
        "json", False, "Print one JSON object, and nothing else.", flag_values=flags
    )


def define_stops(
    flags: Flags, tolerance: float | None = 1e-6, time_limit: float | None = None
) -> None:
    """Defines --tolerance and --time_limit."""
    absl_flags.DEFINE_float(
        "tolerance",
        tolerance,
        "The gap between the bounds that counts as optimal.",
        flag_values=flags,
    )
    absl_flags.DEFINE_float(
        "time_limit",
        time_limit,
        "Stop after this many seconds, with the best so far.",
        flag_values=flags,
    )


def define_seed(flags: Flags) -> None:
    """Defines --seed."""
    absl_flags.DEFINE_integer(
        "seed", 0, "Seeds the search for plans.", lower_bound=0, flag_values=flags
    )


def define_limits(flags: Flags, names: tuple[str, ...] = _LIMITS) -> None:
    """Defines --max_nodes, --max_memory and --threads, or some of them."""
    definitions: dict[str, tuple[Any, str]] = {
        "max_nodes": (_define_count, "The most nodes to read, as in 5e7."),
        "max_memory": (absl_flags.DEFINE_float, "The GiB that a DAG or a table may take."),
        "threads": (absl_flags.DEFINE_integer, "The number of cores to use."),
    }
    for name in names:
        define, text = definitions[name]
        define(name, None, text, flag_values=flags)


class _CountParser(absl_flags.IntegerParser):
    """Also reads a whole number that is written as 5e7 or 50,000,000."""

    def convert(self, argument: Any) -> int:
        number = float(str(argument).replace(",", ""))
        if not number.is_integer():
            raise ValueError("it must be a whole number")
        return int(number)


def _define_count(name: str, default: int | None, text: str, flag_values: Flags) -> None:
    absl_flags.DEFINE(_CountParser(), name, default, text, flag_values=flag_values)


def given(flags: Flags, *names: str) -> dict[str, Any]:
    """Returns those of these flags that were set, so that the rest keep the library's defaults."""
    return {name: flags[name].value for name in names if name in flags and flags[name].present}


def numbers_in(flags: Flags, name: str, kind: type) -> list[Any]:
    """Returns the numbers of a flag that takes a list."""
    words = " ".join(flags[name].value).strip("[]() ").split()
    try:
        return list(map(kind, words))
    except ValueError:
        numbers = "whole numbers" if kind is int else "numbers"
        raise UsageError(f"--{name} must be {numbers} joined by commas, as in 1,2") from None


def limits(flags: Flags) -> dict[str, Any]:
    """Returns the limits that were set, as keyword arguments."""
    return given(flags, *_LIMITS)


@contextlib.contextmanager
def loading(flags: Flags, default_nodes: int | None) -> Iterator[None]:
    """Holds the loading in a block to the limits, and takes its time from --time_limit."""
    from team_solvers.adapter import load_limits  # Too slow to import for --help.
    from team_solvers.base.budget import Budget
    from team_solvers.base.checks import check_amount

    seconds = flags.time_limit if "time_limit" in flags else None
    if seconds is not None:
        check_amount("time_limit", seconds)
    budget = Budget(seconds)
    with load_limits.applied(budget, limits(flags).get("max_nodes", default_nodes)):
        yield
    if seconds is not None:
        flags.time_limit = max(budget.remaining, 0.0)


def warn_unused(flags: Flags, names: Iterable[str], reason: str) -> None:
    """Says which of these flags were given in vain. An error would break a working script."""
    for name in given(flags, *names):
        note(f"warning: --{name} has no effect {reason}")


def import_modules(flags: Flags) -> None:
    """Imports what --import names."""
    for name in flags["import"].value:
        with stdout_guarded():
            import_named(name)


@contextlib.contextmanager
def stdout_guarded() -> Iterator[None]:
    """Sends to standard error whatever a game or a C++ library prints inside."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, AttributeError):  # Either stream may be closed.
            sys.stdout.flush()
            saved = os.dup(1)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, 1)
            os.dup2(2, 1)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


@contextlib.contextmanager
def terminate_as_interrupt() -> Iterator[None]:
    """Job schedulers and `timeout` send SIGTERM, after which the best so far is still wanted."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(number: int, frame: Any) -> None:
        handler = signal.getsignal(signal.SIGINT)
        (handler if callable(handler) else signal.default_int_handler)(signal.SIGINT, frame)

    before = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def note(message: str) -> None:
    """Prints one line to standard error, if there is one to print to."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            print("team-solvers:", printable(message), file=sys.stderr, flush=True)


def print_json(report: Any) -> None:
    """Prints strict JSON, in which a number that is not finite is null."""
    from team_solvers.files.envelope import plain  # Its package is too slow for --help.

    print(json.dumps(plain(report), allow_nan=False))
