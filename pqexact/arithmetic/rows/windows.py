"""Convolution of a row of balls with binomials, keeping only the terms that matter.

Entry i is the sum over j of t(i, j) = a[j] * C(n, i - j). Binomials are log-concave, so for
j < p the ratio |t(i, j) / t(i, p)| does not grow with i, whatever the row a is. Hence terms to the
left of p that are negligible beside t(i, p) at the first i of a block stay so in all of the block.
The mirror image holds on the right, from the block's last i.

The dropped terms thus sum to at most 2**-bits * |a[p]| * C(n, i - p). Adding 2**-bits * |a[p]| to
the radius of a[p] puts just that into the radius of each entry. A rough row only widens the window.
"""

from __future__ import annotations

import operator
from collections.abc import Sequence

from flint import arb, arb_poly

from pqexact.limits.watch import watched
from pqexact.numbers.dyadic import magnitude

# Arb multiplies fastest, for each term, when the two factors are about this long.
BLOCK = 512
# Each of the four magnitudes in a ratio of two terms overstates by less than 2 bits.
_MAGNITUDE_SLACK = 8


def windowed_convolution(
    row: Sequence[arb], kernel: Sequence[arb], start: int, count: int, bits: int
) -> list[arb]:
    """`count` entries of row * kernel from `start`, for a kernel of binomials."""
    n = len(kernel) - 1
    cutoff = bits + len(row).bit_length() + _MAGNITUDE_SLACK
    kernel_sizes = [magnitude(binomial) or 0 for binomial in kernel[: n // 2 + 1]]
    kernel_sizes += kernel_sizes[: (n + 1) // 2][::-1]
    known = [magnitude(x) for x in row]
    # An exact zero ranks so low that any other term beats it by more than the cutoff.
    floor = min((size for size in known if size is not None), default=0) - n - 2 * cutoff
    sizes = [floor if size is None else size for size in known]

    def window(i: int) -> tuple[int, int, int]:
        """The first j that matters to entry i, the j of its largest term, and the last j."""
        low, high = max(0, i - n), min(len(row), i + 1)
        terms = list(map(operator.add, sizes[low:high], kernel_sizes[n - i + low : n - i + high]))
        largest = max(terms)
        matters = [size >= largest - cutoff for size in terms]
        return (
            low + matters.index(True),
            low + terms.index(largest),
            high - 1 - matters[::-1].index(True),
        )

    entries: list[arb] = []
    for first in watched(range(start, start + count, BLOCK), "A convolution"):
        last = min(first + BLOCK, start + count) - 1
        low, left_peak, _ = window(first)
        _, right_peak, high = window(last)
        low, high = min(low, right_peak), max(high, left_peak)
        kept = list(row[low : high + 1])
        for peak in (left_peak, right_peak):
            kept[peak - low] += arb(0, (1, -bits)) * row[peak].abs_upper()
        entries += _block(kept, kernel, first - low, last - first + 1)
    return entries


def _block(row: list[arb], kernel: Sequence[arb], start: int, count: int) -> list[arb]:
    """`count` entries of the convolution, as a sum of short polynomial products."""
    total = arb_poly()
    length = max(count, 64)
    for offset in watched(range(0, len(row), length), "A convolution"):
        piece = row[offset : offset + length]
        first = start - offset  # where the wanted entries begin in piece * kernel
        low, high = max(0, first - len(piece) + 1), first + count
        if high > 0:
            product = arb_poly(piece) * arb_poly(list(kernel[low:high]))
            shift = first - low
            aligned = product.right_shift(shift) if shift >= 0 else product.left_shift(-shift)
            total += aligned.truncate(count)
    entries = total.coeffs()
    return entries + [arb(0)] * (count - len(entries))
