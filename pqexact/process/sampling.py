"""Paths drawn with the exact probabilities.

A spin is up when a uniform U in [0, 1) is below its chance. Bits of U, and of the chance, are
produced until they settle that, so no probability is ever rounded.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from random import Random

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.system import NumberSystem
from pqexact.budget import require
from pqexact.process.lattice_dynamics import LatticeDynamics
from pqexact.progress import track

_BITS = 64  # drawn at a time


def sample_paths(
    dynamics: LatticeDynamics, system: NumberSystem, count: int, random: Random
) -> list[tuple[int, ...]]:
    N0 = dynamics.N0
    require(
        f"Sampling {count} paths of {N0} spins",
        "Ask for fewer paths, or a smaller N0",
        memory=count * (20 * N0 + 200),
        seconds=N0 * (1e-6 * count + 5e-7 * min(N0, 10_000)),
    )

    @lru_cache(maxsize=1 << 16)
    def bracket(T: int, M: int, bits: int) -> tuple[int, int]:
        """Integers below and above 2**bits times the chance of up."""

        def compute(arithmetic: Arithmetic[Raw]) -> tuple[int, int]:
            scaled = dynamics.weights(arithmetic, T, M)[1] * (1 << bits)
            return -arithmetic.ceiling(-scaled), arithmetic.ceiling(scaled)

        precise = system if 3 * system.digits >= bits else replace(system, digits=bits)
        return precise.run(compute)

    def draw(T: int, M: int) -> int:
        uniform = bits = 0
        while True:
            uniform, bits = uniform << _BITS | random.getrandbits(_BITS), bits + _BITS
            low, high = bracket(T, M, bits)
            if not low <= uniform < high:
                return 1 if uniform < low else -1

    paths: list[list[int]] = [[] for _ in range(count)]
    totals = [0] * count
    for T in track(range(N0 if count else 0), "stages"):  # by stage, so that paths share the work
        for i, path in enumerate(paths):
            path.append(draw(T, totals[i]))
            totals[i] += path[-1]
    return [tuple(path) for path in paths]
