"""`Equilibrium`: sums over the free spins, each component by the cheaper of the two ways."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cached_property
from math import prod
from operator import methodcaller
from typing import Generic, TypeVar

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.factor import Factor
from pqexact.linear.dissection import Adjacency, components
from pqexact.models.ising.blurred_sum import BlurredSum, centred
from pqexact.models.ising.interactions import (
    Boltzmann,
    Fixed,
    Interaction,
    among_fixed,
    interactions,
)
from pqexact.models.ising.magnet import Magnet
from pqexact.models.ising.orders import cheapest_plan
from pqexact.models.ising.pfaffian_sum import PfaffianSum, RuledOut
from pqexact.models.ising.summation import Summation
from pqexact.models.ising.table_sum import TableSum

Result = TypeVar("Result")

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
        totals = (self._summed(part, lambda way: way.total()) for part in self._components)
        return prod(totals, start=self._arithmetic.one)

    def partition_function(self) -> Raw:
        return self.free_weight() * self._constant()

    def mean_product(self, spins: Collection[int]) -> Raw:
        """Of up to two different spins."""
        mean = self._arithmetic.one * prod(self._fixed.get(spin, 1) for spin in spins)
        for component in self._components:
            signed = [spin for spin in spins if spin in component]
            if len(signed) == 1 and self._is_even(component):
                return self._arithmetic.zero
            if signed:
                mean *= self._summed(component, methodcaller("mean_product", signed))
        return mean

    def chances(self, spin: int) -> Row[Raw]:
        """That this free spin is (down, up)."""
        component = next(part for part in self._components if spin in part)
        if self._is_even(component):
            return [self._arithmetic.one / 2] * 2
        return self._summed(component, lambda way: way.chances(spin))

    def mean_energy(self) -> Raw:
        among = among_fixed(self._magnet, self._fixed)
        constant = sum(term.sign * self._boltzmann.log(term.factor) for term in among)
        return -(self.energy_cumulant(1) + constant)

    def energy_cumulant(self, order: int) -> Raw:
        parts = filter(self._terms, self._components)
        cumulants = (self._summed(part, lambda way: way.energy_cumulant(order)) for part in parts)
        return sum(cumulants, self._arithmetic.zero)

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
        return self._tables(self._neighbours, f"they give no {quantity}")

    def _tables(self, spins: Adjacency, reason: str) -> TableSum[Raw]:
        plan, remedy = cheapest_plan(spins), NO_DETERMINANTS + reason + _NARROWER
        self.cost += plan.cost
        return TableSum(self._boltzmann, self._terms(spins), plan, remedy)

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

    def _is_even(self, spins: Collection[int]) -> bool:
        """Whether nothing pulls on them, up or down."""
        return all(len(term.spins) == 2 for term in self._terms(spins))

    def _summed(self, component: Adjacency, ask: Callable[[Summation[Raw]], Result]) -> Result:
        terms, blur = centred(self._boltzmann, self._terms(component))
        try:
            way = PfaffianSum(self._boltzmann, terms, component)
            self.cost += way.cost
            return ask(way if blur is None else BlurredSum(way, self._boltzmann, terms, blur))
        except RuledOut as refusal:
            reason = str(refusal)
        return ask(self._tables(component, reason))
