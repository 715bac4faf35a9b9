"""Closed forms for y(T + 1) = a(T) y(T) + b(T), where b is such a closed form already.

A closed form is a sum of rational functions times *basic* sequences. Each of those obeys
S(T + 1) = ratio * S(T) + feed, where the feed is a closed form in earlier ones. With no feed it is
a power times rising factorials. With one it is a sum, which is made only where Gosper's algorithm
finds no rational answer. So putting a solution back into its recurrence is an identity between
rational functions.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import sympy

from pqexact.arithmetic.symbols.conversion import to_function
from pqexact.arithmetic.symbols.rational_functions import RationalFunction
from pqexact.checks.stage_terms import T
from pqexact.errors import UndecidedError, quote
from pqexact.numbers.factoring import factored
from pqexact.symbolic.walks.functions_of_time import (
    TIME,
    UNIT,
    ZERO,
    combination,
    factors,
    has_time,
    in_time,
    offset,
    shifted,
    variable,
)
from pqexact.symbolic.walks.gosper import rational_solution, telescoping_part

ClosedForm: TypeAlias = dict["Basic", RationalFunction]


@dataclass(eq=False)
class Basic:
    """At the stage `first` it is 1, or 0 if it has a feed."""

    ratio: RationalFunction
    feed: ClosedForm
    first: int
    unfed: Basic | None = None  # the one with the same ratio and no feed
    symbol: sympy.Dummy = field(default_factory=sympy.Dummy)  # stands for it until the end

    @cached_property
    def expression(self) -> sympy.Expr:
        if self.unfed:
            term = as_function(self.feed) / as_function({self.unfed: self.ratio})
            return self.unfed.expression * _sum(written(term, [self.unfed, *self.feed]), self.first)
        product, base = sympy.S.One, self.ratio
        for part, power in (self.ratio.numerator, 1), (self.ratio.denominator, -1):
            for factor in filter(has_time, factors(part)):
                if max(in_time(factor)) > 1:
                    raise UndecidedError(
                        f"The product of {quote(factor.to_sympy())} over the stages has no closed "
                        "form here. Use walk.chain(N0, start) for a finite number of steps."
                    )
                shift = offset(factor)
                product *= sympy.rf(shift.to_sympy() + self.first, T - self.first) ** power
                base /= (TIME + shift) ** power
        return product * factored(base.to_sympy()) ** (T - self.first)


def _sum(term: sympy.Expr, first: int) -> sympy.Expr:
    """Over the stages from `first` to T - 1, in harmonic numbers where they will do."""
    k, total = sympy.Dummy("k", integer=True), sympy.S.Zero
    is_rational = term.is_rational_function(T) and not term.has(sympy.Sum)
    for part in sympy.Add.make_args(sympy.apart(term, T)) if is_rational else [term]:
        c, varying = part.as_independent(T, as_Add=False)
        base, power = varying.as_base_exp()
        if varying.is_polynomial(T):
            total += c * sympy.summation(varying.subs(T, k), (k, first, T - 1))
        elif power.is_Integer and (base - T).is_Integer and base - T + first > 0:
            harmonic = sympy.harmonic(base - 1, -power)
            total += c * (harmonic - harmonic.subs(T, first))
        else:
            total += c * sympy.Sum(varying.subs(T, k), (k, first, T - 1))
    return total


def as_function(form: ClosedForm) -> RationalFunction:
    """With its symbol for each basic sequence but 1."""
    parts = (c if _is_one(basic) else c * variable(basic.symbol) for basic, c in form.items())
    return sum(parts, ZERO)


def as_expression(form: ClosedForm) -> sympy.Expr:
    return written(as_function(form), [*form])


def written(x: RationalFunction, basics: list[Basic]) -> sympy.Expr:
    """In factors, and with the basic sequences in place of their symbols."""
    used, expression = x.atoms(), factored(x.to_sympy())
    values = {basic.symbol: basic.expression for basic in basics if basic.symbol in used}
    expression = expression.xreplace(values) if values else expression
    if expression.has(sympy.harmonic, sympy.Sum):  # a sum may have come apart into several terms
        return factored(to_function(expression).to_sympy())
    return expression


def _is_one(basic: Basic) -> bool:
    return not basic.feed and not (basic.ratio - 1).numerator


def following(form: ClosedForm) -> ClosedForm:
    """At T + 1."""
    return combination((shifted(c, 1), {b: b.ratio, **b.feed}) for b, c in form.items())


class Recurrences:
    """Solves one after another, from the stage `first` on, with shared basic sequences."""

    def __init__(self, first: int) -> None:
        self.first, self.basics = first, list[Basic]()

    def homogeneous(self, a: RationalFunction) -> tuple[Basic, RationalFunction]:
        """S and R, whose product solves y(T + 1) = a y(T)."""
        for basic in (basic for basic in self.basics if not basic.feed):
            R = telescoping_part(a / basic.ratio)
            if not (basic.ratio * shifted(R, 1) - a * R).numerator:
                return basic, R
        R = telescoping_part(a)
        return self._new(a * R / shifted(R, 1), {}), R

    def _new(self, ratio: RationalFunction, feed: ClosedForm, unfed: Basic | None = None) -> Basic:
        self.basics.append(Basic(ratio, feed, self.first, unfed))
        return self.basics[-1]

    def particular(self, a: RationalFunction, b: ClosedForm) -> ClosedForm:
        y, unsolved, left = {}, {}, dict(b)
        while left:
            basic = max(left, key=self.basics.index)
            c = left.pop(basic)
            if (r := rational_solution(basic.ratio, a, c)) is None:
                unsolved[basic] = c
            else:
                y[basic] = r
                left = combination([(UNIT, left), (-shifted(r, 1), basic.feed)])
        if unsolved:
            basic, R = self.homogeneous(a)
            y[self._new(basic.ratio, combination([(1 / shifted(R, 1), unsolved)]), basic)] = R
        return y


def require_solution(y: ClosedForm, a: RationalFunction, b: ClosedForm) -> None:
    if combination([(-UNIT, following(y)), (a, y), (UNIT, b)]):
        raise UndecidedError("A formula was found, but it fails its own recurrence. Report this.")
