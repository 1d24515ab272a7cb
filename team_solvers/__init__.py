"""Optimal correlated team strategies for OpenSpiel games, with proven bounds.

Importing the package registers its games. The solvers load when they are first used.
"""

from team_solvers.base import startup

startup.exit_on_interrupt()

import lazy_loader  # noqa: E402

import team_solvers_games  # noqa: E402, F401
from team_solvers import transforms  # noqa: E402, F401
from team_solvers.bridge import games as _bridge_games  # noqa: E402, F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
