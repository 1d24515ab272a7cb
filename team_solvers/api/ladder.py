"""`coordination_ladder`: one game's value under each form of coordination."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from team_solvers.adapter.loading import GameLike, Team
from team_solvers.api.call import DEFAULT_MAX_MEMORY, Limits
from team_solvers.api.solving import solve
from team_solvers.api.watching import Listener, watching
from team_solvers.base.budget import Budget
from team_solvers.base.checks import check_count
from team_solvers.base.status import Status
from team_solvers.errors import TeamSolverError
from team_solvers.files import ladders
from team_solvers.pictures import ladder as picture
from team_solvers.reports import ladder as report
from team_solvers.reports import notebook
from team_solvers.reports.summary import CORRELATED, INDEPENDENT, lines
from team_solvers.result import Result
from team_solvers_games import informed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LP_TOLERANCE = 1e-6


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Ladder(Mapping[str, Result]):
    """The results by name, from the least coordination to the most."""

    rungs: dict[str, Result]
    skipped: dict[str, str]  # Why a form of coordination has no result.

    def __getitem__(self, name: str) -> Result:
        return self.rungs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.rungs)

    def __len__(self) -> int:
        return len(self.rungs)

    def records(self) -> list[dict[str, Any]]:
        """Returns one dict for each result, as `pandas.DataFrame` takes them."""
        figures = ("coordination", "max_plans", "value", "lower_bound", "upper_bound", "seconds")
        return [
            {"name": name}
            | {figure: getattr(own, figure) for figure in figures}
            | {"plans": len(own.team_policy.weights), "status": own.status.value}
            for name, own in self.items()
        ]

    def plot(
        self, path: str | os.PathLike[str] | None = None, *, title: str | None = None
    ) -> Figure:
        """Returns the chart, and writes it if there is a path."""
        return picture.draw(self, self[CORRELATED], title, path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes all results to one file that `team_solvers.load` opens."""
        ladders.save(path, {name: vars(own) for name, own in self.items()}, self.skipped)

    def __str__(self) -> str:
        above, below = report.heading(self), report.notes(self, self.skipped)
        return "\n".join([*lines(above), "", *report.text_table(self), "", *lines(below)]).rstrip()

    __repr__ = __str__

    def _repr_html_(self) -> str:
        above, below = report.heading(self), report.notes(self, self.skipped)
        table = notebook.grid_html(report.cells(self))
        return notebook.rows_html(above) + table + notebook.rows_html(below)


def coordination_ladder(
    game: GameLike,
    team: Team,
    *,
    max_plans: Iterable[int] | int = (2, 4),
    tolerance: float = 1e-4,
    time_limit: float | None = 120.0,
    seed: int = 0,
    max_nodes: int | None = None,
    max_memory: float = DEFAULT_MAX_MEMORY,
    threads: int | None = None,
    progress: Listener | bool | None = None,
) -> Ladder:
    """Solves a game for independent play, a few plans, correlation, communication and pooling.

    Args:
        game, team: As for `solve`.
        max_plans: The numbers of plans to try between independent and correlated play. The default
            stands for one shared bit and for two.
        tolerance: The gap at which each run stops.
        time_limit: Seconds for all runs together. Each may take an equal share of what is left.
        seed, max_nodes, max_memory, threads, progress: As for `solve`.
    """
    counts = list(max_plans) if isinstance(max_plans, Iterable) else [max_plans]
    for count in counts:
        check_count("max_plans", count, 1)
    limits = Limits(tolerance, time_limit, seed, max_nodes, max_memory, threads)
    few = {f"{count} plans" if count > 1 else INDEPENDENT: count for count in sorted({1, *counts})}
    # The convex problems come first. They are quick, and leave their time to the others.
    waiting = [CORRELATED, *informed.KINDS, *few]
    budget, rungs, skipped = Budget(time_limit), dict[str, Result](), {}
    with watching(progress) as listener:
        for done, name in enumerate(waiting):
            share = max(budget.remaining, 0) / (len(waiting) - done)
            options: dict[str, Any] = vars(limits).copy()
            options["time_limit"] = None if math.isinf(share) else share
            if name in few:
                earlier = [rungs[own] for own in (CORRELATED, *few) if own in rungs]
                options |= {"max_plans": few[name], "start": earlier[-1]}
            elif name != CORRELATED:  # These cost little more, and equal values then look equal.
                options |= {"coordination": name, "tolerance": min(tolerance, _LP_TOLERANCE)}
            try:
                found = rungs[name] = solve(game, team, progress=listener, **options)
            except TeamSolverError as error:
                if not rungs:
                    raise
                skipped[name] = str(error.args[0])
                continue
            if name in few and found.value > rungs[CORRELATED].value:
                rungs[CORRELATED] = dataclasses.replace(
                    rungs[CORRELATED], lower_bound=found.value, team_policy=found.team_policy
                )
            if name == CORRELATED:  # A file is read once, and so is a team that is an iterator.
                game, team = found.team_policy.load_game(), found.team
            if found.status is Status.INTERRUPTED:
                skipped |= dict.fromkeys(waiting[done + 1 :], "the run was interrupted")
                break
    order = [*few, CORRELATED, *informed.KINDS]
    return Ladder({name: rungs[name] for name in order if name in rungs}, skipped)
