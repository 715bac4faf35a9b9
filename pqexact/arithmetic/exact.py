"""What rationals and rational functions share: rows over one common denominator.

Reducing a fraction costs far more than adding or multiplying numerators, so a row stays
unreduced until one of its entries is asked for.
"""

from __future__ import annotations

import numbers
import operator
from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

from gmpy2 import mpz

from pqexact.arithmetic.base import Arithmetic, Element, NeedsRounding, Row
from pqexact.arithmetic.rows.convolution import binomials, convolve
from pqexact.errors import quote
from pqexact.limits import costs
from pqexact.numbers.ball import Ball, rounding_in
from pqexact.numbers.kinds import Number
from pqexact.numbers.reading import is_floating
from pqexact.numbers.rounding import evident

if TYPE_CHECKING:
    from typing_extensions import Self


class Integral(Protocol):
    """A numerator or a denominator: an integer, or a polynomial."""

    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __floordiv__(self, other: Self, /) -> Self: ...
    def __neg__(self) -> Self: ...


Whole = TypeVar("Whole", bound=Integral)


class Quotient(Element, Protocol):
    @property
    def numerator(self) -> Any: ...  # a Whole: a bound cannot name a second type variable
    @property
    def denominator(self) -> Any: ...


Ratio = TypeVar("Ratio", bound=Quotient)


class CommonRow(Sequence[Ratio], Generic[Ratio, Whole]):
    """The fractions numerators[i] / denominator."""

    __slots__ = ("denominator", "field", "numerators")

    def __init__(
        self, field: Exact[Ratio, Whole], numerators: list[Whole], denominator: Whole
    ) -> None:
        self.field, self.numerators, self.denominator = field, numerators, denominator

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return CommonRow(self.field, self.numerators[index], self.denominator)
        return self.field.fraction(self.numerators[index], self.denominator)


class Exact(Arithmetic[Ratio], Generic[Ratio, Whole]):
    """A field of fractions. Its elements have a `numerator` and a `denominator`."""

    @abstractmethod
    def fraction(self, numerator: Whole, denominator: Whole) -> Ratio:
        """The quotient, in lowest terms."""

    @abstractmethod
    def whole(self, numerator: Whole) -> Ratio:
        """The element with denominator 1."""

    @abstractmethod
    def gcd(self, a: Whole, b: Whole) -> Whole: ...

    @abstractmethod
    def whole_size(self, whole: Whole) -> float: ...

    def read_result(self, value: object, name: str) -> Number:
        number = super().read_result(value, name)
        if is_floating(value) or evident(rounding_in(value)):
            raise NeedsRounding(
                f"{name} returned the float {quote(value)}, which cannot enter exact work. "
                "Return an int, or a Fraction such as Fraction(M, T + 2), or use "
                "arithmetic='ball'."
            )
        if isinstance(number, Ball):
            raise NeedsRounding(
                f"{name} returned the rounded value {quote(value)}, which cannot enter exact work. "
                "Return an exact number, or use arithmetic='ball'."
            )
        return number

    def is_zero(self, x: Ratio) -> bool:
        return not x.numerator

    def ceiling(self, x: Ratio) -> int:
        value = self.export(x, 0)
        if isinstance(value, numbers.Rational):
            return -(-int(value.numerator) // int(value.denominator))
        return super().ceiling(x)

    def compact(self, row: Row[Ratio]) -> CommonRow[Ratio, Whole]:
        """The row over the least common denominator of its entries."""
        if isinstance(row, CommonRow):
            return row
        denominator, work = self.one.denominator, "A common denominator"
        for x in self.watched(row, work):
            if x.denominator != denominator and x.denominator != self.one.denominator:
                denominator *= x.denominator // self.gcd(denominator, x.denominator)
                self.afford(work, 4 * len(row), self.whole_size(denominator))
        numerators = [x.numerator * (denominator // x.denominator) for x in self.watched(row, work)]
        return CommonRow(self, numerators, denominator)

    def expected_change(self, odds: Row[Ratio], after: Row[Ratio], before: Ratio) -> Ratio:
        # A value's denominator often divides its weight. Cancelling that first is cheap, and
        # leaves only small denominators, so that a change of zero costs no large gcd.
        weights = self.compact(odds).numerators
        total = sum(weights[1:], weights[0])
        top, bottom = self.zero.numerator, self.one.denominator
        for weight, value in zip((*weights, total), (*after, -before), strict=True):
            if weight == value.denominator:
                top += bottom * value.numerator
                continue
            ratio = self.fraction(weight, value.denominator)
            top = top * ratio.denominator + ratio.numerator * bottom * value.numerator
            bottom = bottom * ratio.denominator
        return self.fraction(top, bottom * total) if top else self.zero

    def multiply(self, a: Row[Ratio], b: Row[Ratio]) -> CommonRow[Ratio, Whole]:
        left, right = self.compact(a), self.compact(b)
        # After a division by one row of G, multiplying by another cancels their denominator.
        shared, numerators, work = right.denominator, left.numerators, "Multiplying two rows"
        for numerator in self.watched(numerators, work, total=0):
            if shared == 1:
                break
            shared = self.gcd(shared, numerator)
        else:
            numerators = [numerator // shared for numerator in self.watched(numerators, work)]
        pairs = zip(self.watched(numerators, work), right.numerators, strict=True)
        products = [x * y for x, y in pairs]
        return CommonRow(self, products, left.denominator * (right.denominator // shared))

    def dot(self, a: Row[Ratio], b: Row[Ratio]) -> Ratio:
        products = self.multiply(a, b)
        return self.fraction(sum(products.numerators, self.zero.numerator), products.denominator)

    def pad(self, row: Row[Ratio], before: int, after: int) -> Row[Ratio]:
        if not isinstance(row, CommonRow):
            return super().pad(row, before, after)
        zero = [self.zero.numerator]
        return CommonRow(self, zero * before + row.numerators + zero * after, row.denominator)

    def rescaled(self, row: Row[Ratio]) -> Row[Ratio]:
        return list(map(self.whole, row.numerators)) if isinstance(row, CommonRow) else row

    def spread(
        self, row: Row[Ratio], steps: int, start: int, count: int
    ) -> CommonRow[Ratio, Whole]:
        common = self.compact(row)
        if steps > 1:
            size = self.row_size(common) / len(row) + steps / 8
            self.afford("A convolution", 3 * count + len(row), size)
            self.afford("A row of binomials", steps, 48 + steps / 8)
        kernel = binomials(steps, mpz(1), operator.floordiv)
        return CommonRow(
            self, convolve(common.numerators, kernel, start, count), common.denominator
        )

    def size(self, x: Ratio) -> float:
        return self.whole_size(x.numerator) + self.whole_size(x.denominator)

    def row_size(self, row: Row[Ratio]) -> float:
        if not isinstance(row, CommonRow):
            return super().row_size(row)
        return len(row) * max(self.whole_size(row.numerators[i]) for i in (0, len(row) // 2, -1))

    def seconds(self, size: float) -> float:
        return costs.CALL + costs.integer_gcd(size / 2)  # a gcd, which dwarfs the other operations
