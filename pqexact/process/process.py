"""`Process`: the walk of the fixed spins' sum over the lattice."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, overload

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.system import NumberSystem
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.observables import Observable, wraps_raw
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import ArithmeticName, Number, Value
from pqexact.process import lattice
from pqexact.process.chain import Chain, new_chain
from pqexact.process.drift_rule import DriftRule
from pqexact.process.dynamics import Site
from pqexact.process.lattice import Band
from pqexact.process.lattice_dynamics import LatticeDynamics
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
        """M + (N0 - T) * drift. It is the mean final M only where the drift is a martingale.

        Before a kick it is not, and may be far off, so it warns. The mean is always
        `process.law(given=(T, M)).mean()`.

        >>> import pqexact as pq
        >>> process = pq.CurieWeiss(4, q=2).quench()
        >>> process.forecast(1, 1) == process.law(given=(1, 1)).mean()
        True
        """
        value = self._system.value(lambda arithmetic: self._forecast(arithmetic, T, M))
        self._warn_before_a_kick(T)
        return value

    def probability(self, T: int, M: int, given: Site | None = None) -> Value:
        """`law(T, given)[M]`. For a magnet it costs about one `mean_spin`, and not the whole law.

        A kick on the way costs a sum over the sites from which it can lead to M.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(10**9, j0=0, digits=12).quench().probability(10**9, 0)
        0.0000252313252139
        """
        start = self._dynamics.read_start(given)
        site = lattice.read_site(lattice.read_stage(T, self.N0, least=start[0]), M, self.N0)
        return self._system.value(lambda a: self._dynamics.probability(a, start, *site))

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


def new_process(dynamics: LatticeDynamics, system: NumberSystem[Value]) -> Process[Value]:
    return new_chain(Process, dynamics, system)
