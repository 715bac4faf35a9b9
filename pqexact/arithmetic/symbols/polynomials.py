"""Polynomials on FLINT, whose variables are sympy expressions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cmp_to_key, lru_cache
from typing import Any

import sympy
from flint import fmpz_mpoly, fmpz_mpoly_ctx

from pqexact.arithmetic.symbols.dense import dense_degrees, divide_exactly
from pqexact.limits import costs
from pqexact.limits.budget import require, saturated
from pqexact.limits.watch import watched
from pqexact.numbers.expressions import build

Variables = tuple[sympy.Expr, ...]
SHRINK = "Use a smaller size, fewer symbols, or numbers in place of symbols"

_CANONICAL = cmp_to_key(sympy.Basic.compare)


@lru_cache(maxsize=256)
def _ring(count: int) -> fmpz_mpoly_ctx:
    return fmpz_mpoly_ctx.get(("x", count), "lex")


@lru_cache(maxsize=256)
def _union(a: Variables, b: Variables) -> Variables:
    return tuple(sorted({*a, *b}, key=sympy.default_sort_key))


class Polynomial:
    """Integer coefficients. Two with different variables combine in the union of them."""

    __slots__ = ("terms", "variables")

    def __init__(self, terms: fmpz_mpoly, variables: Variables) -> None:
        self.terms, self.variables = terms, variables

    @classmethod
    def constant(cls, value: int) -> Polynomial:
        return cls(_ring(0).constant(value), ())

    @classmethod
    def variable(cls, expression: sympy.Expr) -> Polynomial:
        return cls(_ring(1).gen(0), (expression,))

    def _over(self, variables: Variables) -> fmpz_mpoly:
        if self.variables == variables:
            return self.terms
        if not self.variables:
            return _ring(len(variables)).constant(self.terms.leading_coefficient())
        places: dict[int | str, int | str] = {
            i: variables.index(variable) for i, variable in enumerate(self.variables)
        }
        return self.terms.project_to_context(_ring(len(variables)), places)

    @staticmethod
    def aligned(polynomials: Sequence[Polynomial]) -> list[Polynomial]:
        """All over the same variables, so that no sum of them has to look for a union again."""
        distinct = {x.variables for x in polynomials}
        if len(distinct) <= 1:
            return list(polynomials)
        variables = tuple(sorted(set().union(*distinct), key=sympy.default_sort_key))
        each = watched(polynomials, "Aligning polynomials", SHRINK)
        return [Polynomial(x._over(variables), variables) for x in each]

    def _with(self, other: Any) -> tuple[fmpz_mpoly, Any, Variables]:
        if not isinstance(other, Polynomial):
            return self.terms, int(other), self.variables
        if self.variables == other.variables:
            return self.terms, other.terms, self.variables
        if not other.variables:
            return self.terms, other._over(self.variables), self.variables
        variables = (
            other.variables if not self.variables else _union(self.variables, other.variables)
        )
        return self._over(variables), other._over(variables), variables

    def __add__(self, other: Any) -> Polynomial:
        a, b, variables = self._with(other)
        return Polynomial(a + b, variables)

    def __sub__(self, other: Any) -> Polynomial:
        a, b, variables = self._with(other)
        return Polynomial(a - b, variables)

    def __mul__(self, other: Any) -> Polynomial:
        if other is ONE or (self is ONE and isinstance(other, Polynomial)):
            return self if other is ONE else other
        a, b, variables = self._with(other)
        if isinstance(other, Polynomial) and (pairs := len(a) * len(b)) > 1_000_000:
            box = _product_places(a, b)
            size = self._term_size() + other._term_size()
            seconds = costs.polynomial_product(pairs, box, size)
            memory = 4 * min(pairs, box) * size
            require("A product of polynomials", SHRINK, memory=memory, seconds=seconds)
        return Polynomial(a * b, variables)

    def __floordiv__(self, other: Polynomial) -> Polynomial:
        a, b, variables = self._with(other)
        return Polynomial(divide_exactly(a, b), variables)

    def __mod__(self, other: Polynomial) -> Polynomial:
        a, b, variables = self._with(other)
        return Polynomial(a % b, variables)

    def __neg__(self) -> Polynomial:
        return Polynomial(-self.terms, self.variables)

    def __pow__(self, exponent: int) -> Polynomial:
        if exponent > 1:
            size = self.power_size(exponent)
            seconds = costs.polynomial_power(size, len(self.terms))
            require("A power of a polynomial", SHRINK, memory=2 * size, seconds=seconds)
        return Polynomial(self.terms**exponent, self.variables)

    def __eq__(self, other: object) -> bool:
        a, b, _ = self._with(other)
        return bool(a == b)

    def __hash__(self) -> int:
        return hash(tuple(self.terms.coeffs()))

    def __bool__(self) -> bool:
        return not self.terms.is_zero()

    def gcd(self, other: Polynomial) -> Polynomial:
        a, b, variables = self._with(other)
        if min(len(a), len(b)) > 1 and max(a.total_degree(), b.total_degree()) > 1000:
            shared = [max(pair) for pair in zip(*dense_degrees(a, b), strict=True) if min(pair)]
            second, first = (saturated(n + 1) for n in sorted([0, 0, *shared])[-2:])
            seconds = costs.polynomial_gcd(first, second, self._term_size() - 16)
            require("Cancelling a fraction", SHRINK, memory=100 * first, seconds=seconds)
        return Polynomial(a.gcd(b), variables)

    def used_variables(self) -> list[sympy.Expr]:
        return [x for x, n in zip(self.variables, self.terms.degrees(), strict=True) if n > 0]

    def _term_size(self) -> float:
        middle = self.terms.coefficient(len(self.terms) // 2) if self else 0
        return 16 + 2 * len(self.variables) + middle.bit_length() / 8

    def size(self) -> float:
        """Bytes."""
        return 100 + len(self.terms) * self._term_size()

    def power_size(self, exponent: int) -> float:
        """A bound on `size()` of a power."""
        terms = math.prod(n * exponent + 1 for n in dense_degrees(self.terms)[0])
        if min(count := len(self.terms), exponent) < 1000:
            terms = min(terms, math.comb(max(count, 1) + exponent - 1, exponent))
        bits = math.log2(int(sum(map(abs, self.terms.coeffs()))) or 1) * saturated(exponent)
        return 100 + saturated(terms) * (16 + bits / 8)

    def sum_size(self, other: Polynomial, count: int, bits: float) -> float:
        """Bytes of a sum of `count` polynomials like these two, each times a number of `bits`."""
        a, b, _ = self._with(other)
        places = math.prod(n + 1 for n in dense_degrees(a + b)[0])
        terms = min(count * max(len(a), len(b)), max(places, count))
        return terms * (max(self._term_size(), other._term_size()) + bits / 8)

    def to_sympy(self) -> sympy.Expr:
        work, count = "Writing a polynomial in sympy", len(self.terms)
        require(work, SHRINK, memory=1000 * count)
        monomials = [
            _monomial(self.variables, x) for x in watched(self.terms.monoms(), work, SHRINK)
        ]
        coefficients = map(sympy.Integer, map(int, watched(self.terms.coeffs(), work, SHRINK)))
        terms = zip(coefficients, monomials, strict=True)
        if len(set(monomials)) < len(monomials) or not all(map(_stays_apart, monomials)):
            return sympy.Add(*(coefficient * monomial for coefficient, monomial in terms))
        # Nothing can combine. Asked to check, sympy would spend nine tenths of the time on
        # deducing the properties of each coefficient, so hand it the terms in its own order.
        products = [_product(*term) for term in terms]
        products.sort(key=_CANONICAL)
        products.sort(key=lambda term: not term.is_Number)
        return sympy.Add(*products, evaluate=False)


@lru_cache(maxsize=1 << 15)
def _monomial(variables: Variables, powers: tuple[int, ...]) -> sympy.Expr:
    factors = zip(variables, powers, strict=True)
    return sympy.Mul(*(build(sympy.Pow, x, sympy.Integer(int(n))) for x, n in factors if n))


def _stays_apart(monomial: sympy.Expr) -> bool:
    """Whether it is still a bare product. A power of sqrt(2) or of sqrt(x + 1) may not be."""
    first = sympy.Mul.make_args(monomial)[0]
    return monomial is sympy.S.One or not (monomial.is_Add or first.is_Number)


def _product(coefficient: sympy.Integer, monomial: sympy.Expr) -> sympy.Expr:
    factors = (x for x in (coefficient, *sympy.Mul.make_args(monomial)) if x is not sympy.S.One)
    return sympy.Mul(*factors, evaluate=False)


def _product_places(a: fmpz_mpoly, b: fmpz_mpoly) -> float:
    """The length of the dense form of a product."""
    return saturated(math.prod(i + j + 1 for i, j in zip(*dense_degrees(a, b), strict=True)))


ONE = Polynomial.constant(1)
