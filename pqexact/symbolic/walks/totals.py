"""An urn divides by its total, which every step raises alike. So the total is a function of T."""

from __future__ import annotations

from typing import NamedTuple

import sympy

from pqexact.checks.stage_terms import T
from pqexact.symbolic.walks.functions_of_time import denominators
from pqexact.symbolic.walks.steps import Point, Steps, put


class Total(NamedTuple):
    expression: sympy.Expr
    gain: sympy.Expr  # in a step
    last: sympy.Symbol  # the variable that follows from the others

    @property
    def first(self) -> sympy.Expr:
        """Its value at T = 0, from the state at any stage."""
        return self.expression - self.gain * T

    def replaced(self, f: sympy.Expr, first: sympy.Expr) -> sympy.Expr:
        """f without the last variable, if the total starts at `first`."""
        value = self.last + (first - self.first) / self.expression.diff(self.last)
        return put(f, {self.last: sympy.expand(value)})

    def reduced(self, steps: Steps, first: sympy.Expr) -> Steps:
        """The walk of the other variables."""
        moves = [
            (
                tuple(self.replaced(x, first) for x in self.others(steps, to)),
                self.replaced(p, first),
            )
            for to, p in steps.moves
        ]
        return Steps(self.others(steps, steps.variables), tuple(moves)).subs({})

    def others(self, steps: Steps, state: Point) -> Point:
        return tuple(value for x, value in steps.at(state).items() if x != self.last)


def find_total(steps: Steps) -> Total | None:
    for total in (y for x in steps.expressions for y in denominators(x)):
        if not total.has(T) and len(variables := [x for x in steps.variables if total.has(x)]) > 1:
            gain, *others = {
                sympy.expand(put(total, steps.at(to)) - total) for to, _ in steps.moves
            }
            is_linear = total.is_polynomial(*variables) and total.diff(variables[-1]).is_Rational
            if is_linear and not others and not gain.has(T, *steps.variables):
                return Total(total, gain, variables[-1])
    return None
