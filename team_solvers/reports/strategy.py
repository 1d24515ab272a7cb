"""A side's strategy as a table in the game's own words."""

from __future__ import annotations

import itertools
import shutil
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

from team_solvers.base.arrays import Floats
from team_solvers.base.text import counted, distinct_labels, percent, seat_label
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.policies.reading import Reading

_ROWS, _ACTIONS, _KEY_WIDTH, _NAME_WIDTH = 36, 3, 200, 30
_LONG_KEY = 50  # Longer strings go last on their lines, where they push nothing aside.
_NOT_MET = "-"
Column = list[str]  # Two lines of heading, then a cell for each state.


def heading(policy: CorrelatedPolicy, side: str) -> str:
    """Returns the sentence above the table."""
    plans, who = len(policy.weights), "members draw" if len(policy.seats) > 1 else "player draws"
    how = f"before play, the {who} one of {plans:,} plans in secret." if plans > 1 else "one plan."
    return f"{side}: {how}"


def small_table(
    policy: CorrelatedPolicy, names: Sequence[str], states: int, plans: int
) -> tuple[list[Column], str]:
    """Returns the columns for the earliest states and heaviest plans, and a word on the rest."""
    reading = Reading(policy)
    if not len(reading.met):
        return [], _nothing_listed(policy).capitalize()
    table = _Table(reading, False, names, states)
    return table.columns(plans), _shown(reading, len(table.states), plans)


def _nothing_listed(policy: CorrelatedPolicy) -> str:
    if policy.models:
        return f"{counted(len(policy.weights), 'plan')} of learned models, which have no table."
    return "there is no choice to make."


def _shown(reading: Reading, states: int, plans: int) -> str:
    parts = [f"the first {states} of {len(reading.met):,} states"] * (states < len(reading.met))
    if 1 < len(reading.plans) > plans:
        parts.append(f"the heaviest {plans} of {len(reading.plans):,} plans")
    return f"Shown: {' and '.join(parts)}." if parts else ""


def table_lines(
    policy: CorrelatedPolicy, side: str, everything: bool, names: Sequence[str] = ()
) -> Iterator[str]:
    """Yields the table: one screen of it, or with `everything` each plan at each state."""
    reading = Reading(policy)
    if not len(reading.met):
        yield f"{side}: {_nothing_listed(policy)}"
        return
    width = shutil.get_terminal_size((100, 24)).columns
    table = _Table(reading, everything, names)
    blocks = table.blocks(width)
    yield from textwrap.wrap(heading(policy, side), width)
    gaps, shown = False, 0
    for block in blocks:
        yield ""
        yield from table.lines(block)
        gaps = gaps or any(_NOT_MET in column[2:] for column in block)
        shown += sum(column[0].startswith("plan") for column in block)
        if not everything:
            break
    yield ""
    notes = [f"'{_NOT_MET}': the plan never gets there."] if gaps else []
    if left_out := _shown(reading, len(table.states), shown):
        notes += [left_out, "For all of it, use --strategy=all or --csv=FILE."]
    for note in notes:
        yield from textwrap.wrap(note, width, break_on_hyphens=False)


class _Table:
    def __init__(
        self, reading: Reading, everything: bool, names: Sequence[str], rows: int = _ROWS
    ) -> None:
        self._reading, self._everything = reading, everything
        self.states = reading.in_order(reading.met, None if everything else rows)
        table, cut = reading.table, None if everything else _KEY_WIDTH
        self._seats = [
            "",
            "seat",
            *(seat_label(table.players[state], names) for state in self.states),
        ]
        keys = [table.keys[state] for state in self.states]
        self._keys = ["", "information state", *map(distinct_labels(keys, cut).__getitem__, keys)]
        self._keys_last = _width(self._keys) > _LONG_KEY

    def blocks(self, width: int) -> Iterator[list[Column]]:
        """Yields the columns in groups that fit the width, with at least one plan in each."""
        reading = self._reading
        overall = self._cells(reading.overall)
        if len(reading.plans) == 1:
            yield [["", "plays", *overall]]
            return
        block: list[Column] = []
        last = [["", "overall", *overall]]  # It stands in the first group only.
        room = width - _width(self._seats) - min(_width(self._keys) + 2, _LONG_KEY)
        if len(reading.plans) < room / 8:  # All the plans at once say more than their average.
            every = list(self._plan_columns())
            if _total_width(every) <= room < _total_width(every + last):
                last = []
        for column in self._plan_columns():
            if block and _total_width([*block, column, *last]) > room:
                yield block + last
                block, last = [], []
            block.append(column)
        yield block + last

    def columns(self, plans: int) -> list[Column]:
        """Returns all columns, with at most so many plans."""
        several = len(self._reading.plans) > 1
        overall = ["", "overall" if several else "plays", *self._cells(self._reading.overall)]
        own = itertools.islice(self._plan_columns(), plans * several)
        return [self._seats, self._keys, *own, overall]

    def _plan_columns(self) -> Iterator[Column]:
        reading = self._reading
        for number, plan in enumerate(reading.plans, 1):
            heading = [f"plan {number}", percent(reading.policy.weights[plan], 1)]
            yield heading + self._cells(reading.behaviour([plan]))

    def lines(self, block: list[Column]) -> Iterator[str]:
        columns = [
            self._seats,
            *([*block, self._keys] if self._keys_last else [self._keys, *block]),
        ]
        return aligned(columns)

    def _cells(self, behaviour: Floats) -> Column:
        names = self._reading.table.action_names
        spans = map(self._reading.span, self.states)
        return [self._cell(names[span], behaviour[span].tolist()) for span in spans]

    def _cell(self, names: Sequence[str], odds: list[float]) -> str:
        cut = None if self._everything else _NAME_WIDTH
        labels = distinct_labels(names, cut)
        taken = [(labels[name], own) for name, own in zip(names, odds, strict=True) if own > 0]
        if len(taken) <= 1:
            return taken[0][0] if taken else _NOT_MET
        likeliest = sorted(taken, key=lambda pair: -pair[1])[: None if cut is None else _ACTIONS]
        parts = [f"{pair[0]} {percent(pair[1])}" for pair in taken if pair in likeliest]
        return ", ".join(parts + ["..."] * (len(likeliest) < len(taken)))


def aligned(columns: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yields the rows of some columns, as a terminal lines them up."""
    widths = [_width(column) for column in columns]
    for row in zip(*columns, strict=True):
        cells = zip(row, widths, strict=True)
        line = "  ".join(cell + " " * (size - _length(cell)) for cell, size in cells).rstrip()
        if line:
            yield line


def _total_width(columns: list[Column]) -> int:
    return sum(_width(column) + 2 for column in columns)


def _width(column: Sequence[str]) -> int:
    return max(map(_length, column))


def _length(text: str) -> int:
    """Returns the cells that a terminal gives the text."""
    if text.isascii():
        return len(text)
    shown = [letter for letter in text if not unicodedata.combining(letter)]
    return len(shown) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in shown)
