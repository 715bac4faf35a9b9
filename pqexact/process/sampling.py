"""Paths drawn with the exact probabilities.

The outcomes of a step share [0, 1) by their chances, and a uniform U picks one. Bits of U, and of
the chances, are produced until they settle which, so no probability is ever rounded. All paths take
each step together, and those in one state share its work.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from random import Random
from typing import NamedTuple, Protocol, TypeAlias, runtime_checkable

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import PrecisionError, quote
from pqexact.extras import numpy
from pqexact.limits.budget import require
from pqexact.limits.watch import Computation, watched
from pqexact.numbers.reading import read_integer
from pqexact.process.dynamics import Dynamics, Site, State
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.random_start import RandomStart, starting_masses

_BITS = 64  # drawn at a time
_ARRAY_BITS = 32  # that NumPy draws for all paths at once
_REMEDY = "Ask for fewer paths, or a smaller N0"


@runtime_checkable
class RandomBytes(Protocol):
    """A NumPy `Generator`, or a `RandomState`."""

    def bytes(self, length: int, /) -> bytes: ...


Seed: TypeAlias = int | RandomBytes | None
Draw: TypeAlias = Callable[[], int]  # gives the next random bits


class _Shares(NamedTuple):
    """Outcome i ends, and the next begins, between lows[i] and highs[i], in units of 2**-bits."""

    outcomes: list[State]
    lows: list[int]
    highs: list[int]


class DrawnStep(NamedTuple):
    """The step that leaves stage T. The choice of a random start counts as one."""

    dynamics: Dynamics
    system: NumberSystem
    T: int

    def shares(self, states: Sequence[State], bits: int) -> list[_Shares]:
        def compute(arithmetic: Arithmetic[Raw]) -> list[_Shares]:
            visited = watched(states, "Sampling", _REMEDY)
            return [_shares(arithmetic, self._law(arithmetic, state), bits) for state in visited]

        digits = self.system.digits
        digits = max(digits, bits // 2) if bits <= _BITS else digits + 2 * bits
        return self.system.with_digits(digits).run(compute)

    def _law(self, arithmetic: Arithmetic[Raw], state: State) -> dict[State, Raw]:
        if isinstance(state, RandomStart):
            return starting_masses(arithmetic, state)
        return self.dynamics.transitions(arithmetic, self.T, state)

    def take(self, states: Sequence[State], draw: Draw) -> list[State]:
        """What follows each of the states. The order of the draws is what a seed stands for."""
        distinct = list(dict.fromkeys(states))
        shares, following = dict(zip(distinct, self.shares(distinct, _BITS), strict=True)), []
        for state in states:
            (outcomes, lows, highs), uniform = shares[state], draw()
            index = bisect_right(highs, uniform)
            if index < len(lows) and uniform >= lows[index]:
                index = self.settle(state, uniform, _BITS, draw)
            following.append(outcomes[index])
        return following

    def settle(self, state: State, uniform: int, bits: int, draw: Draw) -> int:
        """The outcome's index, where the first `bits` of U have left it in doubt."""
        doubt = 0
        while True:
            uniform, bits = uniform << _BITS | draw(), bits + _BITS
            ((_, lows, highs),) = self.shares([state], bits)
            index = bisect_right(highs, uniform)
            if index == len(lows) or uniform < lows[index]:
                return index
            earlier, doubt = doubt, highs[index] - lows[index]
            if earlier and doubt > earlier << (_BITS // 2):
                raise PrecisionError(
                    f"The step from ({self.T}, {quote(state)}) cannot be drawn: its probabilities "
                    "are known only within the radius of an input. Give exact inputs, such as "
                    "ball.mid."
                )


def _shares(arithmetic: Arithmetic[Raw], law: dict[State, Raw], bits: int) -> _Shares:
    # The last outcome comes first, so that a small U means a spin up.
    outcomes, chances = zip(*reversed(law.items()), strict=True)
    ends = [total * (1 << bits) for total in accumulate(chances[:-1])]
    lows = [-arithmetic.ceiling(-end) for end in ends]
    return _Shares([*outcomes], lows, [*accumulate(map(arithmetic.ceiling, ends), max)])


def sample_paths(
    dynamics: FiniteDynamics, system: NumberSystem, start: Site, count: int, seed: Seed
) -> list[tuple[State, ...]]:
    work = f"Sampling {count} paths of {dynamics.N0 - start[0]} steps"
    require(work, _REMEDY, memory=count * (20 * (dynamics.N0 - start[0]) + 200))
    is_random = isinstance(start[1], RandomStart)
    stages = watched(range(start[0] - is_random, dynamics.N0 if count else 0), work, _REMEDY)
    steps = (DrawnStep(dynamics, system, T) for T in stages)
    head = () if is_random else tuple(dynamics.written_start(start[1]))
    with Computation():
        if isinstance(seed, RandomBytes):
            tails = _by_arrays(dynamics, steps, start[1], count, seed)
        else:
            columns = _one_by_one(dynamics, steps, start[1], count, random_words(seed))
            tails = zip(*columns, strict=True)
        return [head + tail for tail in tails] or [head] * count  # no step may be left


def random_words(seed: Seed) -> Draw:
    if isinstance(seed, RandomBytes):
        return lambda: int.from_bytes(seed.bytes(_BITS // 8), "little")
    random = Random(None if seed is None else read_integer(seed, "seed", least=0))
    return partial(random.getrandbits, _BITS)


def _one_by_one(
    dynamics: FiniteDynamics, steps: Iterator[DrawnStep], start: State, count: int, draw: Draw
) -> Iterator[list[State]]:
    """What each path writes, at each step."""
    states = [start] * count
    for step in steps:
        before, states = states, step.take(states, draw)
        yield list(map(dynamics.written_step, before, states))


def _by_arrays(
    dynamics: FiniteDynamics,
    steps: Iterator[DrawnStep],
    start: State,
    count: int,
    generator: RandomBytes,
) -> Iterator[tuple[State, ...]]:
    """What each path writes, with NumPy. The outcomes of all the states stand in one list."""
    draw, columns = random_words(generator), []
    states, places = [start], numpy.zeros(count, int)  # path i is in states[places[i]]
    for step in steps:
        shares = step.shares(states, _ARRAY_BITS)
        moves = [(x, to) for x, share in zip(states, shares, strict=True) for to in share.outcomes]
        firsts = numpy.cumsum([0, *(len(share.outcomes) for share in shares)])
        begins = numpy.array([x for share in shares for x in (0, *share.highs)], "i8")
        ends = numpy.array([x for share in shares for x in (*share.lows, 1 << _ARRAY_BITS)], "i8")

        uniform = numpy.frombuffer(generator.bytes(4 * count), "<u4") >> (32 - _ARRAY_BITS)
        picks, lasts = firsts[places], firsts[places + 1] - 1
        for bit in reversed(range(int(numpy.diff(firsts).max() - 1).bit_length())):  # bisection
            ahead = numpy.minimum(picks + (1 << bit), lasts)
            picks = numpy.where(begins[ahead] <= uniform, ahead, picks)
        for i in numpy.flatnonzero(uniform >= ends[picks]).tolist():
            index = step.settle(states[places[i]], int(uniform[i]), _ARRAY_BITS, draw)
            picks[i] = firsts[places[i]] + index

        numbers: dict[State, int] = {}
        arrivals, written = numpy.zeros(len(moves), int), numpy.empty(len(moves), object)
        for i in numpy.flatnonzero(numpy.bincount(picks)).tolist():
            arrivals[i] = numbers.setdefault(moves[i][1], len(numbers))
            written[i] = dynamics.written_step(*moves[i])
        columns.append(written[picks])
        states, places = list(numbers), arrivals[picks]
    return (tuple(path.tolist()) for path in numpy.array(columns).T)
