"""The public states of play, the main lines through them, and the team's conventions."""

from __future__ import annotations

import collections
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from team_solvers.base.arrays import Bools, Floats, Ints, add_up
from team_solvers.explaining.beliefs import Beliefs
from team_solvers.explaining.tree import PlayTree
from team_solvers.explaining.values import Values
from team_solvers_games.base import CHANCE, TERMINAL

HIDDEN = "?"
_LEAST_BITS, _LEAST_CHANCE = 0.1, 1e-3  # Of a convention: its lead over the opponents, and its use.


class PublicStates:
    """A public state joins the nodes that the mover, or anyone after the move, may confuse."""

    def __init__(self, tree: PlayTree, beliefs: Beliefs) -> None:
        self._tree, self._beliefs = tree, beliefs
        self._moves = [self._moves_seen_by(seat) for seat in tree.seats]
        count, links = len(tree.infostates), []
        for seat, (moved, ends) in enumerate(self._moves):
            seen = tree.view[ends, seat] * len(tree.seats) + tree.actor[tree.parent[moved]]
            links.append((tree.infostate[tree.parent[moved]], count + seen))
        ends, size = np.concatenate(links, axis=1), count + tree.views * len(tree.seats)
        graph = scipy.sparse.csr_array((np.ones(ends.shape[1]), ends), (size, size))
        self.of_infostate: Ints = connected_components(graph, directed=False)[1][:count]
        self.nodes = collections.defaultdict[int, list[int]](list)
        for node in np.flatnonzero(tree.infostate >= 0).tolist():
            self.nodes[int(self.of_infostate[tree.infostate[node]])].append(node)
        self.line = functools.cache(self._line)

    def _moves_seen_by(self, seat: int) -> tuple[Ints, Ints]:
        """Pairs the node after each move of another player with that of the seat's next view."""
        tree, (moved, ends) = self._tree, self._beliefs.next_views(seat)
        others = (tree.choice[moved] >= 0) & (tree.actor[tree.parent[moved]] != seat)
        return moved[others], ends[others]

    def _line(self, public: int) -> list[str]:
        """Returns the moves that lead there. Chance's hidden ones are left out."""
        tree, line = self._tree, []
        for nodes in itertools.zip_longest(*map(tree.path, self.nodes[public]), fillvalue=0):
            names = {tree.name[node] for node in nodes}
            if len(names) == 1 or tree.actor[tree.parent[max(nodes)]] != CHANCE:
                line.append(names.pop() if len(names) == 1 else HIDDEN)
        return line

    def before(self, public: int) -> int | None:
        """Returns the public state of the previous turn."""
        tree = self._tree
        earlier = [tree.infostate[tree.parent[node]] for node in tree.path(self.nodes[public][0])]
        return next((int(self.of_infostate[own]) for own in earlier[::-1] if own >= 0), None)

    def main_lines(self) -> list[dict[str, Any]]:
        """Returns each series of the players' and public chance moves, the likeliest first."""
        tree, beliefs = self._tree, self._beliefs
        lines = collections.defaultdict[tuple[str, ...], Floats](lambda: np.zeros(2))
        shown = tree.actor[tree.parent] != CHANCE
        for node in np.flatnonzero(~shown[1:]) + 1:
            shown[node] = beliefs.is_public(beliefs.chance_moves[node] - 1)
        for leaf in np.flatnonzero((tree.actor == TERMINAL) & (tree.reach > 0)).tolist():
            line = tuple(tree.name[node] for node in tree.path(leaf) if shown[node])
            lines[line] += tree.reach[leaf], tree.reach[leaf] * tree.payoff[leaf]
        return [
            {"moves": line, "probability": float(reach), "value": float(paid / reach)}
            for line, (reach, paid) in sorted(lines.items(), key=lambda item: -item[1][0])
        ]

    def conventions(self, values: Sequence[Values]) -> list[dict[str, Any]]:
        """Returns the team's moves that tell a partner more than any opponent, the main first."""
        tree, moves = self._tree, dict[tuple[int, str], list[tuple[int, int]]]()
        for number, own in enumerate(tree.infostates):
            for place, name in enumerate(own.names if tree.side_of[own.seat] == 0 else ()):
                moves.setdefault((int(self.of_infostate[number]), name), []).append((number, place))
        played = add_up(tree.choice + 1, tree.reach, tree.first_choice[-1] + 1)[1:]
        told, found = [self._information(seat) for seat in tree.seats], []
        for (public, name), places in moves.items():
            choices = [tree.first_choice[number] + place for number, place in places]
            if (chance := played[choices].sum()) < _LEAST_CHANCE:
                continue
            seat, bits = tree.infostates[places[0][0]].seat, [own[choices].sum() for own in told]
            partners, opponents = ([s for s in side.seats if s != seat] for side in tree.policies)
            partner = max(partners, key=bits.__getitem__, default=seat)
            leaked = max((bits[other] for other in opponents), default=0.0)
            if bits[partner] - max(leaked, 0.0) >= _LEAST_BITS * chance:
                found.append(
                    {"seat": seat, "after": tuple(self.line(public)), "action_name": name}
                    | {"probability": float(chance), "partner": partner}
                    | {
                        "partner_bits": float(bits[partner] / chance),
                        "opponent_bits": float(leaked / chance),
                    }
                    | {"states_by_plan": dict(self._meanings(places, values))}
                )
        return sorted(
            found, key=lambda own: own["probability"] * (own["opponent_bits"] - own["partner_bits"])
        )

    def _meanings(
        self, places: Sequence[tuple[int, int]], values: Sequence[Values]
    ) -> Iterator[tuple[int, list[str]]]:
        """Yields each plan that makes a move, counted from 1, with the states at which it does."""
        keys = [self._tree.infostates[number].key for number, _ in places]
        taken = np.array([values[own].reach * values[own].odds[place] for own, place in places]) > 0
        for plan in np.flatnonzero(taken.any(axis=0)).tolist():
            yield plan + 1, sorted(itertools.compress(keys, taken[:, plan]))

    def _information(self, seat: int) -> Floats:
        """Returns by choice what it tells a seat about the mover's state, times its probability.

        That is the mean rise in the log-probability that the seat gives to the true state.
        """
        tree, (moved, ends) = self._tree, self._moves[seat]
        state, told = tree.infostate[tree.parent[moved]], np.zeros(tree.first_choice[-1])
        views = self._beliefs.last_view(seat)[tree.parent[moved]], tree.view[ends, seat]
        groups = [
            np.unique(known * (tree.views + 1) + view + 1, return_inverse=True)[1]
            for view in views
            for known in (state, self.of_infostate[state].astype(np.int64))
        ]
        # What a partner learns after its last choice is of no use, and so is no convention.
        counts = self._may_yet_choose(seat)[ends] | (tree.side_of[seat] == 1)
        for reach in tree.reach_by_plan(seat):
            weight = reach[ends]
            sums = [np.bincount(own, weight)[own][weight > 0] for own in groups]
            rise = np.log2(sums[2] / sums[3] * sums[1] / sums[0])
            told += add_up(
                tree.choice[moved[weight > 0]], (weight * counts)[weight > 0] * rise, len(told)
            )
        return told

    def _may_yet_choose(self, seat: int) -> Bools:
        tree, may = self._tree, np.zeros(len(self._tree.parent), bool)
        nodes = np.flatnonzero(tree.actor == seat)
        nodes = nodes[np.diff(tree.first_choice)[tree.infostate[nodes]] > 1]
        while len(nodes):
            may[nodes] = True
            nodes = np.unique(tree.parent[nodes[nodes > 0]])
        return may
