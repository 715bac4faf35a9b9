"""Other numbers as operands of a `Ball`, and the operations in which Arb needs help."""

from __future__ import annotations

import sympy
from flint import arb
from gmpy2 import mpq

from pqexact.numbers import dyadic
from pqexact.numbers.elementary import enclose, integer_power
from pqexact.numbers.reading import as_interval, is_constant, is_truth_value, read_real


def exact(value: object) -> mpq | float | None:
    """As `read_real`, but a truth value counts as 0 or 1, as in ball * (M > 0)."""
    return mpq(int(bool(value))) if is_truth_value(value) else read_real(value, "x")


def enclosure(value: object, name: str) -> arb | None:
    """`value` at the working precision, or None if it is no finite real number."""
    if (interval := as_interval(value)) is not None:
        ball = interval
    elif is_constant(value):
        ball = dyadic.enclose_constant(value)
    elif isinstance(rational := read_real(value, name), mpq):
        return dyadic.enclose_rational(rational)
    elif rational is None and isinstance(value, sympy.Expr) and not value.free_symbols:
        ball = enclose(value, {})
    else:
        return None
    return ball if ball.is_finite() else None


def of_operator(value: object) -> arb | None:
    """An operator takes truth values too, but no text."""
    if is_truth_value(value):
        return arb(int(bool(value)))
    return None if isinstance(value, str) else enclosure(value, "x")


def divide(dividend: arb, divisor: arb) -> arb:
    if divisor.is_zero():
        raise ZeroDivisionError("division of a Ball by zero")
    return dividend / divisor


def power(base: arb, exponent: arb) -> arb:
    if exponent.is_integer() and abs(exponent) < 2**64:
        return integer_power(base, int(exponent.unique_fmpz() or 0))
    return base**exponent
