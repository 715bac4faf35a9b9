"""Rational functions of the stage T and of other symbols, as recurrences need them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

import sympy

from pqexact.arithmetic.symbols.conversion import constant, to_function
from pqexact.arithmetic.symbols.polynomials import Polynomial
from pqexact.arithmetic.symbols.rational_functions import RationalFunction
from pqexact.checks.stage_terms import T

Key = TypeVar("Key")

ZERO, UNIT, TIME = constant(0), constant(1), RationalFunction(Polynomial.variable(T))


def variable(symbol: sympy.Expr) -> RationalFunction:
    return RationalFunction(Polynomial.variable(symbol))


def combination(
    parts: Iterable[tuple[RationalFunction, Mapping[Key, RationalFunction]]],
) -> dict[Key, RationalFunction]:
    """The sum of factor * vector, without its zeros."""
    total: dict[Key, RationalFunction] = {}
    for factor, vector in parts:
        for key, entry in vector.items():
            total[key] = total[key] + factor * entry if key in total else factor * entry
    return {key: entry for key, entry in total.items() if entry.numerator}


def coefficients(
    x: RationalFunction, symbols: Sequence[sympy.Expr]
) -> dict[tuple[int, ...], RationalFunction]:
    """By the powers of the `symbols`, which the denominator must be free of."""
    top = x.numerator
    places = [top.variables.index(s) if s in top.variables else None for s in symbols]
    groups: dict[tuple[int, ...], dict[tuple[int, ...], object]] = defaultdict(dict)
    for powers, c in top.terms.terms():
        rest = tuple(0 if i in places else int(n) for i, n in enumerate(powers))
        groups[tuple(0 if i is None else int(powers[i]) for i in places)][rest] = c
    ring = top.terms.context()
    parts = {key: Polynomial(ring.from_dict(terms), top.variables) for key, terms in groups.items()}  # type: ignore[arg-type]
    return {key: RationalFunction.reduced(part, x.denominator) for key, part in parts.items()}


def in_time(x: RationalFunction | Polynomial) -> dict[int, RationalFunction]:
    """The coefficients of a polynomial in T."""
    function = RationalFunction(x) if isinstance(x, Polynomial) else x
    return {k: c for (k,), c in coefficients(function, [T]).items()}


def has_time(x: RationalFunction) -> bool:
    return T in x.atoms()


def shifted(x: RationalFunction, steps: int) -> RationalFunction:
    """With T + steps for T."""
    return RationalFunction(*(_composed(part, 1, steps) for part in (x.numerator, x.denominator)))


def at(x: RationalFunction, stage: int) -> RationalFunction:
    parts = (_composed(part, 0, stage) for part in (x.numerator, x.denominator))
    return RationalFunction.reduced(*parts)


def _composed(polynomial: Polynomial, slope: int, offset: int) -> Polynomial:
    if T not in polynomial.variables:
        return polynomial
    pairs = zip(polynomial.variables, polynomial.terms.context().gens(), strict=True)
    values = [slope * x + offset if symbol == T else x for symbol, x in pairs]
    return Polynomial(polynomial.terms.compose(*values), polynomial.variables)


def factors(polynomial: Polynomial) -> Iterator[RationalFunction]:
    """The irreducible ones, each as often as it occurs."""
    for terms, count in polynomial.terms.factor()[1] if polynomial.used_variables() else ():
        yield from [RationalFunction(Polynomial(terms, polynomial.variables))] * int(count)


def denominators(x: sympy.Expr) -> list[sympy.Expr]:
    """The irreducible factors that it divides by."""
    return [factor.to_sympy() for factor in factors(to_function(x).denominator)]


def as_integer(x: RationalFunction) -> int | None:
    value = None if x.atoms() else x.to_sympy()
    return int(value) if value is not None and value.is_Integer else None


def offset(factor: RationalFunction) -> RationalFunction:
    """The mean of the a in a product of factors T + a."""
    terms = in_time(factor)
    degree = max(terms)
    return terms.get(degree - 1, ZERO) / terms[degree] / degree


def lag(later: RationalFunction, earlier: RationalFunction) -> int | None:
    """The integer h with later(T) = earlier(T + h), up to a constant factor, if there is one."""
    h = as_integer(offset(later) - offset(earlier))
    return None if h is None or has_time(later / shifted(earlier, h)) else h


def whole_roots(polynomial: Polynomial) -> list[int]:
    """The stages at which it vanishes, whatever the parameters are."""
    alone = (x for x in factors(polynomial) if x.atoms() == [T] and max(in_time(x)) == 1)
    return [root for x in alone if (root := as_integer(-offset(x))) is not None and root >= 0]
