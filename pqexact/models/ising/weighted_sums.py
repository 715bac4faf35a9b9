"""`WeightedSums`: a weight that carries the moments of a sum along, so one pass finds them all."""

from __future__ import annotations

from dataclasses import dataclass
from operator import add

from pqexact.arithmetic.base import Raw
from pqexact.arithmetic.rows.numerators import Numerators, Term


@dataclass(slots=True)
class WeightedSums:
    """The sums of w, w S and perhaps w S**2 over configurations that have a weight w and a value S.

    In a product the weights multiply and the values add.
    """

    sums: list[Term]

    @classmethod
    def of(cls, weight: Term, value: Term, order: int) -> WeightedSums:
        return cls([weight, weight * value, weight * value * value][: order + 1])

    def __add__(self, other: WeightedSums) -> WeightedSums:
        return WeightedSums(list(map(add, self.sums, other.sums)))

    def __mul__(self, other: WeightedSums) -> WeightedSums:
        a, b = self.sums, other.sums
        sums = [a[0] * b[0], a[1] * b[0] + a[0] * b[1]]
        if len(a) > 2:
            cross = a[1] * b[1]
            sums.append(a[2] * b[0] + cross + cross + a[0] * b[2])
        return WeightedSums(sums)

    def cumulant(self, numerators: Numerators[Raw]) -> Raw:
        """The mean of S, or its variance if S**2 was carried."""
        mean, *squares = numerators.over(self.sums[1:], self.sums[0])
        return squares[0] - mean * mean if squares else mean
