"""Keeps compiled kernels on disk, in a cache whose failures only cost a compilation."""

from __future__ import annotations

import contextlib
import logging
import os
import pickle
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize


class _CheckedFiles(caching.IndexDataCacheFile):
    """numba's cache files with a checksum, since damaged machine code would crash the process."""

    def save(self, key: Any, data: Any) -> None:
        packed = serialize.dumps((key, data))
        super().save(key, (zlib.crc32(packed), packed))

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):  # Unpickling a damaged file may raise anything.
            checksum, packed = super().load(key)
            if zlib.crc32(packed) == checksum:
                saved_key, data = pickle.loads(packed)
                return data if saved_key == key else None
        return None

    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:
            return {}


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _report(f"cannot write to {self.cache_path}: {error.strerror}")


WRITE_FAILURES: list[str] = []


def cached(dispatcher: Any) -> Any:
    """Gives a numba function the cache, if any folder allows. It is what `cache=True` does."""
    if not numba.config.DISABLE_JIT and (cache := _cache_for(dispatcher.py_func)):
        dispatcher._cache = cache
    return dispatcher


def is_cached(dispatcher: Any) -> bool:
    """Whether an earlier process has left compiled code for a numba function."""
    cache = getattr(dispatcher, "_cache", None)
    return isinstance(cache, _Cache) and bool(cache._cache_file._load_index())


def cache_folder() -> str | None:
    """Returns the folder below which compiled kernels are kept, if they are."""
    cache = None if numba.config.DISABLE_JIT else _cache_for(cache_folder)
    if cache is None:
        return None
    path = Path(cache.cache_path)
    return str(path.parents[1 if path.name == "__pycache__" else 0])


def _cache_for(function: Callable[..., Any]) -> _Cache | None:
    try:
        return _Cache(function)
    except RuntimeError:  # Neither the install nor the home folder is writable.
        folder = _private_temporary_folder()
    if folder is None:
        _report("cannot write to the package's folder, the user's cache folder or a temporary one")
        return None
    numba.config.CACHE_DIR = str(folder)
    return _Cache(function)


def _private_temporary_folder() -> Path | None:
    """Returns a folder that only this user can write to, since cached code is run."""
    try:
        folder = Path(tempfile.gettempdir(), f"team-solvers-cache-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except (AttributeError, OSError):
        return None
    private = status.st_uid == os.getuid() and status.st_mode & 0o777 == 0o700
    return folder if private else None


def _report(failure: str) -> None:
    if not WRITE_FAILURES:
        logging.getLogger("team_solvers").warning(
            "%s; compiled kernels are not kept, so make room there or set NUMBA_CACHE_DIR", failure
        )
    WRITE_FAILURES.append(failure)
