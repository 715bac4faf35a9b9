"""A high power of a sparse matrix, applied to a row.

Squaring the matrix halves the steps that are left, and fills it in. So it is squared as often as is
cheapest, and then applied. In balls the cost is logarithmic in the steps. Exact entries grow in
proportion to the steps, so there the last squaring costs as much as all before it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple

from flint import arb_mat

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.enclosures import Enclosures
from pqexact.arithmetic.rows.numerators import Native, Numerators, Term, numerators_of
from pqexact.limits import costs
from pqexact.limits.budget import current, require, saturated
from pqexact.limits.progress import track
from pqexact.linear.squaring import is_coarse, squared_stochastic

Vector = dict[int, Term]


class _Cost(NamedTuple):
    seconds: float
    memory: float
    squarings: int


@dataclass
class _Sparse:
    columns: Mapping[int, Vector]

    def apply(self, vector: Vector) -> Vector:
        image: Vector = {}
        for j, x in vector.items():
            for i, entry in self.columns.get(j, {}).items():
                image[i] = image[i] + entry * x if i in image else entry * x
        return image

    def squared(self) -> _Sparse:
        return _Sparse({j: self.apply(column) for j, column in self.columns.items()})


@dataclass
class _Dense:
    matrix: arb_mat
    is_careful: bool

    @classmethod
    def of(cls, columns: Mapping[int, Mapping[int, Native]], size: int, stochastic: bool) -> _Dense:
        sites = range(size)
        matrix = arb_mat([[columns.get(j, {}).get(i, 0) for j in sites] for i in sites])
        return cls(matrix, stochastic and is_coarse(matrix.entries()))

    def apply(self, vector: Mapping[int, Native]) -> Vector:
        column = arb_mat([[vector.get(j, 0)] for j in range(self.matrix.ncols())])
        return dict(enumerate((self.matrix * column).entries()))

    def squared(self) -> _Dense:
        square = squared_stochastic(self.matrix) if self.is_careful else self.matrix * self.matrix
        return _Dense(square, self.is_careful)


def apply_power(
    arithmetic: Arithmetic[Raw],
    matrix: Mapping[tuple[int, int], Raw],
    steps: int,
    rows: Sequence[Row[Raw]],
    *,
    stochastic: bool = False,
) -> list[Row[Raw]]:
    """matrix**steps @ row for each row. The square matrix comes as its entries (i, j).

    It is `stochastic` if each of its columns is known to sum to 1.
    """
    numerators = numerators_of(arithmetic)
    entries, denominator = numerators.clear(list(matrix.values()))
    cleared, sites = [numerators.clear(row) for row in rows], len(rows[0])
    reach = max(abs(i - j) for i, j in matrix)
    shape = sites, len(rows), reach, len(matrix)
    cost = _Estimate(numerators, denominator, cleared[0][1], *shape, steps).cheapest()
    require(
        f"Taking {saturated(steps):.3g} steps in {arithmetic.name} arithmetic",
        arithmetic.remedy,
        memory=cost.memory,
        seconds=cost.seconds,
    )
    columns: dict[int, Vector] = {}
    for (i, j), entry in zip(matrix, entries, strict=True):
        columns.setdefault(j, {})[i] = entry
    is_dense = cost.squarings and isinstance(arithmetic, Enclosures)
    power = _Dense.of(columns, sites, stochastic) if is_dense else _Sparse(columns)
    vectors = [
        {j: terms[j] for j, occupied in enumerate(arithmetic.support(row)) if occupied}
        for row, (terms, _) in zip(rows, cleared, strict=True)
    ]
    for bit in track(range(cost.squarings), "squarings"):
        if steps >> bit & 1:
            vectors = list(map(power.apply, vectors))
        power = power.squared()
    for _ in track(range(steps >> cost.squarings), "steps"):
        vectors = list(map(power.apply, vectors))
    (total,), _ = numerators.clear([arithmetic.power(numerators.element(denominator), steps)])
    return [
        numerators.over([vector.get(i, numerators.zero) for i in range(sites)], total * scale)
        for vector, (_, scale) in zip(vectors, cleared, strict=True)
    ]


@dataclass
class _Estimate(Generic[Raw]):
    numerators: Numerators[Raw]
    denominator: Term  # of the matrix
    scale: Term  # the denominator of a row
    sites: int
    rows: int
    reach: int  # of the farthest entry from the diagonal
    entries: int
    steps: int

    def cheapest(self) -> _Cost:
        """The fastest way that fits in the memory, or else the one that comes nearest."""
        costs = list(self._costs())
        enough = max(current().memory, min(cost.memory for cost in costs))
        return min(cost for cost in costs if cost.memory <= enough)

    def _size(self, steps: int) -> float:
        """Bytes of an entry of that power."""
        element = self.numerators.element(self.denominator)
        return self.numerators.arithmetic.power_size(element, steps)

    def _costs(self) -> Iterator[_Cost]:
        arithmetic, sites, seconds = self.numerators.arithmetic, self.sites, self.numerators.seconds
        is_rounded = isinstance(arithmetic, Enclosures)
        final = self._size(self.steps) + (0 if is_rounded else self.numerators.size(self.scale))
        spent = self.rows * sites * arithmetic.seconds(final)  # to put each entry in lowest terms
        for squarings in range(self.steps.bit_length()):
            size, left = self._size(1 << squarings), saturated(self.steps >> squarings)
            is_dense = is_rounded and squarings > 0
            band = sites if is_dense else min(sites, (2 * self.reach << squarings) + 1)
            band = band if squarings else -(-self.entries // sites)
            terms = sites * band * (2 / costs.DENSE_SPEEDUP if is_dense else 2)
            applying = self.rows * left * terms * seconds(size, final / 2)
            memory = 2 * sites * band * size + 3 * self.rows * sites * final
            yield _Cost(spent + applying, memory, squarings)
            products = sites**3 * 2 / costs.DENSE_SPEEDUP if is_rounded else sites * band**2
            spent += products * seconds(size, size)
