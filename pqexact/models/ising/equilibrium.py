"""A magnet's Boltzmann weights as tables, and the sums that elimination makes of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Generic

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.rows.numerators import Term, numerators_of
from pqexact.models.ising.elimination import Elimination, Table
from pqexact.models.ising.magnet import Bond, Magnet
from pqexact.models.ising.orders import Plan, cheapest_plan

Fixed = Mapping[int, int]

_NARROWER = "Use a narrower graph or fix more spins; balls take the least room"


class Equilibrium(Generic[Raw]):
    """exp(-H) as a function of the spins in `plan`, given the fixed ones, with the field `kick`.

    It is `constant()` times the product of the tables.
    """

    def __init__(
        self,
        arithmetic: Arithmetic[Raw],
        magnet: Magnet,
        plan: Plan,
        fixed: Fixed,
        kick: Factor | None = None,
        remedy: str = _NARROWER,
    ) -> None:
        self.arithmetic, self.numerators = arithmetic, numerators_of(arithmetic)
        self.magnet, self.plan, self.fixed, self._remedy = magnet, plan, fixed, remedy
        self.signs, _ = self.numerators.clear([-arithmetic.one, arithmetic.one])
        self.steps = {spin: step for step, spin in enumerate(plan.order)}
        self.elimination().require(self.numerators.size(self.numerators.one), plan.width, 0, 0)
        self._uses: Counter[Bond | Factor] = Counter()
        self._cleared: dict[Bond | Factor, tuple[list[Term], Term]] = {}

        self.of_spins = [
            Table((step,), [self.numerators.one] * 2) for step in range(len(self.steps))
        ]
        self.others: list[Table[Term]] = []
        self.is_even = not kick and magnet.spins_in_field.isdisjoint(self.steps)
        for spin, step in self.steps.items():
            if spin in magnet.spins_in_field:
                self.of_spins[step].entries = self._weights(magnet.fields[spin])
            if kick:
                self.others.append(Table((step,), self._weights(kick)))
        for u, v, bond in magnet.edges:
            if u in self.steps and v in self.steps:
                unlike, alike = self._weights(bond)
                scope = tuple(sorted((self.steps[u], self.steps[v])))
                self.others.append(Table(scope, [alike, unlike, unlike, alike]))
            elif u in self.steps or v in self.steps:
                free, other = (u, v) if u in self.steps else (v, u)
                self.others.append(Table((self.steps[free],), self._weights(bond)[:: fixed[other]]))
                self.is_even = False

    @classmethod
    def of_free_spins(
        cls, arithmetic: Arithmetic[Raw], magnet: Magnet, fixed: Fixed
    ) -> Equilibrium[Raw]:
        free = frozenset(range(magnet.N0)).difference(fixed)
        return cls(arithmetic, magnet, cheapest_plan(magnet, free), fixed)

    def _weights(self, factor: Bond | Factor) -> list[Term]:
        """The numerators of 1/x and x, for one more table that has the factor x."""
        if factor not in self._cleared:
            x = factor.value(self.arithmetic)
            self._cleared[factor] = self.numerators.clear([1 / x, x])
        self._uses[factor] += 1
        return self._cleared[factor][0]

    def constant(self) -> Raw:
        """The weight of the fixed spins among themselves, over the tables' denominators."""
        arithmetic, fixed = self.arithmetic, self.fixed
        exponents: Counter[Bond | Factor] = Counter()
        for u, v, bond in self.magnet.edges:
            if u in fixed and v in fixed:
                exponents[bond] += fixed[u] * fixed[v]
        for spin in self.magnet.spins_in_field.intersection(fixed):
            exponents[self.magnet.fields[spin]] += fixed[spin]
        weight = denominator = arithmetic.one
        for factor, exponent in exponents.items():
            weight *= arithmetic.power(factor.value(arithmetic), exponent)
        for factor, uses in self._uses.items():
            denominator *= arithmetic.power(self.numerators.element(self._cleared[factor][1]), uses)
        return weight / denominator

    def tables(self) -> list[Table[Term]]:
        return self.of_spins + self.others

    def elimination(self, *, even: bool = False, kept: bool = False) -> Elimination:
        return Elimination(self.plan, self.numerators, self._remedy, even, kept)

    def total(self, signed: Collection[int] = ()) -> Term:
        """The sum of the tables' product, times the spins in `signed`."""
        tables = self.tables() + [Table((self.steps[u],), self.signs) for u in signed]
        return self.elimination(even=self.is_even and not signed).total(tables, self.numerators.one)

    def by_ups(self) -> list[Term]:
        """That sum over the configurations with 0, 1, 2, ... spins up: mark each with an x."""
        polynomial, zero = self.numerators.polynomial, self.numerators.zero
        tables = [Table(t.scope, [polynomial([x]) for x in t.entries]) for t in self.others]
        for table in self.of_spins:
            down, up = table.entries
            tables.append(Table(table.scope, [polynomial([down]), polynomial([zero, up])]))
        elimination = replace(self.elimination(), effort=self.numerators.polynomial_effort)
        total = elimination.total(tables, polynomial([self.numerators.one]))
        return self.numerators.coefficients(total)


def partition_function(arithmetic: Arithmetic[Raw], magnet: Magnet, fixed: Fixed) -> Raw:
    weights = Equilibrium.of_free_spins(arithmetic, magnet, fixed)
    return weights.numerators.element(weights.total()) * weights.constant()


def law_of_ups(arithmetic: Arithmetic[Raw], magnet: Magnet, fixed: Fixed) -> Row[Raw]:
    """The probabilities that 0, 1, 2, ... of the free spins are up."""
    weights = Equilibrium.of_free_spins(arithmetic, magnet, fixed)
    masses = weights.by_ups()
    return weights.numerators.over(masses, sum(masses[1:], masses[0]))


def mean_product(
    arithmetic: Arithmetic[Raw], magnet: Magnet, spins: Sequence[int], fixed: Fixed
) -> Raw:
    """The mean product of different spins. Only their components among the free spins matter."""
    mean, left = arithmetic.one, set(spins).difference(fixed)
    for spin in spins:
        mean *= fixed.get(spin, 1)
    while left:
        component = frozenset(u for shell in shells(magnet, min(left), fixed) for u in shell)
        signed, left = left & component, left - component
        if len(signed) % 2 and _is_unbiased(magnet, component, fixed):
            return arithmetic.zero
        weights = Equilibrium(arithmetic, magnet, cheapest_plan(magnet, component), fixed)
        mean *= weights.numerators.over([weights.total(signed)], weights.total())[0]
    return mean


def _is_unbiased(magnet: Magnet, component: frozenset[int], fixed: Fixed) -> bool:
    touches_fixed = any(v in fixed for u in component for v in magnet.neighbours[u])
    return not touches_fixed and component.isdisjoint(magnet.spins_in_field)


def shells(magnet: Magnet, centre: int, fixed: Fixed) -> Iterator[set[int]]:
    """The free spins at the distances 0, 1, 2, ... from the centre, by paths of free spins."""
    shell, seen = {centre}, {centre, *fixed}
    while shell:
        yield shell
        shell = {v for u in shell for v in magnet.neighbours[u]} - seen
        seen |= shell
