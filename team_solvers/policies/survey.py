"""Finds what some policies do at every information state of a game."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyspiel

from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.walk import decisions
from team_solvers.base.arrays import Floats, entries, owners, starts
from team_solvers.base.budget import Budget
from team_solvers.errors import TeamSolverError
from team_solvers.policies.asking import LEAST_ODDS, SUM_ERROR, Asker
from team_solvers.problem.index import GameIndex
from team_solvers.problem.joint import JointTree
from team_solvers_games.naming import key_reader

_NOISE = 1e-6  # Two answers that differ by less are one. A network's sums may vary so.


class Survey:
    """One policy's probabilities for some seats, by the game's sequences, once `fill` has run."""

    def __init__(self, asker: Asker, seats: Sequence[int]) -> None:
        self.asker, self.seats = asker, seats
        self.odds: Floats = np.zeros(0)
        # By information set that must be asked about in every state: the first answer.
        self._answers: dict[int, list[float] | None] = {}

    def look_up(self, index: GameIndex) -> None:
        """Takes all that can be read without a state, and notes what is left."""
        infosets = np.flatnonzero(np.isin(index.infoset_player, self.seats))
        sequences = entries(index.infoset_start, infosets)
        start = starts(np.diff(index.infoset_start)[infosets])
        keys, actions = index.infoset_keys.picked(infosets), index.sequence_action[sequences]
        odds = self.asker.looked_up(index.infoset_player[infosets], keys, start, actions)
        odds = np.where((odds >= LEAST_ODDS) & (odds < 2), np.maximum(odds, 0), np.nan)
        totals = np.add.reduceat(odds, start[:-1]) if len(odds) else odds
        sound = np.abs(totals - 1) <= SUM_ERROR
        self.odds = np.zeros(index.infoset_start[-1])
        infoset = owners(start)
        self.odds[sequences] = np.where(
            sound[infoset], odds / np.where(sound, totals, 1)[infoset], 0
        )
        self._answers = dict.fromkeys(infosets[~sound].tolist())

    def ask(self, index: GameIndex, infoset: int, state: pyspiel.State, player: int) -> None:
        """Records the answer at a state, or refuses one that differs from an earlier one."""
        key, first = index.infoset_keys[infoset], self._answers[infoset]
        legal = state.legal_actions(player)
        odds = self.asker.odds_at(state.clone(), player, key, legal)  # It may change the state.
        if first is None:
            self._answers[infoset] = odds
            self.odds[slice(*index.infoset_start[infoset : infoset + 2])] = odds
        elif odds != first and np.abs(np.subtract(odds, first)).max() > _NOISE:
            one, other = (
                dict(zip(legal[:9], np.round(own, 6).tolist(), strict=False))
                for own in (first, odds)
            )
            raise self.asker.fault(
                player,
                key,
                f"gives two answers, {one} and then {other} after the history {state.history()}",
                "it looks at more than the player knows, or draws at random; make it a function "
                "of the information state alone",
            )

    @property
    def open_infosets(self) -> Sequence[int]:
        return list(self._answers)


def fill_where_reached(survey: Survey, index: GameIndex, tree: JointTree, budget: Budget) -> None:
    """Asks in one state of each information set of a tree that the policy's own play leads to."""
    assert index.example
    with game_errors("reading a policy"):
        survey.look_up(index)
        waiting, reached = set(survey.open_infosets), np.zeros(tree.sequences, bool)
        reached[0], start = True, tree.infoset_start.tolist()
        pairs = zip(tree.infoset_origin.tolist(), tree.infoset_parent.tolist(), strict=True)
        for place, (infoset, parent) in enumerate(pairs) if waiting else ():
            if reached[parent]:
                if infoset in waiting:
                    budget.check()
                    survey.ask(
                        index, infoset, index.example(infoset), int(index.infoset_player[infoset])
                    )
                own = slice(start[place], start[place + 1])
                reached[own] = survey.odds[tree.sequence_origin[own]] > 0


def fill(surveys: Sequence[Survey], game: pyspiel.Game, index: GameIndex, budget: Budget) -> None:
    """Completes the surveys. Those of policies that are no tables share one walk of all states."""
    waiting: dict[tuple[int, str], tuple[int, list[Survey]]] = {}
    with game_errors("reading a policy"):
        keys, players = index.infoset_keys.read(budget), index.infoset_player.tolist()
        for survey in budget.checking(surveys):
            survey.look_up(index)
            for infoset in survey.open_infosets:
                waiting.setdefault((players[infoset], keys[infoset]), (infoset, []))[1].append(
                    survey
                )
        unseen, key_of = set(waiting), key_reader(game)
        for state, player in budget.checking(decisions(game) if waiting else ()):
            if found := waiting.get(pair := (player, key_of(state, player))):
                unseen.discard(pair)
                for survey in found[1]:
                    survey.ask(index, found[0], state, player)
    if unseen:
        player, key = min(unseen)
        raise TeamSolverError(
            f"seat {player}'s information state {key[:200]!r} was there when the game was read, "
            "and is now gone; a game must not change, nor draw its own randomness"
        )
