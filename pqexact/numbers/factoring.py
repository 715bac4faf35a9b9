"""A sympy expression in factors, for reading. FLINT finds them, far sooner than sympy does."""

from __future__ import annotations

from collections import Counter
from itertools import islice
from math import prod

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

_NODES, _DEGREE = 3000, 200  # past these, the factors would not be short either


def factored(expression: sympy.Expr) -> sympy.Expr:
    """The same value in factors, unless that is over twice as long, as for q**32 - 1.

    >>> p = sympy.Symbol("p")
    >>> factored(3 * p - 6 * p**2 + 3 * p**3)
    3*p*(1 - p)**2
    """
    if expression.is_Atom or (size := _size(expression)) > _NODES:
        return expression
    parts = []
    for factor in sympy.Mul.make_args(expression):
        base, power = factor.as_base_exp()
        is_sum = base.is_Add and power.is_Integer and abs(power) <= _DEGREE
        parts += [x**power for x in _factors(base)] if is_sum else [factor]
    product = sympy.Mul(*(x for x in parts if not x.is_Rational))
    number = sympy.Mul(*(x for x in parts if x.is_Rational))
    if product.is_Add and abs(number) != 1:  # sympy would multiply it out again
        product = sympy.Mul(number, product, evaluate=False)
    else:
        product = number * product
    return product if _size(product) <= 2 * size else expression


def _size(expression: sympy.Expr) -> int:
    return sum(1 for _ in islice(sympy.preorder_traversal(expression), 2 * _NODES + 1))


def _factors(polynomial: sympy.Expr) -> list[sympy.Expr]:
    """Of a sum, as a polynomial in whatever its terms are powers of."""
    terms = [term.as_coeff_Mul(rational=True) for term in polynomial.args]
    monomials = [_powers(monomial) for _, monomial in terms]
    variables = sorted({x for powers in monomials for x in powers}, key=sympy.default_sort_key)
    if not variables or any(powers.total() > _DEGREE for powers in monomials):
        return [polynomial]
    ring = fmpq_mpoly_ctx.get(("x", len(variables)), "lex")
    whole = ring.constant(0)
    for (number, _), powers in zip(terms, monomials, strict=True):
        whole += ring.term(fmpq(number.p, number.q), tuple(powers[x] for x in variables))
    content, factors = whole.factor()
    signs = [_usual_sign(factor) for factor, _ in factors]
    content *= prod(sign**count for sign, (_, count) in zip(signs, factors, strict=True))
    for i, (factor, count) in enumerate(factors):
        if content < 0 and count % 2 and not _balance(factor):  # a - b takes the minus in
            content, signs[i] = -content, -signs[i]
    found = [_rational(content)]
    for sign, (factor, count) in zip(signs, factors, strict=True):
        summands = (
            sign * _rational(c) * sympy.Mul(*map(sympy.Pow, variables, map(int, exponents)))
            for exponents, c in factor.to_dict().items()
        )
        found.append(sympy.Add(*summands) ** count)
    return found


def _balance(factor: fmpq_mpoly) -> int:
    return sum(1 if c > 0 else -1 for c in factor.coeffs())


def _usual_sign(factor: fmpq_mpoly) -> int:
    """Most terms should be positive, and 1 - p reads better than p - 1."""
    constant = factor[(0,) * factor.context().nvars()]
    return -1 if (_balance(factor) or constant) < 0 else 1


def _powers(monomial: sympy.Expr) -> Counter[sympy.Expr]:
    """exp(3*h/2) counts as the cube of exp(h/2)."""
    powers: Counter[sympy.Expr] = Counter()
    for factor in sympy.Mul.make_args(monomial) if monomial != 1 else ():
        base, exponent = factor.as_base_exp()
        count = max(int(exponent.as_coeff_Mul(rational=True)[0].p), 1)
        powers[factor if count == 1 else base ** (exponent / count)] += count
    return powers


def _rational(number: fmpq) -> sympy.Rational:
    return sympy.Rational(int(number.p), int(number.q))
