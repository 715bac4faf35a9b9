"""Deciding an identity between two sympy expressions, with a certificate either way."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import sympy

from pqexact.arithmetic.symbols.conversion import exists_nowhere, to_function
from pqexact.arithmetic.symbols.domain import (
    QUICK,
    THOROUGH,
    Domain,
    describe,
    refuse_matrix_elements,
    undecided,
)
from pqexact.arithmetic.symbols.normal_form import vanishes
from pqexact.arithmetic.symbols.points import Point, is_symbol, small_points
from pqexact.checks.verdict import Verdict
from pqexact.errors import InputError, LimitError, UndecidedError, quote
from pqexact.numbers import dyadic
from pqexact.numbers.expressions import nodes, substitute
from pqexact.numbers.kinds import Given
from pqexact.numbers.parameters import read_number
from pqexact.numbers.reading import is_floating
from pqexact.numbers.rounding import DOUBLE, examine
from pqexact.symbolic.floats import Floats

Residual = Callable[..., sympy.Expr]  # from exact inputs, what is claimed to be zero


def prove_identity(left: Given, right: Given) -> Verdict:
    """Decide left = right wherever both exist, or raise `UndecidedError`.

    The `witness` of a refutation meets every assumption, and both sides are real there. With a
    float in it, an identity is at best "numerical".

    >>> from sympy import binomial, symbols
    >>> from pqexact.symbolic import prove_identity
    >>> i, j = symbols("i j", integer=True, positive=True)
    >>> prove_identity(binomial(i + j, i) * i, binomial(i + j - 1, j) * (i + j)).status
    'proved'
    >>> prove_identity(binomial(i + j, i), binomial(i + j - 1, j)).witness
    {i: 1, j: 1}
    """
    sides = read_expression(left, "left"), read_expression(right, "right")
    claim = " = ".join(describe(side, 60) for side in sides)
    return decide(claim, lambda a, b: a - b, sides)


def read_expression(value: Given, name: str) -> sympy.Expr:
    """As sympy holds it, with a rounded number kept as a `Float`."""
    number = read_number(value, name)
    if not isinstance(number, sympy.Expr) and not hasattr(number, "denominator"):
        raise InputError(f"{name}={quote(value)} is not exact. Give a sympy expression.")
    expression = sympy.sympify(value if is_floating(value) else number, strict=True)
    if examine(value) and not is_floating(value):  # as a long Decimal is
        expression = sympy.Float(expression, precision=DOUBLE)
    refuse_matrix_elements(expression)
    return expression


def decide(
    claim: str,
    residual: Residual,
    inputs: Sequence[sympy.Expr],
    positive: Sequence[sympy.Expr] = (),
) -> Verdict:
    """The verdict on the claim that residual(*inputs) is zero wherever the inputs exist.

    At a witness, each of `positive` is above zero.
    """
    if floats := Floats(inputs):
        return _decide_rounded(claim, residual, floats, positive)
    difference, domain = residual(*inputs), Domain(positive, inputs)
    symbols = {x for given in (*inputs, *positive) for x in given.free_symbols if is_symbol(x)}
    plainest = small_points(sorted(symbols, key=sympy.default_sort_key))
    point = domain.witness(difference, QUICK, plainest)
    if point is None:
        _refuse_zero_denominators(inputs)
        if vanishes(difference):
            return Verdict("proved", claim, bound=0, value=sympy.S.Zero)
    point = (
        point
        or domain.witness(difference, THOROUGH)
        or domain.witness(to_function(difference).to_sympy(), THOROUGH)  # less is left to cancel
    )
    if point is None:
        raise undecided(difference)
    return refuted_at(point, claim, difference)


def refuted_at(point: Point, claim: str, difference: sympy.Expr) -> Verdict:
    return Verdict("refuted", claim, witness=_sorted(point), value=_value_at(point, difference))


def _refuse_zero_denominators(inputs: Sequence[sympy.Expr]) -> None:
    """An identity that exists nowhere would hold for want of cases."""
    if Domain(existing=inputs).witness(sympy.S.One, QUICK) is None:
        for node in (node for given in inputs for node in nodes(given)):
            if node.is_Pow and node.exp.is_negative and vanishes(node.base):
                raise exists_nowhere(node.base)


def _sorted(point: Point) -> dict[sympy.Expr, sympy.Expr]:
    return {x: point.values[x] for x in sorted(point.values, key=sympy.default_sort_key)}


def _value_at(point: Point, difference: sympy.Expr) -> sympy.Expr:
    """The exact value, or the expression itself if the value is too long to write."""
    pieces = {x: point.pieces[x] for x in nodes(difference) if x in point.pieces}
    try:
        return substitute(difference.xreplace(pieces), point.values, digits=10_000)
    except LimitError:
        return difference


def _decide_rounded(
    claim: str, residual: Residual, floats: Floats, positive: Sequence[sympy.Expr]
) -> Verdict:
    printed = floats.as_printed()
    difference, rounding = residual(*printed), "sympy.Float"
    # The readings come first: at a jump, as of floor, a last bit makes a difference of any size.
    for exact, moved in floats.readings():
        _refuse_zero_denominators(exact)
        if vanishes(residual(*exact)):
            found = {"value": sympy.S.Zero, "bound": moved, "tolerance": floats.tolerance}
            return Verdict("numerical", claim, **found, rounding=rounding)
    for point in Domain(positive, printed).witnesses(difference, QUICK):
        value, tolerance = point(difference), floats.tolerance_at(point)
        if value.abs_lower() > tolerance:
            value, tolerance = dyadic.to_mpf(value.mid()), dyadic.to_mpf(tolerance)
            found = {"witness": _sorted(point), "value": value, "bound": abs(value)}
            return Verdict("refuted", claim, **found, tolerance=tolerance, rounding=rounding)
    raise UndecidedError(
        f"Cannot decide whether {claim}: its floats are rounded, and no difference beyond their "
        "rounding was found. Write them exactly, as in Rational(1, 3) or sqrt(2)."
    )
