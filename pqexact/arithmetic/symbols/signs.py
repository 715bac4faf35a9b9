"""The sign of a rational function, wherever some others are not negative.

Each variable is confined to an interval, by its assumptions and by the conditions that are linear
in it alone. Variables under a condition like 1 - p - q >= 0 are confined to a simplex. New positive
variables sweep out these sets, as t / (1 + t) does (0, 1). A polynomial in them has one sign if its
coefficients have, or if it has one variable and no positive root. What holds on the inside of the
set holds weakly on its edge, by continuity. Variables like exp(x) and x count as unrelated, which
only enlarges the set.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import sympy

from pqexact.arithmetic.symbols.polynomials import ONE, SHRINK, Polynomial
from pqexact.arithmetic.symbols.rational_functions import RationalFunction
from pqexact.limits.watch import watched
from pqexact.numbers.parameters import has_symbols, known_sign

_Interval = tuple[sympy.Expr, sympy.Expr]
_Sweep = dict[sympy.Expr, tuple[Polynomial, Polynomial]]  # a quotient for each variable


def sign_given(x: RationalFunction, conditions: Sequence[RationalFunction] = ()) -> int:
    """1 if x >= 0 wherever it exists and the conditions hold, -1 if x <= 0, or 0 if not shown."""
    atoms = set(x.atoms())
    if not any(map(has_symbols, atoms)):
        return known_sign(x.to_sympy()) or 0
    related = [(y.numerator, y.denominator) for y in conditions if atoms.intersection(y.atoms())]
    # The first few conditions mostly suffice, and their region is the same from call to call.
    counts = sorted({min(count, len(related)) for count in (0, 8, 64, len(related))})
    signs = (_region(tuple(related[:n])).sign(x.numerator, x.denominator) for n in counts)
    return next(filter(None, signs), 0)


class _Region:
    """A set of values for the symbols, which includes all those that meet the conditions."""

    def __init__(self, conditions: tuple[tuple[Polynomial, Polynomial], ...]) -> None:
        self._intervals: dict[sympy.Expr, _Interval] = {}
        self._simplex: _Sweep = {}
        self._signs: list[tuple[Polynomial, int]] = []  # of factors that a condition settles
        for _ in range(2):  # one condition may settle a factor of an earlier one
            for condition in conditions:
                self._learn(*condition)

    def sign(self, top: Polynomial, bottom: Polynomial) -> int:
        if quick := self._swept_sign(top) * self._swept_sign(bottom):
            return quick
        sign, factors = self._open_factors(top, bottom)
        return 0 if factors else sign

    def _open_factors(self, *parts: Polynomial) -> tuple[int, list[Polynomial]]:
        """The factors of unknown sign, and the sign of all the rest."""
        sign, unknown = 1, []
        for part in parts:
            content, factors = part.terms.factor()
            sign *= 1 if content > 0 else -1
            for terms, power in factors:
                factor = Polynomial(terms, part.variables)
                if power % 2 and (found := self._factor_sign(factor)):
                    sign *= found
                elif power % 2:
                    unknown.append(factor)
        return sign, unknown

    def _factor_sign(self, factor: Polynomial) -> int:
        settled = (sign for known, sign in self._signs if known == factor)
        if sign := next(settled, 0) or self._swept_sign(factor):
            return sign
        real = {x: sympy.Dummy(real=True) for x in factor.to_sympy().free_symbols if not x.is_real}
        expression = factor.to_sympy().xreplace(real)
        return 1 if expression.is_nonnegative else -1 if expression.is_nonpositive else 0

    def _learn(self, top: Polynomial, bottom: Polynomial) -> None:
        sign, factors = self._open_factors(top, bottom)
        if len(factors) != 1:
            return
        self._signs.append((factors[0], sign))
        positive = factors[0] * sign
        variables = positive.used_variables()
        if positive.terms.total_degree() > 1:
            return
        slopes = {x: positive.to_sympy().coeff(x) for x in variables}
        offset = sympy.Integer(int(positive.terms(*[0] * len(positive.variables))))
        if len(variables) == 1:
            (x,) = variables
            (low, high), root = self._interval(x), -offset / slopes[x]
            self._intervals[x] = (max(low, root), high) if slopes[x] > 0 else (low, min(high, root))
        elif offset > 0 and all(
            slope < 0 <= self._interval(x)[0] and x not in self._simplex
            for x, slope in slopes.items()
        ):
            total = sum(map(Polynomial.variable, variables), ONE)
            for x, slope in slopes.items():
                self._simplex[x] = Polynomial.variable(x) * offset, total * -slope

    def _interval(self, x: sympy.Expr) -> _Interval:
        return self._intervals.get(x) or _assumed_interval(x)

    def _swept_sign(self, polynomial: Polynomial) -> int:
        """The sign after the change to positive variables, which keep the old names."""
        variables = polynomial.used_variables()
        sweep = {x: self._simplex.get(x) or _sweeping(x, *self._interval(x)) for x in variables}
        swept = _substituted(polynomial, sweep)
        signs = {1 if coefficient > 0 else -1 for coefficient in swept.terms.coeffs()}
        if len(signs) == 1:
            return signs.pop()
        if len(swept.used_variables()) == 1:
            terms = {(int(sum(powers)),): int(c) for powers, c in swept.terms.terms()}
            line = sympy.Poly.from_dict(terms, sympy.Dummy()).terms_gcd()[1]
            if not line.count_roots(0):
                return int(sympy.sign(line.LC()))
        return 0


_region = lru_cache(maxsize=16)(_Region)


@lru_cache(maxsize=1024)
def _assumed_interval(x: sympy.Expr) -> _Interval:
    if isinstance(x, sympy.exp):
        exponent = x.args[0]
        if exponent.is_nonnegative or exponent.is_nonpositive:
            return (
                (sympy.S.One, sympy.oo) if exponent.is_nonnegative else (sympy.S.Zero, sympy.S.One)
            )
        return sympy.S.Zero, sympy.oo
    least = sympy.S.One if x.is_integer and x.is_nonzero else sympy.S.Zero
    return (least if x.is_nonnegative else -sympy.oo), (-least if x.is_nonpositive else sympy.oo)


def _sweeping(x: sympy.Expr, low: sympy.Expr, high: sympy.Expr) -> tuple[Polynomial, Polynomial]:
    """A quotient that sweeps out (low, high) as x goes over the positive numbers."""
    t = Polynomial.variable(x)
    if low.is_infinite and high.is_infinite:
        return t * t - 1, t
    if high.is_infinite:
        return t + low.p, ONE * low.q
    if low.is_infinite:
        return -t + high.p, ONE * high.q
    return t * (high.p * low.q) + low.p * high.q, (t + 1) * (low.q * high.q)


def _substituted(polynomial: Polynomial, sweep: _Sweep) -> Polynomial:
    """With the quotients put in, and times powers of their denominators, which are positive."""
    degrees = dict(zip(polynomial.variables, polynomial.terms.degrees(), strict=True))
    total = ONE * 0
    for powers, coefficient in watched([*polynomial.terms.terms()], "Finding a sign", SHRINK):
        factors = (
            sweep[x][0] ** int(n) * sweep[x][1] ** int(degrees[x] - n)
            for x, n in zip(polynomial.variables, powers, strict=True)
            if x in sweep
        )
        total += math.prod(factors, start=ONE * coefficient)
    return total
