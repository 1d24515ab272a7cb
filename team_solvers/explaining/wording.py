"""The findings as paragraphs and tables, which the terminal and the page both show."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterator, Sequence

from team_solvers.base.text import distinct_labels, one_line, percent, seat_label
from team_solvers.explaining.findings import Findings, Record

Block = str | list[list[str]]  # A table's first row names its columns.
_LINES, _CONVENTIONS, _PLANS, _FEW, _KEY_WIDTH = 10, 5, 4, 6, 60


class Wording:
    def __init__(self, findings: Findings, seat_names: Sequence[str]) -> None:
        self.findings, self._names, tree = findings, seat_names, findings.tree
        self.labels = distinct_labels((own.key for own in tree.infostates), _KEY_WIDTH)

    def seat(self, seat: int) -> str:
        return f"seat {seat_label(seat, self._names)}"

    def overview(self) -> Iterator[Block]:
        """Yields the main lines of play and the conventions."""
        lines, conventions = self.findings.lines, self.findings.conventions
        yield f"The main lines of play{_of(_LINES, len(lines))}:"
        yield [["chance", "team earns", "moves"]] + [
            [percent(own["probability"], 1), f"{own['value']:z.4g}", moves(own["moves"])]
            for own in lines[:_LINES]
        ]
        if not conventions:
            yield "No move of the team tells a partner much more than it tells an opponent."
            return
        yield (
            f"The conventions{_of(_CONVENTIONS, len(conventions))}, which tell a partner more "
            "about the mover's information state than they tell any opponent:"
        )
        for own in conventions[:_CONVENTIONS]:
            yield from self._convention(own)

    def _convention(self, own: Record) -> Iterator[Block]:
        when = f"After {moves(own['after'])}" if own["after"] else "At the start"
        yield (
            f"{when}, {self.seat(own['seat'])} plays {one_line(own['action_name'])} in "
            f"{percent(own['probability'], 1)} of games. From that, {self.seat(own['partner'])} "
            f"learns {own['partner_bits']:.2f} bits, and an opponent {own['opponent_bits']:z.2f}."
        )
        plans_of = collections.defaultdict[tuple[str, ...], list[str]](list)
        for plan, keys in own["states_by_plan"].items():
            plans_of[tuple(keys)].append(str(plan))
        rows = [
            [_first_few(plans, ", "), _first_few([self.labels[key] for key in keys], " | ")]
            for keys, plans in itertools.islice(plans_of.items(), _PLANS)
        ]
        yield [["in plans", "it is played at"], *rows, *[["...", ""]] * (len(plans_of) > _PLANS)]

    def state(self, number: int) -> Iterator[Block]:
        """Yields what each action earns at an information state, and the beliefs there."""
        findings, own = self.findings, self.findings.tree.infostates[number]
        reach, place = findings.reach(number), f"{self.seat(own.seat)} at '{one_line(own.key)}'"
        if not reach:
            yield f"The two strategies never lead to {place}."
            return
        yield f"Play gets to {place} in {percent(reach, 1)} of games."
        if findings.node is not None:
            yield f"This history has {percent(findings.tree.reach[findings.node], 2)} of games."
        reached = findings.values[number].reach
        plans = reached.nonzero()[0].tolist() if len(reached) > 1 else []
        shown = f" ({_PLANS} of {len(plans)} plans are shown)" * (len(plans) > _PLANS)
        yield f"How often each action is played, and what its side then earns{shown}:"
        yield self._actions(number, plans[:_PLANS])
        if beliefs := list(self._beliefs(number)):
            mean = "" if findings.node is not None else ", on average over those games"
            yield f"What the players believe{mean}:"
            yield [["when", "who", "about", "believes"], *beliefs]

    def _actions(self, number: int, plans: Sequence[int]) -> list[list[str]]:
        names = self.findings.tree.infostates[number].names
        columns = [["action", *map(distinct_labels(names).__getitem__, names)]]
        for plan in [None, *plans]:
            cells = (
                f"{percent(own['probability']):>4} for {own['value']: z.4f}"
                for own in self.findings.actions(number, plan)
            )
            columns.append(["overall" if plan is None else f"plan {plan + 1}", *cells])
        return list(map(list, zip(*columns, strict=True)))

    def _beliefs(self, number: int) -> Iterator[list[str]]:
        """Of the others it shows what they think of the mover's own secrets, if it has any."""
        tree, seen_by = self.findings.tree, self.findings.beliefs.seen_by
        mover, grouped = tree.infostates[number].seat, collections.defaultdict(list)
        for own in self.findings.believed(number):
            grouped[own["after"], own["believer"], own["chance_move"]].append(own)
        for (after, seat, move), outcomes in grouped.items():
            knowing = seen_by[move - 1]
            has_secret = any(mover in own and seat not in own for own in seen_by)
            if seat in knowing or (has_secret and mover not in knowing):
                continue
            role = "partner" if tree.side_of[seat] == tree.side_of[mover] else "opponent"
            likeliest = sorted(outcomes, key=lambda own: -own["probability"])[:_FEW]
            words = [
                f"{one_line(own['outcome'])} {percent(own['probability'])}" for own in likeliest
            ]
            yield [
                "now" if after is None else f"after {one_line(after)}",
                self.seat(seat) + f", {role}" * (seat != mover),
                f"chance move {move}" + "".join(f", {self.seat(own)}'s" for own in knowing[:1]),
                ", ".join(sorted(words) + ["..."] * (len(outcomes) > _FEW)),
            ]


def _first_few(words: Sequence[str], between: str) -> str:
    return between.join(words[:_FEW]) + f" and {len(words) - _FEW} more" * (len(words) > _FEW)


def moves(names: Sequence[str]) -> str:
    return ", ".join(map(one_line, names)) or "none"


def _of(shown: int, count: int) -> str:
    return f", {shown} of {count:,}" * (count > shown)
