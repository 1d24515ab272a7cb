"""Describes the computer, and reads how much memory a process has used."""

from __future__ import annotations

import contextlib
import functools
import os
import platform
import re
import sys
import time
from importlib import metadata
from pathlib import Path

_PACKAGES = ("team-solvers", "open_spiel", "highspy", "numba")


@functools.cache
def describe() -> str:
    """Returns the hardware and the versions in one line."""
    processor = _field("/proc/cpuinfo", "model name") or platform.machine()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in _PACKAGES)
    return (
        f"{processor}, {cores} cores, {memory:.0f} GiB, {platform.system()}; "
        f"Python {platform.python_version()}, {versions}"
    )


def peak_gib(process: int) -> float | None:
    """Returns the peak resident memory of a running process and its children, if it is told."""
    fields = [_field(f"/proc/{one}/status", "VmHWM") for one in _family(process)]
    return sum(int(field.split()[0]) for field in fields if field) / 2**20 if fields[0] else None


def busy_seconds() -> float:
    """Returns the processor time of this process and of its running children."""
    ticks = 0
    for child in _family(os.getpid())[1:]:
        with contextlib.suppress(OSError):
            ticks += sum(
                map(int, Path(f"/proc/{child}/stat").read_text().rpartition(")")[2].split()[11:13])
            )
    return time.process_time() + ticks / os.sysconf("SC_CLK_TCK")


def _family(process: int) -> list[int]:
    family = [process]
    with contextlib.suppress(OSError):
        for task in Path(f"/proc/{process}/task").glob("*/children"):
            family += map(int, task.read_text().split())
    return family


def own_peak_gib() -> float:
    """Returns this process's peak. Linux's `getrusage` would count its parent's as well."""
    import resource  # Windows lacks it.

    unit = 2**30 if sys.platform == "darwin" else 2**20
    return peak_gib(os.getpid()) or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def _field(path: str, name: str) -> str | None:
    try:
        match = re.search(rf"^{name}\s*:\s*(.+)$", Path(path).read_text(), re.MULTILINE)
    except OSError:
        return None
    return match and match[1]
