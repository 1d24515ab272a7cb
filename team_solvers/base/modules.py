"""Imports a module that the user names, so that it registers its games."""

from __future__ import annotations

import importlib
import importlib.util
import os
import sys
import traceback
from pathlib import Path

from team_solvers.errors import TeamSolverError


def import_named(name: str) -> None:
    """Imports a module by its name or its .py file, or says in one line why it cannot."""
    try:
        _import(name)
    except TeamSolverError:
        raise
    except (Exception, SystemExit) as error:
        raise TeamSolverError(f"cannot import {name}: {_import_failure(error)}") from error


def _import(name: str) -> None:
    if not name.endswith(".py"):
        if os.getcwd() not in sys.path:  # As `python -m` does, but without shadowing anything.
            sys.path.append(os.getcwd())
        importlib.import_module(name)
        return
    path = Path(name).expanduser().resolve()
    if not path.is_file():
        raise TeamSolverError(f"cannot import {name}: there is no such file; check the path")
    sys.path.append(str(path.parent))  # For the modules beside it.
    taken = sys.modules.get(path.stem)
    if getattr(taken, "__file__", None) == str(path):
        return
    module_name = path.stem if taken is None else f"_imported_{path.stem}"
    spec = importlib.util.spec_from_file_location(module_name, path)
    assert spec is not None and spec.loader is not None  # Every .py file has a loader.
    sys.modules[module_name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)


def _import_failure(error: BaseException) -> str:
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename != __file__ and "importlib" not in frame.filename
    ]
    place = f" at {frames[-1].filename} line {frames[-1].lineno}" if frames else ""
    missing = isinstance(error, ModuleNotFoundError) and not frames
    hint = "; give a module on Python's path, or a file that ends in .py" if missing else ""
    return f"{type(error).__name__}{place}: {str(error)[:300]}{hint}"
