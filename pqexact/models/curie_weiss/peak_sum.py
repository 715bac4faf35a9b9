"""G at very large N0 and j0 < 0, from the terms near the peak of its sum.

    G(T, M) = sum over k of C(N, k) * exp(a (X**2 - N0) / 2 + h X),    X = M + 2k - N

For a < 0 the ratio of neighbouring terms falls as k grows. So there is one peak, and past a term
whose ratio to the one before is rho < 1, the rest sum to less than that term / (1 - rho).
"""

from __future__ import annotations

import math

from pqexact.arithmetic.base import Raw
from pqexact.arithmetic.enclosures import Enclosures
from pqexact.progress import track

_STRIDE = 64  # terms between two looks at the tail


def terms_needed(arithmetic: Enclosures[Raw], free: int) -> int:
    return 2 * math.isqrt(free * arithmetic.bits) + 2 * _STRIDE


def sum_near_peak(arithmetic: Enclosures[Raw], a: Raw, h: Raw, N0: int, T: int, M: int) -> Raw:
    free = N0 - T

    def is_rising(k: int) -> bool:
        log_ratio = arithmetic.log(arithmetic.convert(free - k) / (k + 1))
        return arithmetic.ceiling(2**64 * (log_ratio + 2 * (a * (M + 2 * k - free + 1) + h))) > 0

    low, high = 0, free
    while low < high:  # only the cost depends on finding the peak
        middle = (low + high) // 2
        low, high = (middle + 1, high) if is_rising(middle) else (low, middle)
    X = M + 2 * low - free
    peak = arithmetic.binomial(free, low) * arithmetic.exp(a * (X * X - N0) / 2 + h * X)
    upward = _side(arithmetic, a, h, X, free, low)
    downward = _side(arithmetic, a, -h, -X, free, free - low)
    return peak * (1 + upward + downward)


def _side(arithmetic: Enclosures[Raw], a: Raw, h: Raw, X: int, free: int, start: int) -> Raw:
    """The sum of the terms after k = `start`, over the term at `start`."""
    total, term = arithmetic.zero, arithmetic.one
    boltzmann, decay = arithmetic.exp(2 * (a * (X + 1) + h)), arithmetic.exp(4 * a)
    expected = min(free - start, terms_needed(arithmetic, free) // 3) // _STRIDE
    for block in track(range(start, free, _STRIDE), "terms", expected):
        for k in range(block, min(block + _STRIDE, free)):
            ratio = boltzmann * (free - k) / (k + 1)
            term *= ratio
            total += term
            boltzmann *= decay
        if arithmetic.is_negative(ratio - 1):
            tail = term / (1 - ratio)
            if arithmetic.magnitude(tail) < -arithmetic.bits:
                return arithmetic.widened(total, tail)
    return total
