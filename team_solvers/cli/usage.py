"""Parses a subcommand's flags with absl, and writes its help."""

from __future__ import annotations

import difflib
import inspect
import itertools
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from types import ModuleType

from absl import flags as absl_flags

from team_solvers.errors import TeamSolverError

HELP_FLAGS = ("--help", "-help", "-h", "--helpfull", "--helpshort")
_WIDTH, _INDENT = 80, 24


class UsageError(TeamSolverError):
    """The command line itself is wrong."""


def overview(commands: Mapping[str, str]) -> str:
    """Returns the help of the command as a whole."""
    rows = "\n".join(f"  {name:<11} {summary}" for name, summary in commands.items())
    return (
        "usage: team-solvers COMMAND [FLAGS]\n\n"
        "Optimal correlated team strategies for OpenSpiel games, with proven bounds.\n\n"
        f"{rows}\n\n"
        "Try:  team-solvers solve --game='kuhn_poker(players=3)' --team=0,1\n"
        "For a command's flags:  team-solvers COMMAND --help"
    )


def parse(name: str, command: ModuleType, arguments: Sequence[str]) -> absl_flags.FlagValues | None:
    """Returns the parsed flags, or None after printing the help that was asked for."""
    flags = absl_flags.FlagValues()
    command.define_flags(flags)
    positional = getattr(command, "POSITIONAL", None)
    if any(argument in HELP_FLAGS for argument in arguments):
        print(_help(name, command, flags, positional))
        return None
    try:
        bare = flags([name, *_spelled_out(arguments, flags, getattr(command, "BARE", ()))])[1:]
        if bare and positional is None:
            raise UsageError(
                f"unexpected argument '{bare[0]}'; write flags as --name=value, and put quotes "
                "around a value with spaces or brackets"
            )
        for argument in bare:
            if flags[positional].present and not isinstance(flags[positional].value, list):
                raise UsageError(f"unexpected argument '{argument}'; {name} takes one {positional}")
            flags[positional].parse(argument)
    except absl_flags.UnrecognizedFlagError as error:
        close = difflib.get_close_matches(error.flagname, list(flags), n=1)
        hint = f"did you mean --{close[0]}?" if close else f"see team-solvers {name} --help"
        raise UsageError(f"{name} has no flag --{error.flagname}; {hint}") from None
    except absl_flags.Error as error:
        raise UsageError(f"{str(error).rstrip('.')}; see team-solvers {name} --help") from None
    return flags


def _spelled_out(
    arguments: Sequence[str], flags: absl_flags.FlagValues, may_be_bare: Sequence[str]
) -> Iterator[str]:
    """Lets --time-limit stand for --time_limit, and stops `--output --json` naming a file."""
    for argument, following in itertools.pairwise([*arguments, "--"]):
        name, equals, value = argument.removeprefix("--").partition("=")
        name = name.replace("-", "_")
        if argument.startswith("--opponents=") and _names_seats(value, arguments, flags):
            yield f"--opponent_seats={value}"
        elif not argument.startswith("--") or name not in flags:
            yield argument
        elif equals or flags[name].boolean or not following.startswith("--"):
            yield f"--{name}{equals}{value}"
        elif name in may_be_bare:
            yield f"--{name}="
        else:
            raise UsageError(f"--{name} needs a value; write --{name}=VALUE")


def _names_seats(value: str, arguments: Sequence[str], flags: absl_flags.FlagValues) -> bool:
    """--opponents is also a switch, which 0 and 1 set unless the team is yet to be named."""
    given = {argument.partition("=")[0].lstrip("-") for argument in arguments}
    if "opponent_seats" not in flags or value.lower() in ("true", "false", "t", "f"):
        return False
    has_team = bool(given & {"team", "resume", "flagfile", "result", "results", "blueprint"})
    has_team |= any(not argument.startswith("-") for argument in arguments[:1])  # A saved result.
    return value not in ("0", "1") or "opponents" not in flags or ("game" in given and not has_team)


def _help(
    name: str, command: ModuleType, flags: absl_flags.FlagValues, positional: str | None
) -> str:
    bare = f" [{positional.upper()}]" if positional else ""
    rows = [_flag_help(flags[flag]) for flag in flags if flag == flags[flag].name]
    heading = f"usage: team-solvers {name}{bare}{' [FLAGS]' * bool(rows)}"
    listed = ["", "Flags:", *rows] if rows else []
    return "\n".join([heading, "", inspect.getdoc(command) or "", *listed])


def _flag_help(flag: absl_flags.Flag) -> str:
    # absl appends a sentence of its own to a repeatable flag, on a new line.
    text = flag.help.partition(";\n")[0]
    if flag.default is not None and flag.default is not False and flag.default not in ("", []):
        text += f" (default: {flag.default_as_str.strip(chr(39))})"
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=f"  --{flag.name} ".ljust(_INDENT),
        subsequent_indent=" " * _INDENT,
        break_on_hyphens=False,
    )
