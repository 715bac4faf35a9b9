"""`Floats`: the rounded numbers in some expressions, and what they may stand for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import mpmath
import sympy
from flint import arb

from pqexact.arithmetic.symbols.points import Point
from pqexact.numbers.expressions import nodes, substitute
from pqexact.numbers.reading import read_real
from pqexact.numbers.rounding import DOUBLE, examine, trusted_bits


class Floats:
    """False if there are none."""

    def __init__(self, expressions: Sequence[sympy.Expr]) -> None:
        found = {x for given in expressions for x in nodes(given) if isinstance(x, sympy.Float)}
        self._expressions = expressions
        self._printed = {x: sympy.sympify(read_real(x, "a float")) for x in found}
        # A Float with more bits than a double may well have been made from one.
        lengths = [min(x._prec, rounding.bits) for x in found for rounding in examine(x)]
        self._bits = trusted_bits(min([DOUBLE, *lengths]))
        self.tolerance = mpmath.ldexp(1, -self._bits)  # relative

    def __bool__(self) -> bool:
        return bool(self._printed)

    def as_printed(self) -> list[sympy.Expr]:
        """The expressions, with each float as the decimal that it prints as."""
        return self._with(self._printed)

    def readings(self) -> Iterator[tuple[list[sympy.Expr], mpmath.mpf]]:
        """Exact expressions that may be meant, each with the largest relative change to a float."""
        yield self.as_printed(), mpmath.mpf(0)
        simplest = {x: self._simplest(value) for x, value in self._printed.items()}
        changes = [abs(simplest[x] / value - 1) for x, value in self._printed.items() if value]
        yield self._with(simplest), mpmath.mpf(float(max(changes, default=0)))

    def tolerance_at(self, point: Point) -> arb:
        """The relative tolerance, times the largest value that was met there, or 1."""
        sizes = [ball.abs_upper() for ball in point.balls.values() if ball.is_finite()]
        return (max([arb(1), *sizes]) * arb((1, -self._bits))).upper()

    def _simplest(self, value: sympy.Rational) -> sympy.Rational:
        convergents = sympy.continued_fraction_convergents(sympy.continued_fraction(value))
        return next(x for x in convergents if abs(x - value) * 2**self._bits <= abs(value))

    def _with(self, values: Mapping[sympy.Expr, sympy.Expr]) -> list[sympy.Expr]:
        return [substitute(given, values).xreplace(values) for given in self._expressions]
