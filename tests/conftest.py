"""Settings for the whole suite."""

import os
import signal

import pytest

import team_solvers_games  # noqa: F401  Registers the games, for tests that load them by name.

os.environ["MPLBACKEND"] = "Agg"  # No test opens a window, nor does any process that it starts.
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job would ignore it.
pytest.register_assert_rewrite("support")
