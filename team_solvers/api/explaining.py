"""`explain`: why a strategy plays as it does, and what its moves tell."""

from __future__ import annotations

import difflib
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import pyspiel

from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.loading import check_readable, check_team
from team_solvers.api.saved import as_result
from team_solvers.base.checks import check_choice, check_count
from team_solvers.base.text import one_line, seat_list
from team_solvers.errors import TeamSolverError
from team_solvers.explaining import page
from team_solvers.explaining.findings import Findings
from team_solvers.explaining.tree import PlayTree
from team_solvers.explaining.wording import Block, Wording
from team_solvers.files.atomic import PathLike, write_atomically
from team_solvers.reports import notebook, summary
from team_solvers.result import Result
from team_solvers_games.naming import seat_names
from team_solvers_games.replay import state_after

TABLES = ("actions", "plans", "beliefs", "lines", "conventions")
_STATES_IN_A_NOTEBOOK, _STATES_IN_A_FILE = 200, 3000


class Explanation:
    """It prints as a report, and a notebook shows it with the game to click through."""

    def __init__(self, result: Result, findings: Findings, states: list[int] | None) -> None:
        self._result, self._findings, self._states = result, findings, states
        self._wording = Wording(findings, seat_names(result.team_policy.load_game()))

    def records(self, table: str = "actions") -> list[dict[str, Any]]:
        """Returns a table as `pandas.DataFrame` takes it.

        "actions", "plans" and "beliefs" are for the state that was asked about, or else for all
        that are reached. "lines" and "conventions" are for the whole game.
        """
        check_choice("table", table, TABLES)
        findings = self._findings
        if table in ("lines", "conventions"):
            return [dict(own) for own in getattr(findings, table)]
        every = filter(findings.reach, range(len(findings.tree.infostates)))
        rows = {"actions": findings.actions, "plans": findings.plans, "beliefs": findings.believed}
        return [row for own in self._states or every for row in rows[table](own)]

    def save_html(self, path: PathLike) -> None:
        """Writes one page that needs no network, replacing any file at `path`."""
        text = page.document(one_line(self._result.game), self._html(_STATES_IN_A_FILE))
        write_atomically(path, text.encode())

    def _blocks(self) -> Iterator[Block]:
        if self._states is None:
            return self._wording.overview()
        return itertools.chain.from_iterable(map(self._wording.state, self._states))

    def _html(self, most_states: int) -> str:
        rows = [
            own for own in summary.summary(self._result) if own[0] in ("team", "value", "bounds")
        ]
        game = "" if self._states else page.game_to_click(self._wording, most_states)
        return notebook.rows_html(rows) + page.as_html(self._blocks()) + game

    def _repr_html_(self) -> str:
        return notebook.framed(self._html(_STATES_IN_A_NOTEBOOK))

    def __str__(self) -> str:
        return page.as_text(self._blocks())

    __repr__ = __str__


def explain(
    result: Result | PathLike,
    state: str | pyspiel.State | None = None,
    *,
    history: Sequence[int | str] | None = None,
    seat: int | str | None = None,
    max_nodes: int = 500_000,
) -> Explanation:
    """Explains one decision, or with no state the main lines of play and the team's conventions.

    Args:
        result: A `Result`, or the path of a saved one.
        state: An information-state string, or a state of the game, which stands for its history.
        history: In place of `state`, the moves so far by number or name, with chance's.
        seat: Whose decision is meant, if several seats have the string or move at once.
        max_nodes: The most histories to visit.
    """
    check_count("max_nodes", max_nodes, 1)
    result, key = as_result(result), state if isinstance(state, str) else None
    policies = result.team_policy, result.opponent_policy
    if any(policy.models for policy in policies):
        raise TeamSolverError("a learned model has no table to explain; pass it to evaluate first")
    if state is not None and (history is not None or not isinstance(state, str | pyspiel.State)):
        raise TeamSolverError("give either state, as a string or a pyspiel.State, or history")
    check_readable(game := result.team_policy.load_game())
    seats = range(game.num_players()) if seat is None else check_team([seat], game)
    with game_errors(f"playing {game.get_type().short_name}"):
        if isinstance(state, pyspiel.State):
            history = state.history()
        position = None if history is None else _decision_after(game, history, seats)
        tree = PlayTree(game, policies, max_nodes)
    if key is not None:
        return Explanation(result, Findings(tree), _states_named(tree, key, seats))
    if position is None:
        return Explanation(result, Findings(tree), None)
    if (node := tree.node_after(position.history())) is None:
        raise TeamSolverError(
            "the two strategies never lead to this history, even if one player deviates; choose "
            "one on the main lines, which explain shows with no state"
        )
    while position.is_simultaneous_node() and tree.actor[node] < seats[0]:
        children = (tree.parent == node).nonzero()[0]  # The others' moves are yet unseen.
        node = int(children[tree.reach[children].argmax()])
    return Explanation(result, Findings(tree, node), [int(tree.infostate[node])])


def _decision_after(
    game: pyspiel.Game, history: Sequence[int | str], seats: Sequence[int]
) -> pyspiel.State:
    try:
        state = state_after(game, [history] if isinstance(history, str) else list(history))
    except (TypeError, ValueError) as error:
        raise TeamSolverError(f"cannot play the history: {error}") from None
    if state.is_terminal() or state.is_chance_node():
        cause = "the game is over" if state.is_terminal() else "chance is to move"
        raise TeamSolverError(f"after this history {cause}; give one that ends at a player's turn")
    if not state.is_simultaneous_node() and state.current_player() not in seats:
        raise TeamSolverError(f"after this history seat {state.current_player()} is to move")
    return state


def _states_named(tree: PlayTree, key: str, seats: Sequence[int]) -> list[int]:
    """Takes a string as the game has it, or as a report has put it on one line."""
    own = [
        (number, state.key) for number, state in enumerate(tree.infostates) if state.seat in seats
    ]
    found = [number for number, text in own if text == key]
    found = found or [number for number, text in own if one_line(text) == one_line(key)]
    if found:
        return found
    close = difflib.get_close_matches(key, [text for _, text in own], 1)
    hint = f"did you mean {one_line(close[0], 200)!r}?" if close else "its records list them all"
    raise TeamSolverError(
        f"no information state of {seat_list(seats)} is {key[:200]!r}, among those that the "
        f"strategies or one player's deviation reach; {hint}"
    )
