"""Configurations drawn with the exact probabilities.

An elimination leaves each spin's odds given the spins that it sums out later. So draw those first.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import lru_cache

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.rows.numerators import Term
from pqexact.arithmetic.system import NumberSystem
from pqexact.limits.budget import require
from pqexact.limits.watch import watched
from pqexact.models.ising.elimination import SpinTable
from pqexact.models.ising.equilibrium import Equilibrium
from pqexact.models.ising.interactions import Fixed
from pqexact.models.ising.magnet import Magnet
from pqexact.models.ising.table_sum import TableSum
from pqexact.process.dynamics import Dynamics
from pqexact.process.sampling import Draw, DrawnStep


class _Odds(Dynamics):
    """A stage is a step of the elimination, and a state is a place in that step's sum."""

    def __init__(self, magnet: Magnet, fixed: Fixed) -> None:
        self._magnet, self._fixed = magnet, fixed
        self.tables = lru_cache(maxsize=2)(self._tables)

    def _tables(
        self, arithmetic: Arithmetic[Raw]
    ) -> tuple[TableSum[Raw], list[tuple[SpinTable[Term], SpinTable[Term]]]]:
        summation = Equilibrium(arithmetic, self._magnet, self._fixed).by_tables("samples")
        return summation, list(summation.of_weights().steps(kept=True))

    def transitions(self, arithmetic: Arithmetic[Raw], T: int, state: int) -> dict[int, Raw]:
        summation, tables = self.tables(arithmetic)
        down, up = tables[T][0].halves(state)
        chances = summation.boltzmann.numerators.over([down, up], down + up)
        return dict(zip((-1, 1), chances, strict=True))


def sample_configurations(
    magnet: Magnet, system: NumberSystem, fixed: Fixed, count: int, draw: Draw
) -> list[dict[Hashable, int]]:
    work, remedy = f"Sampling {count} configurations", "Ask for fewer"
    require(work, remedy, memory=count * (50 * magnet.N0 + 300))
    odds, samples = _Odds(magnet, fixed), [dict(fixed) for _ in range(count)]
    summation, tables = system.run(odds.tables)
    order = summation.plan.order
    for step in watched(range(len(order))[::-1], work, remedy):
        places = [tables[step][1].index(order, sample) for sample in samples]
        spins = DrawnStep(odds, system, step).take(places, draw)
        for sample, spin in zip(samples, spins, strict=True):
            sample[order[step]] = spin
    return [{node: sample[spin] for spin, node in enumerate(magnet.nodes)} for sample in samples]
