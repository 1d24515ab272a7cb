"""Results and policies as HTML. A game's words stay text."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence

from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.reports import strategy
from team_solvers.reports.summary import Result, Row, summary

_STATES, _PLANS = 12, 6
# Notebooks align cells to the right, and typeset what stands between dollars unless told not to.
_CELL = 'style="text-align:left;padding:1px 10px"'


def framed(body: str) -> str:
    """Returns HTML in which a notebook typesets nothing."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def result_html(result: Result) -> str:
    """Returns the summary, and the start of the team's strategy."""
    parts = [_table(summary(result))]
    if result.details.get("indexed", True):
        parts.append(_policy_html(result.team_policy, result.details.get("seat_names", ())))
    return framed("".join(parts))


def rows_html(rows: Iterable[Row]) -> str:
    """Returns names and values in two columns."""
    return framed(_table(rows))


def grid_html(rows: Sequence[Sequence[str]]) -> str:
    """Returns a table whose first row names the columns."""
    return framed(_grid(rows))


def _grid(rows: Sequence[Sequence[str]]) -> str:
    body = "".join(f"<tr>{_cells('td', row)}</tr>" for row in rows[1:])
    return f"<table><thead><tr>{_cells('th', rows[0])}</tr></thead><tbody>{body}</tbody></table>"


def _table(rows: Iterable[Row]) -> str:
    lines = (f"<tr>{_cells('th', [name])}{_cells('td', [text])}</tr>" for name, text in rows)
    return f"<table>{''.join(lines)}</table>"


def _policy_html(policy: CorrelatedPolicy, names: Sequence[str]) -> str:
    columns, rest = strategy.small_table(policy, names, _STATES, _PLANS)
    if not columns:
        return f"<p>{rest}</p>"
    heads = [" ".join(column[:2]).strip() for column in columns]
    table = _grid([heads, *list(zip(*columns, strict=True))[2:]])
    title = strategy.heading(policy, "The team's strategy")
    more = f"<p>{rest} <code>records()</code> has all of it.</p>" if rest else ""
    return f"<p>{title}</p>{table}{more}"


def _cells(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag} {_CELL}>{html.escape(text)}</{tag}>" for text in texts)
