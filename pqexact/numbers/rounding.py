"""Telling that a user's number was rounded, and how coarsely.

No radius covers the error of a float, so a verdict must know when one went in. Each number that a
user's function returns is examined, and what is found is noted in the `Ledger` of the computation.
"""

from __future__ import annotations

import decimal
import math
import sys
import threading
from collections.abc import Iterable
from typing import Any, NamedTuple

import mpmath
import sympy
from flint import arb

from pqexact.numbers.reading import is_constant

DOUBLE = 53  # bits of a float64
_TYPED = 12  # decimal digits, beyond which a number was computed and not typed
_SHORT = 20  # bits, up to which a mantissa says nothing about the precision
_UNLIMITED = 1 << 40


class Rounding(NamedTuple):
    """What some numbers of one type show."""

    kind: str
    precision: int  # bits of the type, or 0 if its numbers do not tell
    longest: int  # bits of the longest mantissa among those that look computed
    grain: int  # log2 of the finest last place
    evident: bool  # if not, the numbers may well be exact, as 0.25 is

    @property
    def bits(self) -> int:
        """Short mantissas betray a coarser origin, such as a float32, or a cancellation."""
        return self.longest if self.longest > _SHORT else self.precision or DOUBLE

    @property
    def may_hide_floats(self) -> bool:
        """Whether the type is fine enough to carry a float's error in its later digits."""
        return not 0 < self.precision <= DOUBLE

    def joined(self, other: Rounding) -> Rounding:
        longest, grain = max(self.longest, other.longest), min(self.grain, other.grain)
        precision = min(self.precision, other.precision) or max(self.precision, other.precision)
        return Rounding(self.kind, precision, longest, grain, self.evident or other.evident)


Roundings = tuple[Rounding, ...]


def examine(value: Any) -> Roundings:
    """The rounding that a plain number may have. Exact types have none."""
    if type(value) is float:
        computed = _significant_digits(value) > _TYPED
        return _of_float("float64", DOUBLE, value, computed)
    if isinstance(value, sympy.Basic):
        floats = value.atoms(sympy.Float)  # each is read as it prints, which drops a digit
        return join(_of_binary("sympy.Float", x._mpf_, x._prec, 4) for x in floats)
    if hasattr(value, "_mpf_") and not is_constant(value):
        precision = getattr(value, "precision", mpmath.mp.prec)
        return _of_binary(type(value).__name__, value._mpf_, precision)
    if isinstance(value, arb) and value.is_finite():
        if value.is_exact():
            return _of_binary("arb", (0, *value.man_exp()), DOUBLE)
        return (Rounding("arb", 0, _UNLIMITED, -_UNLIMITED, False),)  # its radius is in the sums
    if isinstance(value, decimal.Decimal):
        return _of_decimal(value)
    if numpy := sys.modules.get("numpy"):
        if type(value) is numpy.ndarray and value.ndim == 0:
            return examine(value[()])
        if isinstance(value, numpy.floating):
            return _of_float(value.dtype.name, numpy.finfo(value.dtype).nmant + 1, value, True)
    return examine(float(value)) if isinstance(value, float) else ()


def is_plain(value: object) -> bool:
    """Whether a float prints as briefly as the constants that people type, like 0.25 or 1e-70."""
    return _significant_digits(value) <= 6


def _significant_digits(value: object) -> int:
    return len(str(value).lower().partition("e")[0].replace(".", "").strip("-0"))


def _of_float(kind: str, precision: int, value: float, computed: bool) -> Roundings:
    if not math.isfinite(value):
        return ()
    numerator, denominator = value.as_integer_ratio()
    length, grain = _last_place(numerator, 1 - denominator.bit_length())
    return (Rounding(kind, precision, length * computed, grain, computed),)


def _of_binary(kind: str, parts: tuple[Any, ...], precision: int, unread: int = 0) -> Roundings:
    """The `parts` begin with the sign, the mantissa and the exponent, as mpmath's do."""
    length, grain = _last_place(int(parts[1]), int(parts[2]))
    if length <= precision < DOUBLE:  # chosen to be coarse, as a float32 is
        return (Rounding(kind, max(precision - unread, 1), 0, grain, True),)
    computed = length > _SHORT and (grain < 0 or length >= DOUBLE - 8)
    return (Rounding(kind, 0, length * computed, grain, computed),)


def _last_place(mantissa: int, exponent: int) -> tuple[int, int]:
    """The length of mantissa * 2**exponent without its trailing zeros, and where it ends."""
    if not mantissa:
        return 0, _UNLIMITED
    zeros = (mantissa & -mantissa).bit_length() - 1
    return mantissa.bit_length() - zeros, exponent + zeros


def _of_decimal(value: decimal.Decimal) -> Roundings:
    _, figures, exponent = value.as_tuple()
    places = decimal.getcontext().prec
    if not isinstance(exponent, int):
        return ()
    computed = len(figures) > _TYPED or len(figures) >= places
    if not computed and exponent >= -_TYPED and (exponent >= 0 or is_plain(value)):
        return ()
    precision, length, grain = (int(n * math.log2(10)) for n in (places, len(figures), exponent))
    return (Rounding("Decimal", precision, length * computed, grain, computed),)


def join(records: Iterable[Roundings]) -> Roundings:
    """One `Rounding` for each type in the records."""
    kinds: dict[str, Rounding] = {}
    for record in records:
        for found in record:
            kinds[found.kind] = found.joined(kinds.get(found.kind, found))
    return tuple(kinds.values())


def trusted_bits(bits: int) -> int:
    """The bits that survive a user's own expression. The last quarter may cancel."""
    return (3 * bits + 2) // 4


class _Open(threading.local):
    ledger: Ledger | None = None


_open = _Open()


class Ledger:
    """The rounding met inside a `with` block. An enclosing block meets it too.

    Each of the user's functions has its own entries, so that a fine one cannot mask a coarse one.
    The rounding of models' `parameters` is kept apart: a model is exact for the numbers as read.
    """

    __slots__ = ("_outer", "entries", "is_evident", "is_judging", "parameters")

    def __init__(self, *, judging: bool = False) -> None:
        self.entries: dict[tuple[str, str], Rounding] = {}
        self.parameters: Roundings = ()
        self._outer: Ledger | None = None
        self.is_evident = False
        self.is_judging = judging  # a verdict will report the rounding, so nothing need warn

    def __enter__(self) -> Ledger:
        self._outer, _open.ledger = _open.ledger, self
        self.is_judging |= self._outer is not None and self._outer.is_judging
        return self

    def __exit__(self, *_: object) -> None:
        _open.ledger, self._outer = self._outer, None
        self.repeat()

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
    """The coarsest rounding of each type in the open ledger."""
    if _open.ledger is None or not _open.ledger.entries:
        return ()
    finest_first = sorted(_open.ledger.entries.values(), key=lambda x: (x.evident, -x.bits))
    return tuple({found.kind: found for found in finest_first}.values())


def is_judging() -> bool:
    return _open.ledger is not None and _open.ledger.is_judging
