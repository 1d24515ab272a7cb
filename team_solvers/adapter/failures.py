"""Turns a failure inside OpenSpiel or a game, even a crash, into one line."""

from __future__ import annotations

import contextlib
import faulthandler
import os
import tempfile
import traceback
from collections.abc import Callable, Iterator

import pyspiel

from team_solvers.adapter import echoes
from team_solvers.base.budget import Budget, OutOfTime
from team_solvers.base.processes import CAN_FORK, Forked
from team_solvers.errors import TeamSolverError
from team_solvers_games.rules import RulesError

_PATIENCE = 10.0  # Seconds, after which a trial counts as passed.


def first_line(error: BaseException) -> str:
    """Returns the start of an error's message. OpenSpiel's run to many lines."""
    lines = str(error).strip().splitlines()
    return lines[0][:300] if lines else type(error).__name__


@contextlib.contextmanager
def game_errors(doing: str) -> Iterator[None]:
    """Reports a failure inside OpenSpiel, or inside a Python game, as one line."""
    try:
        with echoes.FILTER.active():
            yield
    except (TeamSolverError, OutOfTime, MemoryError):
        raise
    except RulesError as error:
        raise TeamSolverError(str(error)) from None
    except pyspiel.SpielError as error:
        raise TeamSolverError(f"OpenSpiel failed while {doing}: {first_line(error)}") from error
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        raise TeamSolverError(
            f"{type(error).__name__} while {doing}, at {place.filename} line {place.lineno}: "
            f"{first_line(error)}"
        ) from error


def crash_of(job: Callable[[], object], budget: Budget) -> str | None:
    """Tries a job in a copy of the process. If it ends that process, returns its last words.

    Nothing can stop OpenSpiel's C++ in this process, so a short time limit stops the copy.
    """
    if not CAN_FORK:
        return None
    import resource  # Not every system has it.

    with contextlib.suppress(OSError), tempfile.TemporaryFile() as printed:

        def trial() -> bool:
            faulthandler.disable()
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            for stream in (1, 2):
                os.dup2(printed.fileno(), stream)
            printed.raw.write(b"\n")  # Shows that the trial has started.
            with contextlib.suppress(BaseException):
                job()
            return True

        with contextlib.closing(Forked(trial)) as copy:
            if not copy.has_ended(min(max(budget.remaining, 0.0), _PATIENCE)):
                budget.check()
                return None
            if copy.answer:
                return None
        printed.seek(0)
        if text := printed.read(100_000).decode(errors="replace"):
            return " ".join(text.split())[-300:] or "it gave no reason"
    return None
