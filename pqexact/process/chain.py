"""`Chain`: any Markov chain with a last stage."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from copy import copy
from itertools import pairwise
from random import Random
from typing import Any, Literal, TypeVar, overload

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.system import NumberSystem
from pqexact.laws.law import Law
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.stopped_law import StoppedLaw
from pqexact.limits.watch import watched
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import ArithmeticName, Given, Number, Value
from pqexact.numbers.reading import read_integer
from pqexact.process import lattice
from pqexact.process.computed import Computed
from pqexact.process.dynamics import Site, State
from pqexact.process.expectation import Expectation
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.flow import flow, masses_by_key, with_potential
from pqexact.process.random_start import RandomStart, read_first_state, sources_of, starting_masses
from pqexact.process.sampling import sample_paths
from pqexact.process.step_rule import StepFunction, StepRule
from pqexact.process.stopping import Rule, stopped_law

Kind = TypeVar("Kind", bound="Chain")


class Chain(Computed[Value]):
    """The chain that is in the state `start` at stage 0, and takes N0 steps.

    `step(T, state)` gives {next state: probability}, or a list of such pairs. A state is any
    hashable value. Only states that can be reached are visited, and equal states merge. `start` may
    also be a law, or {state: probability}. With no `arithmetic`, results are exact rationals until
    a probability is a float or a ball, which gives balls, or a symbol, which gives symbols.

    >>> import pqexact as pq
    >>> from fractions import Fraction
    >>> def weather(T, today):
    ...     rain = Fraction(1, 2) if today == "rain" else Fraction(1, 4)
    ...     return {"rain": rain, "sun": 1 - rain}
    >>> pq.Chain(2, "sun", weather).law()
    Law at stage T=2 (exact rationals)
    state  probability
     rain  5/16
      sun  11/16
    """

    _dynamics: FiniteDynamics

    @overload
    def __init__(
        self: Chain[Ball],
        N0: int,
        start: Hashable | Mapping[Any, Given],
        step: StepFunction,
        arithmetic: Literal["ball"],
        digits: int = 50,
    ) -> None: ...
    @overload
    def __init__(
        self: Chain[Number],
        N0: int,
        start: Hashable | Mapping[Any, Given],
        step: StepFunction,
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
    ) -> None: ...
    def __init__(
        self,
        N0: int,
        start: Hashable | Mapping[Any, Given],
        step: StepFunction,
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
    ) -> None:
        self._N0 = lattice.read_size(N0)
        system = NumberSystem.choose(arithmetic, digits, self._N0)
        first, self._system = read_first_state(start, arithmetic, system)
        self._dynamics = StepRule(self._N0, first, step, strict=arithmetic is not None)

    def __repr__(self) -> str:
        return f"<{self._dynamics!r}: {self._system}>"

    def _repr_html_(self) -> str:
        return self._html(type(self).__name__, self._dynamics.parameters())

    @property
    def start(self) -> State:
        """The state at stage 0, or its law."""
        start = self._dynamics.start
        return copy(start.given) if isinstance(start, RandomStart) else start

    def law(
        self,
        T: int | None = None,
        given: Site | None = None,
        of: Callable[[Any], Hashable] | None = None,
    ) -> Law[Value]:
        """The law of the state, or of `of(state)`, at stage T, which is the last by default.

        The chain sets out from its start, or from the site `given`, a pair (T, state).

        >>> import pqexact as pq
        >>> process = pq.CurieWeiss(2, q=2).quench()
        >>> dict(process.law(given=(1, 1)))
        {-2: mpq(0,1), 0: mpq(1,5), 2: mpq(4,5)}
        >>> dict(process.law(of=abs))
        {0: mpq(1,5), 2: mpq(4,5)}
        """
        start = self._dynamics.read_start(given)
        stage = self.N0 if T is None else lattice.read_stage(T, self.N0, least=start[0])
        masses = self._masses(start, stage)
        parameters = self._describe("law", masses, T=stage, given=start)
        law: Law[Value] = Law._of(masses, parameters)
        return law if of is None else law.map(of)

    def _describe(self, quantity: str, masses: LazyMasses, **more: object) -> dict[str, Any]:
        keys = () if isinstance(masses.listed, range) else masses.listed
        return self._dynamics.describe(quantity, **more) | self._dynamics.assumptions(keys)

    def _masses(self, start: Site, stage: int) -> LazyMasses[Value]:
        def by_state(arithmetic: Arithmetic[Raw]) -> dict[State, Raw]:
            ends = flow(arithmetic, self._dynamics, start, stage)
            return {state: mass for (_, state), mass in ends.items()}

        return masses_by_key(
            by_state, self._system, (self._dynamics.state_name,), sources_of(start[1])
        )

    def stop(
        self, rule: Rule, by: int | None = None, given: Site | None = None
    ) -> StoppedLaw[Value]:
        """The law of the first site (T, state) at which `rule` holds, or else T = `by`.

        The rule is a function of (T, state), or a `StoppingRule`. `by` is N0 unless given.

        >>> import pqexact as pq
        >>> stopped = pq.CurieWeiss(2, q=2).quench().stop(lambda T, M: M == 1)
        >>> dict(stopped), stopped.cut_off
        ({(1, 1): mpq(1,2), (2, -2): mpq(2,5), (2, 0): mpq(1,10)}, mpq(1,2))
        """
        start = self._dynamics.read_start(given)
        last = self.N0 if by is None else lattice.read_stage(by, self.N0, "by", least=start[0])
        return stopped_law(self._dynamics, self._system, rule, start, last)

    def expectation(self, f: Callable[..., Given], T: int | None = None) -> Expectation[Value]:
        """The observable (t, state) -> E[f(state at T) | state at t], which is a martingale.

        T is the last stage by default.

        >>> import pqexact as pq
        >>> square = pq.CurieWeiss(10, q=1).quench().expectation(lambda M: M * M)
        >>> square(0, 0), square(3, 3)
        (mpq(10,1), mpq(16,1))
        """
        stage = self.N0 if T is None else lattice.read_stage(T, self.N0)
        return Expectation(self._dynamics, self._system, f, stage)

    def path_weight(self, states: Iterable[State]) -> Value:
        """The probability that the chain is in `states` at stages 0, 1, 2 and so on.

        >>> import pqexact as pq
        >>> coin = pq.Chain(3, 0, lambda T, heads: {heads: "2/3", heads + 1: "1/3"})
        >>> coin.path_weight([0, 1, 1])
        mpq(2,9)
        """
        dynamics = self._dynamics
        sites = dynamics.read_path(states)

        def compute(arithmetic: Arithmetic[Raw]) -> Raw:
            weight = starting_masses(arithmetic, dynamics.start).get(sites[0][1], arithmetic.zero)
            if arithmetic.is_zero(weight):
                return weight
            steps = watched([*pairwise(sites)], "This path", "Give a shorter one")
            for site, (_, to) in steps:
                transitions = dynamics.relative_transitions(arithmetic, *site)
                if to not in transitions:
                    return arithmetic.zero
                weight = weight * transitions[to]
            return with_potential(arithmetic, dynamics, weight, sites[0], sites[-1])

        return self._system.value(compute)

    def sample(self, count: int, seed: int | None = None) -> list[tuple[State, ...]]:
        """`count` paths, drawn with the exact probabilities. A seed makes them repeatable.

        Each path is as `path_weight` takes it: all N0 + 1 states, or a `Process`'s N0 spins.

        >>> import pqexact as pq
        >>> paths = pq.CurieWeiss(4, q=2).quench(pq.Kick(1)).sample(100, seed=7)
        >>> len(paths), {path[0] for path in paths}
        (100, {1})
        """
        random = Random(None if seed is None else read_integer(seed, "seed", least=0))
        return sample_paths(self._dynamics, self._system, read_integer(count, "count", 0), random)


def new_chain(kind: type[Kind], dynamics: FiniteDynamics, system: NumberSystem) -> Kind:
    """A `Chain`, or one of its subclasses, that moves by `dynamics`."""
    chain = object.__new__(kind)
    chain._N0, chain._dynamics, chain._system = dynamics.N0, dynamics, system
    return chain
