"""Closed forms for y(T + 1) = a(T) y(T) + b(T), where b is such a closed form already.

A closed form is a sum of rational functions times *basic* sequences. Each of those obeys
S(T + 1) = ratio * S(T) + feed, where the feed is a closed form in earlier ones. With no feed it is
a power times rising factorials. With one it is a sum, which is made only where Gosper's algorithm
finds no rational answer. So putting a solution back into its recurrence is an identity between
rational functions.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import TypeAlias

import sympy

from pqexact.arithmetic.symbols.conversion import to_function
from pqexact.arithmetic.symbols.rational_functions import RationalFunction
from pqexact.checks.stage_terms import T
from pqexact.errors import UndecidedError, quote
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
from pqexact.symbolic.walks.readable import Group, power, readable

ClosedForm: TypeAlias = dict["Basic", RationalFunction]


@dataclass(eq=False)
class Basic:
    """At the stage `first` it is 1, or 0 if it has a feed."""

    ratio: RationalFunction
    feed: ClosedForm
    first: int
    unfed: Basic | None = None  # the one with the same ratio and no feed
    root: Basic | None = None  # the sum of which it is the square
    symbol: sympy.Dummy = field(default_factory=sympy.Dummy)  # stands for a product until the end

    @property
    def is_one(self) -> bool:
        return not self.feed and not (self.ratio - 1).numerator

    @cached_property
    def function(self) -> RationalFunction:
        """In the symbols of products, and in harmonic numbers and sums."""
        if self.root:
            return self.root.function**2
        if self.unfed:
            term = as_function(self.feed) / as_function({self.unfed: self.ratio})
            return self.unfed.function * to_function(_sum(term, self.inner, self.first))
        if self.is_one:
            return UNIT
        return variable(self.symbol) / self._parts[0] ** self.first

    @property
    def inner(self) -> list[Basic]:
        """The ones that its `function` is written in."""
        fed = (inner for basic in self.feed for inner in basic.inner)
        return [self.unfed, *fed] if self.unfed else [self]

    @cached_property
    def _parts(self) -> tuple[RationalFunction, sympy.Expr]:
        """The base of its power, and its rising factorials."""
        base, product = self.ratio, sympy.S.One
        for part, exponent in (self.ratio.numerator, 1), (self.ratio.denominator, -1):
            for factor in filter(has_time, factors(part)):
                if max(in_time(factor)) > 1:
                    raise UndecidedError(
                        f"The product of {quote(factor.to_sympy())} over the stages has no closed "
                        "form here. Use walk.chain(N0, start) for a finite number of steps."
                    )
                shift = offset(factor)
                product *= sympy.rf(readable(shift + self.first), T - self.first) ** exponent
                base /= (TIME + shift) ** exponent
        return base, product

    @property
    def product(self) -> sympy.Expr:
        """What its `symbol` stands for."""
        base, product = self._parts
        return power(readable(base), T) * product


@cache
def _index(depth: int) -> sympy.Dummy:
    """Of a sum with this many inside it. Equal sums share it, so that they can cancel."""
    return sympy.Dummy("kji"[depth] if depth < 3 else f"k{depth}", integer=True, nonnegative=True)


def over_the_stages(factor: sympy.Expr, first: int) -> sympy.Expr:
    """Its product, from `first` to T - 1."""
    k = _index(len(factor.atoms(sympy.Sum, sympy.Product)))
    return sympy.Product(factor.subs(T, k), (k, first, T - 1))


def _sum(function: RationalFunction, basics: list[Basic], first: int) -> sympy.Expr:
    """Over the stages from `first` to T - 1, in harmonic numbers where they will do."""
    term, total = written(function, basics), sympy.S.Zero
    k = _index(len({inner.variables[0] for inner in term.atoms(sympy.Sum)}))
    is_rational = term.is_rational_function(T) and not term.has(sympy.Sum)
    for part in sympy.Add.make_args(sympy.apart(term, T)) if is_rational else [term]:
        c, varying = part.as_independent(T, as_Add=False)
        base, exponent = varying.as_base_exp()
        if varying.is_polynomial(T):
            total += c * sympy.summation(varying.subs(T, k), (k, first, T - 1))
        elif exponent.is_Integer and (base - T).is_Integer and base - T + first > 0:
            harmonic = sympy.harmonic(base - 1, -exponent)
            total += c * (harmonic - harmonic.subs(T, first))
        else:
            total += c * sympy.Sum(varying.subs(T, k), (k, first, T - 1))
    return total


def as_function(form: ClosedForm) -> RationalFunction:
    return sum((c * basic.function for basic, c in form.items()), ZERO)


def written(x: RationalFunction, basics: list[Basic], state: Group = ()) -> sympy.Expr:
    """With the products in place of their symbols."""
    used = x.atoms()
    products = {basic.symbol: basic.product for basic in basics if basic.symbol in used}
    sequences = [*products, *(atom for atom in used if atom != T and atom.has(T))]
    return readable(x, state, sequences, [T]).xreplace(products)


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

    def _new(self, ratio: RationalFunction, feed: ClosedForm, *sources: Basic) -> Basic:
        self.basics.append(Basic(ratio, feed, self.first, *sources))
        return self.basics[-1]

    def particular(self, a: RationalFunction, b: ClosedForm) -> ClosedForm:
        y, unsolved, left = {}, {}, dict(b)
        while left:
            basic = max(left, key=self.basics.index)
            c = left.pop(basic)
            if (r := rational_solution(basic.ratio, a, c)) is not None:
                y[basic] = r
                left = combination([(UNIT, left), (-shifted(r, 1), basic.feed)])
            elif (g := _plain_term(basic)) and not (a - 1).numerator and not has_time(c / g):
                # The square of a sum S of g gains 2 g S + g**2. A variance then loses its S**2.
                (one,), share = basic.feed, c / g / 2
                y[self._new(UNIT, {basic: 2 * g, one: g * g}, one, basic)] = share
                left = combination([(UNIT, left), (-share, {one: g * g})])
            else:
                unsolved[basic] = c
        if unsolved:
            basic, R = self.homogeneous(a)
            y[self._new(basic.ratio, combination([(1 / shifted(R, 1), unsolved)]), basic)] = R
        return y


def _plain_term(basic: Basic) -> RationalFunction | None:
    """The rational function of which it is the sum, if it is such a sum."""
    is_plain = basic.unfed and basic.unfed.is_one and len(basic.feed) == 1
    return basic.feed.get(basic.unfed) if is_plain and basic.unfed else None


def require_solution(y: ClosedForm, a: RationalFunction, b: ClosedForm) -> None:
    if combination([(-UNIT, following(y)), (a, y), (UNIT, b)]):
        raise UndecidedError("A formula was found, but it fails its own recurrence. Report this.")
