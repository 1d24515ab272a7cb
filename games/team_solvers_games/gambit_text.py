"""The words of a Gambit file, in whatever encoding it comes."""

from __future__ import annotations

import array
import bisect
import codecs
import contextvars
import functools
import html
import io
import itertools
import math
import re
from collections.abc import Callable, Generator
from fractions import Fraction
from typing import NoReturn, cast

_MARKS = (  # UTF-32 comes first, since its little-endian mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOKEN = re.compile(
    r"""(?:[\s,\ufeff\u200b\x1a]+ | (?:\#|//)[^\n]* | /\*.*?\*/)*+
    ("(?:[^"\\]|\\.)*+" | [^\s,"{}\#\x1a]+ | . | \Z)""",
    re.VERBOSE | re.DOTALL,
)
LABEL = r'"[^"\\]*+"'  # The pattern of one without escapes.
_INTEGER = re.compile(r"[-+]?\d{1,200}")
_IN_WORKBOOK = re.compile(r"<([en]fg)file>(.*?)</\1file>", re.DOTALL)
_LETTERS_PER_REPORT = 2**16
_REMEMBERED_WORDS = 4096  # Most files use few labels and numbers, again and again.

# Hears a file's name and the nodes found so far, many times a second. It may raise.
PARSING_LISTENER = contextvars.ContextVar[Callable[[str, int], None]](
    "parsing_listener", default=lambda source, nodes: None
)


def decode(data: bytes | bytearray) -> str:
    """Returns a file's text. Only labels are not ASCII, so a wrong code page changes no value."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    for attempt in (encoding, "cp1252"):
        try:
            return data.decode(attempt)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def _game_in(text: str) -> str:
    """Takes the game out of a workbook of Gambit's, on the lines where it stands."""
    found = _IN_WORKBOOK.search(text) if text.lstrip().startswith("<") else None
    return "\n" * text.count("\n", 0, found.start()) + html.unescape(found[2]) if found else text


class Lines:
    """Finds the line of an offset. Few are asked for, so parsing counts none."""

    def __init__(self, text: str) -> None:
        self._text = text

    @functools.cached_property
    def _ends(self) -> array.array[int]:
        lengths = (len(line) for line in io.StringIO(self._text))
        return array.array("q", itertools.accumulate(lengths))

    def of(self, offset: int) -> int:
        return bisect.bisect(self._ends, offset) + 1


class Tokens:
    """Words, braces and quoted labels, with one token of look-ahead. "" is the end.

    A *mark* is a token's offset in the text. The parser keeps `nodes` up to date, for
    `PARSING_LISTENER`.
    """

    def __init__(self, text: str, source: str) -> None:
        self._text = _game_in(text).replace("\r\n", "\n").replace("\r", "\n")
        self._source, self._listener = source, PARSING_LISTENER.get()
        self.lines, self.nodes = Lines(self._text), 0
        self.mark, self.ahead, self._end, self._next_report = 0, "", 0, 0
        self.take()

    def report(self) -> None:
        """Tells the listener how far the parser has come."""
        self._next_report = self._end + _LETTERS_PER_REPORT
        self._listener(self._source, self.nodes)

    def take(self) -> str:
        token, match = self.ahead, _TOKEN.match(self._text, self._end)
        assert match
        self.ahead, self._end = match[1], match.end()
        if self.ahead:  # The end of the file has the mark of its last token.
            self.mark = match.start(1)
        if self._end > self._next_report:
            self.report()
        return token

    def runs(self, pattern: re.Pattern[str]) -> Generator[re.Match[str]]:
        """Takes runs of tokens for as long as they match, which is several times faster.

        A run counts as taken once the next is asked for. The generator must be exhausted or closed
        before any other method is used.
        """
        if not self.ahead:
            return
        self._end = self.mark
        try:
            while match := pattern.match(self._text, self._end):
                self.mark = match.start()
                yield match
                self._end = match.end()
                if self._end > self._next_report:
                    self.report()
        finally:
            self._next_report += _LETTERS_PER_REPORT
            self.take()

    def fail(self, problem: str, mark: int | None = None) -> NoReturn:
        raise ValueError(self.placed(problem, mark))

    def placed(self, problem: str, mark: int | None = None) -> str:
        line = self.lines.of(self.mark if mark is None else mark)
        return f"{self._source}, line {line}: {problem}"

    def expected(self, wanted: str) -> NoReturn:
        found = repr(self.ahead[:40]) if self.ahead else "the end of the file"
        if self.ahead == '"':
            found = "a quotation mark that is never closed"
        self.fail(f"expected {wanted}, but found {found}")

    def word(self, choices: tuple[str, ...], wanted: str) -> str:
        if (word := self.ahead.lower()) not in choices:
            self.expected(wanted)
        self.take()
        return word

    def skip(self, token: str) -> bool:
        return self.ahead == token and bool(self.take())

    @property
    def at_label(self) -> bool:
        return len(self.ahead) > 1 and self.ahead[0] == '"'

    def label(self, wanted: str) -> str:
        if not self.at_label:
            self.expected(f'{wanted} in straight quotes (")')
        return label_text(self.take())

    def optional_label(self) -> str:
        return self.label("a name") if self.at_label else ""

    def integer(self, wanted: str) -> int:
        if not _INTEGER.fullmatch(self.ahead):
            self.expected(wanted)
        return int(self.take())

    def number(self, wanted: str) -> float:
        if (value := number_in(self.ahead)) is None:
            self.expected(f"{wanted} as a finite number such as 2, 0.25 or 1/3")
        self.take()
        return value

    def payoffs(self, players: int, mark: int) -> tuple[float, ...]:
        """Reads an outcome's payoffs, up to its closing brace."""
        gains = []
        while not self.skip("}"):
            gains.append(self.number("'}' or a payoff"))
        if len(gains) != players:
            self.fail(
                f"the outcome has {len(gains)} payoffs for {players} players; give each "
                "player one, with a point and not a comma for decimals",
                mark,
            )
        return tuple(gains)

    def header(self, version: str) -> tuple[str, tuple[str, ...]]:
        """Reads on from a file's first word. Returns the title and the players' names."""
        self.word((version,), f"the format's version, {version}")
        self.word(("r", "d"), "R or D after the format's version")
        title, names = self.optional_label(), list[str]()
        self.word(("{",), "'{' and the players' names")
        while not (names and self.skip("}")):
            names.append(self.label("a player's name"))
        self.optional_label()  # The game's comment.
        return title, tuple(names)


@functools.lru_cache(_REMEMBERED_WORDS)
def label_text(token: str) -> str:
    """Returns a label without its quotes and escapes, on one line."""
    text = token[1:-1]
    return " ".join((re.sub(r'\\(["\\])', r"\1", text) if "\\" in text else text).split())


@functools.lru_cache(_REMEMBERED_WORDS)
def number_in(token: str) -> float | None:
    """Returns the finite number that a word spells, if any."""
    word = token.replace("\N{MINUS SIGN}", "-")
    try:
        value = float(Fraction(word) if "/" in word else word)
    except (ValueError, ArithmeticError):
        return None
    return value if math.isfinite(value) else None


@functools.lru_cache(_REMEMBERED_WORDS)
def numbers_in(text: str) -> tuple[float, ...]:
    """Returns the numbers of a run, or none if it holds any other word."""
    values = tuple(map(number_in, text.replace(",", " ").split()))
    return () if None in values else cast(tuple[float, ...], values)
