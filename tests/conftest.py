"""Settings for the whole suite."""

import contextlib
import os
import signal

import pytest

import team_solvers_games  # noqa: F401  Registers the games, for tests that load them by name.
from team_solvers.base import tuning
from team_solvers.base.dispatch import always_compiled

os.environ["MPLBACKEND"] = "Agg"  # No test opens a window, nor does any process that it starts.
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job would ignore it.
pytest.register_assert_rewrite("support")


@pytest.fixture(autouse=True, scope="session")
def compiled_kernels():
    """The suite uses each kernel long enough that running it uncompiled would only add time."""
    with always_compiled():
        yield


@pytest.fixture
def tune():
    """Changes fields of `Tuning` for the rest of the test."""
    with contextlib.ExitStack() as stack:
        yield lambda **changes: stack.enter_context(tuning.overridden(**changes))
