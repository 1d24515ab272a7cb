"""Strings that are made on first use. Solving needs none, and a large game has millions."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from team_solvers.base.budget import Budget

_AT_ONCE = 20_000


class Words(Sequence[str]):
    """A list of `count` strings, which `make` yields."""

    def __init__(
        self, count: int, make: Callable[[], Iterable[str]], one: Callable[[int], str] | None = None
    ) -> None:
        """`one` makes the string at one place, if that needs none of the others."""
        self._count, self._lock, self._one = count, threading.Lock(), one
        self._make: Callable[[], Iterable[str]] | None = make
        self._made: list[str] = []

    @classmethod
    def on_demand(cls, count: int, one: Callable[[int], str]) -> Words:
        """Returns the strings that are each made alone."""
        return cls(count, lambda: map(one, range(count)), one)

    def read(self, budget: Budget | None = None) -> list[str]:
        """Returns the list, or raises OutOfTime."""
        with self._lock:
            if self._make is not None:
                coming, made = iter(self._make()), []
                while some := list(itertools.islice(coming, _AT_ONCE)):
                    made += some
                    if budget and len(made) < self._count:
                        budget.check()
                self._made, self._make = made, None
        return self._made

    def picked(self, numbers: Any) -> Words:
        """Returns the strings at the places that an array gives."""
        if one := self._one:
            return Words.on_demand(len(numbers), lambda place: one(numbers[place]))
        return Words(len(numbers), lambda: map(self.read().__getitem__, numbers.tolist()))

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, place: Any) -> Any:
        if self._make and self._one:
            found = range(self._count)[place]
            return list(map(self._one, found)) if isinstance(place, slice) else self._one(found)
        return (self.read() if self._make else self._made)[place]

    def __iter__(self) -> Iterator[str]:
        return iter(self.read())

    def __eq__(self, other: object) -> bool:
        return self.read() == (other.read() if isinstance(other, Words) else other)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self.read(),)
