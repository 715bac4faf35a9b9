"""Paths drawn with the exact probabilities.

The outcomes of a step share [0, 1) by their chances, and a uniform U picks one. Bits of U, and of
the chances, are produced until they settle which, so no probability is ever rounded.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from functools import cache, partial
from itertools import accumulate
from random import Random
from typing import NamedTuple

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import PrecisionError, quote
from pqexact.limits.budget import Pace, require
from pqexact.limits.progress import track
from pqexact.process.dynamics import Dynamics, State
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.random_start import RandomStart, starting_masses

_BITS = 64  # drawn at a time
_REMEDY = "Ask for fewer paths, or a smaller N0"


class _Shares(NamedTuple):
    """Outcome i ends, and the next begins, between lows[i] and highs[i], in units of 2**-bits."""

    outcomes: list[State]
    lows: list[int]
    highs: list[int]


def sample_paths(
    dynamics: FiniteDynamics, system: NumberSystem, count: int, random: Random
) -> list[tuple[State, ...]]:
    N0, work = dynamics.N0, f"Sampling {count} paths of {dynamics.N0} steps"
    require(
        work,
        _REMEDY,
        memory=count * (20 * N0 + 200),
        seconds=N0 * (1e-6 * count + 2e-5),
    )
    paths, pace = [[dynamics.start] for _ in range(count)], Pace(work, _REMEDY)
    if isinstance(dynamics.start, RandomStart):
        shares = cache(partial(_shares, dynamics, system, -1))
        paths = [[_draw(shares, -1, dynamics.start, random)] for _ in range(count)]
    for T in track(range(N0 if count else 0), "stages"):  # by stage, so that paths share the work
        shares = cache(partial(_shares, dynamics, system, T))
        for path in paths:
            path.append(_draw(shares, T, path[-1], random))
        pace.advance(1, N0 - T - 1)
    paths.reverse()
    return [dynamics.written_path(paths.pop()) for _ in range(count)]


def _shares(dynamics: Dynamics, system: NumberSystem, T: int, state: State, bits: int) -> _Shares:
    def compute(arithmetic: Arithmetic[Raw]) -> _Shares:
        # The last outcome comes first, so that a small U means a spin up.
        law = (
            starting_masses(arithmetic, state)
            if T < 0
            else dynamics.transitions(arithmetic, T, state)
        )
        outcomes, chances = zip(*reversed(law.items()), strict=True)
        ends = [total * (1 << bits) for total in accumulate(chances[:-1])]
        lows = [-arithmetic.ceiling(-end) for end in ends]
        highs = accumulate(map(arithmetic.ceiling, ends), max)
        return _Shares(list(outcomes), lows, list(highs))

    digits = max(system.digits, _BITS // 2) if bits == _BITS else system.digits + 2 * bits
    return system.with_digits(digits).run(compute)


def _draw(shares: Callable[[State, int], _Shares], T: int, state: State, random: Random) -> State:
    uniform = bits = doubt = 0
    while True:
        uniform, bits = uniform << _BITS | random.getrandbits(_BITS), bits + _BITS
        outcomes, lows, highs = shares(state, bits)
        index = bisect_right(highs, uniform)
        if index == len(lows) or uniform < lows[index]:
            return outcomes[index]
        earlier, doubt = doubt, highs[index] - lows[index]
        if earlier and doubt > earlier << (_BITS // 2):
            raise PrecisionError(
                f"The step from ({T}, {quote(state)}) cannot be drawn: its probabilities are "
                "known only within the radius of an input. Give exact inputs, such as ball.mid."
            )
