"""`Chain`: any Markov chain with a last stage."""

from __future__ import annotations

import warnings
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import pairwise
from operator import attrgetter
from typing import Any, ClassVar, Literal, TypeVar, overload

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.system import NumberSystem
from pqexact.laws.law import Law
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.observables import Observable, as_raw, name_of, of_state, the_state
from pqexact.laws.stopped_law import StoppedLaw
from pqexact.laws.table import Table
from pqexact.limits.watch import watched
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import ArithmeticName, Given, Number, Value
from pqexact.numbers.reading import read_integer
from pqexact.process import lattice
from pqexact.process.computed import Computed
from pqexact.process.dynamics import Site, State
from pqexact.process.expectation import Expectation
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.flow import flow, masses_by_key, reachable, with_potential
from pqexact.process.random_start import RandomStart, read_first_state, sources_of, starting_masses
from pqexact.process.sampling import Seed, sample_paths
from pqexact.process.state_matrix import StateMatrix
from pqexact.process.step_rule import StepFunction, StepRule
from pqexact.process.stopping import Rule, stopped_law
from pqexact.process.tabulation import all_laws, all_values
from pqexact.process.tracking import Tracking, Update
from pqexact.process.transfer_matrix import TransferMatrix
from pqexact.process.two_stages import OfState, covariance, joint_masses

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
    _usual_part: ClassVar[str | None] = None  # the field that stands for a state, if one does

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
        if not isinstance(start, RandomStart):
            return start
        return self.law(0) if start.renamings else start.law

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

    def _describe(
        self, quantity: str, masses: LazyMasses, of: object = None, **more: object
    ) -> dict[str, Any]:
        keys = () if isinstance(masses.listed, range) else masses.listed
        if of is not None:
            more["of"] = name_of(of)
        return self._dynamics.describe(quantity, **more) | self._dynamics.assumptions(keys)

    def _read_of(self, of: Callable[..., Any] | None) -> tuple[OfState | None, str]:
        """The function of the state that a result is about, and the name of its values."""
        if of is not None:
            return of_state(of, "of", self._dynamics.state_name), "value"
        if self._usual_part is not None:
            return attrgetter(self._usual_part), self._usual_part
        return None, self._dynamics.state_name

    def _read_stages(self, T1: int, T2: int, start: Site) -> tuple[int, int]:
        first = lattice.read_stage(T1, self.N0, "T1", least=start[0])
        return first, lattice.read_stage(T2, self.N0, "T2", least=start[0])

    def _warn_before_a_kick(self, T: int) -> None:
        """For a subclass's `forecast`. The warning points at the line that called it."""
        if self._dynamics.is_kicked_after(int(T)):
            warnings.warn(
                "A kick is still to come, so this forecast is not the mean final M, and may be "
                f"far from it. The mean is .law(given=(T, {self._dynamics.state_name})).mean().",
                stacklevel=3,
            )

    def _masses(self, start: Site, stage: int) -> LazyMasses[Value]:
        def by_state(arithmetic: Arithmetic[Raw]) -> dict[State, Raw]:
            ends = flow(arithmetic, self._dynamics, start, stage)
            return {state: mass for (_, state), mass in ends.items()}

        return masses_by_key(
            by_state, self._system, (self._dynamics.state_name,), sources_of(start[1])
        )

    def law_table(
        self, given: Site | None = None, of: Callable[..., Hashable] | None = None
    ) -> Table[Value]:
        """{(T, state): probability} for every stage, or the same for `of(state)`.

        >>> import pqexact as pq
        >>> table = pq.CurieWeiss(2, q=2).quench().law_table()
        >>> table[1, -1], table[2, 0]
        (mpq(1,2), mpq(1,5))
        """
        dynamics, (f, name) = self._dynamics, self._read_of(of)
        start = dynamics.read_start(given)
        masses = masses_by_key(
            lambda arithmetic: all_laws(arithmetic, dynamics, start, f),
            self._system,
            ("T", name),
            sources_of(start[1]),
        )
        return Table._of(masses, self._describe("law table", masses, of, given=start))

    def joint_law(
        self, T1: int, T2: int, given: Site | None = None, of: Callable[..., Hashable] | None = None
    ) -> Law[Value]:
        """The law of the pair (state at T1, state at T2), or of `of` at each.

        Conditioned on its second half, it looks back from the end:

        >>> import pqexact as pq
        >>> joint = pq.CurieWeiss(3, q=2).quench().joint_law(1, 3)
        >>> dict(joint.conditioned(lambda M1, M2: M2 == 1).marginal("M1"))
        {-1: mpq(1,3), 1: mpq(2,3)}
        """
        dynamics, (f, name) = self._dynamics, self._read_of(of)
        start = dynamics.read_start(given)
        stages = self._read_stages(T1, T2, start)
        masses = masses_by_key(
            lambda a: joint_masses(a, dynamics, start, stages, f or (lambda state: state)),
            self._system,
            (f"{name}1", f"{name}2"),
            sources_of(start[1]),
        )
        about = self._describe("joint law", masses, of, T1=stages[0], T2=stages[1], given=start)
        return Law._of(masses, about)

    def covariance(
        self, T1: int, T2: int, of: Callable[..., Given] | None = None, given: Site | None = None
    ) -> Value:
        """E[X1 * X2] - E[X1] * E[X2], where X is the state, or `of(state)`, at T1 and at T2.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).quench().covariance(1, 2)
        mpq(8,5)
        """
        dynamics, (f, _) = self._dynamics, self._read_of(of)
        start = dynamics.read_start(given)
        stages = self._read_stages(T1, T2, start)
        return self._system.value(lambda a: covariance(a, dynamics, start, stages, f))

    def track(self, start: Hashable, update: Update) -> Chain[Value]:
        """The chain of pairs (state, memory), for questions about whole paths.

        The memory is `start` at stage 0, and `update(memory, T, state, next_state)` after the step
        that leaves stage T. Paths merge only if their memories are equal, so keep it small and
        exact. Here is the law of the running maximum:

        >>> import pqexact as pq
        >>> fair = pq.Process(3, lambda T, M: 0)
        >>> dict(fair.track(0, lambda peak, T, M, M2: max(peak, M2)).law().marginal(1))
        {0: mpq(3,8), 1: mpq(3,8), 2: mpq(1,8), 3: mpq(1,8)}
        """
        return new_chain(Chain, Tracking(self._dynamics, start, update), self._system)

    def table(self, observable: Observable | None = None) -> Table[Value]:
        """{(T, state): observable(T, state)}, by default the drift if there is one, else the state.

        It lists the sites that can be reached. A `Process` adds the rest of its lattice, wherever
        the observable has a value. The last stage is left out where it has none.

        >>> import pqexact as pq
        >>> dict(pq.CurieWeiss(2, q=2).quench().table())
        {(0, 0): mpq(0,1), (1, -1): mpq(-3,5), (1, 1): mpq(3,5)}
        """
        dynamics = self._dynamics
        f = getattr(self, "drift", the_state) if observable is None else observable
        raw, names = as_raw(f, "observable"), ("T", dynamics.state_name)
        values = masses_by_key(
            lambda a: all_values(a, dynamics, raw), self._system, names, sources_of(dynamics.start)
        )
        return Table._of(values, self._describe("table", values, observable=name_of(f)))

    def transfer_matrix(self, T: int) -> TransferMatrix[Value]:
        """W[to, from], the probabilities of the step that leaves stage T. Its columns sum to 1.

        They are the states that can be reached at T, and the rows are those at T + 1.

        >>> import pqexact as pq
        >>> coin = pq.Chain(3, 0, lambda T, heads: {heads: "2/3", heads + 1: "1/3"})
        >>> W = coin.transfer_matrix(1)
        >>> W[2, 1], W.rows, W @ coin.law(1) == coin.law(2)
        (mpq(1,3), [0, 1, 2], True)
        """
        dynamics, stage = self._dynamics, lattice.read_stage(T, self.N0 - 1)
        columns, rows = self._system.run(
            lambda a: deque(reachable(a, dynamics, dynamics.start, stage + 1), maxlen=2)
        )
        return StateMatrix((dynamics,), stage, [*columns], [*rows], self._system)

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

    def sample(
        self, count: int, seed: Seed = None, given: Site | None = None
    ) -> list[tuple[State, ...]]:
        """`count` paths, drawn with the exact probabilities.

        Each path is as `path_weight` takes it: all N0 + 1 states, or a `Process`'s N0 spins. From
        the site `given`, it is what follows: the states from that one on, or the remaining spins.
        `seed` is an integer, or a NumPy generator, which is much faster for many paths.

        >>> import pqexact as pq
        >>> paths = pq.CurieWeiss(4, q=2).quench(pq.Kick(1)).sample(100, seed=7)
        >>> len(paths), {path[0] for path in paths}
        (100, {1})
        """
        start, paths = self._dynamics.read_start(given), read_integer(count, "count", 0)
        return sample_paths(self._dynamics, self._system, start, paths, seed)


def new_chain(kind: type[Kind], dynamics: FiniteDynamics, system: NumberSystem) -> Kind:
    """A `Chain`, or one of its subclasses, that moves by `dynamics`."""
    chain = object.__new__(kind)
    chain._N0, chain._dynamics, chain._system = dynamics.N0, dynamics, system
    return chain
