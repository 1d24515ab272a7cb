"""The words of a Gambit file, in whatever encoding it comes."""

from __future__ import annotations

import codecs
import html
import math
import re
from fractions import Fraction
from typing import NoReturn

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
_INTEGER = re.compile(r"[-+]?\d{1,200}")
_IN_WORKBOOK = re.compile(r"<([en]fg)file>(.*?)</\1file>", re.DOTALL)


def decode(data: bytes) -> str:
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


class Tokens:
    """Words, braces and quoted labels, with one token of look-ahead. "" is the end."""

    def __init__(self, text: str, source: str) -> None:
        self._text = _game_in(text).replace("\r\n", "\n").replace("\r", "\n")
        self._source = source
        self._matches = _TOKEN.finditer(self._text)
        self._position = 0
        self.line, self.ahead = 1, ""
        self.take()

    def take(self) -> str:
        token = self.ahead
        match = next(self._matches, None)
        self.ahead = match[1] if match else ""
        if match and self.ahead:
            self.line += self._text.count("\n", self._position, match.start(1))
            self._position = match.start(1)
        return token

    def fail(self, problem: str, line: int | None = None) -> NoReturn:
        raise ValueError(self.placed(problem, line))

    def placed(self, problem: str, line: int | None = None) -> str:
        return f"{self._source}, line {line or self.line}: {problem}"

    def expected(self, wanted: str) -> NoReturn:
        found = repr(self.ahead[:40]) if self.ahead else "the end of the file"
        if self.ahead == '"':
            found = "a quotation mark that is never closed"
        self.fail(f"expected {wanted}, but found {found}")

    def word(self, choices: tuple[str, ...], wanted: str) -> str:
        if self.ahead.lower() not in choices:
            self.expected(wanted)
        return self.take().lower()

    def skip(self, token: str) -> bool:
        return self.ahead == token and bool(self.take())

    @property
    def at_label(self) -> bool:
        return len(self.ahead) > 1 and self.ahead[0] == '"'

    def label(self, wanted: str) -> str:
        if not self.at_label:
            self.expected(f'{wanted} in straight quotes (")')
        return " ".join(re.sub(r'\\(["\\])', r"\1", self.take()[1:-1]).split())

    def optional_label(self) -> str:
        return self.label("a name") if self.at_label else ""

    def integer(self, wanted: str) -> int:
        if not _INTEGER.fullmatch(self.ahead):
            self.expected(wanted)
        return int(self.take())

    def number(self, wanted: str) -> float:
        word = self.ahead.replace("\N{MINUS SIGN}", "-")
        try:
            value = float(Fraction(word) if "/" in word else word)
        except (ValueError, ArithmeticError):
            value = math.nan
        if not math.isfinite(value):
            self.expected(f"{wanted} as a finite number such as 2, 0.25 or 1/3")
        self.take()
        return value

    def payoffs(self, players: int, line: int) -> tuple[float, ...]:
        """Reads an outcome's payoffs, up to its closing brace."""
        gains = []
        while not self.skip("}"):
            gains.append(self.number("'}' or a payoff"))
        if len(gains) != players:
            self.fail(
                f"the outcome has {len(gains)} payoffs for {players} players; give each "
                "player one, with a point and not a comma for decimals",
                line,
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
