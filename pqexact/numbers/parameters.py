"""Reading any number that a user gives: a rational, a ball or a sympy expression."""

from __future__ import annotations

from typing import Any, cast

import mpmath
import sympy
from sympy.core.function import AppliedUndef

from pqexact.errors import InputError, UndecidedError, quote
from pqexact.numbers.ball import Ball
from pqexact.numbers.expressions import afford_evaluation, nodes, refuse_non_numbers, substitute
from pqexact.numbers.kinds import Number
from pqexact.numbers.reading import as_interval, is_constant, read_real

_NOT_REAL = (sympy.nan, sympy.oo, -sympy.oo, sympy.zoo, sympy.I)
_CONSTANTS = {
    mpmath.pi.name: sympy.pi,
    mpmath.e.name: sympy.E,
    mpmath.ln2.name: sympy.log(2),
    mpmath.ln10.name: sympy.log(10),
    mpmath.degree.name: sympy.pi / 180,
    mpmath.phi.name: (1 + sympy.sqrt(5)) / 2,
}
_CONSTANT_DIGITS = 400  # of mpmath's other constants


def read_number(value: Any, name: str, *, infinite: bool = False) -> Number:
    """The one reader for numbers. With `infinite`, it may also give `math.inf` or its negative."""
    if isinstance(value, Ball):
        return value
    real = read_real(value, name)
    if isinstance(real, float) and not infinite:
        raise InputError(f"{name}={quote(value)} is infinite. Give a finite number.")
    if real is not None:
        return real
    if is_constant(value):
        return _CONSTANTS.get(value.name) or Ball(value, digits=_CONSTANT_DIGITS)
    if (interval := as_interval(value)) is not None and interval.is_finite():
        return Ball(interval)
    if isinstance(value, sympy.Expr) and value.is_commutative and type(value) is not sympy.Lambda:
        parts = set(nodes(value))
        refuse_non_numbers(parts, name)
        if parts.isdisjoint(_NOT_REAL):
            afford_evaluation(parts, name)
            floats = [x for x in parts if isinstance(x, sympy.Float)]
            decimals = {x: sympy.sympify(read_real(x, name)) for x in floats}
            return cast("Number", substitute(value, decimals).xreplace(decimals))
    raise InputError(
        f"{name}={quote(value)} is not a real number. Give an int, a Fraction, a string like "
        "'1.03', a Ball or a sympy expression."
    )


def read_positive(value: Any, name: str) -> Number:
    """A number above zero. A symbol is taken to be one, unless sympy knows better."""
    number = read_number(value, name)
    may_be = isinstance(number, sympy.Expr) and has_symbols(number) and number.is_positive is None
    if not may_be and known_sign(number) != 1:
        raise InputError(f"{name}={quote(value)} is not positive. Give a number above zero.")
    return number


def has_symbols(number: Number) -> bool:
    return isinstance(number, sympy.Expr) and bool(number.free_symbols or number.has(AppliedUndef))


def known_sign(number: Number) -> int | None:
    """-1, 0 or 1, or None if that cannot be told."""
    if isinstance(number, sympy.Expr) and has_symbols(number):
        return 1 if number.is_positive else -1 if number.is_negative else None
    if isinstance(number, sympy.Rational):
        number = number.p
    elif isinstance(number, sympy.Expr):
        number = Ball(number, digits=1000)
    try:
        return int(number > 0) - int(number < 0)
    except UndecidedError:
        return None
