"""Recycled quenching: fix one more spin, free one at random, and repeat."""

from __future__ import annotations

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.laws.law import Law
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.measure import masses_of, new_measure
from pqexact.numbers.kinds import Value
from pqexact.numbers.reading import read_integer
from pqexact.process import lattice
from pqexact.process.computed import Computed, system_of
from pqexact.process.lattice import Band
from pqexact.process.process import Process, dynamics_of
from pqexact.process.transfer_matrix import TransferMatrix, require_stage
from pqexact.progress import track


class Recycling(Computed[Value]):
    """The chain on M at stage T that `model.recycle(T)` gives.

    >>> import pqexact as pq
    >>> model = pq.CurieWeiss(6, q="5/4")
    >>> model.recycle(3).stationary() == model.quench().law(3)
    True
    """

    def __init__(self, process: Process[Value], T: int) -> None:
        self._N0, self._system, self._process = process.N0, system_of(process), process
        self._T = lattice.read_stage(T, self.N0)
        lattice.require_free_spin(self._T, self.N0)

    def __repr__(self) -> str:
        return f"<Recycling at stage T={self._T} of {self.N0} spins: {self._system}>"

    def _cycle(self, arithmetic: Arithmetic[Raw], masses: Band[Raw]) -> Band[Raw]:
        fixed = dynamics_of(self._process).step(arithmetic, masses)
        T = fixed.T
        freed = [arithmetic.zero]  # from one site below the band
        for up, mass in enumerate(fixed.values, fixed.first):
            freed[-1] += mass * up / T
            freed.append(mass * (T - up) / T)
        first = max(fixed.first - 1, 0)
        return Band(T - 1, first, freed[first - fixed.first + 1 : T - fixed.first + 1])

    def matrix(self) -> TransferMatrix[Value]:
        """One cycle. The spin that is freed is any of the T + 1, the newest too."""
        return TransferMatrix(self.N0, self._T, self._T, (self._cycle,), self._system)

    def stationary(self) -> Law[Value]:
        """The stationary law, from the chain's own balance: P(M) W[M+2, M] = P(M+2) W[M, M+2]."""
        T, dynamics = self._T, dynamics_of(self._process)

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            arithmetic.afford("This law", 4 * T, arithmetic.size(arithmetic.one), 10 * T)
            ones = Band(T, 0, [arithmetic.one] * (T + 1))
            weights = list(dynamics.weights_along(arithmetic, ones))
            masses = [arithmetic.one]
            for k in range(T):
                # To rise, fix an up spin and free one of T - k down; to fall, the reverse.
                masses.append(masses[-1] * weights[k][1] * (T - k) / (weights[k + 1][0] * (k + 1)))
            total = arithmetic.dot(masses, ones.values)
            return [mass / total for mass in masses]

        even = dynamics.is_symmetric(T, T + 1)
        entries = LazyMasses(lattice.magnetizations(T), recipe, self._system, int(even))
        return new_measure(
            Law, entries, dynamics_of(self._process).describe("stationary recycled law", T=T)
        )

    def law(self, steps: int, start: int | Law) -> Law[Value]:
        """The law after `steps` cycles, from the value `start` of M or from a law at this stage."""
        T, cycles = self._T, read_integer(steps, "steps", least=0)
        if not isinstance(start, Law):
            start = self._process.law(T, given=lattice.read_site(T, start, self.N0))
        require_stage(start, T)
        origin = masses_of(start)

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            masses = Band(T, 0, origin.row(arithmetic))
            for done in track(range(cycles), "cycles"):
                size = arithmetic.row_size(masses.values) / (T + 1)
                arithmetic.afford("Recycling", 6 * T, size, 12 * (T + 1) * (cycles - done))
                masses = self._cycle(arithmetic, masses)
            return masses.values

        system = self._system.join(origin.system)
        entries = LazyMasses(lattice.magnetizations(T), recipe, system, sources=[origin])
        return new_measure(
            Law, entries, dynamics_of(self._process).describe("recycled law", T=T, steps=cycles)
        )
