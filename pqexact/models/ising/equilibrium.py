"""`Equilibrium`: sums over the free spins, each component by the cheaper of the two ways."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, lru_cache
from math import prod
from typing import Generic

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.factor import Factor
from pqexact.limits import costs
from pqexact.linear.dissection import Adjacency, components
from pqexact.linear.pfaffian import has_pfaffians
from pqexact.models.ising.interactions import (
    Boltzmann,
    Fixed,
    Interaction,
    among_fixed,
    interactions,
)
from pqexact.models.ising.magnet import Magnet
from pqexact.models.ising.orders import cheapest_plan, quick_plan
from pqexact.models.ising.pfaffian_sum import GHOST, PfaffianSum, link_of
from pqexact.models.ising.planar_graph import Link, rotations
from pqexact.models.ising.summation import Summation
from pqexact.models.ising.table_sum import TableSum

NO_DETERMINANTS = "Determinants, which serve planar graphs of any width, are ruled out: "
_NARROWER = ". Use a narrower graph or fix more spins"


class Equilibrium(Generic[Raw]):
    """Of the `free` spins, by default all but the `fixed` ones, with the field `kick` on each."""

    def __init__(
        self,
        arithmetic: Arithmetic[Raw],
        magnet: Magnet,
        fixed: Fixed,
        free: Collection[int] | None = None,
        kick: Factor | None = None,
    ) -> None:
        self._arithmetic, self._magnet, self._fixed, self._kick = arithmetic, magnet, fixed, kick
        self._free = [u for u in range(magnet.N0) if u not in fixed] if free is None else free
        self._boltzmann = Boltzmann(arithmetic)
        self.cost = 0  # of the sums so far

    def free_weight(self) -> Raw:
        """The sum of the numerators of the terms that hold a free spin."""
        sums = map(self._summation, self._components)
        return prod((part.total() for part in sums), start=self._arithmetic.one)

    def partition_function(self) -> Raw:
        return self.free_weight() * self._constant()

    def mean_product(self, spins: Collection[int]) -> Raw:
        """Of up to two different spins."""
        mean = self._arithmetic.one * prod(self._fixed.get(spin, 1) for spin in spins)
        for component in self._components:
            signed = [spin for spin in spins if spin in component]
            if len(signed) == 1 and all(len(term.spins) == 2 for term in self._terms(component)):
                return self._arithmetic.zero
            if signed:
                mean *= self._summation(component).mean_product(signed)
        return mean

    def mean_energy(self) -> Raw:
        among = among_fixed(self._magnet, self._fixed)
        constant = sum(term.sign * self._boltzmann.log(term.factor) for term in among)
        return -(self.energy_cumulant(1) + constant)

    def energy_cumulant(self, order: int) -> Raw:
        sums = (self._summation(part) for part in self._components if self._terms(part))
        return sum((part.energy_cumulant(order) for part in sums), self._arithmetic.zero)

    def magnetization_cumulant(self, order: int) -> Raw:
        """The mean or the variance of the sum of the free spins."""
        if not self._free:
            return self._arithmetic.zero
        moments = self.by_tables("moments of M").of_magnetization(order).total()
        return moments.cumulant(self._boltzmann.numerators)

    def law_of_ups(self) -> Row[Raw]:
        """The probabilities that 0, 1, 2, ... of the free spins are up."""
        masses = self.by_tables("law of M").by_ups()
        return self._boltzmann.numerators.over(masses, sum(masses[1:], masses[0]))

    def weights_by_ups(self) -> Row[Raw]:
        """The same, times the partition function."""
        numerators, constant = self._boltzmann.numerators, self._constant()
        totals = numerators.over(self.by_tables("law of M").by_ups(), numerators.one)
        return self._arithmetic.multiply(totals, [constant] * len(totals))

    def by_tables(self, quantity: str) -> TableSum[Raw]:
        """All the components at once, for a `quantity` that only elimination gives."""
        remedy = f"{NO_DETERMINANTS}they give no {quantity}{_NARROWER}"
        plan = cheapest_plan(self._neighbours)
        self.cost += plan.cost
        return TableSum(self._boltzmann, self._terms(self._neighbours), plan, remedy)

    def _constant(self) -> Raw:
        """The weight of the fixed spins among themselves, over all the denominators."""
        among = list(among_fixed(self._magnet, self._fixed))
        denominator = self._boltzmann.denominator(among + self._terms(self._neighbours))
        return self._boltzmann.numerator(among) / denominator

    @cached_property
    def _neighbours(self) -> Adjacency:
        return self._magnet.coupled(self._free)

    @cached_property
    def _components(self) -> list[Adjacency]:
        return list(components(self._neighbours))

    def _terms(self, spins: Collection[int]) -> list[Interaction]:
        return list(interactions(self._magnet, spins, self._fixed, self._kick))

    def _summation(self, component: Adjacency) -> Summation[Raw]:
        found = _cheaper_way(self._boltzmann, component, self._terms(component))
        self.cost += found.cost
        return found


def _cheaper_way(
    boltzmann: Boltzmann[Raw], neighbours: Adjacency, terms: Sequence[Interaction]
) -> Summation[Raw]:
    if not has_pfaffians(boltzmann.arithmetic):
        reason = "they need numbers, not symbols"
    elif quick_plan(neighbours, costs.pfaffian_in_entries(len(neighbours))):
        reason = "this graph is narrow, so they would cost more"
    elif around := _rotations(links := tuple(dict.fromkeys(link_of(x.spins) for x in terms))):
        return PfaffianSum(boltzmann, terms, around)
    elif _rotations(tuple(link for link in links if GHOST not in link)):
        reason = "the spins that feel a field or a fixed neighbour do not all lie on one face"
    else:
        reason = "this graph is not planar"
    return TableSum(
        boltzmann, terms, cheapest_plan(neighbours), NO_DETERMINANTS + reason + _NARROWER
    )


@lru_cache(maxsize=2)  # a higher precision asks again
def _rotations(links: tuple[Link, ...]) -> Mapping[int, Sequence[int]] | None:
    return rotations(links)
