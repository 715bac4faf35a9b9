"""Quotients of two polynomials."""

from __future__ import annotations

import sympy

from pqexact.arithmetic.symbols.polynomials import ONE, Polynomial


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
        # Henrici's rule: only what the two denominators share can cancel from the sum.
        shared = self.denominator.gcd(other.denominator)
        mine, theirs = self.denominator // shared, other.denominator // shared
        total = self.numerator * theirs + other.numerator * mine
        if not total:
            return RationalFunction(total)
        total, shared = _cancel(total, shared)
        return RationalFunction(total, mine * theirs * shared)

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

    def atoms(self) -> list[sympy.Expr]:
        return self.numerator.used_variables() + self.denominator.used_variables()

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
