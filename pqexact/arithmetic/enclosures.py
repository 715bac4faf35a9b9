"""Arithmetic at a finite precision, in which each element carries its own error."""

from __future__ import annotations

import math
import warnings
from abc import abstractmethod
from collections.abc import Callable
from typing import TypeVar

import sympy
from flint import arb
from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, NeedsRounding, NeedsSymbols, Other, Raw, Row
from pqexact.arithmetic.rows.convolution import binomials, convolve
from pqexact.arithmetic.rows.windows import windowed_convolution
from pqexact.errors import UndecidedError, quote
from pqexact.numbers import dyadic, rounding
from pqexact.numbers.ball import Ball, arb_of, new_ball
from pqexact.numbers.elementary import enclose, integer_power
from pqexact.numbers.kinds import Number
from pqexact.numbers.reading import is_floating

Result = TypeVar("Result")


class Enclosures(Arithmetic[Raw]):
    """Elements are sets of reals. Questions about an element's error go through its `ball`."""

    remedy = "Use a smaller size or fewer digits, or ask for single values in place of a law"
    overhead = 4e-7  # seconds for one operation at a low precision
    short_convolution = 4  # terms to an entry, below which the plain sum is used

    def __init__(self, bits: int, target: int = 0, judging: bool = False) -> None:
        self.bits = bits
        self.target = target  # the bits that results must have
        self.judging = judging  # whether a verdict rests on the results
        self.zero, self.one = self.element(arb(0)), self.element(arb(1))

    @abstractmethod
    def ball(self, x: Raw) -> arb:
        """A ball that contains x."""

    @abstractmethod
    def element(self, ball: arb) -> Raw:
        """An element that contains the ball."""

    @abstractmethod
    def sqrt(self, x: Raw) -> Raw: ...

    def convert(self, number: Number) -> Raw:
        if isinstance(number, int):
            return self.element(arb(number))
        if isinstance(number, mpq):
            return self.element(dyadic.enclose_rational(number))
        if isinstance(number, Ball):
            return self.element(arb_of(number))
        if isinstance(number, sympy.Expr) and not number.free_symbols:
            return self.element(enclose(number, {}))
        raise NeedsSymbols(
            f"{quote(number)} has no certified value in arithmetic={self.name!r}. Give a number, "
            "or use arithmetic='symbolic' for symbols."
        )

    def _convert_result(self, value: object, name: str) -> Raw:
        x = super()._convert_result(value, name)
        if not rounding.is_judging() and is_floating(value) and _looks_rounded(value):
            warnings.warn(
                f"{name.partition('(')[0]} returned a rounded float. It is taken at face value, so "
                "its rounding error is in no radius. Return a Fraction, a Ball or a sympy "
                "expression.",
                stacklevel=1,
            )
        return x

    def is_zero(self, x: Raw) -> bool:
        return self.ball(x).is_zero()

    def differs_from_zero(self, x: Raw) -> bool:
        ball = self.ball(x)
        return ball.is_finite() and not ball.contains(0)

    def sign(self, x: Raw) -> int:
        ball = self.ball(x)
        if ball.is_zero() or self.differs_from_zero(x):
            return int(ball > 0) - int(ball < 0)
        raise UndecidedError(
            f"Two values cannot be told apart at {self.bits} bits, and may be equal. Use more "
            "digits, or exact rationals."
        )

    def power(self, x: Raw, exponent: int) -> Raw:
        return self.element(integer_power(self.ball(x), exponent))

    def absolute(self, x: Raw) -> Raw:
        return self.element(abs(self.ball(x)))

    def tanh(self, x: Raw) -> Raw:
        return self.element(self.ball(x).tanh())

    def pi(self) -> Raw:
        return self.element(arb.pi())

    def binomial(self, n: int, k: int) -> Raw:
        logs = [arb(i + 1).lgamma() for i in (n, k, n - k)]
        return self.element((logs[0] - logs[1] - logs[2]).exp())

    def midpoint(self, x: Raw) -> Raw:
        return self.element(self.ball(x).mid())

    def widened(self, x: Raw, error: Raw) -> Raw:
        """x, give or take |error|."""
        return self.element(self.ball(x) + arb(0, self.ball(error).abs_upper()))

    def blurred(self, x: Raw, bits: int) -> Raw:
        """x, with a relative error of 2**-bits."""
        return self.widened(x, x * self.element(arb((1, -bits))))

    def magnitude(self, x: Raw) -> float:
        """An integer e with |x| < 2**e, or -inf for exactly zero."""
        size = dyadic.magnitude(self.ball(x))
        return -math.inf if size is None else size

    def ceiling(self, x: Raw) -> int:
        mantissa, exponent = dyadic.split(dyadic.finite(self.ball(x)).upper())
        return mantissa << exponent if exponent >= 0 else -(-mantissa >> -exponent)

    def anchor(self, x: Raw) -> int:
        return self.ceiling(x - self.one / 2)

    def agrees(self, row: Row[Raw], earlier: Row[Other], source: Arithmetic[Other]) -> bool:
        assert isinstance(source, Enclosures)
        return all(self.ball(x).overlaps(source.ball(y)) for x, y in zip(row, earlier, strict=True))

    def spread(self, row: Row[Raw], steps: int, start: int, count: int) -> Row[Raw]:
        if steps > 1:
            self.afford("A convolution", len(row) + steps + 2 * count)
        if min(len(row), steps + 1, count) <= self.short_convolution:
            return convolve(row, binomials(steps, self.one), start, count)
        balls = [self.ball(x) for x in row]
        entries = windowed_convolution(balls, binomials(steps, arb(1)), start, count, self.bits)
        return [self.element(entry) for entry in entries]

    def seconds(self, size: float) -> float:
        return self.overhead + 1e-11 * float(self.bits**1.5)


class Balls(Enclosures[arb]):
    """Certified balls, on Arb."""

    name = "ball"

    def ball(self, x: arb) -> arb:
        return x

    def element(self, ball: arb) -> arb:
        return ball

    def export(self, x: arb, digits: int) -> Number:
        return new_ball(x, self.bits, digits, rounding.met_so_far())

    def exp(self, x: arb) -> arb:
        return x.exp()

    def log(self, x: arb) -> arb:
        return x.log()

    def sqrt(self, x: arb) -> arb:
        return x.sqrt()

    def size(self, x: arb) -> float:
        return 100 + self.bits / 8


def enclosures(arithmetic: Arithmetic[Raw], work: str) -> Enclosures[Raw]:
    """The arithmetic, for `work` that has no exact result."""
    if not isinstance(arithmetic, Enclosures):
        raise NeedsRounding(f"{work} is not exact. Use arithmetic='ball' or 'mpmath'.")
    return arithmetic


def by_enclosures(
    arithmetic: Arithmetic[Raw], method: Callable[[Enclosures[Raw]], Result]
) -> Result | None:
    """The result of a numerical method, or None where the result must be exact."""
    return method(arithmetic) if isinstance(arithmetic, Enclosures) else None


def _looks_rounded(value: object) -> bool:
    """Whether a float looks rounded, like 1/3, and not typed, like 0.25 or 1e-70."""
    return any(x.evident for x in rounding.examine(value)) and not rounding.is_plain(value)
