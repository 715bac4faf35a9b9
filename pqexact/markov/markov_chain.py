"""`MarkovChain`: a chain with no last stage, whose steps do not depend on time."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any, Generic, Literal, overload

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.lazy_row import Recipe
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.formats.storage import FilePath
from pqexact.laws.keys import in_order
from pqexact.laws.law import Law
from pqexact.markov import evolution, long_run
from pqexact.markov.communicating_class import CommunicatingClass, classes_of
from pqexact.markov.horizon import first_steps
from pqexact.markov.matrix_files import read_file
from pqexact.markov.passage import Passage
from pqexact.markov.region_laws import masses_over
from pqexact.markov.starts import Start, possible_starts, read_start
from pqexact.markov.state_graph import Region, StateGraph
from pqexact.markov.target import GivenTarget, read_target
from pqexact.markov.transition_matrix import TransitionMatrix
from pqexact.markov.user_steps import Step, read_steps
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import ArithmeticName, Given, Number, Value
from pqexact.process import lattice
from pqexact.process.chain import Chain
from pqexact.process.dynamics import State
from pqexact.process.random_start import (
    RandomStart,
    recorded,
    sources_of,
)


class MarkovChain(Generic[Value]):
    """The chain that goes from a state to the next by `step`, for ever.

    `step(state)` gives {next state: probability}, or a list of such pairs, and is called once for
    each state that is needed. Or `step` is a matrix whose rows sum to 1, and whose rows `states`
    names. `normalize=True` rescales every row. `start` is a state, a law or {state: probability}.

    >>> import pqexact as pq
    >>> weather = pq.MarkovChain([[0.9, 0.1], [0.5, 0.5]], "sun", states=["sun", "rain"])
    >>> dict(weather.stationary()), weather.until({"rain"}).mean_time()
    ({'rain': mpq(1,6), 'sun': mpq(5,6)}, mpq(10,1))
    """

    _graph: StateGraph
    _system: NumberSystem[Value]
    _start: State = None
    _named: ArithmeticName | None = None  # the arithmetic, if the user chose it

    @overload
    def __init__(
        self: MarkovChain[Ball],
        step: Step | object,
        start: Start = None,
        *,
        arithmetic: Literal["ball"],
        digits: int = 50,
        states: Iterable[Hashable] | None = None,
        normalize: bool = False,
    ) -> None: ...
    @overload
    def __init__(
        self: MarkovChain[Number],
        step: Step | object,
        start: Start = None,
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
        *,
        states: Iterable[Hashable] | None = None,
        normalize: bool = False,
    ) -> None: ...
    def __init__(
        self,
        step: Step | object,
        start: Start = None,
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
        *,
        states: Iterable[Hashable] | None = None,
        normalize: bool = False,
    ) -> None:
        self._begin(read_steps(step, arithmetic, digits, states, normalize), start, arithmetic)

    @staticmethod
    def from_rates(
        rates: Step | object,
        start: Start = None,
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
        *,
        states: Iterable[Hashable] | None = None,
        normalize: bool = False,
    ) -> MarkovChain:
        """A chain in continuous time, from rates(state) = {next state: rate} or from a generator.

        A rate from a state to itself is ignored. A state with no rates stays for ever.

        >>> import pqexact as pq
        >>> decay = pq.MarkovChain.from_rates(lambda n: {n - 1: n}, start=3, digits=10)
        >>> decay.until({0}).mean_time(), decay.law(0.5)[3]
        (mpq(11,6), 0.2231301601)
        """
        chain: MarkovChain = object.__new__(MarkovChain)
        graph = read_steps(rates, arithmetic, digits, states, normalize, rates=True)
        chain._begin(graph, start, arithmetic)
        return chain

    @staticmethod
    def read(
        path: FilePath,
        start: Start = None,
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
        *,
        states: Iterable[Hashable] | None = None,
        normalize: bool = False,
        rates: bool = False,
        form: Literal["matrix", "transitions"] | None = None,
    ) -> MarkovChain:
        """The chain in a file of text: a matrix, or lines of "from to probability".

        With `rates` the numbers are rates. `form` is needed only where a file could be either.
        """
        rows = read_file(path, states, normalize=normalize, rates=rates, form=form)
        chain: MarkovChain = object.__new__(MarkovChain)
        graph = read_steps(rows, arithmetic, digits, rates=rates, name=Path(path).name)
        chain._begin(graph, start, arithmetic)
        return chain

    def _begin(self, graph: StateGraph, start: Start, arithmetic: ArithmeticName | None) -> None:
        self._graph, self._system, self._named = graph, graph.system, arithmetic
        if start is not None:
            self._start, self._system = read_start(start, "start", graph, arithmetic)

    def _read_start(self, given: Start) -> tuple[State, NumberSystem[Any]]:
        if given is not None:
            return read_start(given, "given", self._graph, self._named)
        if self._start is None:
            raise InputError("This chain has no start. Give one with given=, or with start=.")
        return self._start, self._system

    def __repr__(self) -> str:
        about = self._graph.describe("")
        steps = f"with the rates of {about['rates']}" if "rates" in about else f"of {about['step']}"
        count = "" if self._graph.listed is None else f", on {len(self._graph.listed)} states"
        start = "" if self._start is None else f", from {quote(self._start)}"
        return f"<MarkovChain {steps}{count}{start}: {self._system}>"

    @property
    def arithmetic(self) -> ArithmeticName:
        """One of "rational", "ball", "mpmath" and "symbolic"."""
        return self._system.name

    @property
    def digits(self) -> int:
        """Significant digits of each value, where the arithmetic rounds."""
        return self._system.digits

    @property
    def start(self) -> State:
        """The state at time 0, or its law. None if the chain has no start."""
        return self._start.law if isinstance(self._start, RandomStart) else self._start

    @property
    def states(self) -> list[State]:
        """Those that were listed, or else all that can be reached from the start, in order."""
        listed = self._graph.listed
        return in_order(self._whole().states) if listed is None else list(listed)

    def _whole(self) -> Region:
        if (listed := self._graph.listed) is not None:
            self._system.run(lambda arithmetic: arithmetic.afford("This chain", 12 * len(listed)))
            return self._graph.explore(listed)
        if self._start is None:
            raise InputError(
                "A step function does not tell which states there are. Give start=, or states=."
            )
        return self._graph.explore(possible_starts(self._start, self._system))

    def _law(
        self,
        states: Sequence[State],
        recipe: Recipe,
        system: NumberSystem[Any],
        about: dict[str, Any],
        *,
        start: State = None,
        keys: Collection[State] | None = None,
    ) -> Law[Value]:
        graph, sources = self._graph, sources_of(start)
        parity = 1 if start is None else sources[0].parity if sources else 0
        parity *= graph.is_symmetric(0, 1)
        keys = keys if graph.listed is None else graph.listed
        masses = masses_over(states, recipe, system, graph.state_name, keys, parity, sources)
        return Law._of(masses, about)

    def law(self, T: Given, given: Start = None) -> Law[Value]:
        """The law after T steps, or with rates at the real time T. `given` is another start.

        In balls the cost grows with the logarithm of T. With rates the law is irrational, so it
        comes in balls.

        >>> import pqexact as pq
        >>> leak = [["0.999999999999999", "1e-15"], [0, 1]]
        >>> pq.MarkovChain(leak, 0, "ball", digits=20).law(10**15)[0]
        0.36787944117144213766
        """
        start, system = self._read_start(given)
        is_timed = self._graph.is_continuous
        length = evolution.read_length(T, is_timed)
        when = {"time" if is_timed else "T": length}
        about = self._graph.describe("law", **when, given=recorded(start))
        return self._law(*evolution.plan(self._graph, start, system, length), about, start=start)

    def stationary(self) -> Law[Value]:
        """The one law that a step leaves as it is. A chain with several is refused.

        >>> import pqexact as pq
        >>> rows = [[0.5, 0, 0.5], [0.25, 0.75, 0], [0.25, 0.75, 0]]
        >>> dict(pq.MarkovChain(rows).stationary())
        {0: mpq(1,3), 1: mpq(1,2), 2: mpq(1,6)}
        """
        region = self._whole().certain()
        members = long_run.only_class(region, "stationary law")

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            return long_run.balance(arithmetic, region.network, region.weights(arithmetic), members)

        states, about = [region.states[i] for i in members], self._graph.describe("stationary law")
        return self._law(states, recipe, self._system, about, keys=region.states)

    def limit(self, given: Start = None) -> Law[Value]:
        """The mean share of time in each state in the long run, from the start or from `given`.

        It is the limit of `law(T)` if that has one. A periodic chain is averaged over its period.

        >>> import pqexact as pq
        >>> rows = [[1, 0, 0, 0], [0.5, 0, 0.5, 0], [0, 0, 0, 1], [0, 0, 1, 0]]
        >>> dict(pq.MarkovChain(rows).limit(given=1))
        {0: mpq(1,2), 1: mpq(0,1), 2: mpq(1,4), 3: mpq(1,4)}
        """
        is_open = given is None and self._start is None and self._graph.listed is not None
        if is_open and len(long_run.closed_classes(self._whole())) == 1:
            return self.stationary()  # the start does not matter
        start, system = self._read_start(given)
        region = self._graph.explore(possible_starts(start, system)).certain()
        states = [region.states[i] for members in long_run.closed_classes(region) for i in members]
        about = self._graph.describe("long-run law", given=recorded(start))

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            return long_run.limit(arithmetic, region, start)

        return self._law(states, recipe, system, about, start=start, keys=region.states)

    def classes(self) -> list[CommunicatingClass]:
        """The communicating classes, in the order of `states`. They need no arithmetic."""
        return classes_of(self._whole().certain(), self.states)

    def matrix(self) -> TransitionMatrix[Value]:
        """P[x, y], the probability of a step from x to y. With rates, the generator."""
        return TransitionMatrix._of(self._graph.explore(self.states), self._system)

    def entropy_production(self) -> Number | float:
        """The sum of p(x) P[x, y] log(P[x, y] / P[y, x]) for the stationary law p.

        It is per step, or with rates per unit time. It is 0 if the chain is reversible, and
        `math.inf` if a step that keeps occurring cannot be reversed. Rationals give a `Ball`.

        >>> import pqexact as pq
        >>> def ring(x):
        ...     return {(x + 1) % 3: 2, (x - 1) % 3: 1}
        >>> pq.MarkovChain.from_rates(ring, 0, digits=10).entropy_production()
        0.6931471806
        """
        return long_run.entropy_production(self._system, self._whole().certain())

    def horizon(self, N0: int, given: Start = None) -> Chain[Value]:
        """The `Chain` of the first N0 steps, which can stop by any rule and sample paths.

        >>> import pqexact as pq
        >>> walk = pq.MarkovChain(lambda x: {x - 1: "1/2", x + 1: "1/2"}, 0)
        >>> walk.horizon(10).stop(lambda T, x: x == 1).cut_off
        mpq(63,256)
        """
        return first_steps(self._graph, lattice.read_size(N0), *self._read_start(given))

    def until(self, target: GivenTarget, given: Start = None) -> Passage[Value]:
        """The passage to the `target`: a set of states, or a function that is true at them.

        No state beyond the target is explored. `given` is another start.

        >>> import pqexact as pq
        >>> walk = pq.MarkovChain(lambda x: {x - 1: "1/2", x + 1: "1/2"}, 0)
        >>> walk.until(lambda x: abs(x) == 10, given=6).mean_time()
        mpq(64,1)
        """
        start, system = self._read_start(given)
        read = read_target(target, possible_starts(start, system), self._graph)
        return Passage(self._graph, start, system, read)
