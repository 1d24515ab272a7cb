"""The game types of the conversions."""

from team_solvers_games import wrapping
from team_solvers_games.base import game_type

_TWO_PLAYERS = {
    "min_num_players": 2,
    "max_num_players": 2,
    "provides_information_state_tensor": True,
    "provides_observation_tensor": True,
}
COORDINATOR = game_type(
    "python_team_coordinator",
    "A team game with coordinators",
    wrapping.DECLARED | {"pruned": True},
    **_TWO_PLAYERS,
)
MPTA = game_type(
    "python_team_mpta", "A team game after MPTA", wrapping.DECLARED | {"signals": 1}, **_TWO_PLAYERS
)
