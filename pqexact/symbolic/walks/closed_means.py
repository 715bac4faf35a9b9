"""The means of functions of the state, as formulas in T.

The means of the step matrix's basis obey first-order recurrences, each fed by earlier ones. The
formulas start at the first stage past all their poles, and the stages before it are listed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import sympy

from pqexact.arithmetic.symbols.normal_form import vanishes
from pqexact.arithmetic.symbols.polynomials import SHRINK, Polynomial
from pqexact.arithmetic.symbols.rational_functions import RationalFunction
from pqexact.checks.stage_terms import T
from pqexact.errors import InputError, UndecidedError
from pqexact.limits.watch import watched
from pqexact.symbolic.walks.functions_of_time import (
    UNIT,
    ZERO,
    at,
    combination,
    factors,
    has_time,
    in_time,
    whole_roots,
)
from pqexact.symbolic.walks.recurrences import (
    ClosedForm,
    Recurrences,
    as_function,
    over_the_stages,
    require_solution,
    written,
)
from pqexact.symbolic.walks.special_values import GeneralCase
from pqexact.symbolic.walks.step_matrix import FINITE, Monomial, StepMatrix, Vector
from pqexact.symbolic.walks.steps import Point, Steps

_LATEST_START = 64


class _StartsLater(Exception):
    """Holds the first stage from which a formula may be right."""


def closed_mean(
    steps: Steps,
    functions: Sequence[sympy.Expr],
    start: Point,
    combine: Callable[..., RationalFunction],
) -> GeneralCase:
    """combine(the mean of each of the functions)."""
    matrix = StepMatrix(steps, functions, start, may_grow=True)
    last = min(_roots(x.denominator for row in matrix.rows.values() for x in row.values()))
    if last == 0:
        raise InputError(
            "The step that leaves T = 0 divides by zero. Give another start, or if the walk begins "
            "later, write T + 1 for T."
        )
    state = [matrix.convert(steps.first_value(x, start)) for x in matrix.variables]
    early, first = [{m: matrix.value(m, state) for m in matrix.rows}], 0
    while True:
        try:
            solved = Recurrences(first)
            forms = _solve(matrix, solved, early[first], last)
            break
        except _StartsLater as later:
            if (first := later.args[0]) > min(last, _LATEST_START):
                raise UndecidedError(f"No formula holds before T = {first}. {FINITE}.") from None
            for t in range(len(early) - 1, first):
                rows = {m: {n: at(x, t) for n, x in row.items()} for m, row in matrix.rows.items()}
                early.append({m: _dot(row, early[t]) for m, row in rows.items()})

    def combined(means: Vector) -> RationalFunction:
        return combine(*(_dot(vector, means) for vector in matrix.wanted))

    function = combined({m: as_function(form) for m, form in forms.items()})
    formula = written(function, solved.basics)
    values = (written(combined(means), []).subs(T, t) for t, means in enumerate(early[:first]))
    # Before its first stage, a rising factorial of a parameter has poles of its own.
    products = [y for basic in solved.basics for y in _in_time_and_parameters(basic.ratio)]
    listed = [
        (x, sympy.Eq(T, t))
        for t, x in enumerate(values)
        if products or not _is_right(formula, t, x)
    ]
    divisors = [function.denominator, *(in_time(y)[1].numerator for y in products)]
    divisors += _divisors_in_sums(matrix, solved)
    return GeneralCase(sympy.Piecewise(*listed, (formula, True)), divisors)


def _in_time_and_parameters(x: RationalFunction) -> Iterator[RationalFunction]:
    parts = (*factors(x.numerator), *factors(x.denominator))
    return (y for y in parts if has_time(y) and y.atoms() != [T] and max(in_time(y)) == 1)


def _divisors_in_sums(matrix: StepMatrix, solved: Recurrences) -> Iterator[Polynomial]:
    """A sum divides by them at every earlier stage. Those that a step divides by are left out."""
    entries = [x for row in matrix.rows.values() for x in row.values()]
    for basic in (basic for basic in solved.basics if basic.feed):
        for divisor in (basic.ratio.numerator, *(c.denominator for c in basic.feed.values())):
            for y in factors(divisor):
                if not has_time(y):
                    yield y.numerator
                elif not any(not x.denominator % y.numerator for x in entries):
                    yield Polynomial.variable(over_the_stages(y.to_sympy(), solved.first))


def _solve(
    matrix: StepMatrix, solved: Recurrences, values: Vector, last: float
) -> dict[Monomial, ClosedForm]:
    """From their `values` at the first stage, up to the `last` at which the walk exists."""
    forms: dict[Monomial, ClosedForm] = {}
    first = solved.first

    def avoid(polynomials: Iterable[Polynomial], end: float) -> None:
        if stages := [t for t in _roots(polynomials) if first <= t < end]:
            raise _StartsLater(max(stages) + 1)

    for m, row in watched(matrix.rows.items(), "Solving for every mean", SHRINK, total=0):
        a, b = row.get(m, ZERO), combination((x, forms[n]) for n, x in row.items() if n != m)
        y = solved.particular(a, b)
        avoid((c.denominator for c in y.values()), last + 1)
        miss = values[m] - sum((at(c, first) for basic, c in y.items() if not basic.feed), ZERO)
        if miss.numerator:
            if not a.numerator:
                raise _StartsLater(first + 1)
            basic, R = solved.homogeneous(a)
            avoid([R.denominator], last + 1)
            avoid([R.numerator], first + 1)
            y = combination([(UNIT, y), (miss / at(R, first), {basic: R})])
        for basic in y:
            avoid([basic.ratio.denominator, *(c.denominator for c in basic.feed.values())], last)
            avoid([basic.ratio.numerator] if basic.feed else [], last)  # a sum divides by it
        require_solution(y, a, b)
        forms[m] = y
    return forms


def _roots(polynomials: Iterable[Polynomial]) -> Iterator[float]:
    yield math.inf
    for polynomial in polynomials:
        yield from whole_roots(polynomial) if T in polynomial.used_variables() else ()


def _dot(vector: Vector, values: Vector) -> RationalFunction:
    return sum((c * values[m] for m, c in vector.items()), ZERO)


def _is_right(formula: sympy.Expr, t: int, value: sympy.Expr) -> bool:
    found = formula.subs(T, t)
    return not found.has(sympy.nan, sympy.zoo, sympy.Sum) and vanishes(found - value)
