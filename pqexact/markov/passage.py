"""`Passage`: a chain's run from its start until it first enters a target.

The graph alone tells which states are *trapped*, in a closed class with no way to the target. On
the others, the *inside*, let A be I - Q for steps and -Q for rates, and R the weights that lead to
the target. For the law m of the start, m / A is the mean time spent in each state, and (m / A) R is
the law of the place of arrival. More divisions by A give the moments of the time t:

    E[t (t + 1) ... (t + k - 1); arrival] = k! (m / A**(k + 1)) R.

With rates, the left side is E[t**k; arrival]. If arrival is certain, the sum of (x / A) R is that
of x, which saves one division.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any, Generic

from flint import fmpz
from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.extras import numpy
from pqexact.laws.law import Law
from pqexact.laws.measure import Measure
from pqexact.laws.observables import check_callable
from pqexact.linear.solver import Solver, carried, normalized, solver_for, total
from pqexact.markov.region_laws import masses_over
from pqexact.markov.starts import possible_starts
from pqexact.markov.state_graph import Region, StateGraph
from pqexact.markov.target import Target
from pqexact.numbers.kinds import Given, Value
from pqexact.numbers.reading import read_integer
from pqexact.process.dynamics import State
from pqexact.process.random_start import recorded, sources_of, starting_masses


class Visits:
    """The linear algebra of a region, up to `ends` that are in closed classes."""

    def __init__(self, region: Region, start: State, ends: list[int]) -> None:
        self.region, self.start, self.ends = region, start, ends
        self.inside: list[int] = numpy.flatnonzero(~region.network.is_trapped).tolist()
        self._solver: Solver[Any] | None = None
        self._first: tuple[Solver[Any], Row[Any]] | None = None

    def solver(self, arithmetic: Arithmetic[Raw]) -> Solver[Raw]:
        weights = self.region.weights(arithmetic)
        # Other weights leave marks and provisos as they are worked on, so that is done afresh.
        is_plain = all(type(weight) is mpq for weight in weights)
        if not (is_plain and self._solver and self._solver.arithmetic is arithmetic):
            self._solver = solver_for(arithmetic, self.region.network.within(self.inside), weights)
        return self._solver

    def masses(self, arithmetic: Arithmetic[Raw], nodes: list[int]) -> Row[Raw]:
        """Those of the start."""
        masses, states = starting_masses(arithmetic, self.start), self.region.states
        return [masses.get(states[node], arithmetic.zero) for node in nodes]

    def powers(self, arithmetic: Arithmetic[Raw]) -> Iterator[Row[Raw]]:
        """m / A, m / A**2, and so on."""
        solver, masses = self.solver(arithmetic), self.masses(arithmetic, self.inside)
        if not self._first or self._first[0] is not solver:
            self._first = solver, solver.visits(masses)
        row = self._first[1]
        while True:
            yield row
            row = solver.visits(row)

    def outflow(self, arithmetic: Arithmetic[Raw], row: Row[Raw]) -> Row[Raw]:
        """The row times R."""
        links = self.region.network.between(self.inside, self.ends)
        return carried(arithmetic, row, links, self.region.weights(arithmetic), len(self.ends))

    def arrivals(self, arithmetic: Arithmetic[Raw]) -> Row[Raw]:
        """The chance to arrive at each end."""
        later = self.outflow(arithmetic, next(self.powers(arithmetic)))
        at_once = self.masses(arithmetic, self.ends)
        if all(map(arithmetic.is_zero, at_once)):
            return later
        return [x + y for x, y in zip(later, at_once, strict=True)]


def power_from_rising(k: int, is_continuous: bool) -> dict[int, int]:
    """{j: c}, where E t**k is the sum of c times the j-th moment above, without its j!."""
    if is_continuous or k == 0:
        return {k: math.factorial(k)}
    counts = {j: int(fmpz.stirling_s2(k, j)) for j in range(1, k + 1)}
    return {j: (-1) ** (k - j) * count * math.factorial(j) for j, count in counts.items()}


class Passage(Generic[Value]):
    """What `chain.until(target)` gives: the run up to the first time in the target, which may be 0.

    >>> import pqexact as pq
    >>> ruin = pq.MarkovChain(lambda x: {x - 1: "1/2", x + 1: "1/2"}, 3).until({0, 10})
    >>> ruin.mean_time(), ruin.law()[10]
    (mpq(21,1), mpq(3,10))
    """

    def __init__(
        self, graph: StateGraph, start: State, system: NumberSystem[Value], target: Target
    ) -> None:
        self._graph, self._start, self._system, self._target = graph, start, system, target
        self._is_conditioned = False
        self._region = graph.explore(possible_starts(start, system), target.holds).certain()
        self._visits = Visits(self._region, start, self._region.ends)

    @cached_property
    def _trapped(self) -> list[int]:
        nodes = numpy.flatnonzero(self._region.network.is_trapped).tolist()
        return sorted(set(nodes).difference(self._region.ends))

    @property
    def _is_certain(self) -> bool:
        return self._is_conditioned or not self._trapped

    @property
    def _is_rescaled(self) -> bool:
        return self._is_conditioned and bool(self._trapped)

    def __repr__(self) -> str:
        condition = ", given that it arrives" * self._is_conditioned
        return (
            f"<Passage from {quote(self._start)} until {self._target.name}{condition}, over "
            f"{len(self._region.states)} states: {self._system}>"
        )

    def _chance(self, arithmetic: Arithmetic[Raw]) -> Raw:
        if not (self._trapped and self._region.ends):
            return arithmetic.zero if self._trapped else arithmetic.one
        return total(arithmetic, self._visits.arrivals(arithmetic))

    def probability(self) -> Value:
        """The chance of ever arriving.

        >>> import pqexact as pq
        >>> game = pq.MarkovChain([[1, 0, 0], [0.6, 0, 0.4], [0, 0, 1]], start=1)
        >>> game.until({2}).probability()
        mpq(2,5)
        """
        return self._system.value(lambda a: a.one if self._is_certain else self._chance(a))

    def law(self) -> Measure[Value]:
        """The chance to arrive at each state of the target. It is a `Law` if arrival is certain."""

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            row = self._visits.arrivals(arithmetic)
            return normalized(arithmetic, row) if self._is_rescaled else row

        ends = [self._region.states[end] for end in self._region.ends]
        keys, name = [*ends, *self._target.members], self._graph.state_name
        if not keys:
            raise InputError(f"No state of {self._target.name} can be reached, so there is no law.")
        masses = masses_over(ends, recipe, self._system, name, keys, 0, sources_of(self._start))
        quantity = "law of arrival" + ", given arrival" * self._is_conditioned
        about = self._graph.describe(quantity, given=recorded(self._start), until=self._target.name)
        return (Law if self._is_certain else Measure)._of(masses, about)

    def mean_time(self) -> Value | float:
        """The mean number of steps, or the mean real time. `math.inf` unless arrival is certain."""
        return self.time_moment(1)

    def time_moment(self, k: int) -> Value | float:
        """The mean of the k-th power of the time. `math.inf` unless arrival is certain.

        >>> import pqexact as pq
        >>> six = pq.MarkovChain(lambda _: {face: "1/6" for face in range(1, 7)}, 0).until({6})
        >>> six.time_moment(2) - six.mean_time() ** 2
        mpq(30,1)
        """
        order, visits = read_integer(k, "k", least=0), self._visits
        if order and not self._is_certain:
            return math.inf

        def compute(arithmetic: Arithmetic[Raw]) -> Raw:
            if order == 0:
                return arithmetic.one
            if order == 1 and not self._is_rescaled:  # one sum needs fewer digits than its terms
                return visits.solver(arithmetic).total(visits.masses(arithmetic, visits.inside))
            rows = visits.powers(arithmetic)
            if self._is_rescaled:
                rows = (visits.outflow(arithmetic, row) for row in islice(rows, 1, None))
            orders = arithmetic.watched(range(1, order + 1), "This moment")
            sums = {j: total(arithmetic, next(rows)) for j in orders}
            factors = power_from_rising(order, self._graph.is_continuous)
            moment = sum((sums[j] * factor for j, factor in factors.items()), arithmetic.zero)
            return moment / self._chance(arithmetic)

        return self._system.value(compute)

    def reward(self, f: Callable[[Any], Given]) -> Value | float:
        """The mean sum of f(state) over the stages before arrival. With rates, f is per unit time.

        It is infinite if the chain can be trapped for ever among states where f is not zero.

        >>> import pqexact as pq
        >>> ruin = pq.MarkovChain(lambda x: {x - 1: "1/2", x + 1: "1/2"}, 3).until({0, 10})
        >>> ruin.reward(lambda x: x == 5)
        mpq(3,1)
        """
        check_callable(f, "f", "state")
        visits, states = self._visits, self._region.states

        def values(arithmetic: Arithmetic[Raw], nodes: list[int]) -> list[Raw]:
            watched = arithmetic.watched(nodes, "This reward")
            return [arithmetic.accept(f(states[node]), "f") for node in watched]

        def compute(arithmetic: Arithmetic[Raw]) -> Raw:
            earned, times = values(arithmetic, visits.inside), next(visits.powers(arithmetic))
            if not self._is_rescaled:
                return arithmetic.dot(times, earned)
            # What is earned in a state counts with the chance of arriving from there.
            carried_on = visits.solver(arithmetic).visits(arithmetic.multiply(times, earned))
            arrived = total(arithmetic, visits.outflow(arithmetic, carried_on))
            return arrived / self._chance(arithmetic)

        if not self._is_certain:
            signs = self._system.run(lambda a: {*map(a.sign, values(a, self._trapped))}) - {0}
            if len(signs) == 2:
                raise InputError(
                    "The chain may never arrive, and then f adds up for ever with both signs, so "
                    "the sum has no mean. Use given_hit(), or add the traps to the target."
                )
            if signs:
                return signs.pop() * math.inf
        return self._system.value(compute)

    def given_hit(self) -> Passage[Value]:
        """The same passage, on the condition that it arrives.

        >>> import pqexact as pq
        >>> def play(x):
        ...     return {x - 1: "1/2", x + 1: "1/2"} if x > 0 else {0: 1}
        >>> win = pq.MarkovChain(play, 3).until({10})
        >>> win.mean_time(), win.given_hit().mean_time()
        (inf, mpq(91,3))
        """
        if not self._region.ends:
            raise InputError(
                f"No state of {self._target.name} can be reached from {quote(self._start)}, so "
                "nothing can be conditioned on arrival. Give another target or start."
            )
        passage: Passage[Value] = object.__new__(Passage)
        vars(passage).update(vars(self), _is_conditioned=True)
        return passage

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._graph, self._start, self._system, self._target
        return Passage, arguments, {"_is_conditioned": self._is_conditioned}
