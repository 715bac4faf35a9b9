"""Decimal text that holds only true digits.

A printed number differs from every point of its ball by at most 0.56 units in its last place.
"""

from __future__ import annotations

import decimal
import re
from typing import NamedTuple

from flint import arb, fmpz

from pqexact.limits.budget import require

_SPEC = re.compile(r"(?P<head>.*?)(?:\.(?P<places>\d+))?(?P<kind>[eEfFgG%]?)", re.DOTALL)


class Digits(NamedTuple):
    """The number `coefficient * 10**exponent`. Text, because Python will not print long ints."""

    coefficient: str
    exponent: fmpz
    exact: bool

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.coefficient.lstrip("-"))

    def __str__(self) -> str:
        sign, figures = "-" * self.coefficient.startswith("-"), self.coefficient.lstrip("-")
        if figures == "0":
            return "0" if self.exact else f"0e{self.exponent}"
        leading = self.exponent + len(figures) - 1
        if self.exponent > 0 or leading < -5:
            point = "." * (len(figures) > 1)
            return f"{sign}{figures[0]}{point}{figures[1:]}e{'+' * (leading >= 0)}{leading}"
        figures = figures.zfill(1 - int(self.exponent))
        cut = len(figures) + int(self.exponent)
        return f"{sign}{figures[:cut]}{'.' * (cut < len(figures))}{figures[cut:]}"


def true_digits(ball: arb, most: int) -> Digits:
    """Up to `most` significant digits: as many as the radius allows."""
    if ball.is_zero():
        return Digits("0", fmpz(0), True)
    middle, radius, exponent = ball.mid_rad_10exp(most + 5)
    # Drop places until the radius is under a twentieth of the last one that stays.
    dropped = max(len(str(abs(middle))) - most, len(str(20 * radius)) if radius else 0)
    if dropped >= len(str(abs(middle))):  # none is left, so all that is known is "zero to here"
        return Digits("0", exponent + dropped + (2 * abs(middle) >= fmpz(10) ** dropped), False)
    unit = fmpz(10) ** dropped
    rounded = (2 * abs(middle) + unit) // (2 * unit)
    exact = not radius and rounded * unit == abs(middle)
    figures = str(rounded)
    spare = len(figures) - most  # 999 may round to 1000
    if exact:
        zeros = len(figures) - len(figures.rstrip("0"))
        spare = max(spare, min(zeros, int(-exponent - dropped)))
    if spare > 0:
        figures, dropped = figures[:-spare], dropped + spare
    return Digits("-" * (middle < 0 < rounded) + figures, exponent + dropped, exact)


def show(ball: arb, most: int) -> str:
    """The true digits, or a bound for a ball that has none."""
    digits = true_digits(ball, most)
    if digits.coefficient != "0" or digits.exact:
        return str(digits)
    if ball.contains(0):
        return f"0 +/- {upper_bound(ball)}"
    # Rounding the midpoint to two digits moves it by less than a sixteenth.
    return f"{true_digits(ball.mid(), 2)} +/- {upper_bound(abs(ball.mid()) / 16 + ball.rad())}"


def upper_bound(ball: arb) -> str:
    """A one-digit decimal that is at least |ball|."""
    middle, radius, exponent = ball.abs_upper().mid_rad_10exp(3)
    figures = str(middle + radius)
    first = int(figures[0]) + any(figure != "0" for figure in figures[1:])
    leading = exponent + len(figures) - 1 + (first == 10)
    return "0" if ball.is_zero() else f"{str(first)[0]}e{leading}"


def formatted(ball: arb, most: int, spec: str) -> str:
    """Python's `format`, with the precision cut to the digits that are true."""
    parts = _SPEC.fullmatch(spec)
    assert parts is not None  # every group may be empty
    head, kind = parts["head"], parts["kind"]
    if not spec:
        return show(ball, most)
    places = int(parts["places"] or (6 if kind else most))
    known = places if ball.is_exact() else min(places, max(ball.rel_accuracy_bits(), 0) // 3)
    _require_short(max([known, *map(int, re.findall(r"[0-9]+", head))]))
    digits = true_digits(ball, max(most, known) + 20)
    fixed = kind in ("f", "F", "%")
    if abs(digits.exponent) > 10**17 or (digits.coefficient == "0" and not (fixed or digits.exact)):
        return show(ball, max(places, 1))  # beyond Decimal, or with no significant digit
    if fixed and digits.exponent > (-2 if kind == "%" else 0) and not digits.exact:
        kind, fixed = "e", False
    if not digits.exact:
        if fixed:
            places = min(places, int(-digits.exponent) - 2 * (kind == "%"))
        else:
            places = min(places, digits.count - (kind in ("e", "E")))
    _require_short(places + (max(int(digits.exponent), 0) if fixed else 0))
    with decimal.localcontext(decimal.Context(rounding=decimal.ROUND_HALF_EVEN)):
        number = decimal.Decimal(f"{digits.coefficient}e{digits.exponent}")
        return format(number, f"{head}.{places}{kind or 'g'}")


def _require_short(length: int) -> None:
    require("This format", "Ask for fewer places", digits=length)
