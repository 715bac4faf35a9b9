"""The saddle-point rule: the stable root of m = tanh(H + s m), and its corrections in 1/N0.

Here H = j0 M / N0 + h and s = j0 (N0 - T) / N0.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.enclosures import Enclosures, enclosures
from pqexact.errors import InputError, UndecidedError
from pqexact.models.curie_weiss.expansion import SECH_SQUARED, spin_coefficients
from pqexact.models.curie_weiss.gibbs import CurieWeissWeights
from pqexact.models.exchangeable.gibbs import gaussian
from pqexact.numbers.text import brief
from pqexact.process.lattice_dynamics import LatticeDynamics


class SaddlePoint(LatticeDynamics):
    def __init__(self, gibbs: CurieWeissWeights, order: int) -> None:
        self.N0, self.gibbs, self.order = gibbs.N0, gibbs, order

    def parameters(self) -> dict[str, Any]:
        return self.gibbs.parameters() | {"mean_field": self.order}

    def __repr__(self) -> str:
        return f"{self.gibbs!r}.mean_field({self.order})"

    def is_symmetric(self, start: int, stop: int) -> bool:
        return self.gibbs.is_symmetric

    def odds(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Row[Raw]:
        arithmetic = enclosures(arithmetic, "The saddle point")
        if self._field_vanishes(M):
            return arithmetic.one / 2, arithmetic.one / 2
        e = self.gibbs.coupling.log(arithmetic)
        H, s = e * M + self.gibbs.field(arithmetic), e * (self.N0 - T)
        sign = arithmetic.sign(H)
        v = sign * _positive_root(arithmetic, sign * H, s)
        # Each weight is found by itself, so that a tiny one keeps its digits.
        down, up = (1 / (1 + arithmetic.exp(2 * side * v)) for side in (1, -1))
        if self.order == 0:
            return down, up
        D = 1 - 4 * s * down * up
        shift = 2 * down * up * _corrections(arithmetic, self.order, e, up - down, s / D)
        down, up = down - shift, up + shift
        if arithmetic.is_negative(down) or arithmetic.is_negative(up):
            drift, gap = (brief(arithmetic.export(x, 4), 4) for x in (up - down, D))
            raise InputError(
                f"mean_field({self.order}) has the drift {drift} at (T, M) = ({T}, {M}), outside "
                f"[-1, 1]: its corrections grow as D = 1 - j0 (1 - t) (1 - m**2) nears zero or N0 "
                f"is small, and D = {gap} there. Use a lower order, or start later with given=."
            )
        return down, up

    def _field_vanishes(self, M: int) -> bool:
        """Whether H is exactly zero, which balls could not show."""
        terms = [(self.gibbs.coupling, M), *((field, 1) for field in self.gibbs.fields)]
        terms = [(factor, n) for factor, n in terms if n and not factor.is_one]
        if len(terms) < 2 or not all(isinstance(factor.given, mpq) for factor, _ in terms):
            return not terms
        (q, _), (r, _) = terms
        if q.is_log and r.is_log:
            return bool(M * q.given / q.divisor + r.given == 0)
        if q.is_log or r.is_log:  # the logarithm of a rational other than 1 is irrational
            return False
        ratio = mpq(r.given)
        may_cancel = abs(M) <= (ratio.numerator * ratio.denominator).bit_length()
        return may_cancel and bool(q.given**M * ratio == 1)


def _positive_root(arithmetic: Enclosures[Raw], H: Raw, s: Raw) -> Raw:
    """Enclose the v > 0 with v = H + s tanh(v), for H > 0.

    g(v) = v - H - s tanh(v) is negative at 0, grows without bound, and is convex or concave for
    v > 0. So it has one such root, which lies between any two points where g is - and then +.
    """

    def g(v: Raw) -> tuple[Raw, Raw]:
        tanh = arithmetic.tanh(v)
        return v - H - s * tanh, 1 - s * (1 - tanh * tanh)

    # From these starts, Newton's steps approach the root from one side.
    v = arithmetic.zero if arithmetic.is_negative(s) else arithmetic.midpoint(H + s)
    for _ in range(4 * arithmetic.bits):
        value, slope = g(v)
        error = value / slope
        if not arithmetic.differs_from_zero(error):
            break
        v = arithmetic.midpoint(v - error)
    size = max(arithmetic.magnitude(error), arithmetic.magnitude(v) - arithmetic.bits)
    for slack in (3, 12, 30) if size > -math.inf else ():
        radius = arithmetic.power(arithmetic.convert(2), int(size) + slack)
        below, above = v - radius, v + radius
        if all(map(arithmetic.is_negative, (-below, g(below)[0], -g(above)[0]))):
            return arithmetic.widened(v, radius)
    raise UndecidedError("The saddle point cannot be enclosed at this precision. Use more digits.")


@lru_cache(maxsize=8)
def _tables(order: int) -> list[list[tuple[int, int, Any]]]:
    """For each correction over 1 - m**2, its terms as (power of m, power of y, coefficient)."""
    quotients = (coefficient / SECH_SQUARED for coefficient in spin_coefficients(order)[1:])
    return [
        [(int(i), int(j), mpq(int(c.p), int(c.q))) for (i, j), c in quotient.terms()]
        for quotient in quotients
    ]


def _corrections(arithmetic: Arithmetic[Raw], order: int, e: Raw, m: Raw, y: Raw) -> Raw:
    """The sum of the corrections to m, over 1 - m**2."""
    tables = _tables(order)
    degree = max(max(i, j) for i, j, _ in tables[-1]) + 1
    of_m, of_y = (gaussian(arithmetic.one, x, arithmetic.one, degree) for x in (m, y))
    total = arithmetic.zero
    for terms in reversed(tables):
        total = e * sum((arithmetic.convert(c) * of_m[i] * of_y[j] for i, j, c in terms), total)
    return total
