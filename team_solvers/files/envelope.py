"""The outer layer of a saved file: JSON with a format name, a version and a checksum."""

from __future__ import annotations

import contextlib
import gzip
import hashlib
import io
import json
import math
import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from team_solvers.adapter import load_limits
from team_solvers.base.tuning import current
from team_solvers.errors import TeamSolverError, TooLargeError
from team_solvers.files.atomic import PathLike, write_atomically

FORMAT = "team_solvers.result"
VERSION = 4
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


def write(path: PathLike, body: dict[str, Any], version: int = 1) -> None:
    """Writes the file, compressed if its name ends in .gz. `version` is the first that holds it."""
    text = _canonical(whole(body))
    digest = hashlib.sha256(text).hexdigest()
    head = f'{{"format":"{FORMAT}","version":{version},"sha256":"{digest}","result":\n'
    data = b"".join([head.encode(), text, b"}\n"])
    compress = os.fspath(path).lower().endswith(".gz")
    write_atomically(path, gzip.compress(data, 3, mtime=0) if compress else data)


def read(path: PathLike, respell: Callable[[Any], Any]) -> dict[str, Any]:
    """Returns what `write` was given, or says why it cannot.

    `respell` gives one more way in which the writer may have spelled the same numbers.
    """
    document = _parse(path)
    version, body = whole(document.get("version")), document.get("result")
    if type(version) is not int or version < 1:
        raise damaged(path, "it has no valid version")
    if version > VERSION:
        raise TeamSolverError(
            f"{path} has format version {version}, which is newer than the version {VERSION} "
            "that this release reads; upgrade team_solvers"
        )

    def is_intact(spelling: Any) -> bool:
        return bool(hashlib.sha256(_canonical(spelling)).hexdigest() == document["sha256"])

    with contextlib.suppress(Exception):  # Contents of the wrong shape fail in many ways.
        if isinstance(body, dict) and is_intact(body):
            return body
        body = whole(body)
        if isinstance(body, dict) and (is_intact(body) or is_intact(respell(body))):
            return body
    raise damaged(path, "its checksum does not match its contents")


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
    data = _unpacked(path, data) if data.startswith(_GZIP_MAGIC) else data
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


def _unpacked(path: PathLike, packed: bytes) -> bytes:
    tuning, unpacked = current(), io.BytesIO()
    limit = max(tuning.most_unpacked_bytes, tuning.most_unpacked_ratio * len(packed))
    try:
        with gzip.open(io.BytesIO(packed)) as stream:
            while unpacked.tell() <= limit and unpacked.write(stream.read(2**22)):
                load_limits.current().budget.check()
    except (OSError, EOFError, zlib.error):
        raise damaged(path, "it does not decompress") from None
    if unpacked.tell() > limit:
        raise TooLargeError(
            f"{path} unpacks to more than {limit / 2**20:,.0f} MiB, the limit for a compressed "
            "file of its size; if you trust it, unpack it with gunzip and open the plain file"
        )
    return unpacked.getvalue()
