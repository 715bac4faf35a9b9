"""Walking and building sympy expressions, within the limits.

sympy evaluates as it builds, so exp(10**12 * log(2)) becomes an integer of 10**12 bits, and GMP
aborts. `build` and `substitute` estimate that cost first.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import product

import sympy
from sympy.functions.combinatorial.factorials import CombinatorialFunction

from pqexact.errors import InputError, LimitError, quote
from pqexact.limits.budget import require
from pqexact.numbers import dyadic
from pqexact.numbers.context import Working
from pqexact.numbers.elementary import enclose

_MOST_SUMMANDS = 1000
_COUNTING = (CombinatorialFunction, sympy.gamma)


def nodes(expression: sympy.Basic) -> Iterator[sympy.Basic]:
    """Each distinct part once, however often it is shared."""
    seen, pending = {expression}, [expression]
    while pending:
        yield (node := pending.pop())
        fresh = [part for part in dict.fromkeys(node.args) if part not in seen]
        seen.update(fresh)
        pending += fresh


def summands(expression: sympy.Expr) -> list[sympy.Expr]:
    """The terms of a sum, with its products multiplied out unless they would make too many."""
    if expression.is_Add:
        return [term for part in expression.args for term in summands(part)]
    if expression.is_Mul:
        factors = list(map(summands, expression.args))
        if 1 < math.prod(map(len, factors)) <= _MOST_SUMMANDS:
            return [sympy.Mul(*choice) for choice in product(*factors)]
    return [expression]


def is_operation(node: sympy.Basic) -> bool:
    """Whether its value depends on the values of its arguments alone. A Derivative's does not."""
    kinds = sympy.Add, sympy.Mul, sympy.Pow, sympy.Function, sympy.Max, sympy.Min
    return isinstance(node, kinds) and all(isinstance(part, sympy.Expr) for part in node.args)


def substitute(
    expression: sympy.Expr, values: Mapping[sympy.Expr, sympy.Expr], digits: float = math.inf
) -> sympy.Expr:
    """Put all the `values` in at once. Parts that are no operations stay as they are."""
    if expression in values:
        return values[expression]
    if not values or not is_operation(expression):
        return expression
    arguments = tuple(substitute(argument, values, digits) for argument in expression.args)
    if arguments == expression.args:
        return expression
    return build(expression.func, *arguments, digits=digits)


def build(head: type, *arguments: sympy.Expr, digits: float = math.inf) -> sympy.Expr:
    """head(*arguments), or `LimitError` if that needs more `digits` than these, or the limit."""
    if head not in (sympy.Add, sympy.Mul):
        _require_bits(head.__name__, bits := _bits_to_build(head, arguments))
        if bits * math.log10(2) > digits:
            raise LimitError(f"Evaluating {head.__name__} needs more than {digits} digits.")
    return head(*arguments)


def afford_evaluation(parts: Iterable[sympy.Basic], name: str) -> None:
    """Refuse a constant like exp(exp(10**12)), which sympy would evaluate to learn its sign."""
    for node in parts:
        if node.is_Function or (node.is_Pow and not node.exp.is_Rational):
            _require_bits(name, max(map(_magnitude, node.args[node.is_Pow :]), default=0))


def _require_bits(name: str, bits: float) -> None:
    require(f"Evaluating {name}", "Give smaller numbers and exponents", digits=bits * math.log10(2))


def _bits_to_build(head: type, arguments: tuple[sympy.Expr, ...]) -> float:
    if head is sympy.Pow:
        base, exponent = arguments
        return _bits_of_power(base, exponent) if exponent.is_Rational else _magnitude(exponent)
    if head is sympy.exp:  # exp(c log(b)) becomes b**c
        terms = [term for term in sympy.Add.make_args(arguments[0]) if term.has(sympy.log)]
        powers = [(log.args[0], term / log) for term in terms for log in term.atoms(sympy.log)]
        return _magnitude(arguments[0]) + sum(_bits_of_power(*power) for power in powers)
    bits = max(map(_magnitude, arguments), default=0)
    return bits * 2.0 ** min(bits, 300) if issubclass(head, _COUNTING) else bits


def _bits_of_power(base: sympy.Expr, exponent: sympy.Expr) -> float:
    """Of the rational factors, which sympy raises to the power at once."""
    factors = [factor.as_base_exp()[0] for factor in sympy.Mul.make_args(base)]
    bits = sum(math.log2(abs(x.p) * x.q or 1) for x in factors if x.is_Rational)
    return bits * 2.0 ** min(_magnitude(exponent), 300) if exponent.is_number else 0


def _magnitude(argument: sympy.Basic) -> int:
    """Bits before the point, of the largest constant term. It is 0 where that cannot be told."""
    bits = 0
    for term in sympy.Add.make_args(argument) if isinstance(argument, sympy.Expr) else ():
        if term.is_number:
            with Working(64):
                try:
                    ball = enclose(term, {})
                except InputError:
                    continue
                bits = max(bits, min(dyadic.magnitude(ball) or 0, 10**100) * ball.is_finite())
    return bits


def refuse_non_numbers(parts: Iterable[sympy.Basic], name: str) -> None:
    """Refuse a part that stands for no one number, so that even x - x need not be zero."""
    for node in parts:
        if isinstance(node, sympy.Order):
            remedy = "Drop it with .removeO()"
        elif isinstance(node, sympy.AccumBounds):
            remedy = "Put a Symbol in its place"
        else:
            continue
        raise InputError(f"{name} holds {quote(node)}, which is not one number. {remedy}.")
