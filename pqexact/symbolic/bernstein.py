"""A certified bound on |p/q| over the unit square, for two polynomials with q > 0.

On any box, the Bernstein basis is not negative. So if all of q's coefficients in it are positive,
p/q is a weighted mean of the ratios of the two polynomials' coefficients, and lies in the interval
that they span. The ratios at the corners are values of p/q. Subdivision narrows the interval.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator
from functools import lru_cache
from math import comb

from flint import arb, fmpq, fmpq_mat, fmpq_mpoly

from pqexact.numbers.context import Working

_BITS = 64


class _Box:
    """p and q on one box, by their exact Bernstein coefficients. The highest bound sorts first."""

    def __init__(self, p: fmpq_mat, q: fmpq_mat) -> None:
        assert all(c > 0 for c in q.entries())
        self.p, self.q = p, q
        ratios = [abs(arb(a) / arb(b)) for a, b in zip(p.entries(), q.entries(), strict=True)]
        uppers, columns = [ratio.upper() for ratio in ratios], p.ncols()
        self.bound = max(uppers)
        self.reached = max(ratios[k].lower() for k in (0, columns - 1, -columns, -1))
        self.row, self.column = divmod(uppers.index(self.bound), columns)

    def __lt__(self, other: _Box) -> bool:
        return self.bound > other.bound

    def split(self) -> Iterator[_Box]:
        """Halve each side along which the largest ratio is not already at an end."""
        for left in _parts(self.p.nrows() - 1, self.row):
            p, q = left * self.p, left * self.q
            for right in _parts(self.p.ncols() - 1, self.column):
                yield _Box(p * right.transpose(), q * right.transpose())


def largest_ratio(fractions: Iterable[tuple[fmpq_mpoly, fmpq_mpoly]], slack: float) -> arb:
    """An exact number that no |p/q| exceeds, and that is at most 1 + slack times one of them."""
    with Working(_BITS):
        boxes = sorted(_Box(*_bernstein(p, q)) for p, q in fractions)
        reached = max(box.reached for box in boxes)
        while boxes[0].bound > reached * (1 + slack):
            for part in heapq.heappop(boxes).split():
                reached = max(reached, part.reached)
                heapq.heappush(boxes, part)
        return boxes[0].bound


def _bernstein(p: fmpq_mpoly, q: fmpq_mpoly) -> Iterator[fmpq_mat]:
    rows, columns = (int(max(pair)) for pair in zip(p.degrees(), q.degrees(), strict=True))
    for polynomial in (p, q):
        monomials = fmpq_mat(rows + 1, columns + 1)
        for (i, j), c in polynomial.terms():
            monomials[int(i), int(j)] = c
        yield _from_monomials(rows) * monomials * _from_monomials(columns).transpose()


def _from_monomials(n: int) -> fmpq_mat:
    return fmpq_mat([[fmpq(comb(i, k), comb(n, k)) for k in range(n + 1)] for i in range(n + 1)])


def _parts(n: int, peak: int) -> list[fmpq_mat]:
    whole = fmpq_mat([[int(i == k) for k in range(n + 1)] for i in range(n + 1)])
    return _halves(n) if 0 < peak < n else [whole]


@lru_cache(maxsize=4)
def _halves(n: int) -> list[fmpq_mat]:
    """De Casteljau's rule, from the coefficients on an interval to those on each of its halves."""
    lower = [[fmpq(comb(i, k), 2**i) for k in range(n + 1)] for i in range(n + 1)]
    return [fmpq_mat(lower), fmpq_mat([row[::-1] for row in lower[::-1]])]
