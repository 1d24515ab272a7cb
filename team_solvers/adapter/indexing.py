"""Indexes a game by the fastest path that it allows."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Callable

import numpy as np
import pyspiel

from team_solvers.adapter import node_limit
from team_solvers.adapter.communication import as_one_player
from team_solvers.adapter.declared import check_perfect_information
from team_solvers.adapter.failures import game_errors
from team_solvers.adapter.guard import Guard
from team_solvers.adapter.identity import has_known_code, is_ours, plays_by_its_rules
from team_solvers.adapter.walk import walk
from team_solvers.base.arrays import int32, owners, starts
from team_solvers.base.budget import Budget
from team_solvers.base.tuning import current
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers.problem.index import GameIndex
from team_solvers.problem.recall import find_selves
from team_solvers.problem.words import Words
from team_solvers_games.endgame import Endgame
from team_solvers_games.expansion import expand
from team_solvers_games.goofspiel import Goofspiel
from team_solvers_games.goofspiel_expansion import expand_goofspiel
from team_solvers_games.informed import POOLED, Informed
from team_solvers_games.rules import RulesGame
from team_solvers_games.sparse_expansion import expand_sparse
from team_solvers_games.tricks import Tricks
from team_solvers_games.tricks_expansion import expand_tricks


def index_game(
    game: pyspiel.Game,
    max_nodes: int = node_limit.DEFAULT_MAX_NODES,
    budget: Budget | None = None,
    cores: int = 1,
    forced: bool = True,
) -> GameIndex:
    """Returns the checked index. `cores` and `forced` are for a `walk`."""
    budget = budget or Budget()
    turn_based = game.get_type().dynamics == pyspiel.GameType.Dynamics.SEQUENTIAL
    if isinstance(game, Informed) and turn_based and forced:
        return _index_informed(game, max_nodes, budget, cores)
    with game_errors(f"playing {game.get_type().short_name}"):
        walking = not plays_by_its_rules(game)
        estimate = node_limit.refuse_hopeless(game, max_nodes, budget, walking=walking)
        counter = node_limit.Counter(game, max_nodes, budget, estimate)
        if walking:
            index = _checked_walk(game, counter, cores, forced)
            check_perfect_information(game, budget)
        else:
            index = _expand(game, counter)
    counter.finish()
    may_forget = walking or not is_ours(game)
    selves = find_selves(index, budget) if may_forget else None
    return dataclasses.replace(index, states=counter.nodes, infoset_self=selves)


def _index_informed(game: Informed, max_nodes: int, budget: Budget, cores: int) -> GameIndex:
    """Reads the inner game, which is many times quicker than walking its wrapper."""
    inner = index = index_game(game.inner, max_nodes, budget, cores)
    if game.sharing == POOLED:  # That index does not say what waiting members know.
        counter = node_limit.Counter(game, max_nodes, budget, inner.states)
        with game_errors(f"playing {game.inner.get_type().short_name}"):
            cores = cores if has_known_code(game) else 1
            index = walk(game.inner, counter, cores, knowledge=game.knowledge)
        counter.finish()
    index = as_one_player(index, game)
    selves = None if inner.infoset_self is None else find_selves(index, budget)
    return dataclasses.replace(index, states=inner.states, infoset_self=selves)


def _checked_walk(
    game: pyspiel.Game, counter: node_limit.Counter, cores: int, forced: bool
) -> GameIndex:
    """A game that numbers its states as it meets them can be read by one process alone."""
    guard = Guard(game, counter.budget)
    try:
        index = walk(game, counter, cores, forced=forced)
        guard.check(index, counter.nodes, forced=forced)
    except TeamSolverError as error:
        is_long = counter.nodes > current().nodes_worth_a_process
        was_shared = cores > 1 and is_long and not has_known_code(game)
        if not was_shared or isinstance(error, TooLargeError):
            raise
        counter.nodes = 0
        return _checked_walk(game, counter, 1, forced)
    return index


def _expand(game: RulesGame, count_nodes: Callable[[int], None]) -> GameIndex:
    rules = game.rules
    if isinstance(rules, Goofspiel):
        tree = expand_goofspiel(rules, count_nodes)
    elif isinstance(rules, Tricks):
        tree = expand_tricks(rules, count_nodes)
    elif rules.sparse:
        tree = expand_sparse(rules, count_nodes)
    else:
        tree = expand(rules, count_nodes)
    infoset_start = starts(tree.infoset_width, 1)
    actions, name = tree.sequence_action, functools.cache(rules.action_name)
    seats = tree.infoset_player[owners(infoset_start)]
    return GameIndex(
        players=rules.players,
        node_move=int32(tree.node_move),
        node_infoset=int32(tree.node_infoset),
        leaf_move=int32(tree.leaf_move),
        leaf_reach=tree.leaf_reach,
        leaf_returns=tree.leaf_returns,
        infoset_player=int32(tree.infoset_player),
        infoset_start=infoset_start,
        sequence_action=np.concatenate([[-1], actions]),
        infoset_keys=Words(len(tree.infoset_player), tree.infoset_keys),
        action_names=Words(
            len(actions) + 1,
            lambda: itertools.chain([""], map(name, seats.tolist(), actions.tolist())),
        ),
    )


def index_whole(game: pyspiel.Game, max_nodes: int, budget: Budget, cores: int) -> GameIndex:
    """Returns the index that results are for, and that their digests are of."""
    # Most of an ending's moves are forced, and each would keep a long string.
    return index_game(game, max_nodes, budget, cores, forced=not isinstance(game, Endgame))
