"""Imports a module that the user names, so that it registers its games."""

from __future__ import annotations

import ast
import importlib
import importlib.machinery
import importlib.util
import itertools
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
    path = Path(name).expanduser().resolve()
    if name.endswith(("/", os.sep)) or (os.sep in name and path.is_dir()):
        path /= "__init__.py"
    elif not name.endswith(".py"):
        if os.getcwd() not in sys.path:  # As `python -m` does, but without shadowing anything.
            sys.path.append(os.getcwd())
        importlib.import_module(name)
        return
    if not path.is_file():
        raise TeamSolverError(f"cannot import {name}: there is no such file; check the path")
    sys.path.append(str(path.parent))  # For the modules beside it.
    top = _top_package(path)
    if top is None:
        _load(path.stem, path, None)
        return
    sys.path.append(str(top.parent))  # For the package's absolute imports of itself.
    inside = path.parent if path.stem == "__init__" else path.with_suffix("")
    package = _load(top.name, top / "__init__.py", top)
    importlib.import_module(".".join([package, *inside.relative_to(top).parts]))


def _top_package(path: Path) -> Path | None:
    """Returns the outermost folder of the package that a file is in, if it is in one."""
    folders = list(itertools.takewhile(lambda own: (own / "__init__.py").is_file(), path.parents))
    # A package needs no __init__.py, and then only the relative imports show how deep it is.
    imports = (
        node
        for node in ast.walk(ast.parse(path.read_bytes(), path))
        if isinstance(node, ast.ImportFrom)
    )
    depth = max([len(folders), *(node.level for node in imports)])
    return path.parents[depth - 1] if depth else None


def _load(name: str, file: Path, folder: Path | None) -> str:
    """Imports a module, or the package in `folder`, and returns the name that it is given."""
    name = name.replace(".", "_")
    while (taken := sys.modules.get(name)) is not None:
        places = [getattr(taken, "__file__", None), *getattr(taken, "__path__", ())]
        if str(folder or file) in places:
            return name
        name = f"_imported_{name}"
    spec = importlib.machinery.ModuleSpec(name, None, is_package=True)
    if file.is_file():
        spec = importlib.util.spec_from_file_location(name, file) or spec
    spec.submodule_search_locations = [str(folder)] if folder else None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    if file.is_file() and spec.loader:
        spec.loader.exec_module(module)
    return name


def _import_failure(error: BaseException) -> str:
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename not in (__file__, ast.__file__) and "importlib" not in frame.filename
    ]
    place = f" at {frames[-1].filename} line {frames[-1].lineno}" if frames else ""
    missing = isinstance(error, ModuleNotFoundError) and not frames
    hint = "; give a module on Python's path, or a file that ends in .py" if missing else ""
    return f"{type(error).__name__}{place}: {str(error)[:300]}{hint}"
