"""G at very large N0 and j0 < 0, from some of the terms near the peak of its sum.

    G(T, M) = sum over k of C(N, k) * exp(a (X**2 - N0) / 2 + h X),    X = M + 2k - N

For a < 0 the ratio of neighbouring terms falls as k grows. So there is one peak, and past a term
whose ratio to the one before is rho < 1, the rest sum to less than that term / (1 - rho).
A wide peak is so smooth that every s-th term, taken s times, will do; see `safe_stride`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial

from pqexact.arithmetic.base import Raw
from pqexact.arithmetic.enclosures import Enclosures
from pqexact.limits import costs
from pqexact.limits.watch import watched

_BLOCK = 64  # neighbouring terms between two looks at the tail
_SHORT_BLOCK = 8  # likewise, of terms that lie apart
_OPERATIONS = 3  # for a term that comes from its neighbour


def operations_for_sums(arithmetic: Enclosures[Raw], a: Raw, free: int, count: int) -> int:
    """For `count` neighbouring sites, where the peak is at its widest."""
    terms = 2 * _width(arithmetic, a, free, free // 2) * math.isqrt(arithmetic.bits) + 2 * _BLOCK
    apart = arithmetic.bits * costs.binomial_in_terms(arithmetic.bits)
    total = count * terms if terms < apart else apart * (count + 5) // 6
    return _OPERATIONS * (total + 4 * count * free.bit_length())


def sums_near_peak(
    arithmetic: Enclosures[Raw], a: Raw, h: Raw, N0: int, T: int, sites: range
) -> list[Raw]:
    """G(T, M) for each M of `sites`, which share their binomials."""
    binomial = lru_cache(2 * arithmetic.bits)(partial(arithmetic.binomial, N0 - T))
    return [_one_site(arithmetic, binomial, a, h, N0, T, M) for M in watched(sites, "Every sum")]


def _one_site(
    arithmetic: Enclosures[Raw],
    binomial: Callable[[int], Raw],
    a: Raw,
    h: Raw,
    N0: int,
    T: int,
    M: int,
) -> Raw:
    free = N0 - T

    def is_rising(k: int) -> bool:
        log_ratio = arithmetic.log(arithmetic.convert(free - k) / (k + 1))
        return arithmetic.ceiling(2**64 * (log_ratio + 2 * (a * (M + 2 * k - free + 1) + h))) > 0

    top, high = 0, free
    while top < high:  # only the cost depends on finding the peak
        middle = (top + high) // 2
        top, high = (middle + 1, high) if is_rising(middle) else (top, middle)
    X, ways = M + 2 * top - free, binomial(top)
    peak = ways * arithmetic.exp(a * (X * X - N0) / 2 + h * X)

    def term(shift: int) -> Raw:
        """The one at k = top + shift, over the peak."""
        boltzmann = arithmetic.exp(2 * shift * (a * (X + shift) + h))
        return binomial(top + shift) / ways * boltzmann

    width, cost = _width(arithmetic, a, free, top), costs.binomial_in_terms(arithmetic.bits)
    if width > cost and (stride := safe_stride(arithmetic, term, width)) > cost:
        # Any shorter stride and any start will do. Round ones are the same for the next site.
        stride -= stride % (1 << (stride.bit_length() - 3))
        start = -(top % stride)
        upward = _apart(arithmetic, term, range(start, free - top + 1, stride))
        downward = _apart(arithmetic, term, range(start, -top - 1, -stride))
        total = term(start) + upward + downward
        return arithmetic.blurred(peak * stride * total, arithmetic.bits - 1)
    least = width // _BLOCK  # blocks on each side
    upward = _sum(arithmetic, _neighbours(arithmetic, a, h, X, free, top), least)
    downward = _sum(arithmetic, _neighbours(arithmetic, a, -h, -X, free, free - top), least)
    return peak * (1 + upward + downward)


def _width(arithmetic: Enclosures[Raw], a: Raw, free: int, top: int) -> int:
    """Roughly the standard deviation of k, about a peak at `top`. Its square is at most top + 1."""
    unit = 1 << 80
    curvature = unit // (top + 1) + unit // (free - top + 1) + arithmetic.ceiling(-4 * unit * a)
    return math.isqrt(unit // curvature)


def safe_stride(arithmetic: Enclosures[Raw], term: Callable[[int], Raw], width: int) -> int:
    """An s for which s times the sum of every s-th term has a relative error below 2**-bits.

    By a theorem of Laguerre, the factor exp(2 a k**2) leaves the roots of sum C(N, k) z**k real.
    So the terms are as the law of a sum of independent coins, whose characteristic function is at
    most exp(-2 v sin(t / 2)**2) for a variance v. The error is the sum of that function over
    t = 2 pi j / s for 0 < j < s, which for s >= 6 is less than s exp(-18 v / s**2).
    And if no term is more than 1 / n of their sum, 12 v >= n**2 - 1.
    """
    step = width // 4
    sides = [[term(way * i * step) for i in range(1, 11)] for way in (-1, 1)]
    if not all(arithmetic.is_negative(side[0] - 1) for side in sides):
        return 1
    # By log-concavity each of these is a floor for the `step` terms that end with it, and no term
    # is above the inverse of the lower of the first two.
    floor = step * sum(sides[0] + sides[1], arithmetic.zero)
    n = min(-arithmetic.ceiling(-floor * side[0]) for side in sides)
    stride = math.isqrt(2 * (n * n - 1) // (arithmetic.bits + n.bit_length())) if n > 1 else 1
    return stride if stride >= 6 else 1


def _apart(arithmetic: Enclosures[Raw], term: Callable[[int], Raw], shifts: range) -> Raw:
    """The sum of the terms after the first. Their ratios fall as those of neighbours do."""

    def blocks() -> Iterator[tuple[Raw, Raw, Raw]]:
        terms = [term(shifts[0])]
        for first in range(1, len(shifts), _SHORT_BLOCK):
            terms = [terms[-1], *map(term, shifts[first : first + _SHORT_BLOCK])]
            yield sum(terms[2:], terms[1]), terms[-1], terms[-1] / terms[-2]

    return _sum(arithmetic, blocks())


def _neighbours(
    arithmetic: Enclosures[Raw], a: Raw, h: Raw, X: int, free: int, start: int
) -> Iterator[tuple[Raw, Raw, Raw]]:
    """The terms after k = `start`, over the term at `start`, in blocks for `_sum`."""
    term = arithmetic.one
    boltzmann, decay = arithmetic.exp(2 * (a * (X + 1) + h)), arithmetic.exp(4 * a)
    for block in range(start, free, _BLOCK):
        total = arithmetic.zero
        for k in range(block, min(block + _BLOCK, free)):
            ratio = boltzmann * (free - k) / (k + 1)
            term *= ratio
            total += term
            boltzmann *= decay
        yield total, term, ratio


def _sum(
    arithmetic: Enclosures[Raw], blocks: Iterator[tuple[Raw, Raw, Raw]], least: int = 0
) -> Raw:
    """Each block gives its sum, its last term, and that term's ratio to the one before it."""
    total = arithmetic.zero
    for block, term, ratio in watched(blocks, "This sum", arithmetic.remedy, total=least):
        total += block
        if arithmetic.is_negative(ratio - 1):
            tail = term / (1 - ratio)
            if arithmetic.magnitude(tail) < -arithmetic.bits:
                return arithmetic.widened(total, tail)
    return total
