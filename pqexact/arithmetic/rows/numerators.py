"""Long sums of products, with the denominators set aside.

Such a sum needs no division, so an exact arithmetic can run it on integers or polynomials, and
pay for one gcd at the end. The terms may also be polynomials in a marker x, which counts something.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeAlias, cast

from flint import arb, arb_poly, fmpz_poly
from gmpy2 import mpq, mpz

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.enclosures import Enclosures
from pqexact.arithmetic.exact import CommonRow, Exact
from pqexact.arithmetic.rationals import Rationals
from pqexact.limits import costs
from pqexact.limits.watch import watched

if TYPE_CHECKING:
    from typing_extensions import Self


class Term(Protocol):
    """A numerator, or a polynomial in x with such coefficients."""

    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...


Native: TypeAlias = Any  # a Term, as the one subclass that made it knows it


class Numerators(ABC, Generic[Raw]):
    """The numerators of one arithmetic."""

    polynomial_effort = 10  # many short coefficients cost more than one long number

    def __init__(self, arithmetic: Arithmetic[Raw]) -> None:
        self.arithmetic = arithmetic
        (self.zero, self.one), _ = self.clear([arithmetic.zero, arithmetic.one])

    @abstractmethod
    def clear(self, row: Row[Raw]) -> tuple[list[Term], Term]:
        """The row's numerators, and their common denominator."""

    @abstractmethod
    def over(self, terms: Sequence[Term], denominator: Term) -> Row[Raw]:
        """The row that `clear` takes apart."""

    def element(self, term: Term) -> Raw:
        return self.over([term], self.one)[0]

    @abstractmethod
    def polynomial(self, coefficients: Sequence[Term]) -> Term:
        """From the coefficients of 1, x, x**2, ..."""

    @abstractmethod
    def coefficients(self, polynomial: Term) -> list[Term]: ...

    @abstractmethod
    def size(self, term: Term) -> float:
        """Bytes that a numerator or a polynomial takes."""

    @abstractmethod
    def seconds(self, size: float, other: float = 0) -> float:
        """Time to multiply a term of `size` bytes by one of `other` bytes, or by a small one."""


class _Balls(Numerators[Raw]):
    arithmetic: Enclosures[Raw]
    polynomial_effort = 3  # `seconds` counts the coefficients already

    def clear(self, row: Row[Raw]) -> tuple[list[Term], Term]:
        return [self.arithmetic.ball(x) for x in row], arb(1)

    def over(self, terms: Sequence[Native], denominator: Native) -> Row[Raw]:
        return [self.arithmetic.element(term / denominator) for term in terms]

    def polynomial(self, coefficients: Sequence[Native]) -> Term:
        return arb_poly(list(coefficients))

    def coefficients(self, polynomial: Native) -> list[Term]:
        return list(polynomial.coeffs())

    def size(self, term: Native) -> float:
        count = len(term) if isinstance(term, arb_poly) else 1
        return count * (80 + self.arithmetic.bits / 8)

    def seconds(self, size: float, other: float = 0) -> float:
        return size / self.size(self.one) * costs.ball_product(self.arithmetic.bits)


class _Wholes(Numerators[Raw]):
    """Numerators that stay elements of their own arithmetic, which suits any exact one."""

    @property
    def _field(self) -> Exact[Native, Native]:
        return cast("Exact[Native, Native]", self.arithmetic)

    def clear(self, row: Row[Raw]) -> tuple[list[Term], Term]:
        common = self._field.compact(row)
        return list(common.numerators), common.denominator

    def over(self, terms: Sequence[Native], denominator: Native) -> Row[Raw]:
        return CommonRow(self._field, list(terms), denominator)

    def polynomial(self, coefficients: Sequence[Term]) -> Term:
        return _Coefficients(list(coefficients), self.zero)

    def coefficients(self, polynomial: Native) -> list[Term]:
        return list(polynomial.listed)

    def size(self, term: Term) -> float:
        parts = term.listed if isinstance(term, _Coefficients) else [term]
        return len(parts) * self._field.whole_size(parts[len(parts) // 2])

    def seconds(self, size: float, other: float = 0) -> float:
        return 2 * costs.CALL + 10 * costs.integer_product(size, other)


class _Integers(_Wholes[mpq]):
    def polynomial(self, coefficients: Sequence[Native]) -> Term:
        return fmpz_poly([int(coefficient) for coefficient in coefficients])

    def coefficients(self, polynomial: Native) -> list[Term]:
        return [mpz(int(coefficient)) for coefficient in polynomial.coeffs()]

    def size(self, term: Native) -> float:
        if isinstance(term, fmpz_poly):
            return len(term) * (48 + term[len(term) // 2].bit_length() / 8)
        return float(48 + term.bit_length() / 8)

    def seconds(self, size: float, other: float = 0) -> float:
        return costs.CALL / 10 + costs.integer_product(size, other)


@dataclass(slots=True)
class _Coefficients:
    """A polynomial in x, for coefficients that FLINT does not know."""

    listed: list[Term]
    zero: Term

    def __add__(self, other: _Coefficients) -> _Coefficients:
        pairs = zip_longest(self.listed, other.listed, fillvalue=self.zero)
        return _Coefficients([a + b for a, b in pairs], self.zero)

    def __mul__(self, other: _Coefficients) -> _Coefficients:
        product = [self.zero] * (len(self.listed) + len(other.listed) - 1)
        for i, a in enumerate(watched(self.listed, "A product of polynomials")):
            for j, b in enumerate(other.listed):
                if a and b:
                    product[i + j] = product[i + j] + a * b if product[i + j] else a * b
        return _Coefficients(product, self.zero)


def numerators_of(arithmetic: Arithmetic[Raw]) -> Numerators[Raw]:
    if isinstance(arithmetic, Rationals):
        return _Integers(arithmetic)
    return _Balls(arithmetic) if isinstance(arithmetic, Enclosures) else _Wholes(arithmetic)
