"""Finds the fenced blocks of README.md and docs/."""

import collections
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "benchmarks/README.md", *sorted(ROOT.glob("docs/*.md"))]

Block = collections.namedtuple("Block", ["language", "mark", "line", "text"])
_FENCED = re.compile(
    r"^(?:<!-- (?!end)(\w+) -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL
)


def blocks(page):
    """Returns a page's blocks. `mark` is the word in the comment before one, or empty."""
    text = page.read_text(encoding="utf-8")
    return [
        Block(match[2], match[1] or "", text.count("\n", 0, match.start(3)), match[3])
        for match in _FENCED.finditer(text)
    ]
