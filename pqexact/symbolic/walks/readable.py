"""Formulas as one would write them: in factors, each of which is ordered by powers.

The `groups` of symbols say by which powers. With the state first and T next, a martingale comes as
x**2 - 2*T*x*(2*p - 1) + ..., whose coefficients are in factors again.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy

from pqexact.arithmetic.symbols.conversion import to_function
from pqexact.arithmetic.symbols.normal_form import vanishes
from pqexact.arithmetic.symbols.polynomials import SHRINK, Polynomial
from pqexact.arithmetic.symbols.rational_functions import RationalFunction
from pqexact.limits.watch import watched
from pqexact.numbers.expressions import build
from pqexact.symbolic.walks.functions_of_time import coefficients

Group = Sequence[sympy.Expr]
Factors = list[tuple[Polynomial, int]]  # with their powers

_DEGREE = 200  # past this, the factors would not be short either


def simplified(expression: sympy.Expr, *groups: Group) -> sympy.Expr:
    if vanishes(expression):
        return sympy.S.Zero
    return readable(to_function(sympy.expand_power_exp(expression)), *groups)


def readable(x: RationalFunction, *groups: Group) -> sympy.Expr:
    """
    >>> import sympy
    >>> T, p = sympy.symbols("T p")
    >>> readable(to_function(T**2 * (2 * p - 1) ** 2 - 4 * T * p**2 + 4 * T * p), [T])
    T*(T*(2*p - 1)**2 + 4*p*(1 - p))
    """
    number, parts = _in_factors(x)
    takers = [i for i, (factor, n) in enumerate(parts) if n % 2 and _is_difference(factor)]
    if number < 0 and takers:  # a - b takes the minus in: a 1 - N below, or the longest above
        below = (i for i in takers if parts[i][1] < 0 and _is_complement(parts[i][0]))
        i = next(below, max(takers, key=lambda i: (parts[i][1] > 0, len(parts[i][0].terms))))
        number, parts[i] = -number, (-parts[i][0], parts[i][1])
    return _product(number, parts, groups)


def power(base: sympy.Expr, whole: sympy.Expr) -> sympy.Expr:
    """With exp(h*x) for exp(h)**x, and r**-x for (1/r)**x, which sympy does not relate."""
    if isinstance(base, sympy.exp) or (base.is_Pow and base.exp.is_Integer):
        base, whole = base.base, base.exp * whole
    return build(sympy.Pow, base, whole)


def _in_factors(x: RationalFunction) -> tuple[sympy.Rational, Factors]:
    (top, above), (bottom, below) = _factors(x.numerator), _factors(x.denominator)
    number, parts = sympy.Rational(top, bottom), [*above, *((y, -n) for y, n in below)]
    for i, (factor, n) in enumerate(parts):
        if _is_complement(factor):
            number, parts[i] = -number if n % 2 else number, (-factor, n)
    return number, parts


def _product(
    number: sympy.Rational, parts: Factors, groups: Sequence[Group], *others: sympy.Expr
) -> sympy.Expr:
    product = sympy.Mul(*others, *(_by_powers(factor, groups) ** n for factor, n in parts))
    if product.is_Add and abs(number) != 1:  # sympy would multiply it out again
        return sympy.Mul(number, product, evaluate=False)
    return number * product


def _factors(polynomial: Polynomial) -> tuple[int, Factors]:
    """A number and the rest, unless that is over twice as long, as for q**32 - 1."""
    terms = polynomial.terms
    if terms.is_constant():
        return int(terms.leading_coefficient()) if polynomial else 0, []
    if terms.total_degree() <= _DEGREE:
        content, found = terms.factor()
        if sum(len(y) for y, _ in found if len(y) > 1) <= 2 * len(terms) + 1:
            return int(content), [(Polynomial(y, polynomial.variables), int(n)) for y, n in found]
    return 1, [(polynomial, 1)]


def _by_powers(polynomial: Polynomial, groups: Sequence[Group]) -> sympy.Expr:
    if not groups:
        return polynomial.to_sympy()
    if not (used := [x for x in polynomial.used_variables() if x in groups[0]]):
        return _by_powers(polynomial, groups[1:])
    parts = coefficients(RationalFunction(polynomial), used).items()
    return sympy.Add(
        *(
            _product(*_in_factors(c), groups[1:], *map(sympy.Pow, used, powers))
            for powers, c in watched(parts, "Writing a formula", SHRINK, total=0)
        )
    )


def _is_difference(factor: Polynomial) -> bool:
    return len({c > 0 for c in factor.terms.coeffs()}) == 2


def _is_complement(factor: Polynomial) -> bool:
    """As 1 - p is, which reads better than p - 1. A count, like T, is more often above 1."""
    *_, (powers, _) = factor.terms.terms()
    is_count = all(x.is_integer for x in factor.used_variables())
    return sorted(factor.terms.coeffs()) == [-1, 1] and not any(powers) and not is_count
