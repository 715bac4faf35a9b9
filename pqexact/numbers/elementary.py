"""Certified values of sympy expressions."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce

import sympy
from flint import arb

from pqexact.errors import InputError, quote
from pqexact.numbers.dyadic import enclose_rational
from pqexact.numbers.reading import read_real

# Each has the same name, and on the real line the same meaning, in sympy and in Arb.
_NAMESAKES = (
    "exp log sin cos tan cot sec csc asin acos atan "
    "sinh cosh tanh coth sech csch asinh acosh atanh erf erfc gamma"
)
_OF_ONE: dict[type, Callable[[arb], arb]] = {
    **{getattr(sympy, name): getattr(arb, name) for name in _NAMESAKES.split()},
    sympy.Abs: abs,
    sympy.sign: arb.sgn,
    sympy.floor: arb.floor,
    sympy.ceiling: arb.ceil,
    sympy.factorial: lambda n: (n + 1).gamma(),
}
_OF_MANY: dict[type, Callable[[Sequence[arb]], arb]] = {
    sympy.Add: lambda terms: sum(terms, arb(0)),
    sympy.Mul: lambda factors: math.prod(factors, start=arb(1)),
    sympy.Pow: lambda pair: pair[0] ** pair[1],
    sympy.Max: lambda values: reduce(arb.max, values),
    sympy.Min: lambda values: reduce(arb.min, values),
}
_CONSTANTS = {sympy.pi: arb.pi, sympy.E: arb.const_e, sympy.EulerGamma: arb.const_euler}


def enclose(expression: sympy.Expr, point: Mapping[sympy.Symbol, arb]) -> arb:
    """A ball around `expression` at `point`. It is not finite where the value may not be real."""
    if expression in point:
        return point[expression]
    if not is_elementary(expression):
        raise InputError(
            f"{quote(expression)} has no certified real value here. Use rationals and elementary "
            "functions, or arithmetic='symbolic'."
        )
    return enclose_node(expression, [enclose(argument, point) for argument in expression.args])


def is_elementary(node: sympy.Basic) -> bool:
    """Whether `enclose_node` knows the outermost operation."""
    if node.func in _OF_ONE:
        return len(node.args) == 1
    return node.func in _OF_MANY or node in _CONSTANTS or bool(node.is_Rational or node.is_Float)


def enclose_node(node: sympy.Expr, arguments: Sequence[arb]) -> arb:
    """A ball around `node`, from balls around its arguments."""
    if not arguments:
        if node in _CONSTANTS:
            return _CONSTANTS[node]()
        return enclose_rational(read_real(node, "a constant"))
    if not all(argument.is_finite() for argument in arguments):
        return arb.nan()  # Arb would put the sine of an undefined value in [-1, 1]
    if node.func in _OF_ONE:
        return _OF_ONE[node.func](*arguments)
    if node.is_Pow and node.exp.is_Integer:
        return integer_power(arguments[0], int(node.exp))
    return _OF_MANY[node.func](arguments)


def integer_power(base: arb, exponent: int) -> arb:
    """By squaring, since Arb's own power is nan on a ball around zero."""
    result = arb(1)
    for bit in f"{abs(exponent):b}":
        result = result * result * base if bit == "1" else result * result
    return result if exponent >= 0 else 1 / result
