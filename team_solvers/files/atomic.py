"""Writes a file so that a crash leaves either the old one or the new one."""

from __future__ import annotations

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from team_solvers.errors import TeamSolverError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Raises now the error that writing to `path` would raise later. Leaves nothing behind."""
    with _draft_of(path) as (draft, _):
        draft.touch(exist_ok=False)


def write_atomically(path: PathLike, data: bytes) -> None:
    """Replaces the file at `path`, or the one that it links to, in a single step."""
    with _draft_of(path) as (draft, target):
        with open(draft, "xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        with contextlib.suppress(OSError):  # A new file, or a disk without permissions.
            shutil.copymode(target, draft)
        os.replace(draft, target)


@contextlib.contextmanager
def _draft_of(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """Yields an unused name beside the target, and the target."""
    name = os.fspath(path)
    target = Path(os.path.realpath(os.path.expanduser(name)))
    draft = target.parent / f".team-solvers-{secrets.token_hex(6)}.tmp"
    try:
        # Renaming would replace a device such as /dev/null, and ignores the target's permissions.
        with contextlib.suppress(FileNotFoundError):
            target.stat()  # `exists` would hide a name that is too long.
        if name.endswith(os.sep) or (target.exists() and not target.is_file()):
            raise OSError(errno.EISDIR, "it is a folder or a device, not a file")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "the file is read-only")
        if not target.parent.exists():
            raise OSError(errno.ENOENT, f"the folder {target.parent} does not exist")
        yield draft, target
    except OSError as error:
        raise TeamSolverError(
            f"cannot write '{name}': {error.strerror}; choose another path"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
