"""`FixingOrder`: the order of a quench, and the boundary that it leaves at each stage."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Hashable, Sequence
from functools import cached_property
from itertools import accumulate

from pqexact.limits.budget import require
from pqexact.linear.dissection import rim_sizes
from pqexact.models.ising.magnet import Magnet
from pqexact.models.ising.orders import Plan, narrow_order, plan_for

Boundary = tuple[tuple[Hashable, int], ...]  # (node, spin) for each fixed spin beside a free one

_COSTLY = 12  # spins in a boundary, from which a narrower order is worth a warning
_SAVING = 4  # spins fewer, which make it 16 times cheaper


class FixingOrder:
    def __init__(self, magnet: Magnet, spins: Sequence[int]) -> None:
        self.magnet, self.spins, self._has_advised = magnet, spins, False
        self.nodes = tuple(magnet.nodes[spin] for spin in spins)
        stages = {spin: T for T, spin in enumerate(spins)}  # at which each is the next
        self._last_touched = {
            magnet.nodes[u]: max((stages[v] for v in others), default=-1)
            for u, others in magnet.neighbours.items()
        }

    @cached_property
    def plan(self) -> Plan:
        """It eliminates first the spin that is fixed last."""
        return plan_for(self.magnet.coupled(self.spins), self.spins[::-1])

    def boundary_nodes(self, T: int) -> list[Hashable]:
        return [node for node in self.nodes[:T] if self._last_touched[node] >= T]

    def boundary_after(self, T: int, boundary: Boundary, spin: int) -> Boundary:
        """At stage T + 1, if the next spin takes this value."""
        pairs = (*boundary, (self.nodes[T], spin))
        return tuple(pair for pair in pairs if self._last_touched[pair[0]] > T)

    def fixed(self, boundary: Boundary) -> dict[int, int]:
        return {self.magnet.spins[node]: spin for node, spin in boundary}

    def afford_boundaries(self, start: int, stop: int, forced: Collection[int] = ()) -> None:
        """Before a visit to every boundary between two stages: refuse it, or warn of its cost."""
        changes = [0] * (len(self.nodes) + 1)
        for T in range(start, stop):
            if T not in forced and (last := self._last_touched[self.nodes[T]]) > T:
                changes[T] += 1
                changes[last] -= 1
        size = max(accumulate(changes[:stop], initial=0))
        if size >= _COSTLY:
            require(f"{_reach(size)}, so the quench", self._remedy(size), states=1 << size)
            self.advise(size)

    def advise(self, size: int) -> None:
        """Name a better order, if a boundary of this size has been met."""
        if not self._has_advised and self._least <= size - _SAVING:
            self._has_advised = True
            message = f"{_reach(size)}, and each doubles the cost. {self._remedy(size)}."
            warnings.warn(message, stacklevel=1)

    @cached_property
    def _least(self) -> int:
        return max(rim_sizes(self.magnet.neighbours, narrow_order(self.magnet.neighbours)))

    def _remedy(self, size: int) -> str:
        if self._least < size:
            return f"Use order='narrow', in which it has at most {self._least}"
        return "Use an earlier stage, or a narrower graph"


def _reach(size: int) -> str:
    return f"In this order the boundary reaches {size} spins"
