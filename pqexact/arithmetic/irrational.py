"""Results with a root or a logarithm in them, which the exact arithmetics cannot hold."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Protocol, cast

import sympy
from flint import arb

from pqexact.arithmetic.base import Arithmetic, Element, Raw, Row
from pqexact.arithmetic.enclosures import Enclosures, enclosures
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.system import NumberSystem
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import Number

_MOST_HEADROOM = 100_000  # bits


class Functions(Protocol[Raw]):
    def exp(self, x: Raw) -> Raw: ...
    def log(self, x: Raw) -> Raw: ...
    def sqrt(self, x: Raw) -> Raw:
        """For an x that is known not to be negative."""

    def x_log_x(self, x: Raw) -> Raw:
        """Likewise. At 0 it is 0."""

    def sum(self, terms: Iterable[Raw]) -> Raw: ...


class Formula(Protocol):
    def __call__(self, functions: Functions[Raw], ingredients: Row[Raw], /) -> Raw: ...


def irrational(
    system: NumberSystem[Any],
    ingredients: Callable[[Arithmetic[Element]], Row[Element]],
    formula: Formula,
) -> Number:
    """A formula's value, from ingredients that `system` can hold.

    Rationals give a ball, and symbols an expression. A rounding system gives its own kind.
    """
    exact = system.values(ingredients) if system.exact else []
    if not system.exact or any(isinstance(x, Ball) for x in exact):
        rounding = replace(system, name=system.rounding_name)
        return cast("Number", rounding.value(lambda a: formula(_rounding(a), ingredients(a))))
    if system.name == "symbolic" or any(isinstance(x, sympy.Expr) for x in exact):
        return cast("Number", formula(_Expressions(), exact))
    # A fraction can be as near to 1 as its denominator allows, and a result as near as the square.
    headroom = min(2 * max(x.denominator.bit_length() for x in exact), _MOST_HEADROOM)
    balls = replace(system, name="ball", headroom=headroom)
    return cast(
        "Number", balls.value(lambda a: formula(_rounding(a), [a.convert(x) for x in exact]))
    )


def without_rationals(system: NumberSystem[Any], inputs: Iterable[Factor]) -> NumberSystem[Any]:
    """Balls in place of rationals, for ingredients that would be too long as fractions."""
    if system.name != "rational":
        return system
    return replace(system, name="ball", headroom=max((x.headroom for x in inputs), default=0))


class _Expressions:
    exp, log, sqrt = staticmethod(sympy.exp), staticmethod(sympy.log), staticmethod(sympy.sqrt)

    def x_log_x(self, x: sympy.Expr) -> sympy.Expr:
        return x if x == 0 else x * sympy.log(x)

    def sum(self, terms: Iterable[sympy.Expr]) -> sympy.Expr:
        return sympy.Add(*terms)


class _Rounding(Functions[Raw]):
    def __init__(self, arithmetic: Enclosures[Raw]) -> None:
        self._arithmetic = arithmetic

    def exp(self, x: Raw) -> Raw:
        return self._arithmetic.exp(x)

    def log(self, x: Raw) -> Raw:
        return self._arithmetic.log(x)

    def sqrt(self, x: Raw) -> Raw:
        return self._near_zero(x, self._arithmetic.sqrt)

    def x_log_x(self, x: Raw) -> Raw:
        return self._near_zero(x, lambda y: y * self.log(y))

    def _near_zero(self, x: Raw, f: Callable[[Raw], Raw]) -> Raw:
        """f(x), where f(0) = 0 and |f| rises on [0, 1/4]. So on [0, u], |f| is at most |f(u)|."""
        arithmetic, ball = self._arithmetic, self._arithmetic.ball(x)
        if ball.is_zero():
            return x
        if ball.contains(0) and ball < arb(1) / 4:
            return arithmetic.widened(arithmetic.zero, f(arithmetic.element(ball.abs_upper())))
        return f(x)

    def sum(self, terms: Iterable[Raw]) -> Raw:
        return sum(terms, self._arithmetic.zero)


def _rounding(arithmetic: Arithmetic[Raw]) -> Functions[Raw]:
    return _Rounding(enclosures(arithmetic, "This function"))
