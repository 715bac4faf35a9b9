"""The values of the parameters at which a formula fails, as cases of their own.

At any one stage, the true value and the formula are the same rational function of the parameters.
So the formula can fail only where one of its denominators is zero.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import sympy

from pqexact.arithmetic.symbols.conversion import to_function
from pqexact.arithmetic.symbols.normal_form import vanishes
from pqexact.arithmetic.symbols.polynomials import Polynomial
from pqexact.checks.stage_terms import T
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.symbolic.walks.functions_of_time import factors, has_time, lag
from pqexact.symbolic.walks.steps import Steps, put


class GeneralCase(NamedTuple):
    expression: sympy.Expr
    divisors: Sequence[Polynomial] = ()  # it is right where none is zero


def by_cases(solve: Callable[..., GeneralCase], steps: Steps, *inputs: sympy.Expr) -> sympy.Expr:
    """solve(steps, *inputs), in a `Piecewise` with its special cases if it has any."""
    formula, cases, conditions = solve(steps, *inputs), [], []
    for divisor in _possible_zeros(formula.divisors, [*steps.expressions, *inputs]):
        if (root := _root(divisor)) is None:
            conditions.append(sympy.Ne(divisor, 0))
            continue
        try:
            special = steps.subs(dict([root])), *(put(x, dict([root])) for x in inputs)
            if sympy.Eq(*root) != sympy.false and not sympy.Tuple(*special[1:]).has(sympy.zoo):
                cases.append((by_cases(solve, *special), sympy.Eq(*root)))
        except InputError:  # no walk has that value
            continue
        except UndecidedError:
            conditions.append(sympy.Ne(*root))
    if not cases and not conditions:
        return formula.expression
    return sympy.Piecewise(*cases, (formula.expression, sympy.And(*conditions)))


def _possible_zeros(
    divisors: Sequence[Polynomial], given: Sequence[sympy.Expr]
) -> Iterator[sympy.Expr]:
    """The factors that can vanish, but not those that the `given` expressions divide by too."""
    finite = (x for x in given if not x.is_infinite)
    own = [factor for x in finite for factor in factors(to_function(x).denominator)]
    refuse_hidden_zeros(*divisors)
    found = {x.to_sympy(): x for divisor in divisors for x in factors(divisor)}
    for expression, x in found.items():
        real = {s: sympy.Dummy(real=True) for s in expression.free_symbols if s.is_real is None}
        if expression.free_symbols <= {T} or expression.xreplace(real).is_zero is False:
            continue
        if has_time(x) and any(lag(x, y) is not None for y in filter(has_time, own)):
            continue
        if len(atoms := x.atoms()) > 1 or not atoms[0].is_Symbol or _has_real_root(expression):
            yield expression


def _has_real_root(polynomial: sympy.Expr) -> bool:
    return bool(sympy.Poly(polynomial).count_roots())


def _root(divisor: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """A parameter, and the one value of it at which the divisor is zero."""
    for symbol in () if divisor.has(T) else sorted(divisor.free_symbols, key=str):
        if (slope := divisor.diff(symbol)).is_Rational:
            return symbol, sympy.expand(symbol - divisor / slope)
    return None


def refuse_hidden_zeros(*divisors: Polynomial) -> None:
    """Functions like sqrt(2) and cosh(h) count as unrelated symbols, so one may divide by zero."""
    for divisor in divisors:
        if not all(x.is_Symbol for x in divisor.used_variables()):
            for x in factors(divisor):
                if vanishes(x.to_sympy()):
                    raise UndecidedError(
                        f"The formula divides by {quote(x.to_sympy())}, which is zero. Simplify "
                        "the probabilities, or write them in plain symbols."
                    )
