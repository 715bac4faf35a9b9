"""Symbolic arithmetic: rational functions inside, sympy expressions at the edge.

A numerator that is the zero polynomial is zero whatever its atoms stand for. The converse needs
atoms that are independent, or else a witness; see `differs_from_zero`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import cast

import sympy
from gmpy2 import mpq
from sympy.core.function import AppliedUndef

from pqexact.arithmetic.base import Row
from pqexact.arithmetic.exact import CommonRow, Exact
from pqexact.arithmetic.symbols.conditions import Conditions, open_conditions
from pqexact.arithmetic.symbols.conversion import Converter, Units, constant, units_of
from pqexact.arithmetic.symbols.domain import QUICK, THOROUGH, assuming, describe, undecided
from pqexact.arithmetic.symbols.normal_form import vanishes
from pqexact.arithmetic.symbols.points import are_independent
from pqexact.arithmetic.symbols.polynomials import ONE, SHRINK, Polynomial
from pqexact.arithmetic.symbols.rational_functions import RationalFunction
from pqexact.arithmetic.symbols.signs import sign_given
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.limits import costs
from pqexact.numbers.context import Working
from pqexact.numbers.expressions import build
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import has_symbols, known_sign


class Symbols(Exact[RationalFunction, Polynomial]):
    """Rational functions, for the values of the symbols that make each of `positive` above zero."""

    name = "symbolic"
    remedy = f"{SHRINK} (pq.symbolic.prove_martingale() proves the martingale for every N0 at once)"
    zero = constant(0)
    one = RationalFunction(ONE)

    def __init__(self, units: Units, positive: tuple[sympy.Expr, ...]) -> None:
        self._convert, self._positive = _NotingConverter(units), positive

    @contextmanager
    def active(self) -> Iterator[None]:
        with Working(self.bits), Conditions():
            yield

    def convert(self, number: Number) -> RationalFunction:
        if isinstance(number, (int, mpq)):
            return constant(int(number.numerator), int(number.denominator))
        if not isinstance(number, sympy.Expr):
            raise InputError(
                f"{quote(number)} is not exact, so it cannot enter symbolic work. Give a "
                "rational or a sympy expression, or use arithmetic='ball'."
            )
        return self._convert(number)

    def export(self, x: RationalFunction, digits: int = 0) -> Number:
        return cast("Number", x.to_sympy())

    def exp(self, x: RationalFunction) -> RationalFunction:
        return self.convert(build(sympy.exp, self.export(x)))

    def quotient(self, a: RationalFunction, b: RationalFunction) -> RationalFunction:
        # A model's polynomials are sparse, and cancelling a factor like 1 + q**2 makes them dense.
        return RationalFunction(a.numerator * b.denominator, a.denominator * b.numerator)

    def fraction(self, numerator: Polynomial, denominator: Polynomial) -> RationalFunction:
        return RationalFunction.reduced(numerator, denominator)

    def whole(self, numerator: Polynomial) -> RationalFunction:
        return RationalFunction(numerator)

    def gcd(self, a: Polynomial, b: Polynomial) -> Polynomial:
        return a.gcd(b)

    def differs_from_zero(self, x: RationalFunction) -> bool:
        """Whether x is not zero identically. Either answer rests on a certificate."""
        if self.is_zero(x):
            return False
        conditions = open_conditions()
        if are_independent(conditions.atoms.union(x.atoms())):
            return True  # a nonzero polynomial in them is zero on no open set
        expression = x.to_sympy()
        # A verdict names a site, and has no room to say which function an f was taken to be.
        domain = None if expression.has(AppliedUndef) else conditions.domain(self._positive)
        if domain and domain.witness(expression, QUICK):
            return True
        if vanishes(assuming(x.numerator.to_sympy(), self._positive)):
            return False
        if domain and domain.witness(expression, THOROUGH):
            return True
        raise undecided(expression)

    def sign(self, x: RationalFunction) -> int:
        sign = known_sign(assuming(self.export(x), self._positive))
        if sign is None and self.differs_from_zero(x):
            raise UndecidedError(
                f"The sign of {describe(self.export(x), 60)} is not known. Build the model with "
                "numbers."
            )
        return sign or 0

    def is_negative(self, x: RationalFunction) -> bool:
        """With symbols of open sign, x passes as a probability, and a witness must respect that."""
        if not (x.numerator.variables or x.denominator.variables):
            above, below = (p.terms.leading_coefficient() for p in (x.numerator, x.denominator))
            return bool(above * below < 0)
        if any(map(has_symbols, x.atoms())):
            open_conditions().add_probability(x)
            # sympy is slow, so it is asked only about the likes of -p and -1 - x**2.
            top, bottom = ({c > 0 for c in p.terms.coeffs()} for p in (x.numerator, x.denominator))
            if not top.isdisjoint(bottom):
                return False
        return known_sign(self.export(x)) == -1

    def falls_below_zero(self, x: RationalFunction) -> bool:
        """Whether x is below zero, at all but special values of the symbols."""
        if self.is_zero(x):
            return False
        known = [*map(self.convert, self._positive), *open_conditions().probabilities]
        if (sign := sign_given(x, known)) > 0 or not self.differs_from_zero(x):
            return False
        if not sign:
            raise UndecidedError(
                f"The assumptions leave the sign of {describe(self.export(x), 60)} open. Declare "
                "signs, as in q = 1 + Symbol('a', positive=True), or put in numbers."
            )
        return True

    def compact(self, row: Row[RationalFunction]) -> CommonRow[RationalFunction, Polynomial]:
        common = super().compact(row)
        if common is row:
            return common
        return CommonRow(self, Polynomial.aligned(common.numerators), common.denominator)

    def spread(
        self, row: Row[RationalFunction], steps: int, start: int, count: int
    ) -> CommonRow[RationalFunction, Polynomial]:
        common = self.compact(row)
        if steps > 1:  # unlike a sum of integers, a sum of polynomials grows with each term
            end, middle = common.numerators[0], common.numerators[len(row) // 2]
            size = end.sum_size(middle, min(len(row), steps + 1), steps)
            self.afford("A convolution", count + 2, size)
        return super().spread(common, steps, start, count)

    def whole_size(self, whole: Polynomial) -> float:
        return whole.size()

    def power_size(self, x: RationalFunction, exponent: int) -> float:
        """Of a typical entry in a row of powers up to this one, whose sizes are far from equal."""
        return sum(part.power_size(abs(exponent) // 2) for part in (x.numerator, x.denominator))

    def seconds(self, size: float) -> float:
        return costs.rational_function_operation(size)


class _NotingConverter(Converter):
    """A converter that notes each divisor and root, since a witness must give those a value."""

    def integer_power(self, base: sympy.Expr, exponent: int) -> RationalFunction:
        power = super().integer_power(base, exponent)
        if exponent < 0:
            open_conditions().add_denominator(power.denominator)
        return power

    def atom(self, node: sympy.Expr) -> RationalFunction:
        open_conditions().add_atom(node)
        return super().atom(node)


def symbols_for(expressions: Iterable[sympy.Expr], positive: Iterable[sympy.Expr] = ()) -> Symbols:
    """The arithmetic in which related exponentials of `expressions` share one variable."""
    return _symbols(units_of(expressions), tuple(filter(has_symbols, positive)))


_symbols = lru_cache(maxsize=64)(Symbols)
