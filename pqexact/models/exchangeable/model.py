"""`ExchangeableModel`: what users can ask of any magnet that has `GibbsWeights`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, overload

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.irrational import irrational, without_rationals
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.laws.law import Law
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.measure import Measure
from pqexact.laws.observables import check_callable, wraps_raw
from pqexact.limits.watch import Computation, watched
from pqexact.models.exchangeable import response
from pqexact.models.exchangeable.gibbs import GibbsWeights
from pqexact.models.exchangeable.mean_response import MeanResponse
from pqexact.models.exchangeable.quenching import Quenching
from pqexact.models.exchangeable.recycling import Recycling
from pqexact.models.exchangeable.triangle import triangle
from pqexact.numbers.kinds import ArithmeticName, Given, Number, Rational, Value
from pqexact.process import lattice
from pqexact.process.computed import Computed
from pqexact.process.kick import Kick, field_of
from pqexact.process.lattice import Band
from pqexact.process.process import Process, new_process


class ExchangeableModel(Computed[Value]):
    """The base of `CurieWeiss` and `Exchangeable`.

    At the site (T, M), T spins are fixed with sum M, and the N = N0 - T free spins have sum S.
    """

    def __init__(self, gibbs: GibbsWeights, arithmetic: ArithmeticName | None, digits: int) -> None:
        self._N0, self._gibbs, self._requested = gibbs.N0, gibbs, arithmetic
        self._system = NumberSystem.choose(arithmetic, digits, gibbs.N0, gibbs.inputs)
        self._unperturbed = Quenching(gibbs)

    def __repr__(self) -> str:
        return f"<{self._gibbs!r}: {self._system}>"

    def _repr_html_(self) -> str:
        return self._html("Model", self._gibbs.parameters())

    def partition_function(self, T: int = 0, M: int = 0) -> Value:
        """Z, the sum of exp(-H) over the free spins. For an `Exchangeable` it is G.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).partition_function()
        mpq(5,1)
        """
        site = lattice.read_site(T, M, self.N0)
        return self._system.value(lambda arithmetic: self._partition_function(arithmetic, *site))

    def log_partition_function(self, T: int = 0, M: int = 0) -> Number:
        """log Z, at any size. For a rational model it is a `Ball`.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(10**12, j0="1/2", digits=20).log_partition_function()
        693147180560.04188301
        """
        site = lattice.read_site(T, M, self.N0)
        return irrational(
            without_rationals(self._system, self._gibbs.inputs),
            lambda arithmetic: [self._partition_function(arithmetic, *site)],
            lambda functions, Z: functions.log(Z[0]),
        )

    def _partition_function(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw:
        fixed = self._gibbs.fixed_weight(arithmetic, T, M)
        if fixed is None:
            return triangle(self._gibbs, arithmetic).at(T, M)
        if T == self.N0:
            return arithmetic.one
        return triangle(self._gibbs, arithmetic).at(T, M) / fixed

    def _mean_spin(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw:
        return self._unperturbed.drift(arithmetic, *lattice.read_site(T, M, self.N0, free=True))

    @wraps_raw(_mean_spin)
    def mean_spin(self, T: int, M: int) -> Value:
        """m = <S> / N, for T < N0.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(256, j0="critical", digits=20).mean_spin(16, 4)
        0.19266406080501511775
        """
        return self._system.value(lambda arithmetic: self._mean_spin(arithmetic, T, M))

    def susceptibility(self, T: int, M: int) -> Value:
        """chi = dm/dh = Var(S) / N, for T < N0.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).susceptibility(0, 0)
        mpq(8,5)
        """
        T, M = lattice.read_site(T, M, self.N0, free=True)
        return self._system.value(
            lambda a: triangle(self._gibbs, a).susceptibilities(T, lattice.ups(T, M), 1)[0]
        )

    def free_law(self, T: int, M: int) -> Law[Value]:
        """The equilibrium law of S.

        >>> import pqexact as pq
        >>> dict(pq.CurieWeiss(2, q=2).free_law(1, 1))
        {-1: mpq(1,5), 1: mpq(4,5)}
        """
        site = lattice.read_site(T, M, self.N0)

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            free, start = self.N0 - site[0], Band.point(arithmetic, *site)
            arithmetic.afford("This law", 2 * free)
            return triangle(self._gibbs, arithmetic).cross(start, self.N0).values

        even = site[1] == 0 and self._gibbs.is_symmetric
        sums = lattice.magnetizations(self.N0 - site[0])
        entries = LazyMasses(sums, recipe, self._system, int(even), names=("S",))
        return Law._of(entries, self._parameters("law of the free spins", given=site))

    def _parameters(self, quantity: str, **more: Any) -> dict[str, Any]:
        return {"quantity": quantity, **self._gibbs.parameters(), **more}

    @overload  # a real field turns rationals into balls
    def quench(self: ExchangeableModel[Rational], kick: Kick, /, *more: Kick) -> Process: ...
    @overload
    def quench(self, *kicks: Kick) -> Process[Value]: ...
    def quench(self, *kicks: Kick) -> Process:
        """Progressive quenching, in which each spin is drawn from the free spins' equilibrium.

        Unless the model was given an arithmetic, the process takes the one that its kicks need.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(256, j0="critical", digits=10).quench(pq.Kick(16)).law().mean()
        10.07753146
        """
        dynamics = Quenching(self._gibbs, kicks)
        fields = [field for kick in kicks if (field := field_of(kick))]
        if not fields:
            return new_process(dynamics, self._system)
        inputs = [*self._gibbs.inputs, *fields]
        system = NumberSystem.choose(self._requested, self.digits, self.N0, inputs)
        return new_process(dynamics, system)

    def response(self, T0: int, T: int | None = None) -> Measure[Value]:
        """dP(T, M)/dh at h = 0 for Kick(T0, h), from the susceptibility. T is N0 unless given.

        >>> import pqexact as pq
        >>> dict(pq.CurieWeiss(2, q=2).response(1))
        {-2: mpq(-16,25), 0: mpq(0,1), 2: mpq(16,25)}
        """
        kicked = lattice.read_stage(T0, self.N0, "T0", least=1)
        stage = self.N0 if T is None else lattice.read_stage(T, self.N0)
        entries = LazyMasses(
            lattice.magnetizations(stage),
            lambda arithmetic: response.linear_response(arithmetic, self._gibbs, kicked, stage),
            self._system,
            parity=-int(self._gibbs.is_symmetric),
        )
        return Measure._of(entries, self._parameters("response", T0=kicked, T=stage))

    def malliavin_weight(self, spins: Iterable[int], T0: int) -> Value:
        """q = d log(path weight)/dh at h = 0 for Kick(T0, h), which is s chi / (1 + s m).

        Here s is spin T0, and m and chi belong to the site before it.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).malliavin_weight([1, -1], T0=2)
        mpq(-8,5)
        """
        path = lattice.read_spins(spins, self.N0)
        T = lattice.read_stage(T0, self.N0, "T0", least=1) - 1
        if len(path) <= T:
            raise InputError(f"spins ends before spin T0={T0}. Give at least {T0} spins.")
        return self._system.value(
            lambda a: response.malliavin_weight(a, self._gibbs, T, sum(path[:T]), path[T])
        )

    def sensitivity(
        self, functional: Callable[[tuple[int, ...]], Given], T0: int, T: int | None = None
    ) -> Value:
        """dE[A]/dh = E[q * A], for any function A of the first T spins. It visits all 2**T paths.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).sensitivity(max, T0=1)
        mpq(32,25)
        """
        check_callable(functional, "functional", "spins")
        kicked = lattice.read_stage(T0, self.N0, "T0", least=1)
        stage = self.N0 if T is None else lattice.read_stage(T, self.N0, least=kicked)
        return self._system.value(
            lambda a: response.sensitivity(a, self._gibbs, functional, kicked, stage)
        )

    def mean_response(
        self, h: Given | None = None, *, r: Given | None = None, method: str = "shortcut"
    ) -> MeanResponse[Value]:
        """E[M_N0] after Kick(T0, h), for each T0 in 1..N0. The kick is infinite by default.

        The "shortcut" stops at T0 and takes E[M + (N0 - T0) m]. The "law" goes on to N0.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).mean_response()
        Mean response (exact rationals)
        T0  mean final M
         1  8/5
         2  1
        """
        if method not in ("shortcut", "law"):
            raise InputError(f"method={quote(method)} is unknown. Choose 'shortcut' or 'law'.")

        def mean(T0: int) -> Value:
            process = self.quench(Kick(T0, h, r=r))
            if method == "law":
                return process.law().mean()
            return process._system.value(
                lambda a: response.mean_final_by_shortcut(a, process._dynamics, T0)
            )

        with Computation():
            means = MeanResponse(
                {T0: mean(T0) for T0 in watched(range(1, self.N0 + 1), "Every kick")}
            )
        means.digits = self.digits
        return means

    def mean_field(self, order: int = 0) -> Process:
        """The saddle-point rule, which only a `CurieWeiss` model has."""
        raise InputError("An Exchangeable has no saddle-point rule. Use a CurieWeiss model.")

    def recycle(self, T: int) -> Recycling[Value]:
        """Recycled quenching at a stage T < N0: fix one more spin, then free one at random.

        >>> import pqexact as pq
        >>> dict(pq.CurieWeiss(2, q=2).recycle(1).law(steps=1, start=1))
        {-1: mpq(1,10), 1: mpq(9,10)}
        """
        return Recycling(self.quench(), T, self._gibbs.inputs)
