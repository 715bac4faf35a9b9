"""The martingales of a walk that are polynomials in its state.

For f = sum of c[m](T) basis[m], the step matrix A turns E f(next) = f into the recurrences

    A[n, n] c[n](T + 1) = c[n](T) - sum over later m of A[m, n] c[m](T + 1).

So each m with A[m, m] != 0 leads one martingale, and the earlier coefficients follow from it.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations_with_replacement, count
from math import comb

import sympy

from pqexact.arithmetic.symbols.polynomials import SHRINK
from pqexact.checks.stage_terms import T
from pqexact.errors import UndecidedError, quote
from pqexact.limits.budget import require
from pqexact.limits.watch import watched
from pqexact.symbolic.walks.functions_of_time import ZERO, combination, variable, whole_roots
from pqexact.symbolic.walks.readable import simplified
from pqexact.symbolic.walks.recurrences import (
    ClosedForm,
    Recurrences,
    as_function,
    following,
    written,
)
from pqexact.symbolic.walks.special_values import refuse_hidden_zeros
from pqexact.symbolic.walks.step_matrix import Monomial, StepMatrix
from pqexact.symbolic.walks.steps import Steps, put
from pqexact.symbolic.walks.totals import Total, find_total


def martingale_basis(steps: Steps, degree: int) -> Iterator[sympy.Expr]:
    if total := find_total(steps):
        yield from (simplified(f, steps.variables, [T]) for f in _of_an_urn(steps, total, degree))
        return
    size = comb(degree + len(steps.variables), degree)
    require("This basis", "Ask for a lower degree", order=degree, memory=1000 * size**2)
    products = (combinations_with_replacement(steps.variables, n) for n in range(degree + 1))
    matrix = StepMatrix(steps, [sympy.Mul(*factors) for some in products for factors in some])
    of_the_state = (m for m in matrix.rows if min(m) >= 0 and not any(m[len(steps.variables) :]))
    leading = [m for m in of_the_state if any(m) and m in matrix.rows[m]]
    leading.sort(key=lambda m: (-sum(m), m), reverse=True)
    state = [*map(variable, matrix.variables)]
    for m in watched(leading, "Finding every martingale", SHRINK, total=0):
        attempts = (_led_by(m, matrix, Recurrences(first)) for first in count())
        solved, forms = next(found for found in attempts if _starts_well(found[0]))
        function = sum((as_function(c) * matrix.value(n, state) for n, c in forms.items()), ZERO)
        refuse_hidden_zeros(function.denominator)
        yield proved(steps, written(function, solved.basics, steps.variables))


def _of_an_urn(steps: Steps, total: Total, degree: int) -> list[sympy.Expr]:
    if total.gain.is_zero is False and not sympy.Tuple(*steps.expressions).has(T):
        # The total can stand for the stage, as long as nothing needs a whole number there.
        found = list(martingale_basis(total.reduced(steps, sympy.S.Zero), degree))
        if all(f.is_rational_function(T) and not f.has(sympy.Sum) for f in found):
            return [put(f, {T: total.expression / total.gain}) for f in found]
    first = sympy.Dummy()
    found = list(martingale_basis(total.reduced(steps, first), degree))
    return [put(f, {first: total.first}) for f in found]


def proved(steps: Steps, f: sympy.Expr) -> sympy.Expr:
    if not steps.keeps(f):
        raise UndecidedError(f"{quote(f)} seems to be a martingale, but the prover cannot show it.")
    return f


def _led_by(
    top: Monomial, matrix: StepMatrix, solved: Recurrences
) -> tuple[Recurrences, dict[Monomial, ClosedForm]]:
    forms = {top: dict([solved.homogeneous(1 / matrix.rows[top][top])])}
    later, order = {top: following(forms[top])}, list(matrix.rows)
    for n in watched(order[: order.index(top)][::-1], "Finding a martingale", SHRINK):
        fed = combination((matrix.rows[m][n], c) for m, c in later.items() if n in matrix.rows[m])
        if fed:
            a = matrix.rows[n].get(n)
            forms[n] = solved.particular(1 / a, combination([(-1 / a, fed)])) if a else fed
            later[n] = following(forms[n])
    return solved, forms


def _starts_well(solved: Recurrences) -> bool:
    """Whether no product or sum begins at a stage where it is zero or has no value."""
    ratios = [x for basic in solved.basics for x in (basic.ratio, 1 / basic.ratio)]
    feeds = [c for basic in solved.basics for c in basic.feed.values()]
    return not any(solved.first in whole_roots(x.denominator) for x in ratios + feeds)
