"""The pyspiel games of team_solvers. Importing this package registers them."""

from team_solvers_games import (
    bidding,
    coin,
    efg,
    goofspiel,
    informed,
    liars_dice,
    poker,
    team_payoffs,
    tricks,
)

__all__ = [
    "bidding",
    "coin",
    "efg",
    "goofspiel",
    "informed",
    "liars_dice",
    "poker",
    "team_payoffs",
    "tricks",
]
