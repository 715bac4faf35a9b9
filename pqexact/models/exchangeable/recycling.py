"""Recycled quenching: fix one more spin, free one at random, and repeat.

With k of the T fixed spins up, a cycle leads to k + 1 if the new spin is up and the freed one down,
and to k - 1 the other way round. So it is a birth-and-death chain, and reversible.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, overload

from mpmath import mpf

from pqexact.arithmetic.base import Arithmetic, Element, Raw, Row
from pqexact.arithmetic.enclosures import Enclosures, enclosures
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.laws import algebra
from pqexact.laws.law import Law
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.measure import Measure
from pqexact.linear import birth_death
from pqexact.linear.powers import apply_power
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import Given, Value
from pqexact.numbers.parameters import has_symbols
from pqexact.numbers.reading import read_integer
from pqexact.process import lattice
from pqexact.process.computed import Computed
from pqexact.process.lattice import Band
from pqexact.process.process import Process
from pqexact.process.transfer_matrix import TransferMatrix

_FEW_CYCLES = 4  # up to which exact entries are far smaller than their common denominator


class Recycling(Computed[Value]):
    """The chain on M at stage T that `model.recycle(T)` gives.

    >>> import pqexact as pq
    >>> model = pq.CurieWeiss(6, q="5/4")
    >>> model.recycle(3).stationary() == model.quench().law(3)
    True
    """

    def __init__(self, process: Process[Value], T: int, inputs: Sequence[Factor] = ()) -> None:
        self._N0, self._system, self._process = process.N0, process._system, process
        self._T, self._inputs = lattice.read_stage(T, self.N0), inputs
        lattice.require_free_spin(self._T, self.N0)

    def __repr__(self) -> str:
        return f"<Recycling at stage T={self._T} of {self.N0} spins: {self._system}>"

    def _cycle(self, arithmetic: Arithmetic[Raw], masses: Band[Raw]) -> Band[Raw]:
        fixed = self._process._dynamics.step(arithmetic, masses)
        T = fixed.T
        freed = [arithmetic.zero]  # from one site below the band
        for up, mass in enumerate(fixed.values, fixed.first):
            freed[-1] += mass * up / T
            freed.append(mass * (T - up) / T)
        first = max(fixed.first - 1, 0)
        return Band(T - 1, first, freed[first - fixed.first + 1 : T - fixed.first + 1])

    def _columns(self, arithmetic: Arithmetic[Raw], sites: range) -> list[tuple[Raw, Raw, Raw]]:
        """From each site, the chances to fall, to stay and to rise."""
        T, count = self._T, len(sites)
        arithmetic.afford("This chain", 6 * count, arithmetic.size(arithmetic.one), 10 * count)
        ones = Band(T, sites.start, [arithmetic.one] * count)
        weights = self._process._dynamics.weights_along(arithmetic, ones)
        return [
            (
                down * k / (T + 1),
                (down * (T + 1 - k) + up * (k + 1)) / (T + 1),
                up * (T - k) / (T + 1),
            )
            for k, (down, up) in zip(sites, weights, strict=True)
        ]

    def _rates(self, arithmetic: Arithmetic[Raw]) -> tuple[list[Raw], list[Raw]]:
        """For each k < T, the chance to rise from k to k + 1, and that to fall back."""
        falls, _, rises = zip(*self._columns(arithmetic, range(self._T + 1)), strict=True)
        return list(rises[:-1]), list(falls[1:])

    def matrix(self) -> TransferMatrix[Value]:
        """One cycle. The spin that is freed is any of the T + 1, the newest too."""
        return TransferMatrix(self.N0, self._T, self._T, (self._cycle,), self._system)

    def stationary(self) -> Law[Value]:
        """The stationary law, from the chain's own balance: P(M) W[M+2, M] = P(M+2) W[M, M+2]."""
        T, dynamics = self._T, self._process._dynamics

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            masses = [arithmetic.one]
            for rise, fall in zip(*self._rates(arithmetic), strict=True):
                masses.append(masses[-1] * rise / fall)
            total = arithmetic.dot(masses, [arithmetic.one] * (T + 1))
            return [mass / total for mass in masses]

        even = dynamics.is_symmetric(T, T + 1)
        entries = LazyMasses(lattice.magnetizations(T), recipe, self._system, int(even))
        return Law._of(entries, dynamics.describe("stationary recycled law", T=T))

    @overload
    def law(self, steps: int, start: int | Law) -> Law[Value]: ...
    @overload
    def law(self, steps: int, start: Mapping[int, Given]) -> Measure[Value]: ...
    def law(self, steps: int, start: int | Mapping[int, Given]) -> Measure[Value]:
        """The law after `steps` cycles, from a value of M, or from a law that may omit its zeros.

        A measure that is no law, such as a difference of two, gives a measure. In balls the time
        grows with the logarithm of `steps`.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(32, j0=3, digits=6).recycle(31).law(10**9, start=31).mean()
        30.8045
        """
        T, cycles = self._T, read_integer(steps, "steps", least=0)
        start = self._read_start(start)
        origin, sites = start._entries, lattice.magnetizations(T)

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            given = dict(zip(origin, origin.row(arithmetic), strict=True))
            return self._after(arithmetic, cycles, [given.get(M, arithmetic.zero) for M in sites])

        system = self._system.join(origin.system)
        system = replace(system, guard=system.guard + cycles.bit_length())  # errors add up
        dynamics = self._process._dynamics
        parity = origin.parity if dynamics.is_symmetric(T, T + 1) else 0
        self._system.run(lambda a: a.afford("This law", 6 * T, a.size(a.one), 10 * T))
        return (Law if _is_probability(start) else Measure)._of(
            LazyMasses(sites, recipe, system, parity, sources=[origin]),
            dynamics.describe("recycled law", T=T, steps=cycles),
        )

    def _read_start(self, start: Any) -> Measure:
        T = self._T
        if not isinstance(start, Mapping):
            return Law({lattice.read_site(T, start, self.N0)[1]: 1})
        measure: Measure = start if isinstance(start, Measure) else Law(start, digits=self.digits)
        stage = measure.parameters.get("T", T)
        if stage != T:
            raise InputError(
                f"This chain acts on stage {T}, and start is of stage {stage}. Give one over "
                f"M = {-T}, ..., {T}."
            )
        for M in measure:
            is_site = isinstance(M, int) and M in lattice.magnetizations(T)
            if not is_site and not _is_empty(measure._entries, M):
                raise InputError(
                    f"This chain acts on stage {T}, and start has mass at {quote(M)}. Give one "
                    f"over M = {-T}, ..., {T}, in steps of 2."
                )
        return measure

    def _after(self, arithmetic: Arithmetic[Raw], cycles: int, masses: Row[Raw]) -> Row[Raw]:
        T = self._T
        for _ in range(cycles if cycles <= _FEW_CYCLES else 1):
            size = arithmetic.row_size(masses) / (T + 1)
            arithmetic.afford("A cycle", 6 * T, size, 12 * (T + 1))
            before, masses = masses, self._cycle(arithmetic, Band(T, 0, masses)).values
            if all(arithmetic.is_zero(a - b) for a, b in zip(before, masses, strict=True)):
                return masses  # stationary
        if cycles <= _FEW_CYCLES:
            return masses
        steps = cycles - 1
        occupied = [k for k, has_mass in enumerate(arithmetic.support(masses)) if has_mass]
        reach = range(max(occupied[0] - steps, 0), min(occupied[-1] + steps, T) + 1)
        # In an exact arithmetic the matrix itself is dear, so first weigh one entry's power.
        ((_, stay, _),) = self._columns(arithmetic, range(occupied[0], occupied[0] + 1))
        arithmetic.afford("Recycling", len(reach), arithmetic.power_size(stay, steps) / 2, 0)
        matrix = {
            (i, j): chance
            for j, column in enumerate(self._columns(arithmetic, reach))
            for i, chance in enumerate(column, j - 1)
            if 0 <= i < len(reach)
        }
        (moved,) = apply_power(arithmetic, matrix, steps, [masses[reach.start : reach.stop]])
        return Band(T, reach.start, moved).padded(arithmetic)

    def eigenvalues(self) -> list[Ball | mpf]:
        """All T + 1 eigenvalues of `matrix()`, largest first: balls, unless the model is in mpmath.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(256, j0="critical", digits=6).recycle(15).eigenvalues()[:3]
        [1, 0.976267, 0.937700]
        """
        return self._spectral(birth_death.eigenvalues)

    def relaxation_time(self) -> Ball | mpf:
        """-1 / log of the second eigenvalue, in cycles. It keeps its digits when that is near 1.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(256, j0=3, digits=6).recycle(255).relaxation_time()
        5.59113e+92
        """
        if self._T == 0:
            raise InputError("At T=0 the chain has one state, and nothing relaxes. Give T >= 1.")
        return self._spectral(lambda *chain: [-1 / birth_death.log_second_eigenvalue(*chain)])[0]

    def _spectral(
        self, method: Callable[[Enclosures[Element], Row[Element], Row[Element]], list[Element]]
    ) -> list[Ball | mpf]:
        if any(has_symbols(factor.given) for factor in self._inputs):
            raise InputError(
                "Eigenvalues have no closed form, so they need a model with numbers. For symbols, "
                "use matrix().to_sympy().charpoly()."
            )
        system = NumberSystem.choose(self._system.rounding_name, self.digits, self.N0, self._inputs)
        return system.values(lambda a: method(enclosures(a, "A spectrum"), *self._rates(a)))


def _is_empty(masses: LazyMasses, key: object) -> bool:
    return masses.system.run(lambda a: a.is_zero(masses.row(a)[masses.index(key)]))


def _is_probability(measure: Measure) -> bool:
    """Whether nothing shows a negative mass, or a total other than 1."""
    masses = measure._entries
    return isinstance(measure, Law) or masses.system.run(
        lambda a: (
            not a.differs_from_zero(algebra.total(a, masses) - 1)
            and not any(map(a.is_negative, masses.row(a)))
        )
    )
