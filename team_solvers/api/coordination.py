"""The arguments `coordination` and `max_plans`, which say how a team may coordinate."""

from __future__ import annotations

import dataclasses

import pyspiel

from team_solvers.base.checks import check_choice, check_count
from team_solvers.errors import TeamSolverError
from team_solvers.reports.summary import CORRELATED, INDEPENDENT
from team_solvers_games import informed
from team_solvers_games.informed import Informed

KINDS = (INDEPENDENT, CORRELATED, *informed.KINDS)


@dataclasses.dataclass(frozen=True)
class Coordination:
    """Sharing information changes the game, and a limit on the plans changes the method."""

    sharing: str | None = None
    max_plans: int | None = None

    @classmethod
    def of(cls, kind: str, max_plans: int | None, method: str = "auto") -> Coordination:
        """Checks the arguments as the user gave them."""
        kind = kind.strip().lower() if isinstance(kind, str) else kind
        check_choice("coordination", kind, KINDS)
        if max_plans is not None:
            check_count("max_plans", max_plans, 1)
        if kind == INDEPENDENT and max_plans not in (None, 1):
            raise TeamSolverError(
                f"independent play is one plan, not {max_plans}; give coordination or max_plans"
            )
        plans = 1 if kind == INDEPENDENT else max_plans and int(max_plans)
        if plans and method != "auto":
            asked = "coordination='independent'" if kind == INDEPENDENT else "max_plans"
            raise TeamSolverError(f"method {method} cannot honour {asked}; use method='auto'")
        if kind in informed.KINDS and method == "psro":
            raise TeamSolverError(
                f"method psro cannot honour coordination={kind!r}; use another method, or sample "
                f"the game {informed.NAME}, whose team shares what it knows"
            )
        return cls(kind if kind in informed.KINDS else None, plans)

    def game_for(self, game: pyspiel.Game, team: tuple[int, ...]) -> pyspiel.Game:
        """Returns the game in which the team knows what it may share."""
        if not self.sharing:
            return game
        if isinstance(game, Informed) and game.team == team:
            if game.sharing != self.sharing:
                raise TeamSolverError(
                    f"in this game the team is already {game.sharing}, not {self.sharing}; give "
                    "the game that it wraps"
                )
            return game
        try:
            return Informed(game, team, self.sharing)
        except ValueError as error:
            raise TeamSolverError(str(error)) from None
