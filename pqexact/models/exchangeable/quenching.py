"""Progressive quenching: unperturbed stretches, joined by kicks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.limits.watch import watched
from pqexact.models.exchangeable.gibbs import GibbsWeights
from pqexact.models.exchangeable.triangle import triangle
from pqexact.process.dynamics import Site
from pqexact.process.kick import Kick, field_of, forced_spin, read_kicks
from pqexact.process.lattice import Band, ups
from pqexact.process.lattice_dynamics import LatticeDynamics, normalized


class Quenching(LatticeDynamics):
    def __init__(self, gibbs: GibbsWeights, kicks: Sequence[Kick] = ()) -> None:
        self.N0, self.gibbs = gibbs.N0, gibbs
        self._kicks = read_kicks(kicks, self.N0)
        self._forced = {T: spin for T, kick in self._kicks.items() if (spin := forced_spin(kick))}
        self._tilted = {
            T: gibbs.in_field(field)
            for T, kick in self._kicks.items()
            if (field := field_of(kick)) and not field.is_one
        }

    def parameters(self) -> dict[str, Any]:
        return self.gibbs.parameters() | {"kicks": list(self._kicks.values())}

    def __repr__(self) -> str:
        return f"{self.gibbs!r}.quench({', '.join(map(repr, self._kicks.values()))})"

    def _is_kicked(self, T: int) -> bool:
        return T in self._forced or T in self._tilted

    def _kicked_stages(self, start: int, stop: int) -> list[int]:
        return [T for T in self._kicks if start <= T < stop and self._is_kicked(T)]

    def is_kicked_after(self, T: int) -> bool:
        return bool(self._kicked_stages(T, self.N0))

    def is_symmetric(self, start: int, stop: int) -> bool:
        return self.gibbs.is_symmetric and not self._kicked_stages(start, stop)

    def mirror(self, start: int, stop: int) -> int | None:
        shift = 0
        while stop > start and stop - 1 in self._forced:  # an infinite kick only shifts the law
            stop -= 1
            shift += self._forced[stop]
        return shift if self.is_symmetric(start, stop) else None

    def odds(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Row[Raw]:
        if T in self._forced:
            return [arithmetic.zero, arithmetic.one][:: self._forced[T]]
        if M == 0 and self.is_symmetric(T, T + 1):
            return arithmetic.one, arithmetic.one
        return triangle(self._tilted.get(T, self.gibbs), arithmetic).odds(T, M)

    def weights_along(self, arithmetic: Arithmetic[Raw], masses: Band[Raw]) -> Iterator[Row[Raw]]:
        if masses.T in self._forced:
            return super().weights_along(arithmetic, masses)
        G = triangle(self._tilted.get(masses.T, self.gibbs), arithmetic)
        below = G.segment(masses.T + 1, masses.first, len(masses.values) + 1)
        return map(normalized, pairwise(arithmetic.rescaled(below)))

    def potential(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw:
        return triangle(self.gibbs, arithmetic).at(T, M)

    def relative_weights(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Row[Raw]:
        if not self._is_kicked(T):
            return arithmetic.one, arithmetic.one
        unkicked = normalized(triangle(self.gibbs, arithmetic).odds(T, M))
        return arithmetic.divide(self.weights(arithmetic, T, M), unkicked)

    def carry(self, arithmetic: Arithmetic[Raw], masses: Band[Raw], stop: int) -> Band[Raw]:
        G = triangle(self.gibbs, arithmetic)
        kicked = self._kicked_stages(masses.T, stop)
        if kicked and not arithmetic.bits:
            self._afford_denominator(arithmetic, masses, kicked, stop)
        for T in watched(kicked, "Crossing every kick", "Use fewer kicks, or a smaller size"):
            # Asked for first, the row after the kick gives the row before it by Pascal's rule.
            G.segment(T + 1, masses.first, len(masses.values) + T + 1 - masses.T)
            masses = self.step(arithmetic, G.cross(masses, T))
        return G.cross(masses, stop)

    def probability(self, arithmetic: Arithmetic[Raw], start: Site, T: int, M: int) -> Raw:
        """Only the sites between `start` and (T, M) are visited, and only at the kicks."""
        G, k = triangle(self.gibbs, arithmetic), ups(T, M)
        masses = Band.point(arithmetic, *start)
        if not 0 <= k - masses.first <= T - masses.T:
            return arithmetic.zero
        kicked = self._kicked_stages(masses.T, T)
        for stage in watched(kicked, "Crossing every kick", "Use fewer kicks, or a smaller size"):
            masses = self.step(arithmetic, G.cross_to(masses, stage, k - (T - stage), k))
        return G.cross_to(masses, T, k, k).values[0]

    def _afford_denominator(
        self, arithmetic: Arithmetic[Raw], masses: Band[Raw], kicked: list[int], stop: int
    ) -> None:
        """After a kick, an exact law's denominator is the product of a whole row of G."""
        factors = sum((T - masses.T + 1) * (1 + (T in self._tilted)) for T in kicked)
        count = min(3, len(masses.values) + kicked[0] + 1 - masses.T)
        row = triangle(self.gibbs, arithmetic).segment(kicked[0] + 1, masses.first, count)
        factor, *others = arithmetic.rescaled(row)
        # For independent spins the row is geometric, and all its entries share their factors.
        if count == 3 and arithmetic.is_zero(factor * others[1] - others[0] ** 2):
            factor = others[0] / factor
        size = arithmetic.power_size(factor, factors // (1 + self.gibbs.is_symmetric))
        arithmetic.afford("A kicked law", 3 * (stop - masses.T), size)
