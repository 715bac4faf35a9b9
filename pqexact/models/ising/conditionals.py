"""The equilibrium of the free spins, at every stage of one order of fixing.

Eliminate the spins in the opposite order, and keep the tables. The product for a spin then holds
its odds given the spins before it. At stage T, the sums that lead from a free spin to a fixed one,
or nowhere, multiply to the free spins' partition function.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import takewhile
from math import prod
from typing import Generic

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.rows.numerators import Term
from pqexact.errors import LimitError
from pqexact.limits import costs
from pqexact.models.ising.elimination import Entry, SpinTable
from pqexact.models.ising.equilibrium import Equilibrium
from pqexact.models.ising.fixing_order import FixingOrder
from pqexact.models.ising.interactions import Boltzmann, Fixed, interactions
from pqexact.models.ising.table_sum import TableSum
from pqexact.models.ising.weighted_sums import WeightedSums


class Conditionals(Generic[Raw]):
    """`kicks` are fields, by stage. Each method is given the spins of the boundary as `fixed`.

    The tables answer every site at once, but in a wide order they are dear. So each site is summed
    on its own until that has cost as much as they would.
    """

    def __init__(
        self, arithmetic: Arithmetic[Raw], order: FixingOrder, kicks: Mapping[int, Factor]
    ) -> None:
        self._arithmetic, self._order, self._kicks = arithmetic, order, kicks
        self._boltzmann = Boltzmann(arithmetic)
        self._tables: _Tables[Raw] | None = None
        self._spent: float = costs.pfaffian_in_entries(len(order.spins))
        self._latest: Equilibrium[Raw] | None = None

    def weights(self, T: int, fixed: Fixed) -> Row[Raw]:
        """The probabilities (down, up) of the spin that is fixed next, in its kick's field."""
        if tables := self._kept():
            return tables.weights(T, fixed)
        return self._alone(T, fixed, self._kicks.get(T)).chances(self._order.spins[T])

    def free_weight(self, T: int, fixed: Fixed) -> Raw:
        """The free spins' partition function, without its denominator."""
        if tables := self._kept():
            return tables.free_weight(T, fixed)
        return self._alone(T, fixed).free_weight()

    def free_mean(self, T: int, fixed: Fixed) -> Raw:
        """The mean of the sum of the free spins."""
        if tables := self._kept():
            return tables.free_mean(T, fixed)
        return self._alone(T, fixed).magnetization_cumulant(1)

    def added_weight(self, T: int, fixed: Fixed, spin: int) -> Raw:
        """The numerator of the terms that leave `free_weight` when the next spin is fixed so."""
        terms = interactions(self._order.magnet, [self._order.spins[T]], fixed)
        weights = (self._boltzmann.weights(x)[spin > 0] for x in terms if len(x.spins) == 1)
        return prod(map(self._boltzmann.numerators.element, weights), start=self._arithmetic.one)

    def _alone(self, T: int, fixed: Fixed, kick: Factor | None = None) -> Equilibrium[Raw]:
        free = self._order.spins[T:]
        self._latest = Equilibrium(self._arithmetic, self._order.magnet, fixed, free, kick)
        self._spent += costs.pfaffian_in_entries(len(free)) / 4  # to find its way
        return self._latest

    def _kept(self) -> _Tables[Raw] | None:
        if self._latest:
            self._spent, self._latest = self._spent + self._latest.cost, None
        if self._tables is None and self._spent >= self._order.plan.cost:
            try:
                self._tables = _Tables(self._boltzmann, self._order, self._kicks)
            except LimitError:
                self._spent = -float("inf")
        return self._tables


class _Tables(Generic[Raw]):
    def __init__(
        self, boltzmann: Boltzmann[Raw], order: FixingOrder, kicks: Mapping[int, Factor]
    ) -> None:
        self._boltzmann, self._order, self._kicks = boltzmann, order, kicks
        self._numerators, self._N0 = boltzmann.numerators, len(order.spins)
        self._products, self._sums = zip(*self._sum().of_weights().steps(kept=True), strict=True)
        self._kicked: dict[int, SpinTable[Term]] = {}
        self._leading_to: dict[int | None, list[int]] = defaultdict(list)
        for step, table in enumerate(self._sums):
            self._leading_to[order.plan.order[table.scope[0]] if table.scope else None].append(step)

    def _sum(self, kick: Factor | None = None) -> TableSum[Raw]:
        order = self._order
        terms = list(interactions(order.magnet, order.spins, {}, kick))
        return TableSum(
            self._boltzmann, terms, order.plan, "Use a narrower graph, or order='narrow'"
        )

    def weights(self, T: int, fixed: Fixed) -> Row[Raw]:
        if T in self._kicks and T not in self._kicked:
            stages = {t for t, kick in self._kicks.items() if kick is self._kicks[T]}
            steps = self._sum(self._kicks[T]).of_weights().steps()
            for t, (product, _) in zip(
                range(self._N0 - 1, min(stages) - 1, -1), steps, strict=False
            ):
                if t in stages:
                    self._kicked[t] = product
        product = self._kicked.get(T, self._products[-1 - T])
        down, up = product.halves(self._sums[-1 - T].index(self._order.plan.order, fixed))
        return list(self._numerators.over([down, up], down + up))

    def free_weight(self, T: int, fixed: Fixed) -> Raw:
        weight = prod(self._crossing(self._sums, T, fixed), start=self._numerators.one)
        return self._numerators.element(weight)

    def free_mean(self, T: int, fixed: Fixed) -> Raw:
        means = (x.cumulant(self._numerators) for x in self._crossing(self._moments, T, fixed))
        return sum(means, self._boltzmann.arithmetic.zero)

    def _crossing(self, sums: Sequence[SpinTable[Entry]], T: int, fixed: Fixed) -> Iterator[Entry]:
        """The entries of the sums that lead from a free spin to a fixed one, or nowhere."""
        for spin in (*fixed, None):
            for step in takewhile(lambda step: step < self._N0 - T, self._leading_to[spin]):
                yield sums[step].entries[sums[step].index(self._order.plan.order, fixed)]

    @cached_property
    def _moments(self) -> list[SpinTable[WeightedSums]]:
        return [summed for _, summed in self._sum().of_magnetization(1).steps(kept=True)]
