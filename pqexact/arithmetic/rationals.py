"""Exact rationals, on gmpy2."""

from __future__ import annotations

import math
from operator import mul
from typing import cast

import gmpy2
import sympy
from gmpy2 import mpq, mpz

from pqexact.arithmetic.base import NeedsRounding, NeedsSymbols, Probabilities, Row
from pqexact.arithmetic.exact import Exact
from pqexact.errors import quote
from pqexact.limits import costs
from pqexact.limits.budget import require, saturated
from pqexact.numbers.kinds import Number

_LONG = 256  # bits of a denominator, from which a reduction is worth putting off
_SHORT = mpz(1) << _LONG
_HUGE = 10_000  # bytes of an integer, from which one operation on it is held to the limits


class Unreduced:
    """A quotient with a positive denominator, which is reduced only when that is needed.

    The gcd of two long integers costs as much as a thousand sums, and a check needs none.
    """

    __slots__ = ("denominator", "numerator")

    def __init__(self, numerator: mpz, denominator: mpz) -> None:
        self.numerator, self.denominator = numerator, denominator

    def reduced(self) -> mpq:
        return RATIONALS.fraction(self.numerator, self.denominator)

    def __add__(self, other: mpq) -> mpq:
        if isinstance(other, int):
            return Unreduced(self.numerator + other * self.denominator, self.denominator)
        return self.reduced() + other

    def __mul__(self, other: mpq) -> mpq:
        if isinstance(other, int):
            return Unreduced(self.numerator * other, self.denominator)
        return self.reduced() * other

    __radd__ = __add__
    __rmul__ = __mul__

    def __bool__(self) -> bool:
        return bool(self.numerator)

    def __lt__(self, other: int) -> bool:
        return bool(self.numerator < other * self.denominator)

    def __neg__(self) -> Unreduced:
        return Unreduced(-self.numerator, self.denominator)

    def __sub__(self, other: mpq) -> mpq:
        return self + -other

    def __rsub__(self, other: mpq) -> mpq:
        return -self + other

    def __truediv__(self, other: mpq) -> mpq:
        return self.reduced() / other

    def __rtruediv__(self, other: mpq) -> mpq:
        return other / self.reduced()

    def __pow__(self, exponent: int) -> mpq:
        return self.reduced() ** exponent


class Rationals(Exact[mpq, mpz]):
    name = "rational"
    remedy = "Use arithmetic='ball', whose numbers do not grow, or a smaller size"
    prefers_ints = True
    zero = mpq(0)
    one = mpq(1)

    def convert(self, number: Number) -> mpq:
        if isinstance(number, (int, mpq)):
            return mpq(number)
        if isinstance(number, sympy.Rational):
            return mpq(int(number.p), int(number.q))
        if isinstance(number, sympy.Expr):
            raise NeedsSymbols(f"{quote(number)} is not rational. Use arithmetic='symbolic'.")
        raise NeedsRounding(
            f"The rounded value {quote(number)} cannot enter rational work. Give a rational, "
            "or use arithmetic='ball'."
        )

    def export(self, x: mpq, digits: int) -> Number:
        return cast("Number", x.reduced() if isinstance(x, Unreduced) else x)

    def quotient(self, a: mpq, b: mpq) -> mpq:
        if b.numerator.bit_length() < _LONG or b.numerator < 0:
            return a / b
        if a.denominator == b.denominator:
            return Unreduced(a.numerator, b.numerator)
        return Unreduced(a.numerator * b.denominator, a.denominator * b.numerator)

    def expected_change(self, odds: Row[mpq], after: Row[mpq], before: mpq) -> mpq:
        if type(odds) is Probabilities:
            if odds.wholes and type(before) is int:
                change = sum(map(mul, odds.wholes, after)) - (total := sum(odds.wholes)) * before
                return change / mpq(total) if change else self.zero
            if before.denominator < _SHORT:
                return sum(map(mul, odds, after), -before)
        return super().expected_change(odds, after, before)

    def power(self, x: mpq, exponent: int) -> mpq:
        if (size := self.power_size(x, exponent)) > _HUGE:
            seconds = costs.integer_product(size, size)
            require("A power in rational arithmetic", self.remedy, memory=4 * size, seconds=seconds)
        return x**exponent

    def fraction(self, numerator: mpz, denominator: mpz) -> mpq:
        if denominator.bit_length() > 8 * _HUGE:
            size = min(numerator.bit_length(), denominator.bit_length()) / 8
            require("Reducing a fraction", self.remedy, seconds=costs.integer_gcd(size))
        return mpq(numerator, denominator)

    def whole(self, numerator: mpz) -> mpq:
        return mpq(numerator)

    def gcd(self, a: mpz, b: mpz) -> mpz:
        return gmpy2.gcd(a, b)

    def accept(self, value: object, name: str) -> mpq:
        if type(value) is int:
            return mpq(value)
        return value if type(value) is mpq else super().accept(value, name)

    def is_zero(self, x: mpq) -> bool:
        return not x

    def differs_from_zero(self, x: mpq) -> bool:
        return bool(x)

    def is_negative(self, x: mpq) -> bool:
        return bool(x < 0)

    def sign(self, x: mpq) -> int:
        return int(gmpy2.sign(x.numerator))

    def slopes(self, row: Row[mpq]) -> list[int]:
        return super().slopes(self.rescaled(row))  # denominators are positive

    def whole_size(self, whole: mpz) -> float:
        return float(48 + whole.bit_length() / 8)

    def power_size(self, x: mpq, exponent: int) -> float:
        bits = math.log2(int(abs(x.numerator) * x.denominator) or 1)
        return 96 + bits * saturated(abs(exponent)) / 8


RATIONALS = Rationals()
