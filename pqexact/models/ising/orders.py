"""The order in which to sum the spins out.

Summing a spin out leaves a table over the spins that it touches, directly or through those already
gone. Their number is that step's width, and the step costs 2**width.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from pqexact.models.ising.magnet import Magnet

Adjacency = dict[int, list[int]]

WIDEST = 1000  # past it, an order's widths are not worked out
_HOPELESS = 40  # a width at which a greedy search gives up
_CHEAP = 16  # entries to a spin, below which a search costs more than it can save
_FILL_IN_SPINS = 600  # the search by least fill-in is cubic


@dataclass(frozen=True)
class Plan:
    order: Sequence[int]
    widths: Sequence[int]  # of each step, unless the order was given up

    @property
    def width(self) -> int:
        return max(self.widths, default=0)

    @cached_property
    def cost(self) -> int:
        """The entries of all its tables."""
        return sum(1 << width for width in self.widths)


def plan_for(neighbours: Adjacency, order: Sequence[int], budget: float = math.inf) -> Plan:
    """The widths of this order, up to the step at which its cost passes the budget."""
    rank = {spin: step for step, spin in enumerate(order)}
    inherited: defaultdict[int, set[int]] = defaultdict(set)
    widths, cost = [], 0
    for step, spin in enumerate(order):
        scope = inherited.pop(step, set())
        scope.update(rank[other] for other in neighbours[spin] if rank[other] > step)
        scope.discard(step)
        widths.append(len(scope))
        cost += 1 << len(scope)
        if cost > budget or len(scope) > WIDEST:
            break
        if scope:
            inherited[min(scope)] |= scope
    return Plan(order, widths)


@lru_cache(maxsize=16)
def cheapest_plan(magnet: Magnet, free: frozenset[int]) -> Plan:
    """The best of several orders. Greedy ones suit trees and sparse graphs, and sweeps lattices."""
    neighbours = {u: [v for v in magnet.neighbours[u] if v in free] for u in sorted(free)}
    best = plan_for(neighbours, list(neighbours))
    for search in (_by_least_degree, _by_fronts, _by_least_fill_in):
        if best.cost <= _CHEAP * len(free):
            break
        for order in search(neighbours, min(best.width + 2, _HOPELESS)):
            plan = plan_for(neighbours, order, best.cost)
            best = plan if plan.cost < best.cost else best
    return best


def _by_fronts(neighbours: Adjacency, widest: int) -> Iterator[list[int]]:
    """Sweep outward from a far corner, and back. On a square lattice the fronts are diagonals."""
    import networkx

    order = list(
        networkx.utils.cuthill_mckee_ordering(networkx.from_dict_of_lists(dict(neighbours)))
    )
    yield from (order, order[::-1])


def _by_least_degree(neighbours: Adjacency, widest: int) -> Iterator[list[int]]:
    from networkx.algorithms.approximation.treewidth import MinDegreeHeuristic

    return _greedy(neighbours, MinDegreeHeuristic(neighbours).best_node, widest)  # type: ignore[arg-type]


def _by_least_fill_in(neighbours: Adjacency, widest: int) -> Iterator[list[int]]:
    from networkx.algorithms.approximation.treewidth import min_fill_in_heuristic

    if len(neighbours) <= _FILL_IN_SPINS:
        yield from _greedy(neighbours, min_fill_in_heuristic, widest)


def _greedy(
    neighbours: Adjacency, choose: Callable[[dict[int, set[int]]], int | None], widest: int
) -> Iterator[list[int]]:
    """Follow a heuristic of networkx, whose own driver neither gives up nor tells the order."""
    graph = {spin: set(others) for spin, others in neighbours.items()}
    order = []
    while (spin := choose(graph)) is not None:
        touched = graph.pop(spin)
        if len(touched) > widest:
            return
        for other in touched:
            graph[other] |= touched
            graph[other] -= {other, spin}
        order.append(spin)
    yield [*order, *graph]  # what is left is complete
