"""Checks the values of arguments."""

from __future__ import annotations

import numbers
from collections.abc import Collection
from typing import Any

from team_solvers.errors import TeamSolverError


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    """Refuses a value that is not one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise TeamSolverError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")


def check_count(name: str, value: Any, least: int) -> None:
    """Refuses anything but a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise TeamSolverError(f"{name} must be a whole number of at least {least}, not {value!r}")


def check_amount(name: str, value: Any, *, zero: bool = True) -> None:
    """Refuses anything but a positive number, or zero if that is allowed."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not (value > 0 or (zero and value == 0)):
        least = "of at least 0" if zero else "above 0"
        raise TeamSolverError(f"{name} must be a number {least}, not {value!r}")


def check_switch(name: str, value: Any) -> None:
    """Refuses anything but True or False."""
    if not isinstance(value, bool):
        raise TeamSolverError(f"{name} must be True or False, not {value!r}")


def field(record: dict[str, Any], name: str, kind: type) -> Any:
    """Returns a field of a file that another program may have written, if it has the right type."""
    value = record[name]
    if type(value) is not kind and not (kind is float and type(value) is int):
        raise TypeError(f"its field '{name}' is not of type {kind.__name__}")
    return value
