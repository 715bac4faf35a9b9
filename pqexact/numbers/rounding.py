"""Marks on numbers that may have been rounded.

No radius is certain to cover the error of a user's float. So each number of an inexact type leaves
a *mark* in the `Ledger` of the computation, and on the balls and laws that come out of it.
"""

from __future__ import annotations

import decimal
import math
import sys
import threading
from collections.abc import Iterable
from typing import NamedTuple, SupportsInt

import gmpy2
import mpmath
import sympy
from flint import arb

from pqexact.numbers.reading import as_interval, is_binary_float

DOUBLE = 53  # bits of a float64
SHORT = 20  # bits, up to which a mantissa says nothing about the precision
_SINGLE = 24  # bits of a float32
_TYPED = 12  # decimal digits, beyond which a number was computed and not typed
_UNLIMITED = 1 << 40


class Rounding(NamedTuple):
    """A mark: what some numbers of one type show. Stored balls hold these fields."""

    kind: str
    precision: int  # bits of the type, or 0 if its numbers do not tell
    longest: int  # bits of the longest mantissa among those that look computed
    grain: int  # log2 of the finest last place
    evident: bool  # whether one looks computed, as 1/3 does, and not typed, as 0.25 does

    @property
    def bits(self) -> int:
        """Short mantissas betray a float32 or a cancellation, unless they are whole numbers."""
        if self.longest > SHORT and (self.grain < 0 or self.longest <= _SINGLE):
            return self.longest
        return self.precision or max(self.longest, DOUBLE)

    @property
    def may_hide_floats(self) -> bool:
        """Whether the type is fine enough to carry a float's error in its later digits."""
        return not 0 < self.precision <= DOUBLE

    def joined(self, other: Rounding) -> Rounding:
        longest, grain = max(self.longest, other.longest), min(self.grain, other.grain)
        precision = min(self.precision, other.precision) or max(self.precision, other.precision)
        return Rounding(self.kind, precision, longest, grain, self.evident or other.evident)


Roundings = tuple[Rounding, ...]


def examine(value: object) -> Roundings:
    """The marks of a number that is no `Ball`. Exact types have none."""
    if isinstance(value, float):
        return _of_float("float64", DOUBLE, value)
    if (interval := as_interval(value)) is not None:  # its radius is true, but it may hold a float
        is_point = interval.is_exact() and interval.is_finite()
        return evident(_of_binary("arb", interval.man_exp(), DOUBLE)) if is_point else ()
    if isinstance(value, sympy.Basic):
        floats = value.atoms(sympy.Float)  # each is read as it prints, which drops a digit
        return join(_of_binary("sympy.Float", x._mpf_[1:3], x._prec, unread=4) for x in floats)
    if is_binary_float(value):
        precision = value.precision if isinstance(value, gmpy2.mpfr) else mpmath.mp.prec
        return _of_binary(type(value).__name__, value._mpf_[1:3], precision)
    if isinstance(value, decimal.Decimal):
        return _of_decimal(value)
    if numpy := sys.modules.get("numpy"):
        if isinstance(value, numpy.ndarray) and value.ndim == 0 and value is not numpy.ma.masked:
            return examine(value[()])
        if isinstance(value, numpy.floating):
            return _of_float(value.dtype.name, numpy.finfo(value.dtype).nmant + 1, value)
    return ()


def is_plain(value: object) -> bool:
    """Whether a float prints as briefly as the constants that people type, like 0.25 or 1e-70."""
    return _significant_digits(value) <= _TYPED // 2


def _significant_digits(value: object) -> int:
    return len(str(value).lower().partition("e")[0].replace(".", "").strip("-0"))


def _of_float(kind: str, precision: int, value: float) -> Roundings:
    if not math.isfinite(value):
        return ()
    computed = _significant_digits(value) > _TYPED * min(precision, DOUBLE) // DOUBLE
    numerator, denominator = value.as_integer_ratio()
    length, grain = _last_place(numerator, 1 - denominator.bit_length())
    return (Rounding(kind, precision, length * computed, grain, computed),)


def _of_binary(
    kind: str, mantissa_and_exponent: Iterable[SupportsInt], precision: int, unread: int = 0
) -> Roundings:
    length, grain = _last_place(*map(int, mantissa_and_exponent))
    if length <= precision < DOUBLE:  # chosen to be coarse, as a float32 is
        return (Rounding(kind, max(precision - unread, 1), 0, grain, True),)
    computed = length > SHORT and (grain < 0 or length >= DOUBLE - 8)
    return (Rounding(kind, 0, length * computed, grain, computed),)


