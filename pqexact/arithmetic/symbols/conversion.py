"""From a sympy expression to a rational function.

Whatever is not a sum, a product or an integer power becomes a variable of its own, an *atom*: q,
exp(j0/4), tanh(x). Related exponentials become powers of one atom.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import sympy

from pqexact.arithmetic.symbols.polynomials import Polynomial
from pqexact.arithmetic.symbols.rational_functions import RationalFunction
from pqexact.errors import InputError, quote
from pqexact.numbers.expressions import build, nodes, summands

_LARGEST_POWER = 100_000  # of a unit; past it, a variable of its own is cheaper


class Power(NamedTuple):
    """base**(multiple * exponent)."""

    base: sympy.Expr
    exponent: sympy.Expr
    multiple: sympy.Rational


Units = tuple[Power, ...]
Splitter = Callable[[sympy.Expr], list[Power] | None]


def split_exponential(node: sympy.Expr) -> list[Power] | None:
    """The factors of exp(a x + b y + ...), or None for any other node."""
    if node is sympy.E or isinstance(node, sympy.exp):
        return list(split_exponent(sympy.E, node.as_base_exp()[1]))
    return None


def split_exponent(base: sympy.Expr, exponent: sympy.Expr) -> Iterator[Power]:
    for term in summands(exponent):
        multiple, rest = term.as_coeff_Mul(rational=True)
        if multiple:
            yield Power(base, rest, multiple)


def units_of(expressions: Iterable[sympy.Expr], split: Splitter = split_exponential) -> Units:
    """The powers, of which the related ones in `expressions` are whole powers in turn."""
    multiples: dict[tuple[sympy.Expr, sympy.Expr], list[sympy.Rational]] = {}
    for node in (node for expression in expressions for node in nodes(expression)):
        for base, exponent, multiple in split(node) or ():
            multiples.setdefault((base, exponent), []).append(abs(multiple))
    return tuple(Power(*key, _unit(found)) for key, found in multiples.items())


def to_function(expression: sympy.Expr, split: Splitter = split_exponential) -> RationalFunction:
    return Converter(units_of([expression], split), split)(expression)


class Converter:
    def __init__(self, units: Units, split: Splitter = split_exponential) -> None:
        self._units = {(base, exponent): unit for base, exponent, unit in units}
        self._split = split

    def __call__(self, expression: sympy.Expr) -> RationalFunction:
        if expression.is_Rational:
            return constant(expression.p, expression.q)
        if expression.is_Add:
            return _in_pairs(operator.add, list(map(self, expression.args)))
        if expression.is_Mul:
            return _in_pairs(operator.mul, list(map(self, expression.args)))
        if expression.is_Pow and expression.exp.is_Integer:
            return self.integer_power(expression.base, int(expression.exp))
        return self.atom(expression)

    def integer_power(self, base: sympy.Expr, exponent: int) -> RationalFunction:
        try:
            return self(base) ** exponent
        except ZeroDivisionError:
            raise exists_nowhere(base) from None

    def atom(self, node: sympy.Expr) -> RationalFunction:
        if (powers := self._split(node)) is not None:
            return _in_pairs(operator.mul, [constant(1), *map(self._power, powers)])
        if isinstance(node, sympy.Symbol) and node.is_zero:
            return constant(0)
        return RationalFunction(Polynomial.variable(node))

    def _power(self, power: Power) -> RationalFunction:
        base, exponent, multiple = power
        if exponent == 1 and multiple.is_Integer and base is not sympy.E:
            return self.integer_power(base, int(multiple))
        unit = self._units.get((base, exponent))
        if unit is None or not (count := abs(multiple / unit)).is_Integer or count > _LARGEST_POWER:
            unit = sympy.Rational(1, multiple.q) if abs(multiple.p) < 1000 else abs(multiple)
        if base is sympy.E:
            atom = build(sympy.exp, unit * exponent)
        else:
            atom = build(sympy.Pow, base, unit * exponent)
        variable = self(atom) if atom.is_Rational else RationalFunction(Polynomial.variable(atom))
        return variable ** int(multiple / unit)


def constant(numerator: int, denominator: int = 1) -> RationalFunction:
    if denominator == 1:
        return RationalFunction(Polynomial.constant(numerator))
    return RationalFunction(Polynomial.constant(numerator), Polynomial.constant(denominator))


def exists_nowhere(denominator: sympy.Expr) -> InputError:
    return InputError(
        f"The denominator {quote(denominator)} is zero for all values of its symbols, so the "
        "expression exists nowhere. Correct that denominator."
    )


def _unit(multiples: list[sympy.Rational]) -> sympy.Rational:
    unit = sympy.gcd_list(multiples)
    return unit if max(multiples) <= _LARGEST_POWER * unit else min(multiples)


def _in_pairs(
    combine: Callable[[RationalFunction, RationalFunction], RationalFunction],
    parts: list[RationalFunction],
) -> RationalFunction:
    """A balanced fold, since one from the left would copy a long sum at each of its terms."""
    while len(parts) > 1:
        parts = [*map(combine, parts[::2], parts[1::2]), *parts[len(parts) // 2 * 2 :]]
    return parts[0]
