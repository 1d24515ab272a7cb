"""Tasks in which every seat has a policy."""

from __future__ import annotations

import array
import contextlib
import math
from collections.abc import Sequence

import numpy as np

from team_solvers.base.arrays import Floats
from team_solvers.base.budget import OutOfTime
from team_solvers.sampling.episodes import Episode, Matchup, Sampler
from team_solvers.sampling.players import Player
from team_solvers.sampling.quotas import Allowance

Pairing = tuple[Player, Player]  # By side.
_REPEATS = 20


def play_same_deals(
    matchup: Matchup, pairings: Sequence[Pairing], seed: int, allowance: Allowance
) -> Floats:
    """Returns the team's payoffs, by deal and pairing. Those that a stop cut short are NaN.

    All pairings get the same luck and the same draws of a plan, so their differences have less
    noise. It plays at least one deal.
    """
    sampler, payoffs = Sampler(matchup, seed, allowance), array.array("d")
    players = list(dict.fromkeys(player for pairing in pairings for player in pairing))
    try:
        while not payoffs or allowance.used < 1:
            luck, actors = sampler.luck(), {own: own.draw(sampler.random) for own in players}
            for team, opponents in pairings:
                payoffs.append(Episode(sampler, actors[team] | actors[opponents], luck).payoff)
    except OutOfTime:
        payoffs.extend([math.nan] * (len(pairings) - len(payoffs) % len(pairings)))
    return np.array(payoffs).reshape(-1, len(pairings))


def play_in_turn(
    matchup: Matchup, pairings: Sequence[Pairing], seed: int, allowance: Allowance
) -> Floats:
    """Returns the team's payoffs in independent episodes, which go round the pairings."""
    sampler, payoffs = Sampler(matchup, seed, allowance), array.array("d")
    with contextlib.suppress(OutOfTime):
        while allowance.used < 1:
            team, opponents = pairings[len(payoffs) % len(pairings)]
            actors = team.draw(sampler.random) | opponents.draw(sampler.random)
            payoffs.append(Episode(sampler, actors, sampler.luck()).payoff)
    return np.array(payoffs)


def follows_the_seed(matchup: Matchup, pairing: Pairing, allowance: Allowance) -> bool:
    """Whether some episodes are the same when they are played again with their seeds."""

    def play(seed: int) -> tuple[list[int], float]:
        sampler = Sampler(matchup, seed, allowance)
        actors = pairing[0].draw(sampler.random) | pairing[1].draw(sampler.random)
        episode = Episode(sampler, actors, sampler.luck())
        return episode._state.history(), episode.payoff

    with contextlib.suppress(OutOfTime):
        for seed in range(_REPEATS):
            first = play(seed)
            allowance.check()
            if play(seed) != first:
                return False
            if allowance.used >= 1:
                break
    return True
