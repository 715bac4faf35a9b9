"""A constant for the O(.) that ends the defect's series.

With e = j0 / N0, a step moves (s, H) to (s - e, H + e) or (s - e, H - e). The defect is the mean
change of m, so its remainder is a mean of two of Lagrange's remainders, P(m, y) e**(order + 1).
Each is taken at a point where |m| <= 1 and s lies between 0 and j0 (1 - t). For s < 1 the root m is
smooth in s and H, and P is bounded over that whole rectangle.
"""

from __future__ import annotations

import math

import sympy
from flint import fmpq
from gmpy2 import mpq

from pqexact.errors import InputError, quote
from pqexact.limits import costs
from pqexact.limits.budget import require
from pqexact.models.curie_weiss import expansion
from pqexact.numbers import dyadic
from pqexact.numbers.kinds import Given
from pqexact.symbolic.bernstein import largest_ratio
from pqexact.symbolic.intervals import read_interval, read_time

_SLACK = 0.002
_DIGITS = 4  # of the constant


def defect_bound(j0: Given, order: int = 1, t: Given = 0) -> sympy.Rational:
    """A rational C with |defect - its series through N0**-order| <= C / N0**(order + 1).

    This is a theorem about `mean_field()`. It holds for every N0, every field and every site with
    T >= t N0, and needs j0 (1 - t) < 1. For order 1, it reads |defect| <= C / N0**2.

    >>> from pqexact.symbolic import defect_bound
    >>> defect_bound(0.5), defect_bound(1, order=2, t="1/16")
    (129/125, 22860)
    """
    couplings, (earliest, _) = read_interval(j0, "j0"), read_time(t, "t")
    order, free = expansion.read_order(order), 1 - earliest
    if max(couplings) * free >= 1:
        raise InputError(
            f"j0={quote(j0)} and t={quote(t)} allow j0 (1 - t) >= 1, where D can vanish and no "
            "constant exists. Give a t above 1 - 1/j0, or use the critical series, "
            "pq.symbolic.critical.series."
        )
    bound = _lagrange(couplings, free, order)
    if order == 0:  # the series has no term in 1/N0, and 1/N0 <= 1 - t while a spin is free
        bound = min(bound, free * _lagrange(couplings, free, 1))
    return _rounded_up(bound)


def _lagrange(couplings: tuple[mpq, mpq], free: mpq, order: int) -> mpq:
    ends = {_outward(j0 * free) for j0 in couplings}
    depth = max(2 * end.height_bits() for end in ends)  # of the subdivision, at worst
    require(
        "This bound",
        "Ask for a lower order, or keep j0 (1 - t) away from 1 and from large negative values",
        seconds=costs.subdivision(order + 3, depth),
        memory=4 * (order + 2) ** 3 * depth**2,
    )
    numerator, D, power = expansion.as_fraction(expansion.lagrange_remainder(order))
    u, v = D.context().gens()
    # On the unit square, m = u or -u and s = end * v. D has positive Bernstein coefficients there.
    squares = [(m, end * v) for m in (u, -u) for end in ends]
    fractions = [(numerator.compose(*at), D.compose(*at) ** power) for at in squares]
    mantissa, exponent = dyadic.split(largest_ratio(fractions, _SLACK))
    return mantissa * mpq(2) ** exponent * max(map(abs, couplings)) ** (order + 1)


def _outward(s: mpq) -> fmpq:
    """A short rational a little further from 0 than s, on the scale of its distance from 1."""
    scale = 2 ** (16 + int(1 / (1 - s)).bit_length())
    return fmpq(int(math.ceil(s * scale) if s > 0 else math.floor(s * scale)), scale)


def _rounded_up(bound: mpq) -> sympy.Rational:
    if bound == 0:
        return sympy.S.Zero
    size = math.log10(int(bound.numerator)) - math.log10(int(bound.denominator))
    unit = mpq(10) ** (math.floor(size) + 1 - _DIGITS)
    return sympy.sympify(math.ceil(bound / unit) * unit, strict=True)
