"""Exact rationals, on gmpy2."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import gmpy2
import sympy
from gmpy2 import mpq, mpz

from pqexact.arithmetic.base import Row
from pqexact.arithmetic.exact import Exact
from pqexact.budget import saturated
from pqexact.errors import InputError, quote
from pqexact.numbers.kinds import Number


class NeedsSymbols(InputError):
    """A sympy expression met rational arithmetic. Symbolic arithmetic could go on."""


@contextmanager
def within_arithmetic(place: Callable[[], str]) -> Iterator[None]:
    """For values that define a process: they may not move its work into symbols."""
    try:
        yield
    except NeedsSymbols as error:
        raise InputError(f"{place()}: {error}") from None


class Rationals(Exact[mpq, mpz]):
    name = "rational"
    remedy = "Use arithmetic='ball', whose numbers do not grow, or a smaller size"
    zero = mpq(0)
    one = mpq(1)

    def convert(self, number: Number) -> mpq:
        if isinstance(number, (int, mpq)):
            return mpq(number)
        if isinstance(number, sympy.Rational):
            return mpq(int(number.p), int(number.q))
        if isinstance(number, sympy.Expr):
            raise NeedsSymbols(f"{quote(number)} is not rational. Use arithmetic='symbolic'.")
        raise InputError(
            f"The rounded value {quote(number)} cannot enter rational work. Give a rational, "
            "or use arithmetic='ball'."
        )

    def export(self, x: mpq, digits: int) -> Number:
        return x

    def fraction(self, numerator: mpz, denominator: mpz) -> mpq:
        return mpq(numerator, denominator)

    def whole(self, numerator: mpz) -> mpq:
        return mpq(numerator)

    def gcd(self, a: mpz, b: mpz) -> mpz:
        return gmpy2.gcd(a, b)

    def differs_from_zero(self, x: mpq) -> bool:
        return bool(x)

    def sign(self, x: mpq) -> int:
        return int(gmpy2.sign(x))

    def ceiling(self, x: mpq) -> int:
        return -int(-x.numerator // x.denominator)

    def slopes(self, row: Row[mpq]) -> list[int]:
        return super().slopes(self.rescaled(row))  # denominators are positive

    def whole_size(self, whole: mpz) -> float:
        return float(48 + whole.bit_length() / 8)

    def power_size(self, x: mpq, exponent: int) -> float:
        bits = math.log2(int(abs(x.numerator) * x.denominator) or 1)
        return 96 + bits * saturated(abs(exponent)) / 8


RATIONALS = Rationals()
