"""Lays out an explanation for a terminal, or as HTML that has no script and loads nothing."""

from __future__ import annotations

import collections
import html
import textwrap
from collections.abc import Iterable, Iterator

from team_solvers.base.text import one_line, percent
from team_solvers.explaining.wording import Block, Wording, moves
from team_solvers.reports import notebook
from team_solvers.reports.strategy import aligned

_DETAILS = '<details style="margin:2px 0 2px 1.2em"><summary style="cursor:pointer">{}</summary>'
_DOCUMENT = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
:root {{ color-scheme: light dark }}
body {{ font: 15px/1.45 system-ui, sans-serif; margin: 2em }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 0.4em 0 }}
th, td {{ border-bottom: 1px solid #8884 }}
details[open] {{ border-left: 1px solid #8886; padding-left: 0.4em }}
p {{ margin: 0.6em 0 0.2em }}
</style></head>
<body><h1 style="font-size:1.3em">{title}</h1>{body}</body></html>
"""


def as_text(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, str):
            parts += textwrap.wrap(block, 100, break_on_hyphens=False)
        else:
            parts += [*(f"  {line}" for line in aligned(list(zip(*block, strict=True)))), ""]
    return "\n".join(parts).rstrip()


def as_html(blocks: Iterable[Block]) -> str:
    return "".join(
        f"<p>{html.escape(block)}</p>" if isinstance(block, str) else notebook.grid_html(block)
        for block in blocks
    )


def document(title: str, body: str) -> str:
    return _DOCUMENT.format(title=html.escape(title), body=body)


def game_to_click(wording: Wording, most_states: int) -> str:
    """Returns a section for each public state, with its information states and those after it."""
    findings, public = wording.findings, wording.findings.public
    reached = [own for own in range(len(findings.tree.infostates)) if findings.reach(own)]
    shown = sorted(sorted(reached, key=lambda own: -findings.reach(own))[:most_states])
    states = collections.defaultdict[int, list[int]](list)
    for number in shown:
        states[int(public.of_infostate[number])].append(number)
    following = collections.defaultdict[int | None, list[int]](list)
    for own in states:
        above = public.before(own)
        while above is not None and above not in states:
            above = public.before(above)
        following[above].append(own)
    rest = f" It has the likeliest {len(shown):,} of {len(reached):,} states." * (shown != reached)
    parts = [f"<p>Click through the game. A ? is a move that is not public.{rest}</p>"]
    waiting: list[tuple[int, int] | None] = [(own, 0) for own in following[None][::-1]]
    while waiting:
        if (section := waiting.pop()) is None:
            parts.append("</details>")
            continue
        own, told = section
        parts += _public_state(wording, public.line(own)[told:], states[own])
        waiting += [None, *((later, len(public.line(own))) for later in following[own][::-1])]
    return "".join(parts)


def _public_state(wording: Wording, line: list[str], states: list[int]) -> Iterator[str]:
    findings, infostates = wording.findings, wording.findings.tree.infostates
    chance = percent(sum(map(findings.reach, states)), 1)
    turn = f"{wording.seat(infostates[states[0]].seat)} to move, in {chance} of games"
    yield _DETAILS.format(
        f"<b>{html.escape(moves(line) if line else 'Now')}</b>: {html.escape(turn)}"
    )
    for number in sorted(states, key=lambda own: infostates[own].key):
        taken = (own for own in findings.actions(number) if own["probability"])
        plays = ", ".join(
            f"{one_line(a['action_name'])} {percent(a['probability'])}" for a in taken
        )
        label = html.escape(wording.labels[infostates[number].key])
        yield _DETAILS.format(f"<code>{label}</code> plays {html.escape(plays)}")
        yield f"{as_html(wording.state(number))}</details>"
