"""`Ball`, the certified real number that users hold."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NoReturn, overload

import sympy
from flint import arb
from gmpy2 import mpq
from mpmath import mpf

from pqexact.errors import InputError, UndecidedError, quote
from pqexact.limits.budget import require
from pqexact.numbers import dyadic, operands, rounding, typesetting
from pqexact.numbers.context import Working, ambient_bits
from pqexact.numbers.digits import formatted, show, true_digits
from pqexact.numbers.elementary import enclose
from pqexact.numbers.interop import callers, ufuncs
from pqexact.numbers.kinds import Given
from pqexact.numbers.reading import is_constant, read_integer
from pqexact.numbers.rounding import Roundings

GUARD_BITS = 48


def read_digits(digits: object) -> int:
    count = read_integer(digits, "digits", least=1)
    require("This precision", "Ask for fewer digits", digits=count)
    return count


def bits_for(digits: int) -> int:
    """Relative accuracy that gives `digits` digits, and two more to round them by."""
    return math.ceil((digits + 2) * math.log2(10))


class Ball:
    """A real number that lies within `rad` of `mid`.

    Arithmetic keeps the enclosure and the ball's own precision. Only true digits are printed,
    and a comparison that the radius leaves open raises `UndecidedError`.

    >>> import pqexact as pq
    >>> third = pq.Ball("1/3", digits=20)
    >>> third
    0.33333333333333333333
    >>> (3 * third).contains(1), third < 0.34, f"{third.exp():.5f}"
    (True, True, '1.39561')
    """

    __slots__ = ("_ball", "_bits", "_digits", "_rounding")

    _ball: arb
    _bits: int
    _digits: int
    _rounding: Roundings  # of floats that went in, whose errors the radius does not cover

    def __init__(self, mid: Given | arb, rad: Given | arb = 0, *, digits: int = 50) -> None:
        self._digits = read_digits(digits)
        self._bits = max(bits_for(self._digits) + GUARD_BITS, ambient_bits())
        with Working(self._bits):
            middle, radius = _enclosure(mid, "mid"), _enclosure(rad, "rad")
            if middle is None or radius is None or not radius >= 0:
                raise InputError(
                    f"mid={quote(mid)} and rad={quote(rad)} make no ball. Give two finite "
                    "numbers, with rad >= 0."
                )
            self._ball = middle if radius.is_zero() else middle + arb(0, radius.upper())
            # A radius answers for the rounding of mid only if it reaches mid's last place.
            self._rounding = tuple(
                x for x in rounding_in(mid) if not radius > abs(middle) * arb((2, -x.bits))
            )

    @property
    def mid(self) -> mpf:
        """The midpoint, as an `mpf` with all of its bits."""
        return dyadic.to_mpf(self._ball.mid())

    @property
    def rad(self) -> mpf:
        """The radius, as an `mpf`."""
        return dyadic.to_mpf(self._ball.rad())

    @property
    def rounding(self) -> str | None:
        """The inexact types that went in, such as "float64". With any, the ball is not certified.

        >>> import pqexact as pq
        >>> pq.Ball(2).sqrt() * (1 / 3), (pq.Ball(2) * 0.5).rounding, pq.Ball("0.5").rounding
        (0.471404520791, 'float64', None)
        """
        return rounding.names_of(self._rounding)

    def contains(self, x: object) -> bool:
        """Whether |x - mid| <= rad, decided exactly. A ball must lie inside as a whole."""
        middle, radius = self._ball.mid(), self._ball.rad()
        if isinstance(value := operands.exact(x), mpq):
            below = dyadic.compare(middle, value, radius.neg(exact=True))
            return below <= 0 <= dyadic.compare(middle, value, radius)
        with Working(2 * self._bits):
            other = self._required(x)
            if self._ball.contains(other):
                return True
            if (isinstance(x, sympy.Expr) or is_constant(x)) and self._ball.overlaps(other):
                raise UndecidedError(f"{quote(x)} is too near the ball's edge. Use a rational.")
            return False

    def overlaps(self, other: object) -> bool:
        """Whether the two have a point in common, so that they may be the same number."""
        if isinstance(operands.exact(other), mpq):
            return self.contains(other)
        with Working(2 * self._bits):
            return self._ball.overlaps(self._required(other))

    def exp(self) -> Ball:
        """A ball around e**x."""
        return self._apply(arb.exp, "exp")

    def log(self) -> Ball:
        """A ball around the natural logarithm."""
        return self._apply(arb.log, "log")

    def sqrt(self) -> Ball:
        """A ball around the square root."""
        return self._apply(arb.sqrt, "sqrt")

    def tanh(self) -> Ball:
        """A ball around tanh(x)."""
        return self._apply(arb.tanh, "tanh")

    def _required(self, value: object) -> arb:
        ball = _enclosure(value, "x")
        if ball is None:
            raise InputError(f"x={quote(value)} is not a finite number. Give a number or a Ball.")
        return ball

    def _apply(self, function: Callable[..., arb], name: str, *others: object) -> Ball:
        balls = [self, *(other for other in others if isinstance(other, Ball))]
        bits = max(ambient_bits(), *(ball._bits for ball in balls))
        with Working(bits):
            arguments = [
                x._ball if isinstance(x, Ball) else operands.of_operator(x) for x in others
            ]
            if any(argument is None for argument in arguments):
                return NotImplemented  # type: ignore[no-any-return]
            result = function(self._ball, *arguments)
        if not result.is_finite():
            raise UndecidedError(
                f"{name} is not defined on all of {self:.6g}"
                f"{''.join(f' and {quote(other)}' for other in others)}: it may divide by zero "
                "or leave the real line. Use more digits, or other operands."
            )
        marks = [mark for x in (self, *others) if (mark := rounding_in(x))]
        return new_ball(result, bits, max(ball._digits for ball in balls), rounding.join(marks))

    def __add__(self, other: object) -> Ball:
        return self._apply(operator.add, "+", other)

    def __sub__(self, other: object) -> Ball:
        return self._apply(operator.sub, "-", other)

    def __rsub__(self, other: object) -> Ball:
        return self._apply(lambda a, b: b - a, "-", other)

    def __mul__(self, other: object) -> Ball:
        return self._apply(operator.mul, "*", other)

    def __truediv__(self, other: object) -> Ball:
        return self._apply(operands.divide, "Division", other)

    def __rtruediv__(self, other: object) -> Ball:
        return self._apply(lambda a, b: operands.divide(b, a), "Division", other)

    def __pow__(self, other: object) -> Ball:
        return self._apply(operands.power, "The power", other)

    def __rpow__(self, other: object) -> Ball:
        return self._apply(
            lambda a, b: operands.power(b, a), "The power", callers.unrounded_base(other)
        )

    def __floordiv__(self, other: object) -> int:
        quotient = self.__truediv__(other)
        return NotImplemented if quotient is NotImplemented else math.floor(quotient)

    def __rfloordiv__(self, other: object) -> int:
        quotient = self.__rtruediv__(other)
        return NotImplemented if quotient is NotImplemented else math.floor(quotient)

    def __mod__(self, other: object) -> Ball:
        times = self.__floordiv__(other)
        return self._apply(lambda a, b: a - times * b, "%", other)

    def __rmod__(self, other: object) -> Ball:
        times = self.__rfloordiv__(other)
        return self._apply(lambda a, b: b - times * a, "%", other)

    def __divmod__(self, other: object) -> tuple[int, Ball]:
        return self // other, self % other

    def __rdivmod__(self, other: object) -> tuple[int, Ball]:
        return other // self, other % self

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Ball:
        return new_ball(self._ball.neg(exact=True), self._bits, self._digits, self._rounding)

    def __pos__(self) -> Ball:
        return self

    def __abs__(self) -> Ball:
        return -self if self._ball.mid() < 0 else self  # |x| is within rad of |mid|

    def _signs(self, other: object) -> set[int] | None:
        """The signs that self - other can have."""
        value = None if isinstance(other, str) else operands.exact(other)
        if isinstance(value, float):
            return {-1 if value > 0 else 1}
        if value is not None:
            middle, radius = self._ball.mid(), self._ball.rad()
            lowest = dyadic.compare(middle, value, radius.neg(exact=True))
            return set(range(lowest, dyadic.compare(middle, value, radius) + 1))
        gap = self._apply(operator.sub, "-", other)
        return None if gap is NotImplemented else gap._signs(0)

    def _compare(self, other: object, symbol: str, *true_for: int) -> Any:
        signs = self._signs(other)
        if signs is None:
            return NotImplemented
        answers = {sign in true_for for sign in signs}
        if len(answers) > 1:
            if symbol == "==" and callers.is_pytest_approx():
                return False
            raise UndecidedError(
                f"Cannot decide {self:.12g} {symbol} {quote(other)}: they overlap. Use "
                ".contains() or .overlaps(), more digits, or exact rationals; for a law's maxima, "
                ".modes(); and for another library, float(ball)."
            )
        return answers.pop()

    def __eq__(self, other: object) -> Any:
        return self._compare(other, "==", 0)

    def __ne__(self, other: object) -> Any:
        return self._compare(other, "!=", -1, 1)

    def __lt__(self, other: object) -> Any:
        return self._compare(other, "<", -1)

    def __le__(self, other: object) -> Any:
        return self._compare(other, "<=", -1, 0)

    def __gt__(self, other: object) -> Any:
        return self._compare(other, ">", 1)

    def __ge__(self, other: object) -> Any:
        return self._compare(other, ">=", 0, 1)

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __float__(self) -> float:
        if math.isinf(value := float(self._ball)):
            raise OverflowError(f"{self:.6g} is too large for a float. Use .log(), or .mid.")
        return value

    def _rounded(self, rule: Callable[[mpq], mpq], name: str, places: int = 0) -> mpq:
        """The value that a monotone rule gives at every point of the ball."""
        low, high = map(rule, dyadic.ends(self._ball, places))
        if low != high:
            raise UndecidedError(
                f"Cannot decide {name} of {self:.12g}: points of the ball give different answers. "
                "Use more digits or exact rationals, or float(ball) if either will do."
            )
        return low

    def __floor__(self) -> int:
        return int(self._rounded(math.floor, "the floor"))

    def __ceil__(self) -> int:
        return int(self._rounded(math.ceil, "the ceiling"))

    def __trunc__(self) -> int:
        return int(self._rounded(math.trunc, "the integer part"))

    __int__ = __trunc__

    @overload
    def __round__(self, places: None = None) -> int: ...
    @overload
    def __round__(self, places: int) -> float | Decimal: ...
    def __round__(self, places: int | None = None) -> float | Decimal:
        """An int; or with `places` a float, or a Decimal where a float would change a digit."""
        count = 0 if places is None else read_integer(places, "ndigits")
        units = self._rounded(lambda x: round(x * mpq(10) ** count), "the rounding", count)
        if places is None:
            return int(units)
        exact = Decimal(f"{units}e{-count}")
        return float(exact) if Decimal(repr(float(exact))) == exact else exact

    # What other libraries ask of a number

    @property
    def real(self) -> Ball:
        """The ball itself."""
        return self

    @property
    def imag(self) -> int:
        """Zero."""
        return 0

    def conjugate(self) -> Ball:
        """The ball itself."""
        return self

    def __array_ufunc__(
        self, ufunc: object, method: str, *inputs: object, **options: object
    ) -> Any:
        return ufuncs.apply(Ball, ufunc, method, inputs, options)

    @property
    def _sympy_(self) -> Callable[[], sympy.Float]:
        if callers.is_sympy_equality():
            raise AttributeError("_sympy_")
        return self._to_sympy

    def _to_sympy(self) -> sympy.Float:
        if getattr(callers.left_operand("sympy"), "is_number", False):
            raise sympy.SympifyError(self)  # so that Python offers the operation to the ball
        with Working(self._bits):
            return sympy.Float(self.mid, true_digits(printable(self), self._digits).count)

    @property
    def _mpmath_(self) -> Callable[..., mpf]:
        if hasattr(callers.left_operand("mpmath"), "_mpf_"):
            raise AttributeError("_mpmath_")  # likewise
        return lambda *_: self.mid

    if not TYPE_CHECKING:  # a type checker should go on reporting a wrong name

        def __getattr__(self, name: str) -> NoReturn:
            raise AttributeError(f"A Ball has no {name!r}. Other libraries may need float(ball).")

    def __repr__(self) -> str:
        with Working(self._bits):
            return show(printable(self), self._digits)

    def _latex(self, printer: object = None) -> str:
        return typesetting.decimal(repr(self)) or typesetting.words(repr(self))

    def _repr_latex_(self) -> str:
        return f"${self._latex()}$"

    def __format__(self, spec: str) -> str:
        with Working(self._bits):
            return formatted(printable(self), self._digits, spec)

    def __reduce__(self) -> tuple[Any, ...]:
        parts = dyadic.split(self._ball.mid()), dyadic.split(self._ball.rad())
        marks = tuple(map(tuple, self._rounding))
        return rebuild_ball, (*parts, self._bits, self._digits), marks or None

    def __setstate__(self, marks: Iterable[tuple[str, int, int, int, bool]]) -> None:
        self._rounding = tuple(rounding.Rounding(*mark) for mark in marks)


# Not Real, which libraries take as leave to convert to a float. pytest.approx asks for Complex.
numbers.Complex.register(Ball)


def new_ball(enclosure: arb, bits: int, digits: int, marks: Roundings = ()) -> Ball:
    """A `Ball` that computes at `bits`, and prints up to `digits`."""
    ball = object.__new__(Ball)
    ball._ball, ball._bits, ball._digits, ball._rounding = enclosure, bits, digits, marks
    return ball


def rounding_in(value: object) -> Roundings:
    """The marks of a number of any type."""
    if type(value) in (int, mpq):
        return ()
    return value._rounding if isinstance(value, Ball) else rounding.examine(value)


def without_typed_marks(ball: Ball) -> Ball:
    return new_ball(ball._ball, ball._bits, ball._digits, rounding.evident(ball._rounding))


def printable(ball: Ball) -> arb:
    """The enclosure, widened so that the last bits of a float that went in are not shown."""
    if not ball._rounding:
        return ball._ball
    with Working(ball._bits):
        return rounding.widened(ball._ball, ball._rounding)


def arb_of(ball: Ball) -> arb:
    return ball._ball


def evaluate(expression: sympy.Expr, point: Mapping[sympy.Symbol, Ball]) -> Ball:
    """A ball around `expression`, with a ball for each of its symbols."""
    first, *others = point.values()

    def function(*balls: arb) -> arb:
        return enclose(expression, dict(zip(point, balls, strict=True)))

    return first._apply(function, quote(expression), *others)


def rebuild_ball(middle: dyadic.Dyadic, radius: dyadic.Dyadic, bits: int, digits: int) -> Ball:
    return new_ball(dyadic.join(middle, radius), bits, digits)


def _enclosure(value: object, name: str) -> arb | None:
    return value._ball if isinstance(value, Ball) else operands.enclosure(value, name)
