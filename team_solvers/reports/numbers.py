"""Writes bounds for people."""

from __future__ import annotations

import decimal
import math

_DIGITS = 7


def interval(lower: float, upper: float) -> str:
    """Returns `[lower, upper]`, rounded outwards so that the printed bounds are still true."""
    return "[{}, {}]".format(*bounds(lower, upper))


def bounds(lower: float, upper: float) -> tuple[str, str]:
    """Returns both bounds to the same number of places, rounded outwards."""
    places = _places(lower, upper)
    return rounded(lower, places, decimal.ROUND_FLOOR), rounded(
        upper, places, decimal.ROUND_CEILING
    )


def at_least(lower: float) -> str:
    """Returns a lower bound, rounded down."""
    return bounds(lower, lower)[0]


def at_most(upper: float) -> str:
    """Returns an upper bound, rounded up."""
    return bounds(upper, upper)[1]


def value(lower: float, upper: float) -> str:
    """Returns the lower bound, rounded to the nearest at the places that `bounds` shows."""
    return rounded(lower, _places(lower, upper), decimal.ROUND_HALF_EVEN)


def gap(size: float) -> str:
    """Returns a gap to two digits."""
    return f"{size:.2g}" if size >= 0.01 else f"{size:.1e}" if size > 0 else "0"


def _places(lower: float, upper: float) -> int:
    """Seven places, or more for tiny payoffs; never more than a float holds."""
    size = max((abs(bound) for bound in (lower, upper) if math.isfinite(bound)), default=0.0)
    if size < 1e-13:  # Rounding noise around zero.
        return _DIGITS
    magnitude = math.floor(math.log10(size))
    return min(max(_DIGITS, min(4 - magnitude, 13)), max(12 - magnitude, 0))


def rounded(number: float, places: int, rounding: str) -> str:
    """Returns a number to so many places, by one of `decimal`'s ways of rounding."""
    if not math.isfinite(number):
        return str(number)
    # Noise in a float's last digits should not turn 0.5 into 0.4999999.
    with decimal.localcontext(rounding=rounding):
        text = f"{decimal.Decimal(f'{number:.{places + 5}f}'):.{places}f}"
    return text.removeprefix("-") if float(text) == 0 else text
