"""Symbolic arithmetic: rational functions inside, sympy expressions at the edge.

Whatever is not a sum, a product or an integer power becomes a variable of its own: q, exp(j0/4),
tanh(x). A numerator that is the zero polynomial is zero whatever those stand for. The converse
needs care, since they may be related; see `differs_from_zero`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

import sympy
from gmpy2 import mpq
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from pqexact.arithmetic.exact import Exact
from pqexact.arithmetic.polynomials import ONE, SHRINK, Polynomial, RationalFunction
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.numbers.context import Working
from pqexact.numbers.elementary import enclose
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import known_sign

# exp(c * x) is written as a power of exp(unit * x), for the pairs (x, unit) listed.
Units = tuple[tuple[sympy.Expr, sympy.Rational], ...]

_LARGEST_POWER = 100_000  # of a unit; past it, a variable of its own is cheaper
_TRIAL_VALUES = [sympy.Rational(x) for x in ("3/7", "11/5", "-5/13", "-17/6", 2, 3, 7, 12, -2, -5)]


class Symbols(Exact[RationalFunction, Polynomial]):
    name = "symbolic"
    remedy = SHRINK
    zero = RationalFunction(Polynomial.constant(0))
    one = RationalFunction(ONE)

    def __init__(self, units: Units, positive: tuple[sympy.Expr, ...]) -> None:
        self._units, self._positive = dict(units), positive

    def convert(self, number: Number) -> RationalFunction:
        if isinstance(number, (int, mpq, sympy.Rational)):
            parts = number.numerator, number.denominator
            return RationalFunction(*(Polynomial.constant(int(part)) for part in parts))
        if not isinstance(number, sympy.Expr):
            raise InputError(
                f"{quote(number)} is not exact, so it cannot enter symbolic work. Give a "
                "rational or a sympy expression, or use arithmetic='ball'."
            )
        if number.is_Add:
            return sum(map(self.convert, number.args), self.zero)
        if number.is_Mul:
            return math.prod(map(self.convert, number.args), start=self.one)
        if number.is_Pow and number.exp.is_Integer:
            return self.power(self.convert(number.base), int(number.exp))
        if _is_exponential(number):
            return math.prod((self._exponential(*term) for term in _terms(number)), start=self.one)
        if number.is_Symbol and number.is_zero:
            return self.zero
        return RationalFunction(Polynomial.variable(number))

    def _exponential(self, x: sympy.Expr, coefficient: sympy.Rational) -> RationalFunction:
        unit = self._units.get(x)
        if unit is None or not (coefficient / unit).is_Integer:
            unit = sympy.Rational(1, coefficient.q) if abs(coefficient.p) < 1000 else coefficient
        variable = RationalFunction(Polynomial.variable(sympy.exp(abs(unit) * x)))
        return self.power(variable, int(coefficient / abs(unit)))

    def export(self, x: RationalFunction, digits: int = 0) -> Number:
        return x.to_sympy()

    def exp(self, x: RationalFunction) -> RationalFunction:
        return self.convert(sympy.exp(self.export(x)))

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
        if all(variable.is_Symbol for variable in x.numerator.used_variables()):
            return True  # symbols are independent, so a nonzero polynomial in them is not zero
        expression = self.export(x)
        if _is_nonzero_somewhere(expression):
            return True
        numerator = x.numerator.to_sympy().rewrite(HyperbolicFunction, sympy.exp)
        for candidate in (numerator, numerator.rewrite(sympy.exp).expand()):
            if self.is_zero(symbols_for([candidate]).convert(candidate)):
                return False
        raise UndecidedError(
            f"Cannot decide whether {quote(expression, 120)} is zero: it does not reduce to the "
            "zero polynomial, and no point was found where it is nonzero. Write it with rational "
            "functions and exp, or put in numbers and use arithmetic='ball'."
        )

    def sign(self, x: RationalFunction) -> int:
        sign = known_sign(self.export(x))
        if sign is None and self.differs_from_zero(x):
            raise UndecidedError(
                f"The sign of {quote(self.export(x))} is not known. Build the model with numbers."
            )
        return sign or 0

    def is_negative(self, x: RationalFunction) -> bool:
        variables = x.numerator.used_variables() + x.denominator.used_variables()
        return not any(v.free_symbols for v in variables) and known_sign(self.export(x)) == -1

    def whole_size(self, whole: Polynomial) -> float:
        return float(whole.size())

    def power_size(self, x: RationalFunction, exponent: int) -> float:
        return sum(float(part.power_size(abs(exponent))) for part in (x.numerator, x.denominator))


def symbols_for(expressions: Iterable[sympy.Expr], positive: Iterable[sympy.Expr] = ()) -> Symbols:
    """The arithmetic in which related exponentials of `expressions` share one variable."""
    coefficients: dict[sympy.Expr, list[sympy.Rational]] = {}
    for expression in expressions:
        for exponential in filter(_is_exponential, sympy.preorder_traversal(expression)):
            for x, coefficient in _terms(exponential):
                coefficients.setdefault(x, []).append(abs(coefficient))
    units = []
    for x, multiples in coefficients.items():
        unit = sympy.gcd_list(multiples)
        units.append((x, unit if max(multiples) <= _LARGEST_POWER * unit else multiples[0]))
    return _symbols(tuple(units), tuple(x for x in positive if x.free_symbols))


_symbols = lru_cache(maxsize=64)(Symbols)


def _is_exponential(expression: sympy.Basic) -> bool:
    return expression is sympy.E or isinstance(expression, sympy.exp)


def _terms(exponential: sympy.Expr) -> Iterator[tuple[sympy.Expr, sympy.Rational]]:
    """The pairs (x, c) with exponential = exp(sum of c * x)."""
    for term in sympy.Add.make_args(sympy.expand_mul(exponential.as_base_exp()[1])):
        coefficient, x = term.as_coeff_Mul(rational=True)
        yield x, coefficient


def _is_nonzero_somewhere(expression: sympy.Expr) -> bool:
    """Look for a point, allowed by the symbols' assumptions, where a ball excludes zero."""
    symbols = sorted(expression.free_symbols, key=sympy.default_sort_key)
    allowed = [[value for value in _TRIAL_VALUES if may_be(x, value)] for x in symbols]
    if not all(allowed):
        return False
    for trial in range(3 * len(_TRIAL_VALUES) if symbols else 1):
        stride = 1 + trial // len(_TRIAL_VALUES)
        point = {
            x: values[(trial + stride * i) % len(values)]
            for i, (x, values) in enumerate(zip(symbols, allowed, strict=True))
        }
        with Working(4096):
            try:
                value = enclose(expression, {x: enclose(n, {}) for x, n in point.items()})
            except InputError:
                return False
            if value.is_finite() and not value.contains(0):
                return True
    return False


def may_be(symbol: sympy.Symbol, value: sympy.Rational) -> bool:
    return all(getattr(value, f"is_{fact}") == holds for fact, holds in symbol.assumptions0.items())
