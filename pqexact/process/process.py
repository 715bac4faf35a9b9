"""`Process`: the walk of the fixed spins' sum over the lattice."""

from __future__ import annotations

from collections.abc import Iterable
from random import Random
from typing import Literal, overload

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.lazy_row import unrepeatable
from pqexact.arithmetic.system import NumberSystem
from pqexact.laws.law import Law
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.measure import new_measure
from pqexact.laws.observables import Observable, wraps_raw
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import ArithmeticName, Number, Value
from pqexact.numbers.reading import read_integer
from pqexact.process import lattice
from pqexact.process.computed import Computed
from pqexact.process.lattice import Band, Site
from pqexact.process.lattice_dynamics import DriftRule, LatticeDynamics
from pqexact.process.sampling import sample_paths
from pqexact.process.stopping import Rule, StoppingRule, read_rule, stopped_masses
from pqexact.process.transfer_matrix import TransferMatrix


class Process(Computed[Value]):
    """At (T, M) the next spin is up with probability (1 + drift(T, M)) / 2.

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
        arithmetic: ArithmeticName = "rational",
        digits: int = 50,
    ) -> None: ...
    def __init__(
        self, N0: int, drift: Observable, arithmetic: ArithmeticName = "rational", digits: int = 50
    ) -> None:
        self._N0 = lattice.read_size(N0)
        self._system = NumberSystem.choose(arithmetic, digits, self._N0)
        self._dynamics = DriftRule(self._N0, drift)

    def __repr__(self) -> str:
        return f"<{self._dynamics!r}: {self._system}>"

    def _repr_html_(self) -> str:
        return self._html("Process", self._dynamics.parameters())

    def _drift(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw:
        lattice.require_free_spin(T, self.N0)
        return self._dynamics.drift(arithmetic, T, M)

    @wraps_raw(_drift)
    def drift(self, T: int, M: int) -> Value:
        """The mean of the next spin, up - down, for T < N0.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).quench().drift(1, 1)
        mpq(3,5)
        """
        site = lattice.read_site(T, M, self.N0)
        return self._system.value(lambda arithmetic: self._drift(arithmetic, *site))

    def _forecast(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw:
        return self._dynamics.forecast(arithmetic, T, M)

    @wraps_raw(_forecast)
    def forecast(self, T: int, M: int) -> Value:
        """M + (N0 - T) * drift. Where the drift is a martingale, this is the mean final M.

        >>> import pqexact as pq
        >>> process = pq.CurieWeiss(4, q=2).quench()
        >>> process.forecast(1, 1) == process.law(given=(1, 1)).mean()
        True
        """
        site = lattice.read_site(T, M, self.N0)
        return self._system.value(lambda arithmetic: self._forecast(arithmetic, *site))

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

    def law(self, T: int | None = None, given: Site | None = None) -> Law[Value]:
        """The law of M at stage T, the last by default, from (0, 0) or from the site `given`.

        >>> import pqexact as pq
        >>> dict(pq.CurieWeiss(2, q=2).quench().law(given=(1, 1)))
        {-2: mpq(0,1), 0: mpq(1,5), 2: mpq(4,5)}
        """
        start = lattice.read_start(given, self.N0)
        stage = self.N0 if T is None else lattice.read_stage(T, self.N0, least=start[0])

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            arithmetic.afford("This law", 2 * stage, arithmetic.size(arithmetic.one), stage)
            masses = self._dynamics.carry(arithmetic, Band.point(arithmetic, *start), stage)
            return masses.padded(arithmetic)

        even = start[1] == 0 and self._dynamics.is_symmetric(start[0], stage)
        entries = LazyMasses(lattice.magnetizations(stage), recipe, self._system, int(even))
        entries.mirror = self._dynamics.mirror(start[0], stage) if start[1] == 0 else None
        return new_measure(Law, entries, self._dynamics.describe("law", T=stage, given=start))

    def path_weight(self, spins: Iterable[int]) -> Value:
        """The probability that the first spins are `spins`: the product of the transfer weights.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).quench().path_weight([1, -1])
        mpq(1,10)
        """
        path = lattice.read_spins(spins, self.N0)
        sites, dynamics = lattice.sites_along(path), self._dynamics

        def compute(arithmetic: Arithmetic[Raw]) -> Raw:
            weight = arithmetic.one
            for site, spin in zip(sites, path, strict=False):
                weight = weight * dynamics.relative_weights(arithmetic, *site)[spin > 0]
                if arithmetic.is_zero(weight):
                    return weight
            end, origin = (dynamics.potential(arithmetic, *sites[i]) for i in (-1, 0))
            return weight * end / origin if path else weight

        return self._system.value(compute)

    def sample(self, count: int, seed: int) -> list[tuple[int, ...]]:
        """`count` paths of N0 spins, drawn with the exact probabilities. A seed fixes them.

        >>> import pqexact as pq
        >>> paths = pq.CurieWeiss(4, q=2).quench(pq.Kick(1)).sample(100, seed=7)
        >>> len(paths), {path[0] for path in paths}
        (100, {1})
        """
        random = Random(read_integer(seed, "seed", least=0))
        return sample_paths(self._dynamics, self._system, read_integer(count, "count", 0), random)

    def stop(self, rule: Rule, by: int | None = None, given: Site | None = None) -> Law[Value]:
        """The law of the first site (T, M) at which `rule` holds, or else T = `by`.

        The rule is a function of (T, M), or a `StoppingRule`. `by` is N0 unless given.

        >>> import pqexact as pq
        >>> dict(pq.CurieWeiss(2, q=2).quench().stop(lambda T, M: M == 1))
        {(1, 1): mpq(1,2), (2, -2): mpq(2,5), (2, 0): mpq(1,10)}
        """
        start, stopping = lattice.read_start(given, self.N0), read_rule(rule)
        last = self.N0 if by is None else lattice.read_stage(by, self.N0, "by", least=start[0])
        sites: list[Site] = []

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            nonlocal stopping
            masses = stopped_masses(arithmetic, self._dynamics, stopping, start, last)
            if not sites:
                sites.extend(masses)
                if not isinstance(rule, StoppingRule):  # its answers are all known now
                    stops = frozenset(sites)
                    stopping = read_rule(lambda T, M: (T, M) in stops)
            elif not masses.keys() <= set(sites):
                raise unrepeatable()
            return [masses.get(site, arithmetic.zero) for site in sites]

        entries = LazyMasses(sites, recipe, self._system, names=("T", "M"))
        return new_measure(
            Law, entries, self._dynamics.describe("stopped law", by=last, given=start)
        )


def new_process(dynamics: LatticeDynamics, system: NumberSystem[Value]) -> Process[Value]:
    process = object.__new__(Process)
    process._N0, process._dynamics, process._system = dynamics.N0, dynamics, system
    return process


def dynamics_of(process: Process) -> LatticeDynamics:
    return process._dynamics
