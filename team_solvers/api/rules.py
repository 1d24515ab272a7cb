"""`Rules` and `register_rules`: a user's own game in the form that can be factored."""

from team_solvers_games.rules import Rules
from team_solvers_games.user_rules import register_rules

__all__ = ["Rules", "register_rules"]
