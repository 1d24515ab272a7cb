"""--output and --csv: paths are checked before the work, and no work or other file is lost."""

from __future__ import annotations

import itertools
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from absl import flags as absl_flags

import team_solvers
from team_solvers.base.budget import Budget
from team_solvers.cli import common
from team_solvers.cli.usage import UsageError
from team_solvers.errors import TeamSolverError
from team_solvers.reports.progress import LiveProgress

if TYPE_CHECKING:
    import pyspiel

    from team_solvers.result import Result


def define_flags(flags: common.Flags, output: str | None) -> None:
    """Defines --csv and --overwrite, and --output if it has a help text."""
    if output:
        absl_flags.DEFINE_string("output", None, output, flag_values=flags)
    absl_flags.DEFINE_string(
        "csv", None, "Write both sides' strategies to this CSV file.", flag_values=flags
    )
    absl_flags.DEFINE_bool(
        "overwrite", False, "Replace a file that holds something else.", flag_values=flags
    )


def define_file_flags(flags: common.Flags, plot: str | None) -> None:
    """Defines --output, --overwrite and --plot, for a command whose answer is no one `Result`."""
    absl_flags.DEFINE_string("output", None, "Save the answer to this file.", flag_values=flags)
    absl_flags.DEFINE_bool("overwrite", False, "Replace what --output holds.", flag_values=flags)
    if plot:
        absl_flags.DEFINE_string("plot", None, plot, flag_values=flags)


def check_file_flags(flags: common.Flags) -> None:
    """Refuses, before the work, what `define_file_flags` names and cannot be written."""
    check_free(flags.output, flags.overwrite)
    if "plot" in flags and flags.plot is not None:
        from team_solvers.pictures.canvas import check_drawable  # Too slow to import for --help.

        if flags.output is not None and _real(flags.output) == _real(flags.plot):
            raise UsageError("--output and --plot name the same file; give each its own")
        check_drawable(flags.plot)


def check_free(path: str | None, overwrite: bool) -> None:
    """Refuses a path that cannot be written, or that holds anything."""
    if path is not None and _needs_a_look(path, overwrite):
        raise _taken(path, "is not empty")


def save_or_rescue(answer: Any, path: str | None) -> None:
    """Saves an answer if there is a path. If that fails, the error says where it went instead."""
    try:
        with Budget().catching_interrupts():  # A late Ctrl-C must not cost the answer.
            if path is not None:
                answer.save(path)
    except TeamSolverError as error:
        raise TeamSolverError(str(error).rpartition(";")[0] + _rescue(answer)) from None


class Outputs:
    """The files that a command was asked to write. Making it checks them."""

    def __init__(
        self,
        flags: common.Flags,
        game: pyspiel.Game,
        team: Iterable[int],
        progress: LiveProgress | None = None,
    ) -> None:
        self.path: str | None = flags.output if "output" in flags else None
        self._csv: str | None = flags.csv
        self._progress, self._warned = progress or LiveProgress(None), False
        self._earlier: Result | None = None  # What is at the path already.
        self.rows: list[tuple[str, str]] = []
        self.failures: list[str] = []
        if self.path and self._csv and _real(self.path) == _real(self._csv):
            raise UsageError("--output and --csv name the same file; give each its own")
        if self.path and self.path.lower().endswith(".csv"):
            self._note(f"warning: {self.path} will hold JSON, as --output does; for CSV use --csv")
        if self.path is not None and _needs_a_look(self.path, flags.overwrite):
            self._earlier = _result_at(self.path, game, tuple(sorted(team)))
        if self._csv is not None and _needs_a_look(self._csv, flags.overwrite):
            from team_solvers.files.spreadsheet import is_export

            if not is_export(_real(self._csv)):
                raise _taken(self._csv, "is not an exported strategy")

    def checkpoint(self, result: Result) -> None:
        """Saves the best so far. A failure must not end the run."""
        try:
            self._save(result)
        except TeamSolverError as error:
            if not self._warned:
                self._note(f"warning: no checkpoint was saved: {error}")
            self._warned = True

    def write(self, result: Result) -> None:
        """Writes the files. Failures wait for `finish`, so that the result is printed first."""
        if self.path is not None:
            try:
                with Budget().catching_interrupts():  # A late Ctrl-C must not cost the result.
                    self._save(result)
                self.rows.append(("saved", self.path))
            except TeamSolverError as error:
                self.failures.append(str(error).rpartition(";")[0] + _rescue(result))
        if self._csv is not None:
            try:
                team_solvers.write_csv(result, self._csv)
                self.rows.append(("csv", self._csv))
            except TeamSolverError as error:
                self.failures.append(str(error))

    def finish(self) -> None:
        """Raises the errors that `write` met."""
        if self.failures:
            raise TeamSolverError("; ".join(self.failures))

    def _note(self, message: str) -> None:
        with self._progress.wiped():
            common.note(message)

    def _save(self, result: Result) -> None:
        assert self.path is not None
        if self._earlier and (reason := _why_keep(self._earlier, result)):
            self._note(f"{self.path} held {reason}; it is kept as {_set_aside(self.path)}")
        self._earlier = None
        with warnings.catch_warnings(action="ignore"):  # The command has had its say.
            result.save(self.path)


def _real(path: str) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))


def _needs_a_look(path: str, overwrite: bool) -> bool:
    """Refuses an unwritable path, and returns whether it holds anything to protect."""
    from team_solvers.files.atomic import check_writable

    check_writable(path)
    return not overwrite and _real(path).exists() and _real(path).stat().st_size > 0


def _taken(path: str, what: str) -> TeamSolverError:
    return TeamSolverError(f"{path} exists and {what}; choose another path, or pass --overwrite")


def _why_keep(earlier: Result, result: Result) -> str | None:
    from team_solvers.adapter.digests import differ

    if differ(earlier.details, result.details):
        return "a result for other rules"
    if earlier.max_plans != result.max_plans:
        return "a result with another limit on the plans"
    # A resumed run proves its start again, which moves the gap in its last digits.
    return "a smaller gap" if result.gap > 1.001 * max(earlier.gap, earlier.tolerance) else None


def _result_at(path: str, game: pyspiel.Game, team: tuple[int, ...]) -> Result:
    """Returns the result at the path, which must be for this game and team."""
    from team_solvers.files.results import is_for_game

    try:
        earlier = team_solvers.load(path)
    except TeamSolverError:
        raise _taken(path, "is not a saved result that this release can read") from None
    if not isinstance(earlier, team_solvers.Result):
        raise _taken(path, "holds the answer of another command")
    if earlier.team != team or not is_for_game(earlier.team_policy, game):
        raise _taken(path, f"holds a result for {earlier.game} with team {list(earlier.team)}")
    return earlier


def _set_aside(path: str) -> Path:
    names = (Path(f"{os.path.expanduser(path)}.{number}") for number in itertools.count(1))
    spare = next(name for name in names if not os.path.lexists(name))
    try:
        shutil.copy2(_real(path), spare)
    except OSError as error:
        raise TeamSolverError(f"cannot write '{spare}': {error.strerror}; make room") from None
    return spare


def _rescue(result: Result) -> str:
    """Saves a result whose own path failed, and says where."""
    try:
        path = Path(tempfile.mkdtemp(prefix="team-solvers-"), "result.json")
        result.save(path)
    except (OSError, TeamSolverError):
        return "; the temporary folder failed too"
    return f"; the result is saved as {path} instead"
