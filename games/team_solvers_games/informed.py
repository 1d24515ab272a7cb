"""`python_team_informed`, a wrapper in which a team's members tell each other what they know.

*Communicating* members know at their turn what the team's members knew and did at all earlier
turns. That is the team-maxmin equilibrium with communication (TMECom) of Celli and Gatti,
"Computational Results for Extensive-Form Adversarial Team Games" (2018). *Pooled* members also see
their teammates' present information states. Nothing changes for the other players.
"""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import pyspiel

from team_solvers_games import efg, recipes, wrapping
from team_solvers_games.base import Shared, game_type, replayed
from team_solvers_games.naming import KeyOf, tells_only_the_mover
from team_solvers_games.tables import for_pickle

NAME = "python_team_informed"
COMMUNICATING, POOLED = KINDS = ("communicating", "pooled")
_NAMES = (NAME, "A game whose team shares information", wrapping.DECLARED | {"sharing": POOLED})


@dataclasses.dataclass(frozen=True)
class Turns(Shared):
    """What the members have told each other at their turns so far."""

    digest: str = ""  # Of all those turns. Spelled out, they would make long games' strings huge.
    last: tuple[tuple[int, str, int], ...] = ()  # Each member's last: seat, knowledge and action.

    def after(self, seat: int, knowledge: str, action: int) -> Turns:
        turn = int(seat), knowledge, int(action)
        digest = hashlib.blake2b(ascii((self.digest, turn)).encode(), digest_size=6).hexdigest()
        return Turns(digest, (*(own for own in self.last if own[0] != seat), turn))


class Informed(wrapping.WrappingGame):
    """The members' information states are longer, and all else is as in the inner game."""

    def __init__(self, inner: pyspiel.Game, team: Sequence[int], sharing: str) -> None:
        if sharing not in KINDS:
            raise ValueError(f"sharing must be {' or '.join(KINDS)}, not {sharing!r}")
        if sharing == POOLED and _tells_only_the_mover(inner):
            raise ValueError(
                "this game says what a player knows only at its own turns, so a waiting member has "
                f"nothing to pool; use {COMMUNICATING!r}, which shares what was known at those"
            )
        self.team, self.sharing, kind = tuple(team), sharing, inner.get_type()
        fields = {name: getattr(kind, name) for name in ("dynamics", "chance_mode", "utility")}
        fields |= {
            "information": self.wrap(inner)["information"],
            "reward_model": kind.reward_model,
        }
        params = {
            "game": wrapping.describe_game(inner),
            "team": wrapping.format_team(team),
            "sharing": sharing,
        }
        super().__init__(game_type(*_NAMES, **fields), wrapping.info_of(inner), params)

    def __reduce__(self) -> tuple[Any, ...]:
        return Informed, (for_pickle(self.inner), self.team, self.sharing)

    def conversion(self) -> dict[str, Any]:
        return {"kind": NAME, "team": list(self.team), "sharing": self.sharing}

    def new_initial_state(self) -> InformedState:
        return InformedState(self)

    def max_chance_nodes_in_history(self) -> int:
        return self.inner.max_chance_nodes_in_history()

    def knowledge(self, key: KeyOf, state: pyspiel.State, seat: int) -> str:
        """Returns what a seat sees of a state of the inner game, whose own strings `key` reads."""
        if seat not in self.team:
            return key(state, seat)
        seen = list(self.team) if self.sharing == POOLED else [seat]
        if state.is_simultaneous_node():  # It is the turn of all who have a move.
            seen += [member for member in self.team if state.legal_actions(member)]
        others = sorted(set(seen) - {seat})
        if not others:
            return key(state, seat)
        return " | ".join(f"seat {own} knows {key(state, own)!r}" for own in (seat, *others))

    def member_key(self, seat: int, knowledge: str, turns: Turns) -> str:
        """Returns a member's information-state string."""
        told = [
            f"seat {teammate} chose {action} at {known!r}"
            for teammate, known, action in turns.last
            if teammate != seat and self.sharing == COMMUNICATING
        ]
        return " | ".join([knowledge, *told, *[f"turns {turns.digest}"] * bool(turns.last)])

    def key_in_either(self, state: pyspiel.State, seat: int) -> str:
        """Returns this game's string for a state of its own, or of the inner game."""
        own = state if isinstance(state, InformedState) else replayed(self, state.history())
        return own.view(seat)


class InformedState(wrapping.WrappingState):
    def __init__(self, game: Informed) -> None:
        super().__init__(game, game.inner.new_initial_state())
        self._turns = Turns()

    def _apply_action(self, action: int) -> None:
        if self.inner.is_simultaneous_node():  # OpenSpiel's one number for all seats' actions.
            raise ValueError("all seats move at once here; use apply_actions")
        self._tell(self.current_player(), action)
        super()._apply_action(action)

    def _apply_actions(self, actions: list[int]) -> None:
        for seat, action in enumerate(actions):
            if self.inner.legal_actions(seat):
                self._tell(seat, action)
        super()._apply_actions(actions)

    def _tell(self, seat: int, action: int) -> None:
        game = self.get_game()
        if seat in game.team:
            knowledge = game.knowledge(game.inner_key, self.inner, seat)
            self._turns = self._turns.after(seat, knowledge, action)

    def view(self, player: int) -> str:
        game = self.get_game()
        knowledge = game.knowledge(game.inner_key, self.inner, player)
        return game.member_key(player, knowledge, self._turns) if player in game.team else knowledge


def sharing_in(name: str, team: Sequence[int]) -> str | None:
    """Returns how a team shares information in the game that has this string, if it does."""
    ends = {kind: f",sharing={kind},team={wrapping.format_team(team)})" for kind in KINDS}
    found = (kind for kind, end in ends.items() if name.endswith(end))
    return next(found, None) if name.startswith(f"{NAME}(") else None


def _tells_only_the_mover(game: pyspiel.Game) -> bool:
    game = wrapping.innermost(game)
    is_gambit = isinstance(game, efg.EfgGame) or game.get_type().short_name == "efg_game"
    return is_gambit or tells_only_the_mover(game.new_initial_state())


class _Named(Informed):
    """`python_team_informed(game=kuhn_poker(players=3),team=0;1,sharing=pooled)`."""

    def __init__(self, params: Mapping[str, Any] | None = None) -> None:
        given: dict[str, Any] = _NAMES[2] | dict(params or {})
        inner = wrapping.load_inner_game(given["game"] or wrapping.DEFAULTS["game"])
        team = wrapping.parse_team(given["team"], inner.num_players())
        super().__init__(inner, team, given["sharing"])


pyspiel.register_game(game_type(*_NAMES), _Named)
recipes.BUILDERS[NAME] = lambda inner, recipe: Informed(inner, recipe["team"], recipe["sharing"])
