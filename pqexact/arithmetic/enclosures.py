"""Arithmetic at a finite precision, in which each element carries its own error."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, TypeVar

import sympy
from flint import arb
from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, NeedsRounding, NeedsSymbols, Other, Raw, Row
from pqexact.arithmetic.rows.convolution import binomials, convolve
from pqexact.arithmetic.rows.windows import windowed_convolution
from pqexact.errors import UndecidedError, quote
from pqexact.limits import costs
from pqexact.numbers import dyadic, rounding
from pqexact.numbers.ball import Ball, arb_of, new_ball, rounding_in
from pqexact.numbers.digits import upper_bound
from pqexact.numbers.elementary import enclose, integer_power
from pqexact.numbers.kinds import ArithmeticName, Number
from pqexact.numbers.rounding import Roundings

Result = TypeVar("Result")


class Enclosures(Arithmetic[Raw]):
    """Elements are sets of reals. Questions about an element's error go through its `ball`."""

    remedy = "Use a smaller size or fewer digits, or ask for single values in place of a law"

    def __init__(
        self, bits: int, target: int = 0, judging: bool = False, at_face_value: bool = False
    ) -> None:
        self.bits = bits
        self.target = target  # the bits that results must have
        self.judging = judging  # whether a verdict rests on the results
        self.at_face_value = at_face_value  # whether floats get no radius, as in a check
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
            rounding.note(marks := rounding_in(number), "a ball")
            return self._doubted(self.element(arb_of(number)), marks)
        if isinstance(number, sympy.Expr) and not number.free_symbols:
            return self.element(enclose(number, {}))
        raise NeedsSymbols(
            f"{quote(number)} has no certified value in arithmetic={self.name!r}. Give a number, "
            "or use arithmetic='symbolic' for symbols."
        )

    def _convert_marked(self, value: object, name: str, marks: Roundings) -> Raw:
        if isinstance(value, Ball):
            return self._doubted(self.element(arb_of(value)), marks)
        return self._doubted(super()._convert_marked(value, name, marks), marks)

    def _doubted(self, x: Raw, marks: Roundings) -> Raw:
        """x, with the last bits of a rounded float in its radius, so that no result shows them."""
        if self.at_face_value or not marks:
            return x
        return self.element(rounding.widened(self.ball(x), marks))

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

    def falls_below_zero(self, x: Raw) -> bool:
        ball = self.ball(x)
        if ball >= 0 or ball < 0:
            return ball < 0
        raise UndecidedError(
            f"A value is within {upper_bound(ball) if ball.is_finite() else 'no bound'} of zero, "
            "and the balls leave its sign open. Use exact rationals, or give a tolerance=."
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
        if min(len(row), steps + 1, count) <= costs.SHORT_CONVOLUTION:
            return convolve(row, binomials(steps, self.one), start, count)
        balls = [self.ball(x) for x in row]
        entries = windowed_convolution(balls, binomials(steps, arb(1)), start, count, self.bits)
        return [self.element(entry) for entry in entries]

    def seconds(self, size: float) -> float:
        return 2 * costs.ball_product(self.bits)


class Balls(Enclosures[arb]):
    """Certified balls, on Arb."""

    name: ClassVar[ArithmeticName] = "ball"

    def ball(self, x: arb) -> arb:
        return x

    def element(self, ball: arb) -> arb:
        return ball

    def export(self, x: arb, digits: int) -> Number:
        marks = rounding.met_so_far()
        return new_ball(x, self.bits, rounding.shown_digits(digits, marks), marks)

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
