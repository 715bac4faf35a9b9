"""The triangle G, which carries every quantity of a model.

G(T, M) is the total weight of the configurations that begin with a given T spins of sum M. So

    G(T, M) = G(T + 1, M - 1) + G(T + 1, M + 1),

and a row of G is the last row convolved with binomials. Only what is asked for is computed.
"""

from __future__ import annotations

from collections import Counter
from functools import lru_cache
from itertools import pairwise
from typing import Any, Generic

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.rows.convolution import some_binomials
from pqexact.limits import costs
from pqexact.limits.watch import watched
from pqexact.models.exchangeable.cache import Cache
from pqexact.models.exchangeable.gibbs import GibbsWeights
from pqexact.process.lattice import Band, ups

CACHE: Cache[Band[Any]] = Cache(capacity=200e6)

_LOOK_AHEAD = 64  # the most rows that are held ready for a forward sweep


class Triangle(Generic[Raw]):
    def __init__(self, gibbs: GibbsWeights, arithmetic: Arithmetic[Raw]) -> None:
        self.gibbs, self.arithmetic, self.N0 = gibbs, arithmetic, gibbs.N0
        self._misses: Counter[int] = Counter()
        self._marks: set[int] = set()  # stages ahead of a sweep whose rows were kept

    def at(self, T: int, M: int) -> Raw:
        return self.segment(T, ups(T, M), 1)[0]

    def segment(self, T: int, first: int, count: int) -> Row[Raw]:
        """G at `count` sites of stage T, from the one with `first` spins up."""
        band = self._cached(T, first, count)
        if band is None:
            band = self._sweep_to(T) or self._keep(self._compute(*self._plan(T, first, count)))
        while band.T > T:
            band = self._keep(self._above(band))
        return band.cut(first, count)

    def _above(self, band: Band[Raw]) -> Band[Raw]:
        """The stage before, by Pascal's rule."""
        values = self.arithmetic.spread(band.values, 1, 1, len(band.values) - 1)
        return Band(band.T - 1, band.first, values)

    def _cached(self, T: int, first: int, count: int) -> Band[Raw] | None:
        for depth in range(3):
            band = CACHE.get((self, T + depth))
            if band is not None and band.covers(first, count + depth):
                return band
        return None

    def _whole_row(self, T: int) -> Band[Raw] | None:
        band = CACHE.get((self, T))
        return band if band is not None and band.covers(0, T + 1) else None

    def _keep(self, band: Band[Raw]) -> Band[Raw]:
        held = CACHE.get((self, band.T))
        if held is None or not held.covers(band.first, len(band.values)):
            CACHE.put((self, band.T), band, 500 + self.arithmetic.row_size(band.values))
        return band

    def _sweep_to(self, T: int) -> Band[Raw] | None:
        """A whole row at or a little after T, if the caller is visiting stage after stage.

        Pascal's rule runs backward, and not all rows fit in memory. So rows are kept at halving
        distances, and each is found again a logarithmic number of times.
        """
        if len(self._misses) > 1000:
            self._misses.clear()
        self._misses[T] += 1
        if self._misses[T] < 2 or (previous := self._whole_row(T - 1)) is None:
            return None
        self._marks = {stage for stage in self._marks if stage >= T}
        # Looking the rows up also keeps them in the cache.
        kept = [band for stage in sorted(self._marks) if (band := self._whole_row(stage))]
        if kept and kept[0].T <= 2 * T + _LOOK_AHEAD:
            band = kept[0]
        else:
            rows_that_fit = CACHE.capacity / (4 * self.arithmetic.row_size(previous.values))
            far = min(self.N0, T + (T if rows_that_fit >= 1 else 0))
            band = self._keep(self._compute(far, 0, far + 1))
        near = min(_LOOK_AHEAD, CACHE.capacity / (4 * self.arithmetic.row_size(band.values)))
        while max(near, 1) < band.T - T:
            self._marks.add(self._keep(band).T)
            for _ in watched(range((band.T - T) // 2), "Pascal's rule"):
                band = self._above(band)
        return self._keep(band)

    def _plan(self, T: int, first: int, count: int) -> tuple[int, int, int]:
        """What to compute: just this, or more of the row if the caller visits site after site."""
        misses, held = self._misses[T], CACHE.get((self, T))
        if misses < 3:
            return T, first, count
        ahead = 0
        if held is not None and held.covers(first, 1):  # the caller is walking along the row
            ahead = min(2 * len(held.values), 1 << min(misses, 60), T + 1 - first)
        if max(misses, ahead) >= T // costs.SITES_PER_ROW:
            return T, 0, T + 1
        return T, first, max(count, ahead)

    def _compute(self, T: int, first: int, count: int) -> Band[Raw]:
        free = self.N0 - T
        if free == 0:
            return Band(T, first, self.gibbs.last_row(self.arithmetic, first, count))
        if band := self.gibbs.shortcut(self.arithmetic, T, first, count):
            return band
        last = self._last(first, count + free)
        return Band(T, first, self.arithmetic.spread(last, free, free, count))

    def _last(self, first: int, count: int) -> Row[Raw]:
        if 4 * count > self.N0:  # nearly all of it, so keep all of it
            return self.segment(self.N0, 0, self.N0 + 1)[first : first + count]
        return self.segment(self.N0, first, count)

    def odds(self, T: int, M: int) -> Row[Raw]:
        """G(T + 1, M - 1) and G(T + 1, M + 1), times a common factor."""
        return self.arithmetic.rescaled(self.segment(T + 1, ups(T, M), 2))

    def susceptibilities(self, T: int, first: int, count: int) -> Row[Raw]:
        """Var(S) / N = Var(s) + (N - 1) * Cov(s, s'), from the joint law of two free spins."""
        free = self.N0 - T
        if free == 1:
            row = self.arithmetic.rescaled(self.segment(T + 1, first, count + 1))
            return [4 * a * b / ((a + b) * (a + b)) for a, b in pairwise(row)]
        row = self.arithmetic.rescaled(self.segment(T + 2, first, count + 2))
        values = []
        triples = zip(row, row[1:], row[2:], strict=False)
        for both_down, mixed, both_up in watched(triples, "Every susceptibility", total=count):
            down, up = both_down + mixed, mixed + both_up
            covariance = both_down * both_up - mixed * mixed
            values.append(4 * (down * up + (free - 1) * covariance) / ((down + up) * (down + up)))
        return values

    def cross(self, masses: Band[Raw], stop: int) -> Band[Raw]:
        """Carry masses to stage `stop` in one move.

        P(T', M' | T, M) = paths(M -> M') * G(T', M') / G(T, M)
        """
        steps, count = stop - masses.T, len(masses.values)
        if steps == 0:
            return masses
        arithmetic = self.arithmetic
        arrival = self.segment(stop, masses.first, count + steps)
        per_weight = arithmetic.divide(masses.values, self.segment(masses.T, masses.first, count))
        spread = arithmetic.spread(per_weight, steps, 0, count + steps)
        return Band(stop, masses.first, arithmetic.multiply(spread, arrival))

    def cross_to(self, masses: Band[Raw], stop: int, least: int, most: int) -> Band[Raw]:
        """`cross`, for the sites with from `least` to `most` spins up. Some must be in reach."""
        arithmetic, steps, sources = self.arithmetic, stop - masses.T, len(masses.values)
        first = max(least, masses.first)
        count = min(most + 1, masses.first + sources + steps) - first
        arithmetic.afford("This probability", 4 * (sources + count))
        arrival = self.segment(stop, first, count)
        per_weight = arithmetic.divide(masses.values, self.segment(masses.T, masses.first, sources))
        start = first - masses.first
        if steps <= 4 * (sources + count):
            spread = arithmetic.spread(per_weight, steps, start, count)
        else:  # most of the row of binomials is not needed
            paths = some_binomials(arithmetic, steps, range(start - sources + 1, start + count))
            entries = arithmetic.watched(range(count), "This probability")
            spread = [arithmetic.dot(per_weight, paths[i : i + sources][::-1]) for i in entries]
        return Band(stop, first, arithmetic.multiply(spread, arrival))


_triangles = lru_cache(maxsize=64)(Triangle)


def triangle(gibbs: GibbsWeights, arithmetic: Arithmetic[Raw]) -> Triangle[Raw]:
    """The one triangle of these weights in this arithmetic, so that callers share its rows."""
    return _triangles(gibbs, arithmetic)
