"""The outer layer of a saved file: JSON with a format name, a version and a checksum."""

from __future__ import annotations

import gzip
import hashlib
import json
import math
import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from team_solvers.errors import TeamSolverError
from team_solvers.files.atomic import PathLike, write_atomically

FORMAT = "team_solvers.result"
VERSION = 1
_GZIP_MAGIC = b"\x1f\x8b"


def plain(value: Any) -> Any:
    """Returns a value as strict JSON can hold it. A number that is not finite becomes None."""
    if hasattr(value, "tolist"):  # numpy's arrays and numbers.
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def whole(value: Any) -> Any:
    """Returns plain data with 1.0 as 1, which is how a tool such as jq would rewrite it."""
    if isinstance(value, dict):
        return {key: whole(item) for key, item in value.items()}
    if isinstance(value, list):
        return [item if type(item) in (int, str) else whole(item) for item in value]
    return int(value) if type(value) is float and value.is_integer() else value


def write(path: PathLike, body: dict[str, Any]) -> None:
    """Writes the file, compressed if its name ends in .gz."""
    text = _canonical(whole(body))
    digest = hashlib.sha256(text).hexdigest()
    head = f'{{"format":"{FORMAT}","version":{VERSION},"sha256":"{digest}","result":\n'
    data = b"".join([head.encode(), text, b"}\n"])
    compress = os.fspath(path).lower().endswith(".gz")
    write_atomically(path, gzip.compress(data, 3, mtime=0) if compress else data)


def read(path: PathLike, respell: Callable[[Any], Any]) -> dict[str, Any]:
    """Returns what `write` was given, or says why it cannot.

    `respell` gives one more way in which the writer may have spelled the same numbers.
    """
    document = _parse(path)
    version, body = document.get("version"), document.get("result")
    if type(version) is not int or version < 1:
        raise damaged(path, "it has no valid version")
    if version > VERSION:
        raise TeamSolverError(
            f"{path} has format version {version}, which is newer than the version {VERSION} "
            "that this release reads; upgrade team_solvers"
        )
    try:
        spellings = (_canonical(spell(body)) for spell in (lambda same: same, whole, respell))
        intact = any(hashlib.sha256(own).hexdigest() == document["sha256"] for own in spellings)
    except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError):
        intact = False
    if not intact or not isinstance(body, dict):
        raise damaged(path, "its checksum does not match its contents")
    return body


def field(record: dict[str, Any], name: str, kind: type) -> Any:
    """Returns a field of a file that another program may have written, if it has the right type."""
    value = record[name]
    if type(value) is not kind and not (kind is float and type(value) is int):
        raise TypeError(f"its field '{name}' is not of type {kind.__name__}")
    return value


def damaged(path: PathLike, sign: str) -> TeamSolverError:
    """Returns the error for a file that was a saved result once."""
    return TeamSolverError(f"{path} is damaged: {sign}; restore it from a copy, or solve again")


def _canonical(body: Any) -> bytes:
    """One spelling of the contents, so that re-indenting a file does not count as damage."""
    return json.dumps(body, sort_keys=True, separators=(",", ":"), allow_nan=False).encode()


def _parse(path: PathLike) -> dict[str, Any]:
    try:
        data = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise TeamSolverError(f"cannot read {path}: {error.strerror}; check the path") from None
    try:
        data = gzip.decompress(data) if data.startswith(_GZIP_MAGIC) else data
    except (OSError, EOFError, zlib.error):
        raise damaged(path, "it does not decompress") from None
    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        if FORMAT.encode() in data[:200]:
            raise damaged(path, "it is cut short or is not valid JSON") from None
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise TeamSolverError(
            f"{path} is not a saved result, or is damaged at its start; give a file that "
            "--output or Result.save wrote (what --json prints is only a report)"
        )
    return document
