"""Finds the action that a person means, in a game's own words or in a card player's."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

# Suit symbols, filled or hollow. A phone adds a selector that draws them as emoji.
_SYMBOLS = str.maketrans(
    "\u2660\u2664\u2665\u2661\u2666\u2662\u2663\u2667", "sshhddcc", "\ufe0e\ufe0f "
)
_CARD = re.compile("([shdc])([1-9tjqka])|([1-9tjqka])([shdc])")
_CALLS = {
    **dict.fromkeys(["p", "pass"], "pass"),
    **dict.fromkeys(["x", "dbl", "double"], "double"),
    **dict.fromkeys(["xx", "rdbl", "redouble"], "redouble"),
    **{f"{level}{word}": f"{level}nt" for level in range(1, 8) for word in ("n", "nt")},
}


def find_action(typed: str, names: Mapping[int, str]) -> int | None:
    """Returns the one action with this name: exactly, in any case, or as the same card or call."""
    typed, card = typed.strip(), _card_or_call(typed)
    tests: list[Callable[[str], bool]] = [
        lambda name: name == typed,
        lambda name: name.casefold() == typed.casefold(),
        lambda name: card is not None and _card_or_call(name) == card,
        # Some games put words before a card, as in `Deal 2c`.
        lambda name: card is not None and _card_or_call(name.rpartition(" ")[2]) == card,
    ]
    for test in tests:
        if found := [action for action, name in names.items() if test(name)]:
            return found[0] if len(found) == 1 else None
    return None


def _card_or_call(name: str) -> str | None:
    """Returns one spelling for `SA`, `as` and the ace with a symbol, or for `1N` and `1NT`."""
    text = name.casefold().translate(_SYMBOLS).replace("10", "t")
    card = _CARD.fullmatch(text)
    return (card[1] or card[4]) + (card[2] or card[3]) if card else _CALLS.get(text)
