"""Goes on the tour of the kernels, in this process or in one of its own."""

import gc
import importlib
import pickle
import pkgutil
from pathlib import Path
from unittest import mock

import team_solvers
from support import trials
from team_solvers.api.tour import STOPS
from team_solvers.base.dispatch import Kernel


def found_at(stop):
    """A number stands for the trial with that seed."""

    def plain(found):
        if isinstance(found, team_solvers.Result):
            plans = found.records(), found.records(opponents=True)
            return found.lower_bound, found.upper_bound, found.iterations, plans
        return list(map(plain, found)) if isinstance(found, list | tuple) else found

    return plain(trials.trial(int(stop)) if stop.isdigit() else STOPS[stop]())


def save(path, *stops):
    """Writes what the stops found, and the names of the kernels that none of them called."""
    for module in pkgutil.walk_packages(team_solvers.__path__, "team_solvers."):
        if "kernel" in Path(module.module_finder.find_spec(module.name).origin).read_text():
            importlib.import_module(module.name)
    unused, call = {own for own in gc.get_objects() if type(own) is Kernel}, Kernel.__call__

    def noting(kernel, *arguments):
        unused.discard(kernel)
        return call(kernel, *arguments)

    with mock.patch.object(Kernel, "__call__", noting):
        found = list(map(found_at, stops))
    Path(path).write_bytes(pickle.dumps((found, sorted(own.__name__ for own in unused))))
