"""Proving that an expression is zero wherever it exists.

A numerator that is the zero polynomial is zero whatever its atoms stand for. Where atoms are
related, they are rewritten in fewer, each time by a law that holds wherever the atom exists.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import sympy
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from pqexact.arithmetic.symbols.conversion import (
    Power,
    split_exponent,
    split_exponential,
    to_function,
)
from pqexact.arithmetic.symbols.polynomials import Polynomial
from pqexact.arithmetic.symbols.rational_functions import RationalFunction
from pqexact.numbers.expressions import build, is_operation, nodes, substitute

_PASSES = 4
_ZERO_AT_I = Polynomial.variable(sympy.I) ** 2 + 1
_MOST_FACTORS = 100  # that a factorial or a binomial is opened into
_FACTORABLE = 60  # terms, and degree, up to which a polynomial under a root or a log is factored


def vanishes(expression: sympy.Expr) -> bool:
    """True if `expression` is zero wherever it exists. False says nothing."""
    numerator = to_function(expression).numerator
    if not numerator or _is_plain(numerator):
        return not numerator
    for _ in range(_PASSES):
        numerator = _normalized(expression).numerator
        if not numerator or _is_plain(numerator):
            break
        # On the way back sympy multiplies roots out: sqrt(x)**2 becomes x.
        expression, before = numerator.to_sympy(), expression
        if expression == before:
            break
    return not numerator


def _normalized(expression: sympy.Expr) -> RationalFunction:
    x = to_function(_lower_factorials(_rewritten(expression)), _split_power)
    if sympy.I in x.numerator.variables:
        return RationalFunction(x.numerator % _ZERO_AT_I, x.denominator)
    return x


def _rewritten(node: sympy.Expr) -> sympy.Expr:
    if node.is_Add or node.is_Mul:
        return node.func(*map(_rewritten, node.args))
    if node.is_Pow and node.exp.is_Integer:
        return build(sympy.Pow, _rewritten(node.base), node.exp)
    return _rewritten_atom(node)


@lru_cache(maxsize=4096)
def _rewritten_atom(atom: sympy.Expr) -> sympy.Expr:
    """The atom with its arguments in one form, so that w[i*(i + 1)] meets w[i**2 + i]."""
    if isinstance(atom, sympy.Indexed):
        return atom.base[tuple(map(_argument, atom.indices))]
    if not is_operation(atom):
        return atom
    first, *others = map(_argument, atom.args)
    if atom.is_Pow or isinstance(atom, (sympy.log, sympy.Abs)):
        first = _factored(first)
    if isinstance(atom, sympy.log) and not others:
        factors = _positive_factors(first)
        return sympy.Add(*(power * sympy.log(factor) for factor, power in factors))
    if isinstance(atom, sympy.binomial):
        return _open_binomial(first, *others)
    if isinstance(atom, (HyperbolicFunction, TrigonometricFunction)):
        x = sympy.Dummy()
        return substitute(atom.func(x).rewrite(sympy.exp), {x: first})
    try:
        return build(atom.func, first, *others)
    except ValueError:  # Max, for one, refuses the complex form of a sine
        return atom


def _argument(expression: sympy.Expr) -> sympy.Expr:
    for _ in range(_PASSES):
        expression, before = _normalized(expression).to_sympy(), expression
        if expression == before:
            break
    return expression


def _factored(expression: sympy.Expr) -> sympy.Expr:
    function = to_function(expression)
    for part in (function.numerator, function.denominator):
        if not _is_plain(part) or max(len(part.terms), part.terms.total_degree()) > _FACTORABLE:
            return expression
    return sympy.factor(expression)


def _positive_factors(product: sympy.Expr) -> Iterator[tuple[sympy.Expr, sympy.Expr]]:
    """Pairs (b, e) with product = prod(b**e), of which at most one b may not be positive.

    Only then do a logarithm and a power split over them: sqrt(x y) is not sqrt(x) sqrt(y).
    """
    rest = sympy.S.One
    for factor in sympy.Mul.make_args(product):
        if factor.is_Rational and factor < 0:
            rest, factor = -rest, -factor
        base, power = factor.as_base_exp()
        if not (base.is_positive and power.is_real):
            rest *= factor
        elif base.is_Rational and (base.p * base.q).bit_length() < 256:
            primes = sympy.factorrat(base, limit=1000)
            yield from ((sympy.Integer(prime), count * power) for prime, count in primes.items())
        else:
            yield base, power
    if rest != 1:
        yield rest, sympy.S.One


def _split_power(node: sympy.Expr) -> list[Power] | None:
    """The factors of any power: 6**(x + 1/2) has 2**x, 3**x, sqrt(2) and sqrt(3)."""
    if not node.is_Pow or node.exp.is_Integer:
        return split_exponential(node)
    powers = []
    for base, power in _positive_factors(node.base):
        # b**(x + y) = b**x b**y can fail at b = 0. If b is a polynomial, its zeros are limits of
        # points where that holds, and b**x is continuous in b wherever it exists.
        if not (node.exp.is_Rational or base.is_zero is False or _is_plain_and_not_zero(base)):
            return None
        for part in split_exponent(base, power * node.exp):
            if part.exponent == 1 and part.base is not sympy.E:
                whole, fraction = divmod(part.multiple.p, part.multiple.q)
                powers.append(part._replace(multiple=sympy.Integer(whole)))
                part = part._replace(multiple=sympy.Rational(fraction, part.multiple.q))
            powers.append(part)
    return [power for power in powers if power.multiple]


def _is_plain_and_not_zero(base: sympy.Expr) -> bool:
    numerator = to_function(base).numerator
    return bool(numerator) and _is_plain(numerator)


def _is_plain(polynomial: Polynomial) -> bool:
    return all(isinstance(x, sympy.Symbol) for x in polynomial.used_variables())


def _is_natural(n: sympy.Expr) -> bool:
    # sympy does not see that i + j - 1 >= 0 for positive integers, until they are counted from 0.
    counts = [x for x in n.free_symbols if x.is_integer and x.is_positive]
    n = substitute(n, {x: sympy.Dummy(integer=True, nonnegative=True) + 1 for x in counts})
    return bool(n.is_integer and n.is_nonnegative)


def _open_binomial(n: sympy.Expr, k: sympy.Expr) -> sympy.Expr:
    if k.is_Integer and 0 <= k < _MOST_FACTORS:
        return sympy.Mul(*((n - i) / (i + 1) for i in range(k)))
    if _is_natural(k) and _is_natural(n - k):
        top, left, right = (build(sympy.factorial, x) for x in (n, k, _argument(n - k)))
        return top / (left * right)
    return build(sympy.binomial, n, k)


def _lower_factorials(expression: sympy.Expr) -> sympy.Expr:
    """Write (x + c)! as x! (x + 1) ... (x + c), from the lowest x that occurs. Likewise gamma."""
    parts, lowered = list(nodes(expression)), {}
    for head, offset in ((sympy.factorial, 0), (sympy.gamma, 1)):
        arguments = {node.args[0]: node for node in parts if isinstance(node, head)}
        for n, node in arguments.items():
            gaps = (n - other for other in arguments)
            gap = max(gap for gap in gaps if gap.is_Integer and gap < _MOST_FACTORS)
            rising = sympy.Mul(*(n - offset - c for c in range(gap)))
            lowered[node] = build(head, n - gap) * rising
    return substitute(expression, lowered)