def _last_place(mantissa: int, exponent: int) -> tuple[int, int]:
    """The length of mantissa * 2**exponent without its trailing zeros, and where it ends."""
    if not mantissa:
        return 0, _UNLIMITED
    zeros = (mantissa & -mantissa).bit_length() - 1
    return mantissa.bit_length() - zeros, exponent + zeros


def _of_decimal(value: decimal.Decimal) -> Roundings:
    """A Decimal keeps the place at which it was rounded, so a short one like 0.25 is exact."""
    _, figures, exponent = value.as_tuple()
    places = decimal.getcontext().prec
    if not isinstance(exponent, int):
        return ()
    computed = len(figures) > _TYPED or len(figures) >= places
    if computed and exponent < 0 and value == value.from_float(float(value)):  # it was a float
        return _of_float("Decimal", DOUBLE, float(value))
    is_short = exponent == 0 or is_plain(value)
    if not computed and is_short and -_TYPED <= exponent <= 0:
        return ()
    precision, length, grain = (int(n * math.log2(10)) for n in (places, len(figures), exponent))
    return (Rounding("Decimal", precision, length * computed, grain, computed),)


def join(records: Iterable[Roundings]) -> Roundings:
    """One mark for each type in the records."""
    kinds: dict[str, Rounding] = {}
    for record in records:
        for found in record:
            kinds[found.kind] = found.joined(kinds.get(found.kind, found))
    return tuple(kinds.values())


def evident(marks: Iterable[Rounding]) -> Roundings:
    return tuple(mark for mark in marks if mark.evident)


def names_of(marks: Iterable[Rounding]) -> str | None:
    return ", ".join(sorted({mark.kind for mark in marks})) or None


def trusted_bits(bits: int) -> int:
    """The bits on which a verdict relies. A user's own expression may cancel the last quarter."""
    return (3 * bits + 2) // 4


def printed_bits(marks: Iterable[Rounding]) -> int:
    """The bits that a result may show. The last eighth of the coarsest type is in doubt."""
    return min((7 * mark.bits // 8 for mark in marks), default=_UNLIMITED)


def shown_digits(digits: int, marks: Roundings) -> int:
    """How many of the `digits` that were asked for can be true."""
    return min(digits, max(int(printed_bits(marks) * math.log10(2)), 1)) if marks else digits


def widened(ball: arb, marks: Iterable[Rounding]) -> arb:
    """The ball, with its doubtful bits in its radius if it was evidently rounded."""
    found = evident(marks)
    return ball * arb(1, (1, -printed_bits(found))) if found else ball


class _Open(threading.local):
    ledger: Ledger | None = None


_open = _Open()


class Ledger:
    """The marks met inside a `with` block. An enclosing block meets them too.

    Each of the user's functions has its own entries, so that a fine one cannot mask a coarse one.
    The marks of models' `parameters` are kept apart: a model is exact for the numbers as read.
    While `judging`, floats count at face value, and get no radius.
    """

    __slots__ = ("_outer", "entries", "is_evident", "is_judging", "parameters")

    def __init__(self, *, judging: bool = False) -> None:
        self.entries: dict[tuple[str, str], Rounding] = {}
        self.parameters: Roundings = ()
        self._outer: Ledger | None = None
        self.is_evident = False
        self.is_judging = judging

    def __enter__(self) -> Ledger:
        self._outer, _open.ledger = _open.ledger, self
        self.is_judging |= self._outer is not None and self._outer.is_judging
        return self

    def __exit__(self, *_: object) -> None:
        _open.ledger, self._outer = self._outer, None
        self.repeat()

    @property
    def marks(self) -> Roundings:
        """The coarsest mark of each type."""
        finest_first = sorted(self.entries.values(), key=lambda x: (x.evident, -x.bits))
        return tuple({mark.kind: mark for mark in finest_first}.values())

    def repeat(self) -> None:
        """Note the entries in the open ledger, as when a remembered result is used again."""
        for (source, _), found in self.entries.items():
            note((found,), source)
        note_parameters(self.parameters)


def note(record: Roundings, source: str) -> None:
    if (ledger := _open.ledger) is not None:
        for found in record:
            earlier = ledger.entries.get((source, found.kind))
            ledger.entries[source, found.kind] = found.joined(earlier) if earlier else found
            ledger.is_evident |= found.evident


def note_parameters(record: Roundings) -> None:
    if record and (ledger := _open.ledger) is not None:
        ledger.parameters = join([ledger.parameters, record])


def met_so_far() -> Roundings:
    """The marks in the open ledger."""
    return _open.ledger.marks if _open.ledger is not None and _open.ledger.entries else ()


def is_judging() -> bool:
    return _open.ledger is not None and _open.ledger.is_judging
