"""Recycled quenching: fix one more spin, free one at random, and repeat.

With k of the T fixed spins up, a cycle leads to k + 1 if the new spin is up and the freed one down,
and to k - 1 the other way round. So it is a birth-and-death chain, and reversible.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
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
from pqexact.markov.markov_chain import MarkovChain
from pqexact.markov.starts import Start
from pqexact.markov.state_graph import StateGraph
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import Given, Value
from pqexact.numbers.parameters import has_symbols
from pqexact.numbers.reading import read_integer
from pqexact.process import lattice
from pqexact.process.computed import Computed
from pqexact.process.dynamics import State
from pqexact.process.lattice import Band
from pqexact.process.process import Process
from pqexact.process.random_start import RandomStart
from pqexact.process.transfer_matrix import TransferMatrix


class _Cycles(StateGraph):
    """The state is M, and its kind is k."""

    state_name = "M"
    listed: range

    def __init__(self, process: Process[Any], T: int) -> None:
        super().__init__(process._system)
        self._process, self.T, self.listed = process, T, lattice.magnetizations(T)

    def describe(self, quantity: str, **more: object) -> dict[str, Any]:
        steps = {"steps": more.pop("T")} if "T" in more else {}
        more.pop("given", None)
        recycled = quantity.replace("law", "recycled law")
        return self._process._dynamics.describe(recycled, T=self.T, **steps, **more)

    def is_symmetric(self, start: int, stop: int) -> bool:
        return self._process._dynamics.is_symmetric(self.T, self.T + 1)

    def ask(self, state: int) -> tuple[range, int]:
        T, M = self.T, int(state)
        return range(max(M - 2, -T), min(M + 2, T) + 1, 2), lattice.ups(T, M)

    def weights(self, arithmetic: Arithmetic[Raw], kinds: Sequence[int]) -> list[Raw]:
        sites = range(min(kinds, default=0), max(kinds, default=-1) + 1)
        columns = dict(zip(sites, self.columns(arithmetic, sites), strict=True)) if sites else {}
        return [x for k in kinds for x in columns[k][k == 0 : 3 - (k == self.T)]]

    def columns(self, arithmetic: Arithmetic[Raw], sites: range) -> list[tuple[Raw, Raw, Raw]]:
        """From each site, the chances to fall, to stay and to rise."""
        T, count = self.T, len(sites)
        arithmetic.afford("This chain", 6 * count)
        ones = Band(T, sites.start, [arithmetic.one] * count)
        weights = self._process._dynamics.weights_along(arithmetic, ones)
        return [
            (
                down * k / (T + 1),
                (down * (T + 1 - k) + up * (k + 1)) / (T + 1),
                up * (T - k) / (T + 1),
            )
            for k, (down, up) in zip(arithmetic.watched(sites, "This chain"), weights, strict=True)
        ]

    def move(self, arithmetic: Arithmetic[Raw], masses: Band[Raw]) -> Band[Raw]:
        sites = range(masses.first, masses.first + len(masses.values))
        moved = [arithmetic.zero] * (len(sites) + 2)  # from one site below the band
        columns = self.columns(arithmetic, sites)
        for i, (mass, column) in enumerate(zip(masses.values, columns, strict=True)):
            for j, chance in enumerate(column, i):
                moved[j] += mass * chance
        first = max(sites.start - 1, 0)
        return Band(self.T, first, moved[first - sites.start + 1 : self.T - sites.start + 2])

    def __reduce__(self) -> tuple[Any, ...]:
        return _Cycles, (self._process, self.T)


class Recycling(MarkovChain[Value], Computed[Value]):
    """The `MarkovChain` on M at stage T that `model.recycle(T)` gives. It has no start of its own.

    >>> import pqexact as pq
    >>> model = pq.CurieWeiss(6, q="3/2")
    >>> model.recycle(3).stationary() == model.quench().law(3)
    True
    >>> model.recycle(5).until(lambda M: M < 0, given=5).mean_time()
    mpq(818592463,1310720)
    """

    _graph: _Cycles

    def __init__(self, process: Process[Value], T: int, inputs: Sequence[Factor] = ()) -> None:
        self._N0, self._system = process.N0, process._system
        self._T, self._inputs = lattice.read_stage(T, self.N0), inputs
        lattice.require_free_spin(self._T, self.N0)
        self._graph = _Cycles(process, self._T)

    def __repr__(self) -> str:
        return f"<Recycling at stage T={self._T} of {self.N0} spins: {self._system}>"

    def matrix(self) -> TransferMatrix[Value]:  # type: ignore[override]
        """One cycle, as the paper's W[M2, M]: here it is the columns that sum to 1."""
        return TransferMatrix(self.N0, self._T, self._T, (self._graph.move,), self._system)

    @overload  # type: ignore[override]
    def law(self, steps: int, start: int | Law) -> Law[Value]: ...
    @overload
    def law(self, steps: int, start: Mapping[int, Given]) -> Measure[Value]: ...
    @overload
    def law(self, steps: int = ..., *, T: int = ..., given: Start) -> Law[Value]: ...
    def law(
        self,
        steps: int | None = None,
        start: Start = None,
        *,
        T: int | None = None,
        given: Start = None,
    ) -> Measure[Value]:
        """The law after `steps` cycles, from a value of M, or from a law that may omit its zeros.

        `T` and `given` are other names for the two. A measure that is no law, such as a difference
        of two, gives a measure. In balls the time grows with the logarithm of `steps`.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(32, j0=3, digits=6).recycle(31).law(10**9, start=31).mean()
        30.8045
        """
        if (steps is None) == (T is None) or (start is None) == (given is None):
            raise InputError("Give the number of cycles and a start, each once: law(steps, start).")
        cycles = read_integer(T if steps is None else steps, "steps", least=0)
        origin = self._measure(given if start is None else start)
        law = super().law(cycles, Law._of(origin._entries, {}))  # it is linear in the masses
        return law if _is_probability(origin) else Measure._of(law._entries, law._parameters)

    def _read_start(self, given: Start) -> tuple[State, NumberSystem[Any]]:
        if given is None:
            raise InputError("Recycled quenching has no start. Give a value of M with given=.")
        if not isinstance(given, Mapping):
            return lattice.read_site(self._T, given, self.N0)[1], self._system
        law = self._measure(given)
        start = RandomStart(law if isinstance(law, Law) else Law(law))
        return start, self._system.join(law._entries.system)

    def _measure(self, start: Any) -> Measure:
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

    def _rates(self, arithmetic: Arithmetic[Raw]) -> tuple[list[Raw], list[Raw]]:
        """For each k < T, the chance to rise from k to k + 1, and that to fall back."""
        falls, _, rises = zip(*self._graph.columns(arithmetic, range(self._T + 1)), strict=True)
        return list(rises[:-1]), list(falls[1:])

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
