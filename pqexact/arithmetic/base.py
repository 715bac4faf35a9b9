"""The interface that every algorithm is written against."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar, Generic, Protocol, TypeAlias, TypeVar, cast

from gmpy2 import comb, mpq

from pqexact.errors import InputError
from pqexact.limits.budget import require, saturated
from pqexact.limits.watch import watched
from pqexact.numbers.ball import rounding_in
from pqexact.numbers.context import Working
from pqexact.numbers.kinds import ArithmeticName, Number
from pqexact.numbers.parameters import read_number
from pqexact.numbers.reading import as_mpq, is_truth_value
from pqexact.numbers.rounding import DOUBLE, Roundings, note, trusted_bits

if TYPE_CHECKING:
    from typing_extensions import Self


_EXACT_TYPES = frozenset({int, mpq, Fraction})


class NeedsOtherArithmetic(InputError):
    """A user's value does not fit this arithmetic, but another one could go on."""


class NeedsSymbols(NeedsOtherArithmetic):
    """A sympy expression met an arithmetic that cannot hold it."""


class NeedsRounding(NeedsOtherArithmetic):
    """A float or a ball met exact arithmetic."""


class Element(Protocol):
    """A raw number. It combines with its own kind and with `int`."""

    def __add__(self, other: Self | int, /) -> Self: ...
    def __sub__(self, other: Self | int, /) -> Self: ...
    def __mul__(self, other: Self | int, /) -> Self: ...
    def __truediv__(self, other: Self | int, /) -> Self: ...
    def __radd__(self, other: int, /) -> Self: ...
    def __rsub__(self, other: int, /) -> Self: ...
    def __rmul__(self, other: int, /) -> Self: ...
    def __rtruediv__(self, other: int, /) -> Self: ...
    def __pow__(self, exponent: int, /) -> Self: ...
    def __neg__(self) -> Self: ...


Raw = TypeVar("Raw", bound=Element)
Other = TypeVar("Other", bound=Element)  # of a second arithmetic
Item = TypeVar("Item")
Row: TypeAlias = Sequence[Raw]


class Probabilities(list[Raw]):
    """A row that is known to sum to 1."""

    wholes: list[int] | None = None  # its numerators over one denominator, if it is used again


