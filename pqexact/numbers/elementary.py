"""Certified values of sympy expressions."""

from __future__ import annotations

import math
from collections.abc import Mapping

import sympy
from flint import arb

from pqexact.errors import InputError, quote
from pqexact.numbers.dyadic import enclose_rational
from pqexact.numbers.reading import read_real

# Each has the same name, and on the real line the same meaning, in sympy and in Arb.
_FUNCTIONS = {
    getattr(sympy, name): getattr(arb, name)
    for name in "exp log sin cos tan asin acos atan sinh cosh tanh asinh atanh erf gamma".split()  # noqa: SIM905
} | {sympy.Abs: abs}


def enclose(expression: sympy.Expr, point: Mapping[sympy.Symbol, arb]) -> arb:
    """A ball around `expression` at `point`. It is not finite where the value may not be real."""
    if expression in point:
        return point[expression]
    if expression.is_Rational or expression.is_Float:
        return enclose_rational(read_real(expression, "a constant"))
    if expression is sympy.pi:
        return arb.pi()
    if expression is sympy.E:
        return arb.const_e()
    if expression.is_Add:
        return sum((enclose(term, point) for term in expression.args), arb(0))
    if expression.is_Mul:
        return math.prod((enclose(factor, point) for factor in expression.args), start=arb(1))
    if expression.is_Pow:
        base, exponent = expression.args
        if exponent.is_Integer:
            return integer_power(enclose(base, point), int(exponent))
        return enclose(base, point) ** enclose(exponent, point)
    if expression.func in _FUNCTIONS:
        value: arb = _FUNCTIONS[expression.func](enclose(expression.args[0], point))
        return value
    raise InputError(
        f"{quote(expression)} has no certified real value here. Use rationals and elementary "
        "functions, or arithmetic='symbolic'."
    )


def integer_power(base: arb, exponent: int) -> arb:
    """By squaring, since Arb's own power is nan on a ball around zero."""
    result = arb(1)
    for bit in f"{abs(exponent):b}":
        result = result * result * base if bit == "1" else result * result
    return result if exponent >= 0 else 1 / result
