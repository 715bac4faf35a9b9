"""G at very large N0 and j0 > 0, by a certified midpoint rule. docs/bounds.md has the bound.

With a = j0 / N0 and x a standard normal variable, exp(a X**2 / 2) = E[exp(sqrt(a) x X)]. Summing
over the N free spins under the mean gives, with v = h + sqrt(a) x,

    G(T, M) = exp(-a N0 / 2) / sqrt(2 pi) * integral of exp(phi(x)) dx,
    phi(x) = -x**2 / 2 + v M + N log(2 cosh v).

Near the critical point the integrand is wide and flat, and there the nodes are further apart.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable

from pqexact.arithmetic.base import Raw, Row
from pqexact.arithmetic.enclosures import Enclosures
from pqexact.limits import costs
from pqexact.limits.watch import Watch, watched

_LEAF = 32  # nodes in an interval that is summed, not split
_SHARED_UP_TO = 100  # in a stronger field, sites have too few nodes in common
_NATS_PER_BIT = 0.7  # a little over log 2


def operations_for_integrals(arithmetic: Enclosures[Raw], count: int) -> int:
    """For `count` sites that share their nodes, of which there are about as many as bits."""
    bits = arithmetic.bits
    return (bits + 8 * count) * (costs.logarithm_in_products(bits) + 2 * count)


def integrate(
    arithmetic: Enclosures[Raw], a: Raw, h: Raw, N0: int, T: int, lowest: int, count: int
) -> Row[Raw]:
    """G(T, M) for M = lowest, lowest + 2, ..., on one set of nodes."""
    bits = arithmetic.bits
    # Positions are x = 4 n / density. Over a run of them, the midpoint rule with a step of k in n
    # errs by an integral around the rectangle |Im x| <= pi density k / 2. If k is the run's
    # `_flatness`, the long sides give a relative error of at most 2**(2 - 7 density**2 / 4), and
    # the short ones at most k times the integrand at each end of the run.
    density = math.isqrt(4 * (bits + 2) // 7) + 1
    root = arithmetic.sqrt(a)
    step = 4 * root / density

    def node(n: Raw) -> tuple[Raw, Raw]:
        """phi for the lowest M, and exp(2 v), which takes a term from M to M + 2."""
        v = h + step * n
        tilt = arithmetic.exp(2 * v)
        log_cosh = (N0 - T) * arithmetic.log(1 + tilt)  # and -v, which the next line has
        return log_cosh + v * (lowest - N0 + T) - 8 * n * n / density**2, tilt

    # For every M, |phi' + x| <= sqrt(a) N0. So beyond |x| = pull, phi falls by more than
    # 4 / density for each unit of n, and a tail is less than `density` times its first value.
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

    def height(n: int) -> int:
        return arithmetic.ceiling(node(arithmetic.convert(n))[0])

    def flatness(low: int, high: int) -> int:
        return _flatness(arithmetic, a, N0 - T, density, (h + step * low, h + step * high))

    runs, dropped_height = _select(height, flatness, edge, density, margin)
    sums, left_out = [arithmetic.zero] * count, 2 * edge + 2 * density  # between runs, and tails
    for low, high in runs:
        k = flatness(low, high)
        pieces = -((low - high) // k)
        half = arithmetic.convert(high - low) / (2 * pieces)
        left_out += 2 * k
        for odd in watched(range(1, 2 * pieces, 2), "This integral", arithmetic.remedy):
            phi, tilt = node(low + odd * half)
            term = 2 * half * arithmetic.exp(phi)
            for i in range(count):
                sums[i] += term
                term *= tilt

    dropped = left_out * arithmetic.exp(dropped_height + tilt_bound)
    scale = 4 * arithmetic.exp(-a * N0 / 2) / (density * arithmetic.sqrt(2 * arithmetic.pi()))
    totals = (arithmetic.widened(total, dropped) for total in sums)
    return [scale * arithmetic.blurred(total, bits - 1) for total in totals]


def _flatness(
    arithmetic: Enclosures[Raw], a: Raw, free: int, density: int, ends: tuple[Raw, Raw]
) -> int:
    """A k for which the integrand f is as smooth as a Gaussian of width k, between two values of v.

    That is, phi'' >= -1 / k**2, and |f(x + iy)| <= f(x) exp(y**2 / 2 k**2) up to the rectangle's
    height. Both follow from |cosh(v + iu)|**2 = cosh(v)**2 - sin(u)**2: everywhere with k = 1, and
    with s = a N wherever 1 / k**2 >= (1 - s + s v**2) + s a y**2 / 3. The first part gets three
    quarters of 1 / k**2, and the second a quarter.
    """
    s, unit = a * free, 1 << 80
    bend = max(1, *(arithmetic.ceiling(unit * (1 - s + s * v * v)) for v in ends))
    reach = max(1, arithmetic.ceiling(unit * s * a * density**2))
    return max(1, math.isqrt(min(3 * unit // (4 * bend), math.isqrt(unit // (4 * reach)))))


def _select(
    height: Callable[[int], int],
    flatness: Callable[[int, int], int],
    edge: int,
    density: int,
    margin: int,
) -> tuple[list[tuple[int, int]], int]:
    """The runs in -edge..edge that matter, and a bound on phi between them and at all their ends.

    Over a width w, phi exceeds the higher of its end values by at most (w / flatness)**2 / 8.
    Splitting the interval with the highest bound first finds every well, however many there are.
    """

    def interval(low: int, high: int, at_low: int, at_high: int) -> tuple[int, ...]:
        k = flatness(low, high)
        bound = max(at_low, at_high) + 2 * (high - low) ** 2 // (k * density) ** 2 + 1
        return -bound, low, high, at_low, at_high, k

    ends = height(-edge), height(edge)
    peak = max(ends)
    pending, leaves = [interval(-edge, edge, *ends)], []
    watch = Watch("This integral", "Use fewer digits")
    while pending and -pending[0][0] > peak - margin:
        watch.advance()
        _, low, high, at_low, at_high, k = heapq.heappop(pending)
        if high - low <= _LEAF * k:
            leaves.append((low, high))
            continue
        middle = (low + high) // 2
        at_middle = height(middle)
        peak = max(peak, at_middle)
        heapq.heappush(pending, interval(low, middle, at_low, at_middle))
        heapq.heappush(pending, interval(middle, high, at_middle, at_high))
    lows, highs = ({leaf[end] for leaf in leaves} for end in (0, 1))
    runs = list(zip(sorted(lows - highs), sorted(highs - lows), strict=True))
    return runs, max(*ends, *(-entry[0] for entry in pending))
