"""The equilibrium of the free spins, at every stage of one order of fixing.

Eliminate the spins in the opposite order, and keep the tables. The product for a spin then holds
its odds given the spins before it. At stage T, the sums that lead from a free spin to a fixed one,
or nowhere, multiply to the free spins' partition function.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Generic

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.rows.numerators import Numerators, Term
from pqexact.models.ising.elimination import Elimination, Table
from pqexact.models.ising.equilibrium import Equilibrium
from pqexact.models.ising.magnet import Magnet
from pqexact.models.ising.orders import Plan

SpinAt = Callable[[int], int]  # the value of a fixed spin, by its step in the elimination

_REMEDY = "Use a narrower graph, or an order that leaves fewer fixed spins beside free ones"


class Conditionals(Generic[Raw]):
    """`plan` eliminates first the spin that is fixed last. `kicks` are fields, by stage."""

    def __init__(
        self, arithmetic: Arithmetic[Raw], magnet: Magnet, plan: Plan, kicks: dict[int, Factor]
    ) -> None:
        self._arithmetic, self._magnet, self._plan, self._kicks = arithmetic, magnet, plan, kicks
        self._weights = Equilibrium(arithmetic, magnet, plan, {}, remedy=_REMEDY)
        self._numerators = self._weights.numerators
        steps = self._weights.elimination(even=self._weights.is_even, kept=True)
        self._products, self._sums = zip(*steps.steps(self._weights.tables()), strict=True)
        self._kicked: dict[int, Table[Term]] = {}
        self._last_crossing: dict[int, list[int]] = {}

    def weights(self, T: int, spin_at: SpinAt) -> Row[Raw]:
        """The probabilities (down, up) of the spin that is fixed next, in its kick's field."""
        step = self._magnet.N0 - 1 - T
        if T in self._kicks and T not in self._kicked:
            tilted = Equilibrium(self._arithmetic, self._magnet, self._plan, {}, self._kicks[T])
            self._kicked[T], _ = next(
                islice(tilted.elimination().steps(tilted.tables()), step, None)
            )
        product = self._kicked.get(T, self._products[step])
        index = self._sums[step].index(spin_at)
        down, up = product.entries[index], product.entries[index + len(product.entries) // 2]
        return list(self._numerators.over([down, up], down + up))

    def free_weight(self, T: int, spin_at: SpinAt) -> Raw:
        """The free spins' partition function, times a factor that depends on T alone."""
        weight = self._numerators.one
        for step in self._crossing(T):
            weight = weight * self._sums[step].entries[self._sums[step].index(spin_at)]
        return self._numerators.element(weight)

    def free_mean(self, T: int, spin_at: SpinAt) -> Raw:
        """The mean of the sum of the free spins."""
        mean = self._arithmetic.zero
        for step in self._crossing(T):
            table = self._moments[step]
            moment = table.entries[table.index(spin_at)]
            mean += self._numerators.over([moment.first], moment.weight)[0]
        return mean

    def _crossing(self, T: int) -> list[int]:
        if T not in self._last_crossing:
            free = self._magnet.N0 - T
            scopes = enumerate(table.scope for table in self._sums[:free])
            steps = [step for step, scope in scopes if not scope or scope[0] >= free]
            self._last_crossing = dict(list(self._last_crossing.items())[-1:]) | {T: steps}
        return self._last_crossing[T]

    @cached_property
    def _moments(self) -> list[Table[_Moment]]:
        """The same sums, each beside its derivative in a field on the spins that it has summed."""
        weights, zero = self._weights, self._numerators.zero
        tables = [Table(t.scope, [_Moment(x, zero) for x in t.entries]) for t in weights.others]
        for table in weights.of_spins:
            signed = zip(table.entries, weights.signs, strict=True)
            tables.append(Table(table.scope, [_Moment(x, x * sign) for x, sign in signed]))
        steps: Elimination = replace(
            weights.elimination(kept=True), costs=_MomentCosts(self._numerators)
        )
        return [summed for _, summed in steps.steps(tables)]


@dataclass(slots=True)
class _Moment:
    """Sums of exp(-H) and of S exp(-H), over the configurations of some spins with sum S."""

    weight: Term
    first: Term

    def __add__(self, other: _Moment) -> _Moment:
        return _Moment(self.weight + other.weight, self.first + other.first)

    def __mul__(self, other: _Moment) -> _Moment:
        first = self.first * other.weight + self.weight * other.first
        return _Moment(self.weight * other.weight, first)


@dataclass
class _MomentCosts(Generic[Raw]):
    numerators: Numerators[Raw]

    def size(self, term: Term) -> float:
        assert isinstance(term, _Moment)
        return 2 * self.numerators.size(term.weight)

    def seconds(self, size: float) -> float:
        return 5e-7 + 2 * self.numerators.seconds(size)
