"""`Process`: the walk of the fixed spins' sum over the lattice."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Literal, overload

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.system import NumberSystem
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.observables import Observable, as_raw, name_of, wraps_raw
from pqexact.laws.table import Table
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import ArithmeticName, Number, Value
from pqexact.process import lattice
from pqexact.process.chain import Chain, new_chain
from pqexact.process.drift_rule import DriftRule
from pqexact.process.flow import masses_by_key
from pqexact.process.lattice import Band, Site
from pqexact.process.lattice_dynamics import LatticeDynamics
from pqexact.process.tabulation import tabulate
from pqexact.process.transfer_matrix import TransferMatrix


class Process(Chain[Value]):
    """The chain whose state is M. The next spin is up with probability (1 + drift(T, M)) / 2.

    `model.quench()` makes one from a model. This constructor takes any rule with values in
    [-1, 1]. Here is Polya's urn:

    >>> import pqexact as pq
    >>> from fractions import Fraction
    >>> pq.Process(3, lambda T, M: Fraction(M, T + 2)).law()
    Law at stage T=3 (exact rationals)
     M  probability
    -3  1/4
    -1  1/4
     1  1/4
     3  1/4
    """

    _dynamics: LatticeDynamics

    @overload
    def __init__(
        self: Process[Ball],
        N0: int,
        drift: Observable,
        arithmetic: Literal["ball"],
        digits: int = 50,
    ) -> None: ...
    @overload
    def __init__(
        self: Process[Number],
        N0: int,
        drift: Observable,
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
    ) -> None: ...
    def __init__(
        self, N0: int, drift: Observable, arithmetic: ArithmeticName | None = None, digits: int = 50
    ) -> None:
        self._N0 = lattice.read_size(N0)
        self._system = NumberSystem.choose(arithmetic, digits, self._N0)
        self._dynamics = DriftRule(self._N0, drift, strict=arithmetic is not None)

    def _drift(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw:
        return self._dynamics.drift(arithmetic, *lattice.read_site(T, M, self.N0, free=True))

    @wraps_raw(_drift)
    def drift(self, T: int, M: int) -> Value:
        """The mean of the next spin, up - down, for T < N0.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).quench().drift(1, 1)
        mpq(3,5)
        """
        return self._system.value(lambda arithmetic: self._drift(arithmetic, T, M))

    def _forecast(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw:
        return self._dynamics.forecast(arithmetic, *lattice.read_site(T, M, self.N0))

    @wraps_raw(_forecast)
    def forecast(self, T: int, M: int) -> Value:
        """M + (N0 - T) * drift. Where the drift is a martingale, this is the mean final M.

        >>> import pqexact as pq
        >>> process = pq.CurieWeiss(4, q=2).quench()
        >>> process.forecast(1, 1) == process.law(given=(1, 1)).mean()
        True
        """
        return self._system.value(lambda arithmetic: self._forecast(arithmetic, T, M))

    def transfer_weights(self, T: int, M: int) -> tuple[Value, Value]:
        """The probabilities (down, up) of the next spin, each to its own relative precision.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).quench().transfer_weights(1, 1)
        (mpq(1,5), mpq(4,5))
        """
        site = lattice.read_site(T, M, self.N0, free=True)
        down, up = self._system.values(lambda arithmetic: self._dynamics.weights(arithmetic, *site))
        return down, up

    def transfer_matrix(self, T: int) -> TransferMatrix[Value]:
        """The paper's W(T + 1 <- T), with W[M + 1, M] = up and W[M - 1, M] = down.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).quench().transfer_matrix(1).to_sympy()
        Matrix([
        [4/5,   0],
        [1/5, 1/5],
        [  0, 4/5]])
        """
        stage = lattice.read_stage(T, self.N0)
        lattice.require_free_spin(stage, self.N0)
        return TransferMatrix(self.N0, stage, stage + 1, (self._dynamics.step,), self._system)

    def _masses(self, start: Site, stage: int) -> LazyMasses[Value]:
        """Every M of the stage is a key, and the dynamics may cross a stretch in one move."""

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            arithmetic.afford("This law", 2 * stage)
            masses = self._dynamics.carry(arithmetic, Band.point(arithmetic, *start), stage)
            return masses.padded(arithmetic)

        even = start[1] == 0 and self._dynamics.is_symmetric(start[0], stage)
        entries = LazyMasses(lattice.magnetizations(stage), recipe, self._system, int(even))
        entries.mirror = self._dynamics.mirror(start[0], stage) if start[1] == 0 else None
        return entries

    def path_weight(self, spins: Iterable[int]) -> Value:
        """The probability that the first spins are `spins`: the product of the transfer weights.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).quench().path_weight([1, -1])
        mpq(1,10)
        """
        return super().path_weight(spins)

    def covariance(self, T1: int, T2: int) -> Value:
        """E[M1 * M2] - E[M1] * E[M2], where M1 and M2 are M at the stages T1 and T2.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).quench().covariance(1, 2)
        mpq(8,5)
        """
        first, second = sorted(
            lattice.read_stage(T, self.N0, n) for T, n in [(T1, "T1"), (T2, "T2")]
        )

        def compute(arithmetic: Arithmetic[Raw]) -> Raw:
            def weighted(masses: Band[Raw]) -> Band[Raw]:
                sums = [arithmetic.convert(M) for M in masses.magnetizations]
                return Band(masses.T, masses.first, arithmetic.multiply(masses.values, sums))

            def first_moment(masses: Band[Raw]) -> Raw:
                return arithmetic.dot(
                    masses.values, [*map(arithmetic.convert, masses.magnetizations)]
                )

            arithmetic.afford("This covariance", 4 * second)
            early = self._dynamics.carry(arithmetic, Band.point(arithmetic, 0, 0), first)
            # The master equation is linear, so it carries P * M1 just as it carries P.
            late, product = (
                self._dynamics.carry(arithmetic, x, second) for x in (early, weighted(early))
            )
            return first_moment(product) - first_moment(early) * first_moment(late)

        return self._system.value(compute)

    def table(self, observable: Observable | None = None) -> Table[Value]:
        """{(T, M): observable(T, M)} over the whole lattice. The default observable is the drift.

        Where the observable has no value, the last stage is left out, and so is a site that the
        process cannot reach.

        >>> import pqexact as pq
        >>> dict(pq.CurieWeiss(2, q=2).quench().table())
        {(0, 0): mpq(0,1), (1, -1): mpq(-3,5), (1, 1): mpq(3,5)}
        """
        f = self.drift if observable is None else observable
        raw = as_raw(f, "observable")

        def by_site(arithmetic: Arithmetic[Raw]) -> dict[Hashable, Raw]:
            return tabulate(arithmetic, self._dynamics, raw)

        values = masses_by_key(by_site, self._system, ("T", "M"))
        return Table._of(values, self._dynamics.describe("table", observable=name_of(f)))


def new_process(dynamics: LatticeDynamics, system: NumberSystem[Value]) -> Process[Value]:
    return new_chain(Process, dynamics, system)
