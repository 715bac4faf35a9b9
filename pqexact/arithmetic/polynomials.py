"""Polynomials and rational functions on FLINT, whose variables are sympy expressions."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import sympy
from flint import fmpz_mpoly, fmpz_mpoly_ctx

from pqexact.budget import require, saturated

Variables = tuple[sympy.Expr, ...]
SHRINK = "Use a smaller size, fewer symbols, or numbers in place of symbols"


@lru_cache(maxsize=256)
def _ring(count: int) -> fmpz_mpoly_ctx:
    return fmpz_mpoly_ctx.get(("x", count), "lex")


@lru_cache(maxsize=256)
def _union(a: Variables, b: Variables) -> Variables:
    return tuple(sorted({*a, *b}, key=sympy.default_sort_key))


class Polynomial:
    """Integer coefficients. Two with different variables combine in the union of them."""

    __slots__ = ("terms", "variables")

    def __init__(self, terms: fmpz_mpoly, variables: Variables) -> None:
        self.terms, self.variables = terms, variables

    @classmethod
    def constant(cls, value: int) -> Polynomial:
        return cls(_ring(0).constant(value), ())

    @classmethod
    def variable(cls, expression: sympy.Expr) -> Polynomial:
        return cls(_ring(1).gen(0), (expression,))

    def _over(self, variables: Variables) -> fmpz_mpoly:
        if self.variables == variables:
            return self.terms
        if not self.variables:
            return _ring(len(variables)).constant(self.terms.leading_coefficient())
        places: dict[int | str, int | str] = {
            i: variables.index(variable) for i, variable in enumerate(self.variables)
        }
        return self.terms.project_to_context(_ring(len(variables)), places)

    def _with(self, other: Any) -> tuple[fmpz_mpoly, Any, Variables]:
        if not isinstance(other, Polynomial):
            return self.terms, int(other), self.variables
        if self.variables == other.variables:
            return self.terms, other.terms, self.variables
        if not other.variables:
            return self.terms, other._over(self.variables), self.variables
        variables = (
            other.variables if not self.variables else _union(self.variables, other.variables)
        )
        return self._over(variables), other._over(variables), variables

    def __add__(self, other: Any) -> Polynomial:
        a, b, variables = self._with(other)
        return Polynomial(a + b, variables)

    def __sub__(self, other: Any) -> Polynomial:
        a, b, variables = self._with(other)
        return Polynomial(a - b, variables)

    def __mul__(self, other: Any) -> Polynomial:
        if other is ONE or (self is ONE and isinstance(other, Polynomial)):
            return self if other is ONE else other
        a, b, variables = self._with(other)
        if isinstance(other, Polynomial) and (pairs := len(a) * len(b)) > 1_000_000:
            box = math.prod(int(i + j + 1) for i, j in zip(a.degrees(), b.degrees(), strict=True))
            memory = min(pairs, box) * (self._term_size() + other._term_size())
            require("A product of polynomials", SHRINK, memory=4 * memory)
        return Polynomial(a * b, variables)

    def __floordiv__(self, other: Any) -> Polynomial:
        a, b, variables = self._with(other)
        return Polynomial(a / b, variables)  # FLINT's exact division

    def __neg__(self) -> Polynomial:
        return Polynomial(-self.terms, self.variables)

    def __pow__(self, exponent: int) -> Polynomial:
        return Polynomial(self.terms**exponent, self.variables)

    def __eq__(self, other: object) -> bool:
        a, b, _ = self._with(other)
        return bool(a == b)

    def __bool__(self) -> bool:
        return not self.terms.is_zero()

    def gcd(self, other: Polynomial) -> Polynomial:
        a, b, variables = self._with(other)
        return Polynomial(a.gcd(b), variables)

    def used_variables(self) -> list[sympy.Expr]:
        return [x for x, n in zip(self.variables, self.terms.degrees(), strict=True) if n > 0]

    def _term_size(self) -> float:
        middle = self.terms.coefficient(len(self.terms) // 2) if self else 0
        return 16 + 2 * len(self.variables) + middle.bit_length() / 8

    def size(self) -> float:
        """Bytes, with room for the dense form that a gcd takes."""
        dense = 8 * saturated(sum(map(int, self.terms.degrees())))
        return 100 + len(self.terms) * self._term_size() + dense

    def power_size(self, exponent: int) -> float:
        """A bound on `size()` of a power."""
        degrees = [max(int(n), 0) * exponent for n in self.terms.degrees()]
        terms = min(len(self.terms) ** min(exponent, 100), math.prod(n + 1 for n in degrees))
        bits = math.log2(int(sum(map(abs, self.terms.coeffs()))) or 1) * saturated(exponent)
        return 100 + saturated(terms) * (16 + bits / 8) + 8 * saturated(sum(degrees))

    def to_sympy(self) -> sympy.Expr:
        return sympy.Add(
            *(
                sympy.Mul(
                    sympy.Integer(int(coefficient)),
                    *(x ** int(n) for x, n in zip(self.variables, powers, strict=True) if n),
                )
                for powers, coefficient in self.terms.terms()
            )
        )


ONE = Polynomial.constant(1)


class RationalFunction:
    """A quotient of two polynomials. Operations cancel as they go, and `to_sympy` makes sure."""

    __slots__ = ("denominator", "numerator")

    def __init__(self, numerator: Polynomial, denominator: Polynomial = ONE) -> None:
        self.numerator, self.denominator = numerator, denominator

    @classmethod
    def reduced(cls, numerator: Polynomial, denominator: Polynomial) -> RationalFunction:
        if not denominator:
            raise ZeroDivisionError("division by the zero polynomial")
        if denominator.terms.is_one():
            return cls(numerator)
        return cls(*_cancel(numerator, denominator))

    def __add__(self, other: RationalFunction | int) -> RationalFunction:
        if isinstance(other, int):
            return RationalFunction(self.numerator + self.denominator * other, self.denominator)
        if self.denominator is other.denominator or self.denominator == other.denominator:
            return self.reduced(self.numerator + other.numerator, self.denominator)
        mine, theirs = _cancel(self.denominator, other.denominator)
        total = self.numerator * theirs + other.numerator * mine
        return self.reduced(total, self.denominator * theirs)

    def __neg__(self) -> RationalFunction:
        return RationalFunction(-self.numerator, self.denominator)

    def __sub__(self, other: RationalFunction | int) -> RationalFunction:
        return self + -other

    def __rsub__(self, other: int) -> RationalFunction:
        return -self + other

    def __mul__(self, other: RationalFunction | int) -> RationalFunction:
        if isinstance(other, int):
            return RationalFunction(self.numerator * other, self.denominator)
        a, d = _cancel(self.numerator, other.denominator)
        c, b = _cancel(other.numerator, self.denominator)
        return RationalFunction(a * c, b * d)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: RationalFunction | int) -> RationalFunction:
        if isinstance(other, int):
            return self.reduced(self.numerator, self.denominator * other)
        return self * other._inverse()

    def __rtruediv__(self, other: int) -> RationalFunction:
        return self._inverse() * other

    def __pow__(self, exponent: int) -> RationalFunction:
        base = self if exponent >= 0 else self._inverse()
        return RationalFunction(base.numerator ** abs(exponent), base.denominator ** abs(exponent))

    def _inverse(self) -> RationalFunction:
        if not self.numerator:
            raise ZeroDivisionError("division by the zero polynomial")
        return RationalFunction(self.denominator, self.numerator)

    def to_sympy(self) -> sympy.Expr:
        numerator, denominator = _cancel(self.numerator, self.denominator)
        sign = 1 if denominator.terms.leading_coefficient() > 0 else -1
        return (numerator * sign).to_sympy() / (denominator * sign).to_sympy()


def _cancel(a: Polynomial, b: Polynomial) -> tuple[Polynomial, Polynomial]:
    if a.terms.is_one() or b.terms.is_one():
        return a, b
    if a == b:
        return ONE, ONE
    common = a.gcd(b)
    return (a, b) if common.terms.is_one() else (a // common, b // common)
