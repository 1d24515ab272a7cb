"""Exports strategies as CSV that a spreadsheet will not reinterpret."""

from __future__ import annotations

import csv
import io

from team_solvers.files.atomic import PathLike, write_atomically
from team_solvers.policies.correlated import CorrelatedPolicy
from team_solvers.policies.reading import Move, Reading

COLUMNS = ("side", *Move._fields)
_ENCODING = "utf-8-sig"  # Without the byte-order mark, Excel assumes a local code page.


def write(path: PathLike, team: CorrelatedPolicy, opponents: CorrelatedPolicy) -> None:
    """Writes one row for each action that a plan of either side takes.

    A game's text always gets a leading apostrophe. Quotes alone would not stop a spreadsheet from
    running `=1+1`, or from turning `007` and `1-2` into a number and a date.
    """
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(COLUMNS)
    for side, policy in (("team", team), ("opponents", opponents)):
        for move in Reading(policy).moves():
            writer.writerow([side, *(f"'{cell}" if type(cell) is str else cell for cell in move)])
    write_atomically(path, text.getvalue().encode(_ENCODING, "backslashreplace"))


def is_export(path: PathLike) -> bool:
    """Whether a file starts as `write` starts one."""
    with open(path, encoding=_ENCODING, errors="replace") as stream:
        return stream.readline(200).replace('"', "").strip() == ",".join(COLUMNS)
