"""Counts, lists and draws the ways to deal cards into hands, some of which cannot hold some."""

from __future__ import annotations

import functools
import random
from collections.abc import Iterator, Sequence

from team_solvers.base.budget import Budget

Deal = tuple[int, ...]  # Each card's hand.
Room = tuple[int, ...]  # The cards that each hand still gets.


class Dealer:
    """Cards and hands are numbers from 0."""

    def __init__(self, sizes: Sequence[int], budget: Budget | None = None) -> None:
        self._budget = budget or Budget()
        self._sizes, self._barred = tuple(sizes), set[tuple[int, int]]()
        self._ways = functools.cache(self._count)

    def bar(self, card: int, hand: int) -> None:
        """Keeps a card out of a hand from now on."""
        self._barred.add((card, hand))
        self._ways = functools.cache(self._count)

    @property
    def count(self) -> int:
        return self._ways(self._sizes)

    def _steps(self, room: Room) -> Iterator[tuple[int, Room]]:
        card = sum(self._sizes) - sum(room)
        for hand, free in enumerate(room):
            if free and (card, hand) not in self._barred:
                yield hand, (*room[:hand], free - 1, *room[hand + 1 :])

    def _count(self, room: Room) -> int:
        if not any(room[-2:]):  # Often enough, and the clock is slow beside this.
            self._budget.check()
        return sum(self._ways(left) for _, left in self._steps(room)) if any(room) else 1

    def draw(self, generator: random.Random) -> Deal:
        """Returns each deal with the same probability."""
        room, deal = self._sizes, []
        while any(room):
            steps = list(self._steps(room))
            # Of the generator's methods, only `random` is promised to be the same in every Python.
            mark = int(generator.random() * 2**53) * self._ways(room) >> 53
            for step in steps:
                if (mark := mark - self._ways(step[1])) < 0:
                    break
            deal.append(step[0])
            room = step[1]
        return tuple(deal)

    def every(self, room: Room | None = None) -> Iterator[Deal]:
        """Yields all deals."""
        room = self._sizes if room is None else room
        if not any(room):
            yield ()
        for hand, left in self._steps(room):
            if self._ways(left):
                yield from ((hand, *rest) for rest in self.every(left))
