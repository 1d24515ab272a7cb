"""Solves one registered game inside a benchmark job, and checks the bounds with OpenSpiel."""

import numpy as np
import open_spiel.python.games  # noqa: F401  Registers OpenSpiel's Python games.

import team_solvers
from team_solvers.adapter.loading import load_game

_PLAYS = 2000


def solve_and_check(game, team, time_limit):
    """Returns the bounds, and the mean payoff when OpenSpiel plays the two policies out."""
    loaded = load_game(game)
    team = list(range(max(1, loaded.num_players() - 1)))
    result = team_solvers.solve(game, team, tolerance=1e-4, time_limit=time_limit, max_memory=2)
    record = {"status": result.status.name.lower(), "seconds": result.seconds}
    record |= {"lower_bound": result.lower_bound, "upper_bound": result.upper_bound}
    record["stalled"] = result.details.get("stalled", "")
    generator = np.random.default_rng(0)
    payoffs = [_play(loaded, team, result, generator) for _ in range(_PLAYS)]
    return record | {"mean": np.mean(payoffs), "error": np.std(payoffs) / _PLAYS**0.5}


def _play(game, team, result, generator):
    def draw(pairs):
        weights = np.array([weight for weight, _ in pairs])
        return pairs[generator.choice(len(pairs), p=weights / weights.sum())][1]

    def act(seat):
        if not state.legal_actions(seat):
            return 0
        odds = (ours if seat in team else theirs).action_probabilities(state, seat)
        return draw([(weight, action) for action, weight in odds.items()])

    ours, theirs = draw(result.team_policy.components), draw(result.opponent_policy.components)
    state = game.new_initial_state()
    while not state.is_terminal():
        if state.is_chance_node():
            state.apply_action(draw([pair[::-1] for pair in state.chance_outcomes()]))
        elif state.is_simultaneous_node():
            state.apply_actions(list(map(act, range(game.num_players()))))
        else:
            state.apply_action(act(state.current_player()))
    return sum(state.returns()[seat] for seat in team)
