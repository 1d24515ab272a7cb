"""The default learner: a table from sampled deals, and REINFORCE wherever that leaves off."""

from __future__ import annotations

from team_solvers.base.tuning import current
from team_solvers.sampling.environment import Environment, Table
from team_solvers.sampling.learners.reinforce import Reinforce
from team_solvers.sampling.learners.sampled_game import SampledGame, Unsuitable


def learn(environment: Environment) -> Table:
    """Returns a response. It has an `optimum` if the deals' trees can be walked."""
    try:
        actions, names, optimum = _sampled_game(environment).solve(_solving_seconds(environment))
    except Unsuitable as reason:
        why = str(reason)
    else:
        rest = Reinforce(environment, actions).learn()
        table = Table({**rest.actions, **actions}, {**rest.names, **names}, rest.model)
        if environment._sampler.observer.has_information_states:
            return table._replace(optimum=optimum)
        return table._replace(
            why_no_optimum="the game has no information states, and an exploiter could remember "
            "more than its observation shows"
        )
    return Reinforce(environment, {}).learn()._replace(why_no_optimum=why)


def _sampled_game(environment: Environment) -> SampledGame:
    if not environment._request.can_branch:
        raise Unsuitable(
            "a deal cannot be played again, since the game or a player draws its own random numbers"
        )
    (game := SampledGame(environment)).grow(current().sampled_game_share)
    return game


def _solving_seconds(environment: Environment) -> float:
    return current().solving_share * environment._allowance.quota.seconds
