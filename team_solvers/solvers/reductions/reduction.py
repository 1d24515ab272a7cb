"""The shape that all reductions share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, TypeVar

Reduced = TypeVar("Reduced")


class Reduction(Protocol[Reduced]):
    """Turns a problem into an easier one, and maps the strategies found there back."""

    def apply(self) -> Reduced | None:
        """Returns the easier problem, or None if the reduction does not apply."""

    def invert(self, reduced: Reduced) -> None:
        """Gives the original problem the best strategies of the easier one."""


def solve_reduced(reduction: Reduction[Reduced], method: Callable[[Reduced], object]) -> bool:
    """Says whether the reduction applies. What the method has found counts even after a stop."""
    if (reduced := reduction.apply()) is None:
        return False
    try:
        method(reduced)
    finally:
        reduction.invert(reduced)
    return True