class Arithmetic(ABC, Generic[Raw]):
    """One number system at one precision. Its elements are valid inside `active()` only."""

    name: ClassVar[ArithmeticName]
    remedy: ClassVar[str]  # what to do when the work is too large
    prefers_ints: ClassVar[bool] = False  # whether `expected_change` is quicker on Python's own
    bits = 0  # the working precision; 0 when exact
    zero: Raw
    one: Raw

    def active(self) -> AbstractContextManager[None]:
        return Working(self.bits)

    # Single numbers

    @abstractmethod
    def convert(self, number: Number) -> Raw:
        """From an int, or from what `read_number` gives."""

    def read_result(self, value: object, name: str) -> Number:
        """Read what a user's function returned. A truth value counts as 0 or 1."""
        if is_truth_value(value):
            value = int(bool(value))
        return read_number(value, name)

    def accept(self, value: object, name: str) -> Raw:
        """An element for what a user's function returned. Any rounding in it is noted."""
        if type(value) in _EXACT_TYPES:
            return self.convert(value if type(value) is int else as_mpq(value))
        note(marks := rounding_in(value), name.partition("(")[0])
        return self._convert_marked(value, name, marks)

    def _convert_marked(self, value: object, name: str, marks: Roundings) -> Raw:
        return self.convert(self.read_result(value, name))

    @abstractmethod
    def export(self, x: Raw, digits: int) -> Number:
        """The value that a user holds."""

    @abstractmethod
    def is_zero(self, x: Raw) -> bool:
        """Whether x is zero as it stands. False does not mean that it is not zero."""

    @abstractmethod
    def differs_from_zero(self, x: Raw) -> bool:
        """Whether x is certainly not zero. An exact arithmetic decides, or raises."""

    @abstractmethod
    def sign(self, x: Raw) -> int:
        """-1, 0 or 1, or `UndecidedError`."""

    def is_negative(self, x: Raw) -> bool:
        """Whether x is certainly below zero."""
        return self.differs_from_zero(x) and self.sign(x) < 0

    def falls_below_zero(self, x: Raw) -> bool:
        """Whether x < 0. Either answer is certain, and an open sign is `UndecidedError`."""
        return self.is_negative(x)

    def is_rounding_error(self, x: Raw, given: Iterable[object]) -> bool:
        """Whether x, made from the `given` numbers of size 1, may be zero but for rounding."""
        if not self.differs_from_zero(x):
            return True
        # A short float may be to blame too: 1 - 1e-20 is 1.0.
        marks = [found for number in given for found in rounding_in(number)]
        roundings = [found for found in marks if found.evident or not found.may_hide_floats]
        if not roundings:
            return False
        note(tuple(y._replace(evident=True) for y in roundings if not y.evident), "a probability")
        bits = trusted_bits(min(DOUBLE, *(found.bits for found in roundings)))
        allowance = self.convert(mpq(1, 1 << bits))
        if self.is_negative(x):
            return self.is_negative(-allowance - x)
        return self.is_negative(x - allowance)

    def absolute(self, x: Raw) -> Raw:
        return x * self.sign(x)

    def midpoint(self, x: Raw) -> Raw:
        return x

    def ceiling(self, x: Raw) -> int:
        """An integer that is at least x, and less than x + 1 if x is exact."""
        raise InputError(f"This needs numbers, not {self.name} values. Put numbers in.")

    def anchor(self, x: Raw) -> int:
        """An integer to measure from, so that rounding spares the differences of values near x."""
        return 0

    def exp(self, x: Raw) -> Raw:
        if self.is_zero(x):
            return self.one
        raise NeedsRounding("exp of a nonzero rational is not rational. Use arithmetic='ball'.")

    def log(self, x: Raw) -> Raw:
        raise NeedsRounding(f"arithmetic={self.name!r} has no logarithm. Use arithmetic='ball'.")

    def binomial(self, n: int, k: int) -> Raw:
        return self.convert(mpq(comb(n, k)))

    def quotient(self, a: Raw, b: Raw) -> Raw:
        """a / b, which may be left unreduced until it is exported."""
        return a / b

    def power(self, x: Raw, exponent: int) -> Raw:
        return x**exponent

    def expected_change(self, odds: Row[Raw], after: Row[Raw], before: Raw) -> Raw:
        """The mean of `after`, weighted by the `odds`, less `before`."""
        # Changes are summed, so that the odds' errors are not multiplied by large values.
        total, change = odds[0], odds[0] * (after[0] - before)
        for odd, value in zip(odds[1:], after[1:], strict=True):
            total, change = total + odd, change + odd * (value - before)
        return change / total

    # Rows

    def adopt(self, row: Row[Other], source: Arithmetic[Other]) -> Row[Raw]:
        """A row from an exact arithmetic."""
        if source.name == self.name:
            return cast("Row[Raw]", row)
        return [self.convert(source.export(x, 0)) for x in row]

    def agrees(self, row: Row[Raw], earlier: Row[Other], source: Arithmetic[Other]) -> bool:
        """Whether `row` may hold the same numbers as `earlier`, a row from `source`."""
        return True

    def compact(self, row: Row[Raw]) -> Row[Raw]:
        """The same numbers, in the form that is best for sums and convolutions."""
        return row

    def multiply(self, a: Row[Raw], b: Row[Raw]) -> Row[Raw]:
        return [x * y for x, y in zip(self.watched(a, "Multiplying two rows"), b, strict=True)]

    def divide(self, a: Row[Raw], b: Row[Raw]) -> Row[Raw]:
        return [x / y for x, y in zip(self.watched(a, "Dividing two rows"), b, strict=True)]

    def dot(self, a: Row[Raw], b: Row[Raw]) -> Raw:
        return sum(self.multiply(a, b), self.zero)

    def pad(self, row: Row[Raw], before: int, after: int) -> Row[Raw]:
        return [self.zero] * before + list(row) + [self.zero] * after

    def rescaled(self, row: Row[Raw]) -> Row[Raw]:
        """The row times any factor that makes it cheaper to work with."""
        return row

    def support(self, row: Row[Raw]) -> list[bool]:
        return [not self.is_zero(x) for x in self.rescaled(row)]

    def slopes(self, row: Row[Raw]) -> list[int]:
        """The sign of each entry less the one before it."""
        return [self.sign(b - a) for a, b in pairwise(row)]

    @abstractmethod
    def spread(self, row: Row[Raw], steps: int, start: int, count: int) -> Row[Raw]:
        """Convolve with binomials: entry i is sum_j row[j] * C(steps, start + i - j)."""

    # Limits

    def watched(self, items: Iterable[Item], work: str, total: int | None = None) -> Iterator[Item]:
        """A watched loop, whose refusal names this arithmetic and its remedy."""
        return watched(items, f"{work} in {self.name} arithmetic", self.remedy, total=total)

    @abstractmethod
    def size(self, x: Raw) -> float:
        """Bytes that x takes."""

    def power_size(self, x: Raw, exponent: int) -> float:
        """Bytes that x**exponent would take."""
        return self.size(x)

    def row_size(self, row: Row[Raw]) -> float:
        return len(row) * max(self.size(row[i]) for i in (0, len(row) // 2, -1))

    @abstractmethod
    def seconds(self, size: float) -> float:
        """Time for one operation on elements of `size` bytes."""

    def afford(self, work: str, elements: float, size: float = 0) -> None:
        """Refuse to hold too many `elements`: of `size` bytes, or else as large as the number 1."""
        memory = saturated(elements) * (size or self.size(self.one))
        require(f"{work} in {self.name} arithmetic", self.remedy, memory=memory)
