"""G at very large N0 and j0 > 0, by a certified trapezoid rule. docs/mathematics.md has the bound.

With a = j0 / N0 and x a standard normal variable, exp(a X**2 / 2) = E[exp(sqrt(a) x X)]. Summing
over the N free spins under the mean gives, with v = h + sqrt(a) x,

    G(T, M) = exp(-a N0 / 2) / sqrt(2 pi) * integral of exp(phi(x)) dx,
    phi(x) = -x**2 / 2 + v M + N log(2 cosh v).
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable

from pqexact.arithmetic.base import Raw, Row
from pqexact.arithmetic.enclosures import Enclosures
from pqexact.progress import track

_LEAF = 32  # nodes in an interval that is summed, not split
_SHARED_UP_TO = 100  # in a stronger field, sites have too few nodes in common
_NATS_PER_BIT = 0.7  # a little over log 2


def integrate(
    arithmetic: Enclosures[Raw], a: Raw, h: Raw, N0: int, T: int, lowest: int, count: int
) -> Row[Raw]:
    """G(T, M) for M = lowest, lowest + 2, ..., on one set of nodes."""
    bits = arithmetic.bits
    # Nodes are x = 4 n / density. By Poisson's formula, the sum over all n has a relative error
    # of at most 2 * sum_k exp(-2 pi**2 k**2 (density / 4)**2) <= 2**(2 - 7 density**2 / 4).
    density = math.isqrt(4 * (bits + 2) // 7) + 1
    root = arithmetic.sqrt(a)
    step = 4 * root / density

    def node(n: int) -> tuple[Raw, Raw]:
        """phi for the lowest M, and exp(2 v), which takes a term from M to M + 2."""
        v = h + step * n
        tilt = arithmetic.exp(2 * v)
        log_cosh = (N0 - T) * arithmetic.log(1 + tilt)  # and -v, which the next line has
        return log_cosh + v * (lowest - N0 + T) - arithmetic.convert(8 * n * n) / density**2, tilt

    # For every M, |phi' + x| <= sqrt(a) N0. So beyond |x| = pull, phi falls by more than
    # 4 / density from node to node, and a tail is less than `density` times its first term.
    pull = arithmetic.ceiling(root * N0) + 2
    # Between the first M and the last, a node's log changes by at most |v| times this.
    span = 2 * (count - 1)
    field = max(arithmetic.ceiling(h), arithmetic.ceiling(-h))
    strength = field + arithmetic.ceiling(root * pull) + 1  # about the largest |v|
    if span and strength > _SHARED_UP_TO:
        sites = range(lowest, lowest + span + 1, 2)
        return [integrate(arithmetic, a, h, N0, T, M, 1)[0] for M in sites]
    margin = math.ceil(_NATS_PER_BIT * bits) + (pull * density**2).bit_length()
    margin += 2 * span * strength
    edge = (pull + span * arithmetic.ceiling(2 * root) + math.isqrt(4 * margin)) * density // 4 + 1
    tilt_bound = span * (field + step * edge)
    nodes = density * math.isqrt(margin * math.isqrt(N0))  # at the critical point, the widest
    arithmetic.afford("This integral", nodes // _LEAF, 300, (20 + 2 * count) * nodes)

    leaves, dropped_height = _select(
        lambda n: arithmetic.ceiling(node(n)[0]), edge, density, margin
    )
    sums = [arithmetic.zero] * count
    for leaf in track(leaves, "quadrature"):
        for n in leaf:
            phi, tilt = node(n)
            term = arithmetic.exp(phi)
            for i in range(count):
                sums[i] += term
                term *= tilt

    # Fewer than 2 * edge + 1 nodes were dropped inside, and two tails outside.
    dropped = (2 * edge + 1 + 2 * density) * arithmetic.exp(dropped_height + tilt_bound)
    scale = 4 * arithmetic.exp(-a * N0 / 2) / (density * arithmetic.sqrt(2 * arithmetic.pi()))
    totals = (arithmetic.widened(total, dropped) for total in sums)
    return [scale * arithmetic.blurred(total, bits - 1) for total in totals]


def _select(
    height: Callable[[int], int], edge: int, density: int, margin: int
) -> tuple[list[range], int]:
    """Runs of nodes in -edge..edge that matter, and a bound on phi at the others and at the ends.

    phi'' >= -1, so over a width w it exceeds the higher of its end values by at most w**2 / 8.
    Splitting the interval with the highest bound first finds every well, however many there are.
    """

    def interval(low: int, high: int, at_low: int, at_high: int) -> tuple[int, int, int, int, int]:
        bound = max(at_low, at_high) + 2 * (high - low) ** 2 // density**2 + 1
        return -bound, low, high, at_low, at_high

    ends = height(-edge), height(edge)
    peak = max(ends)
    pending, leaves = [interval(-edge, edge, *ends)], []
    while pending and -pending[0][0] > peak - margin:
        _, low, high, at_low, at_high = heapq.heappop(pending)
        if high - low <= _LEAF:
            leaves.append(range(low, high))
            continue
        middle = (low + high) // 2
        at_middle = height(middle)
        peak = max(peak, at_middle)
        heapq.heappush(pending, interval(low, middle, at_low, at_middle))
        heapq.heappush(pending, interval(middle, high, at_middle, at_high))
    return leaves, max(*ends, *(-entry[0] for entry in pending))
