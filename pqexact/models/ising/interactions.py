"""The terms of the energy, and their weights. Both ways to sum start from them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from math import prod
from typing import Generic, NamedTuple, TypeAlias

from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.rows.numerators import Term, numerators_of
from pqexact.models.ising.magnet import Bond, Magnet

Fixed: TypeAlias = Mapping[int, int]


class Interaction(NamedTuple):
    """The weight factor ** (sign * the product of the spins), where there are 0, 1 or 2 spins."""

    spins: tuple[int, ...]
    factor: Bond | Factor
    sign: int = 1


def interactions(
    magnet: Magnet, free: Collection[int], fixed: Fixed, kick: Factor | None = None
) -> Iterator[Interaction]:
    """Those of the `free` spins, with the field `kick` on each."""
    for u in free:
        for field in (*magnet.all_fields.get(u, ()), *filter(None, [kick])):
            yield Interaction((u,), field)
        for v, bond in magnet.bonds[u].items():
            if v in fixed:
                yield Interaction((u,), bond, fixed[v])
            elif u < v:
                yield Interaction((u, v), bond)


def among_fixed(magnet: Magnet, fixed: Fixed) -> Iterator[Interaction]:
    for u, spin in fixed.items():
        for field in magnet.all_fields.get(u, ()):
            yield Interaction((), field, spin)
        for v, bond in magnet.bonds[u].items():
            if u < v and v in fixed:
                yield Interaction((), bond, spin * fixed[v])


class Boltzmann(Generic[Raw]):
    """The weights of interactions in one arithmetic, with their denominators set aside."""

    def __init__(self, arithmetic: Arithmetic[Raw]) -> None:
        self.arithmetic, self.numerators = arithmetic, numerators_of(arithmetic)
        self.signs, _ = self.numerators.clear([-arithmetic.one, arithmetic.one])
        self._logs: dict[Bond | Factor, Raw] = {}
        self._cleared: dict[Bond | Factor, tuple[list[Term], Term]] = {}

    def _clear(self, factor: Bond | Factor) -> tuple[list[Term], Term]:
        if factor not in self._cleared:
            x = factor.value(self.arithmetic)
            self._cleared[factor] = self.numerators.clear([1 / x, x])
        return self._cleared[factor]

    def weights(self, interaction: Interaction) -> list[Term]:
        """The numerators where the product of its spins is -1, and where it is 1."""
        return self._clear(interaction.factor)[0][:: interaction.sign]

    def log(self, factor: Bond | Factor) -> Raw:
        if factor not in self._logs:
            bond = factor if isinstance(factor, Bond) else Bond(factor, mpq(1))
            self._logs[factor] = bond.log(self.arithmetic)
        return self._logs[factor]

    def numerator(self, terms: Iterable[Interaction]) -> Raw:
        """Of the product of terms that hold no spin."""
        uses = Counter(terms)
        return self._product((self.weights(term)[1], n) for term, n in uses.items())

    def denominator(self, terms: Iterable[Interaction]) -> Raw:
        uses = Counter(term.factor for term in terms)
        return self._product((self._clear(factor)[1], n) for factor, n in uses.items())

    def _product(self, powers: Iterable[tuple[Term, int]]) -> Raw:
        arithmetic, element = self.arithmetic, self.numerators.element
        return prod((arithmetic.power(element(x), n) for x, n in powers), start=arithmetic.one)
