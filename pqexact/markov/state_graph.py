"""`StateGraph`: the states of a chain and the steps between them, found as they are needed."""

from __future__ import annotations

import sys
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, TypeVar

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, LimitError, UndecidedError, quote
from pqexact.extras import numpy
from pqexact.laws.snapshot import leaves
from pqexact.limits.budget import current, require
from pqexact.limits.watch import watched
from pqexact.linear.network import Network
from pqexact.linear.solver import Weights, as_elements
from pqexact.markov.noise import Edge, warn_of_noise
from pqexact.process.dynamics import Dynamics, State

Result = TypeVar("Result")

_WORK = "Exploring this chain, whose states may have no end,"
_WALLS = "Put walls round the states, in the step or in the target of until"
_SWOLLEN = 2000  # bytes by which a state may outgrow the first, in a chain of many states


class _Numbering(dict[State, int]):
    """Looking a state up gives it a number."""

    def __init__(self) -> None:
        self.states: list[State] = []

    def __missing__(self, state: State) -> int:
        number = self[state] = len(self.states)
        self.states.append(state)
        return number


class StateGraph(Dynamics):
    """Asks each state for its steps once. States of one *kind* have the same list of weights."""

    is_continuous = False  # whether the weights are rates
    listed: Collection[State] | None = None  # all the states, if they are known beforehand

    def __init__(self, system: NumberSystem[Any]) -> None:
        self.system = system
        self.doubtful: dict[State, State] = {}  # steps whose weights are balls that contain zero
        self.noise: dict[Edge, float] = {}  # steps whose weights look like rounding errors
        self._numbers = _Numbering()
        self._steps: dict[int, tuple[tuple[int, ...], int]] = {}  # the next states, and the kind

    @abstractmethod
    def ask(self, state: State) -> tuple[Iterable[State], int]:
        """The states that can follow, which may repeat, and the kind."""

    @abstractmethod
    def weights(self, arithmetic: Arithmetic[Raw], kinds: Sequence[int]) -> Weights:
        """Those of each kind in turn, as one list."""

    @abstractmethod
    def describe(self, quantity: str, **more: object) -> dict[str, Any]:
        """The parameters of one of its results."""

    def read_state(self, state: State, name: str) -> State:
        if self.listed is not None and state not in self.listed:
            shown = self.listed if isinstance(self.listed, range) else list(self.listed)
            raise InputError(
                f"{name} names {quote(state)}, which is no state of this chain. Its states are "
                f"{quote(shown)}."
            )
        return state

    def _deeply(self, compute: Callable[[], Result]) -> Result:
        """A step is asked only once, so any ball that it makes must have digits to spare."""
        rounding = replace(self.system, name=self.system.rounding_name)
        return rounding.run(lambda _: compute(), judging=True)

    def _expand(self, number: int) -> tuple[tuple[int, ...], int]:
        outcomes, kind = self.ask(self._numbers.states[number])
        step = self._steps[number] = tuple(map(self._numbers.__getitem__, outcomes)), kind
        return step

    def transitions(self, arithmetic: Arithmetic[Raw], T: int, state: State) -> dict[State, Raw]:
        number, states = self._numbers[state], self._numbers.states
        heads, kind = self._steps.get(number) or self._deeply(lambda: self._expand(number))
        weights = as_elements(arithmetic, self.weights(arithmetic, [kind]))
        merged: dict[State, Raw] = {}
        for to, weight in zip(map(states.__getitem__, heads), weights, strict=True):
            merged[to] = merged[to] + weight if to in merged else weight
        return merged

    def explore(
        self,
        sources: Iterable[State],
        stops: Callable[[State], object] | None = None,
        depth: int | None = None,
    ) -> Region:
        """All that can be reached in `depth` steps, without going on from where `stops` holds."""
        order, ends = self._deeply(lambda: self._search(sources, stops, depth))
        steps = [self._steps[number] for number in order if number not in ends]
        is_end = numpy.fromiter(map(ends.__contains__, order), bool, len(order))
        following = [heads for heads, _ in steps]
        counts = numpy.fromiter(map(len, following), int, len(steps))
        places = numpy.zeros(len(self._numbers), int)
        places[order] = numpy.arange(len(order))
        heads = places[numpy.fromiter(chain.from_iterable(following), int)]
        kinds, examples, kind_of = numpy.unique([kind for _, kind in steps], True, True)
        offsets = (counts[examples].cumsum() - counts[examples])[kind_of]
        codes = numpy.arange(len(heads)) + (offsets + counts - counts.cumsum()).repeat(counts)
        network = Network(len(order), numpy.flatnonzero(~is_end).repeat(counts), heads, codes)
        states = [*map(self._numbers.states.__getitem__, order)]
        return Region(self, states, network, numpy.flatnonzero(is_end).tolist(), kinds.tolist())

    def _search(
        self, sources: Iterable[State], stops: Callable[[State], object] | None, depth: int | None
    ) -> tuple[list[int], set[int]]:
        """The numbers of the states, nearest first, and of those that it does not go on from."""
        order = [*dict.fromkeys(map(self._numbers.__getitem__, sources))]
        seen, ends = set(order), set()
        states, steps = self._numbers.states, self._steps
        remedy = _WALLS
        if depth is not None:
            remedy = "Take fewer steps, or put walls round the states"
        elif not self.is_continuous:
            remedy += ", or take a finite number of steps with horizon(N0), or by= in a check"
        level, level_end, next_look = 0, len(order), 1000
        for position, number in enumerate(watched(order, _WORK, remedy, total=0)):
            if position == level_end:
                level, level_end = level + 1, len(order)
            if level == depth or (stops and stops(states[number])):
                ends.add(number)
                continue
            for head in (steps.get(number) or self._expand(number))[0]:
                if head not in seen:
                    seen.add(head)
                    order.append(head)
            if len(order) > next_look and self.listed is None:
                next_look = min(len(order) * 9 // 8, int(min(current().states, sys.maxsize)))
                _refuse_endless(len(order), states[order[0]], states[order[-1]], depth, remedy)
        if self.listed is None:
            require(_WORK, remedy, states=len(order))
        return order, ends


def _refuse_endless(
    count: int, first: State, latest: State, depth: int | None, remedy: str
) -> None:
    require(_WORK, remedy, states=count)
    # Such states, like the debts of a doubling gambler, are too slow to make a million of.
    sizes = [sum(map(sys.getsizeof, leaves(state))) for state in (first, latest)]
    if depth is None and sizes[1] > 2 * sizes[0] + _SWOLLEN and 100 * count > current().states:
        raise LimitError(
            f"The states of this chain seem to have no end: after {count} they are still growing "
            f"longer. {remedy}, or raise the limit with pq.set_limits(states=...)."
        )


@dataclass(frozen=True, eq=False)
class Region:
    """The states that one search found, numbered from its sources. No edge leaves the `ends`."""

    graph: StateGraph
    states: list[State]
    network: Network
    ends: list[int]
    kinds: list[int]

    def weights(self, arithmetic: Arithmetic[Raw]) -> Weights:
        return self.graph.weights(arithmetic, self.kinds)

    def certain(self) -> Region:
        """Itself, if there is no doubt about which steps can happen."""
        if self.graph.doubtful:
            left = set(self.states).difference(self.states[end] for end in self.ends)
            for state, outcome in self.graph.doubtful.items():
                if state in left:
                    raise UndecidedError(
                        f"The step from {quote(state)} to {quote(outcome)} has a ball that "
                        "contains zero, and the answer depends on whether it can happen. Give its "
                        "weight exactly, or with more digits."
                    )
        if self.graph.noise:
            edges = ((self.states[i], self.states[j]) for i, j, _ in self.network.edges())
            warn_of_noise(edges, self.graph.noise)
        return self
