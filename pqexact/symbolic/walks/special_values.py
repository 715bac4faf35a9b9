"""The values of the parameters at which a formula fails, as cases of their own.

At any one stage, the true value and the formula are the same rational function of the parameters.
So the formula can fail only where one of its denominators is zero.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import sympy
from sympy.logic.boolalg import Boolean

from pqexact.arithmetic.symbols.conversion import to_function
from pqexact.arithmetic.symbols.normal_form import vanishes
from pqexact.arithmetic.symbols.points import is_symbol
from pqexact.arithmetic.symbols.polynomials import Polynomial
from pqexact.checks.stage_terms import T
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.symbolic.walks.functions_of_time import denominators, factors
from pqexact.symbolic.walks.steps import Point, Steps, as_real, put


class GeneralCase(NamedTuple):
    expression: sympy.Expr
    divisors: Sequence[Polynomial] = ()  # it is right where none is zero


Case = tuple[sympy.Expr, Boolean]


def by_cases(
    solve: Callable[..., GeneralCase], steps: Steps, inputs: Point, start: Point
) -> list[Case]:
    """solve(steps, *inputs, *start), after its special cases. The first case that applies holds."""
    # In the start, a symbol of the state is a parameter, and its values must not reach the steps.
    aliases = {x: sympy.Dummy(x.name, **x.assumptions0) for x in steps.variables}
    cases = _cases(solve, steps, [*inputs, *(put(x, aliases) for x in start)], [])
    names = {alias: x for x, alias in aliases.items()}
    return [(x.xreplace(names), condition.xreplace(names)) for x, condition in cases]


def piecewise(cases: list[Case]) -> sympy.Expr:
    """Without the cases that the next one covers. sympy would merge them into long conditions."""
    kept: list[Case] = []
    for x, condition in (case for case in cases[::-1] if case[1] != sympy.false):
        parts = {sympy.true, *sympy.And.make_args(condition)}
        if condition == sympy.true:
            kept = [(x, condition)]
        elif not (kept and kept[0][0] == x and parts >= sympy.And.make_args(kept[0][1])):
            kept.insert(0, (x, condition))
    return kept[0][0] if kept[0][1] == sympy.true else sympy.Piecewise(*kept, evaluate=False)


def _cases(
    solve: Callable[..., GeneralCase],
    steps: Steps,
    inputs: list[sympy.Expr],
    settled: list[sympy.Expr],
) -> list[Case]:
    """Earlier cases have dealt with the zeros of the `settled` expressions."""
    formula, cases, conditions = solve(steps, *inputs), list[Case](), []
    own = [y for x in steps.expressions for y in denominators(x) if not y.has(T)]
    own += [y for x in inputs if not x.is_infinite for y in denominators(x)]
    for divisor in dict.fromkeys(_possible_zeros(formula.divisors, own + settled)):
        if (root := root_of(divisor)) is None:
            conditions.append(sympy.Ne(divisor, 0))
            continue
        special, done = ([put(x, dict([root])) for x in some] for some in (inputs, settled))
        if sympy.Eq(*root) == sympy.false or sympy.Tuple(*special).has(sympy.zoo, sympy.nan):
            continue
        try:
            found = _cases(solve, steps.subs(dict([root])), special, done)
        except InputError:  # no walk has that value
            continue
        except UndecidedError:
            found = []
        cases += [(x, sympy.Eq(*root) & condition) for x, condition in found]
        if found and found[-1][1] == sympy.true:
            settled = [*settled, divisor]
        else:
            conditions.append(sympy.Ne(*root))
    general = formula.expression
    pieces = general.args if general.is_Piecewise else [(general, sympy.true)]
    return cases + [(x, sympy.And(condition, *conditions)) for x, condition in pieces]


def _possible_zeros(
    divisors: Sequence[Polynomial], not_zero: Sequence[sympy.Expr]
) -> Iterator[sympy.Expr]:
    """Their factors that can vanish."""
    refuse_hidden_zeros(*divisors)
    known = {y.to_sympy() for x in not_zero for y in factors(to_function(x).numerator)}
    found = {x.to_sympy(): x.atoms() for divisor in divisors for x in factors(divisor)}
    for factor, (atom, *others) in found.items():
        if factor.free_symbols <= {T} or {factor, -factor} & known:
            continue
        if (inner := _inside(factor)) is not None:
            yield from _possible_zeros([to_function(inner).numerator], not_zero)
            continue
        may_vanish = others or not atom.is_Symbol or sympy.Poly(factor, atom).count_roots()
        if may_vanish and as_real(factor).is_zero is not False:
            yield factor


def _inside(factor: sympy.Expr) -> sympy.Expr | None:
    """Something plainer that has all its zeros, as h has those of exp(h) - 1."""
    if factor.is_Pow or isinstance(factor, (sympy.sinh, sympy.tanh)):
        return factor.args[0]
    if isinstance(factor + 1, sympy.exp):
        return (factor + 1).exp
    return sympy.S.One if sympy.tanh in (type(factor + 1), type(factor - 1)) else None


def root_of(divisor: sympy.Expr, among: Point = ()) -> tuple[sympy.Expr, sympy.Expr] | None:
    """A symbol, and the one value of it at which the divisor is zero. No parameter depends on T."""
    for symbol in among or ([] if divisor.has(T) else sorted(divisor.free_symbols, key=str)):
        if is_symbol(symbol) and (slope := divisor.diff(symbol)).is_Rational and slope:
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
