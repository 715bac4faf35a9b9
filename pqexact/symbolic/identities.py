"""Deciding an identity between two sympy expressions, with a certificate either way."""

from __future__ import annotations

from itertools import islice, product

import sympy

from pqexact.arithmetic.symbols import may_be
from pqexact.arithmetic.system import NumberSystem
from pqexact.checks.verdict import Verdict, judge
from pqexact.errors import InputError, quote
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import read_number


def read_expression(value: Number, name: str) -> sympy.Expr:
    number = read_number(value, name)
    if not isinstance(number, sympy.Expr) and not hasattr(number, "denominator"):
        raise InputError(f"{name}={quote(value)} is not exact. Give a sympy expression.")
    return sympy.sympify(number, strict=True)


def prove_identity(left: Number, right: Number) -> Verdict:
    """Decide left = right wherever both are defined, or raise `UndecidedError`.

    Each step of `prove_martingale` goes through this. A binomial is opened only where the symbols'
    assumptions put it inside Pascal's triangle.

    >>> from sympy import binomial, symbols
    >>> from pqexact.symbolic import prove_identity
    >>> i, j = symbols("i j", integer=True, positive=True)
    >>> prove_identity(binomial(i + j, i) * i, binomial(i + j - 1, j) * (i + j)).status
    'proved'
    >>> prove_identity(binomial(i + j, i), binomial(i + j - 1, j)).witness
    {i: 1, j: 1}
    """
    sides = read_expression(left, "left"), read_expression(right, "right")
    claim, difference = f"{quote(sides[0])} = {quote(sides[1])}", sides[0] - sides[1]
    if counterexample := _small_counterexample(difference):
        point, value = counterexample
        return Verdict("refuted", claim, witness=point, value=value)
    opened = _lower_factorials(difference.replace(sympy.binomial, _open_binomial))
    if opened.count_ops() < 200 and sympy.cancel(opened) == 0:  # past that, FLINT is far quicker
        return Verdict("proved", claim, bound=0, value=sympy.S.Zero)
    system = NumberSystem("symbolic", expressions=(opened,))
    return judge(claim, system, lambda arithmetic: [(None, arithmetic.convert(opened))])


def _small_counterexample(
    difference: sympy.Expr,
) -> tuple[dict[sympy.Symbol, int], sympy.Rational] | None:
    if difference.has(sympy.Derivative, sympy.Integral, sympy.Sum, sympy.Product):
        return None  # their variables cannot be replaced by numbers
    symbols = sorted(difference.free_symbols, key=sympy.default_sort_key)
    allowed = [[n for n in range(4) if may_be(x, sympy.Integer(n))] for x in symbols]
    for values in islice(product(*allowed), 16):
        point = dict(zip(symbols, values, strict=True))
        # Not subs, which goes symbol by symbol, and so can lose a 0/0.
        value = difference.xreplace({x: sympy.Integer(n) for x, n in point.items()})
        if value.is_Rational and value != 0:
            return point, value
    return None


def _is_natural(n: sympy.Expr) -> bool:
    # sympy does not see that i + j - 1 >= 0 for positive integers, until they are counted from 0.
    counts = [x for x in n.free_symbols if x.is_integer and x.is_positive]
    n = n.xreplace({x: sympy.Dummy(integer=True, nonnegative=True) + 1 for x in counts})
    return bool(n.is_integer and n.is_nonnegative)


def _open_binomial(n: sympy.Expr, k: sympy.Expr) -> sympy.Expr:
    if _is_natural(k) and _is_natural(n - k):
        return sympy.factorial(n) / (sympy.factorial(k) * sympy.factorial(n - k))
    return sympy.binomial(n, k)


def _lower_factorials(expression: sympy.Expr) -> sympy.Expr:
    """Write (x + c)! as x! (x + 1) ... (x + c), from the lowest natural x that occurs."""
    arguments = [f.args[0] for f in expression.atoms(sympy.factorial) if _is_natural(f.args[0])]
    replacements = {}
    for n in arguments:
        gaps = [gap for other in arguments if (gap := n - other).is_Integer and gap < 100]
        base = n - max(gaps)
        rising = sympy.Mul(*(base + c for c in range(1, max(gaps) + 1)))
        replacements[sympy.factorial(n)] = sympy.factorial(base) * rising
    return expression.xreplace(replacements)
