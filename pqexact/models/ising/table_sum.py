"""`TableSum`: the sum by elimination, for any narrow graph."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from pqexact.arithmetic.base import Raw, Row
from pqexact.arithmetic.rows.numerators import Term
from pqexact.models.ising.elimination import Elimination, Entry
from pqexact.models.ising.interactions import Boltzmann, Interaction
from pqexact.models.ising.orders import Plan
from pqexact.models.ising.summation import Summation
from pqexact.models.ising.weighted_sums import WeightedSums


@dataclass
class TableSum(Summation[Raw]):
    """Its spins need not be connected. `remedy` is for a plan that is too wide."""

    boltzmann: Boltzmann[Raw]
    terms: Sequence[Interaction]
    plan: Plan
    remedy: str

    def total(self) -> Raw:
        return self.boltzmann.numerators.element(self.of_weights().total())

    def mean_product(self, spins: Collection[int]) -> Raw:
        signed = self._weighed(spins, self.boltzmann.signs)
        return self.boltzmann.numerators.over([signed], self.of_weights().total())[0]

    def chances(self, spin: int) -> Row[Raw]:
        numerators = self.boltzmann.numerators
        only_up = [numerators.zero, numerators.one]
        down, up = self._weighed([spin], only_up[::-1]), self._weighed([spin], only_up)
        return numerators.over([down, up], down + up)

    def _weighed(self, spins: Collection[int], weights: Sequence[Term]) -> Term:
        """The total, with these further weights (down, up) on each of the spins."""
        elimination = self.of_weights()
        for spin in spins:
            elimination.add((spin,), weights)
        return elimination.total()

    def energy_cumulant(self, order: int) -> Raw:
        boltzmann, numerators = self.boltzmann, self.boltzmann.numerators
        logs = {term.factor: boltzmann.log(term.factor) for term in self.terms}
        cleared, denominator = numerators.clear(list(logs.values()))
        values = dict(zip(logs, cleared, strict=True))

        def weigh(term: Interaction) -> list[WeightedSums]:
            signed = zip(boltzmann.weights(term), boltzmann.signs[:: term.sign], strict=True)
            return [WeightedSums.of(x, sign * values[term.factor], order) for x, sign in signed]

        one = WeightedSums.of(numerators.one, numerators.zero, order)
        moments = self._elimination(weigh, [one, one]).total()
        return moments.cumulant(numerators) / numerators.element(denominator) ** order

    def by_ups(self) -> list[Term]:
        """`total` over the configurations with 0, 1, 2, ... spins up: mark each with an x."""
        numerators = self.boltzmann.numerators
        polynomial, zero, one = numerators.polynomial, numerators.zero, numerators.one
        elimination = self._elimination(
            lambda term: [polynomial([x]) for x in self.boltzmann.weights(term)],
            [polynomial([one]), polynomial([zero, one])],
        )
        return numerators.coefficients(elimination.total())

    def of_weights(self) -> Elimination[Term]:
        return self._elimination(self.boltzmann.weights, [self.boltzmann.numerators.one] * 2)

    def of_magnetization(self, order: int) -> Elimination[WeightedSums]:
        """Each entry also has the moments of the sum of the spins that have gone into it."""
        boltzmann, numerators = self.boltzmann, self.boltzmann.numerators
        return self._elimination(
            lambda term: [
                WeightedSums.of(x, numerators.zero, order) for x in boltzmann.weights(term)
            ],
            [WeightedSums.of(numerators.one, sign, order) for sign in boltzmann.signs],
        )

    def _elimination(
        self, weigh: Callable[[Interaction], Sequence[Entry]], each_spin: Sequence[Entry]
    ) -> Elimination[Entry]:
        elimination = Elimination(self.plan, each_spin, self._size, self.remedy)
        for term in self.terms:
            elimination.add(term.spins, weigh(term))
        return elimination

    def _size(self, entry: Term) -> float:
        size = self.boltzmann.numerators.size
        return 100 + sum(map(size, entry.sums)) if isinstance(entry, WeightedSums) else size(entry)
