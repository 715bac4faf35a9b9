"""The Curie-Weiss weights q**((M**2 - N0) / 2) * r**M, and the way to sum them at each size."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.enclosures import Enclosures, by_enclosures
from pqexact.arithmetic.factor import Factor
from pqexact.limits import costs
from pqexact.limits.budget import current, require
from pqexact.limits.watch import watched
from pqexact.models.curie_weiss.peak_sum import operations_for_sums, sums_near_peak
from pqexact.models.curie_weiss.quadrature import integrate, operations_for_integrals
from pqexact.models.exchangeable.gibbs import GibbsWeights, gaussian
from pqexact.numbers.parameters import known_sign
from pqexact.process.kick import argument
from pqexact.process.lattice import Band

_WORK = "Summing over the free spins"
_SHARED = 32  # sites that share one set of quadrature nodes


@dataclass(frozen=True, eq=False, repr=False)
class CurieWeissWeights(GibbsWeights):
    coupling: Factor  # q = exp(j0 / N0)

    @property
    def inputs(self) -> tuple[Factor, ...]:
        return (self.coupling, *self.fields)

    def parameters(self) -> dict[str, Any]:
        return {"model": "CurieWeiss", "N0": self.N0, **{x.name: x.given for x in self.inputs}}

    def __repr__(self) -> str:
        return f"CurieWeiss({self.N0}, {', '.join(argument(x.name, x.given) for x in self.inputs)})"

    def field(self, arithmetic: Arithmetic[Raw]) -> Raw:
        """h, for all the fields together."""
        return sum((field.log(arithmetic) for field in self.fields), arithmetic.zero)

    def fixed_weight(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw:
        q, r = self.coupling.value(arithmetic), self.field_factor(arithmetic)
        return arithmetic.power(q, (M * M - T) // 2) * arithmetic.power(r, M)

    def _weights(self, arithmetic: Arithmetic[Raw], first: int, count: int) -> Row[Raw]:
        q, N0 = self.coupling.value(arithmetic), self.N0
        size = arithmetic.power_size(q, N0 * N0 // 2)
        arithmetic.afford("A row of weights", 3 * count, size)
        if count == N0 + 1:  # even in M, so half of it will do
            half = self._run(arithmetic, q, N0 % 2, N0 // 2 + 1)
            return arithmetic.compact(half[: None if N0 % 2 else 0 : -1] + half)
        return arithmetic.compact(self._run(arithmetic, q, 2 * first - N0, count))

    def _run(self, arithmetic: Arithmetic[Raw], q: Raw, M: int, count: int) -> list[Raw]:
        exponents = (M * M - self.N0) // 2, 2 * M + 2, 4
        start, ratio, growth = (arithmetic.power(q, n) for n in exponents)
        return gaussian(start, ratio, growth, count)

    @cached_property
    def _coupling_sign(self) -> int | None:
        return known_sign(self.coupling.excess)

    def shortcut(
        self, arithmetic: Arithmetic[Raw], T: int, first: int, count: int
    ) -> Band[Raw] | None:
        free = self.N0 - T
        if self.coupling.is_one:  # independent spins
            r = self.field_factor(arithmetic)
            size = arithmetic.power_size(r + 1 / r, free)
            arithmetic.afford("A row", 5 * count, size)
            start = arithmetic.power(r + 1 / r, free) * arithmetic.power(r, 2 * first - T)
            return Band(T, first, gaussian(start, r * r, arithmetic.one, count))
        if free < costs.SHORT_SUM + 64 * count:
            return None
        return by_enclosures(arithmetic, lambda rounding: self._at_scale(rounding, T, first, count))

    def _at_scale(
        self, arithmetic: Enclosures[Raw], T: int, first: int, count: int
    ) -> Band[Raw] | None:
        free, sites = self.N0 - T, range(2 * first - T, 2 * (first + count) - T, 2)
        a, h = self.coupling.log(arithmetic), self.field(arithmetic)
        if self._coupling_sign == 1:
            shared = min(count + 1, _SHARED)
            operations = -(-count // shared) * operations_for_integrals(arithmetic, shared)
        elif self._coupling_sign == -1:
            operations = operations_for_sums(arithmetic, a, free, count)
        else:
            return None
        size, plainly = arithmetic.size(a), min(2 + count, 20) * free
        if operations > plainly and 5 * (count + free) * size < current().memory:
            return None
        # At many digits one node takes so long that a watch would be slow to find the pace.
        seconds = operations * costs.ball_product(arithmetic.bits)
        require(_WORK, arithmetic.remedy, memory=count * size, seconds=seconds)
        if self._coupling_sign == 1:
            return self._by_quadrature(arithmetic, a, h, T, first, count)
        return Band(T, first, sums_near_peak(arithmetic, a, h, self.N0, T, sites))

    def _by_quadrature(
        self, arithmetic: Enclosures[Raw], a: Raw, h: Raw, T: int, first: int, count: int
    ) -> Band[Raw]:
        if count <= 2:  # the nodes are the cost, so take along the sites that a defect will need
            T, count = T + 1, count + 1
        values: list[Raw] = []
        for k in watched(range(first, first + count, _SHARED), _WORK):
            values += integrate(
                arithmetic, a, h, self.N0, T, 2 * k - T, min(_SHARED, first + count - k)
            )
        return Band(T, first, values)
