"""Rational solutions of a first-order recurrence, by Gosper's algorithm.

To solve s(T) r(T + 1) - r(T) = n(T) / d(T), write s(T) d(T) / d(T + 1) as (P / Q) C(T + 1) / C(T),
where no factor of P is a later shift of one of Q. Then any solution is Q(T - 1) x / (C d), for a
polynomial x with P x(T + 1) - Q(T - 1) x = C n. That is solved from the top degree down.
"""

from __future__ import annotations

from math import prod

from pqexact.arithmetic.symbols.rational_functions import RationalFunction
from pqexact.symbolic.walks.functions_of_time import (
    TIME,
    UNIT,
    ZERO,
    as_integer,
    factors,
    has_time,
    in_time,
    lag,
    shifted,
)

_FAR = 100  # a shift past which two factors count as unrelated. That only leaves a longer formula


def telescoping_part(ratio: RationalFunction, *, both_ways: bool = True) -> RationalFunction:
    """The R for which R(T + 1) / R(T) takes the most factors out of the ratio."""
    part, bottoms = UNIT, [*filter(has_time, factors(ratio.denominator))]
    for top in filter(has_time, factors(ratio.numerator)):
        lags = ((h, i) for i, bottom in enumerate(bottoms) if (h := lag(top, bottom)))
        near = [(h, i) for h, i in lags if -_FAR * both_ways < h < _FAR]
        if near:
            h, i = min(near, key=lambda pair: abs(pair[0]))
            bottom = bottoms.pop(i)
            between = prod((shifted(bottom, j) for j in range(min(h, 0), max(h, 0))), start=UNIT)
            part = part * between if h > 0 else part / between
    return part


def rational_solution(
    later: RationalFunction, now: RationalFunction, rest: RationalFunction
) -> RationalFunction | None:
    """An r with later * r(T + 1) - now * r(T) = rest, or None. `later` is not zero."""
    if not now.numerator:
        return shifted(rest / later, -1)
    right = rest / now
    n, d = RationalFunction(right.numerator), RationalFunction(right.denominator)
    ratio = later / now * d / shifted(d, 1)
    C = telescoping_part(ratio, both_ways=False)
    ratio = ratio * C / shifted(C, 1)
    P, Q = RationalFunction(ratio.numerator), shifted(RationalFunction(ratio.denominator), -1)
    x = _polynomial_solution(P, Q, C * n)
    return None if x is None else Q * x / (C * d)


def _polynomial_solution(
    P: RationalFunction, Q: RationalFunction, right: RationalFunction
) -> RationalFunction | None:
    ps, qs = in_time(P), in_time(Q)
    rise, free = max(*ps, *qs), None  # T**k goes to the degree k + rise, unless k is `free`
    if not (ps.get(rise, ZERO) - qs.get(rise, ZERO)).numerator:
        rise -= 1
        free = as_integer((qs.get(rise, ZERO) - ps.get(rise, ZERO)) / ps[rise + 1])

    def image(k: int) -> RationalFunction:
        return P * (TIME + 1) ** k - Q * TIME**k

    def reduced(left: RationalFunction) -> tuple[RationalFunction, RationalFunction]:
        """An x, and what of `left` it cannot account for."""
        x, terms = ZERO, in_time(left)
        for degree in range(max(terms, default=-1), max(rise, 0) - 1, -1):
            if degree in terms and (k := degree - rise) != free:
                share = terms[degree] / in_time(taken := image(k))[degree]
                x, left = x + share * TIME**k, left - share * taken
                terms = in_time(left)
        return x, left

    x, left = reduced(right)
    if left.numerator and free is not None and 0 <= free < _FAR:
        y, spare = reduced(image(free))
        if spare.numerator and not has_time(share := left / spare):
            return x + share * (TIME**free - y)
    return None if left.numerator else x
