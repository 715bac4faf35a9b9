"""The orders in which spins are summed out, and in which they are fixed.

Summing a spin out leaves a table over the spins that it touches, directly or through those already
gone. Their number is that step's width, and the step costs 2**width.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain

from pqexact.limits import costs
from pqexact.limits.watch import watched
from pqexact.linear.dissection import (
    Adjacency,
    components,
    distances,
    from_corners,
    least_degree_first,
    rim_sizes,
    separators,
    straight_sweeps,
)

WIDEST = 1000  # past it, an order's widths are not worked out
_HOPELESS = 40  # a width at which a search gives up
_FILL_IN_SPINS = 600  # the search by least fill-in is cubic
_OUTWARD_SPINS = 300  # and the one outward from a cut is quadratic
_WORK = "The search for an order of the spins"


@dataclass(frozen=True)
class Plan:
    order: Sequence[int]
    widths: Sequence[int]  # of each step, up to the first that is past WIDEST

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
    for step, spin in enumerate(watched(order, _WORK, total=0)):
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


def quick_plan(neighbours: Adjacency, budget: int) -> Plan | None:
    """A plan within the budget for a connected graph, if a short search finds one."""
    orders = _quick_orders(neighbours, budget)
    plans = (plan_for(neighbours, order, budget) for order in orders)
    return next((plan for plan in plans if plan.cost <= budget), None)


def cheapest_plan(neighbours: Adjacency) -> Plan:
    """The best of several orders, for each component in turn."""
    return _cheapest_plan(tuple((u, tuple(others)) for u, others in neighbours.items()))


@lru_cache(maxsize=16)
def _cheapest_plan(rows: tuple[tuple[int, Sequence[int]], ...]) -> Plan:
    plans = list(map(_searched, components(dict(rows))))
    return Plan([u for x in plans for u in x.order], [w for x in plans for w in x.widths])


def _searched(neighbours: Adjacency) -> Plan:
    best = plan_for(neighbours, list(neighbours))
    for search, worth in ((_quick_orders, costs.QUICK_SEARCH), (_slow_orders, costs.SLOW_SEARCH)):
        if best.cost > worth * len(neighbours):
            for order in search(neighbours, min(best.cost, 1 << _HOPELESS)):
                best = min(best, plan_for(neighbours, order, best.cost), key=lambda x: x.cost)
                if best.cost <= costs.QUICK_SEARCH * len(neighbours):
                    break
    return best


def _quick_orders(neighbours: Adjacency, budget: int) -> Iterator[list[int]]:
    """The greedy one suits trees. On a square lattice, the fronts from a corner are diagonals."""
    yield list(neighbours)
    yield from _within(least_degree_first(neighbours), budget)
    for distance in from_corners(neighbours)[:2]:
        yield list(reversed(distance))


def _slow_orders(neighbours: Adjacency, budget: int) -> Iterator[list[int]]:
    """Cut the graph in two, and work from the far ends to the cut, greedily at each distance."""
    spins = len(neighbours)
    for cut in separators(neighbours):
        if len(cut) <= budget.bit_length():
            yield from _within(least_degree_first(neighbours, distances(neighbours, cut)), budget)
            if spins <= _OUTWARD_SPINS and budget > costs.OUTWARD_SEARCH * spins**2:
                yield from _outward(neighbours, cut, budget)
    if spins <= _FILL_IN_SPINS:
        yield from _within(_least_fill_in_first(neighbours), budget)


def _outward(neighbours: Adjacency, cut: frozenset[int], budget: int) -> Iterator[list[int]]:
    """Build an order from its end, which is the cut. Unlike distances, it copes with holes.

    Each part of the rest gives up a spin next to the one on its rim that has fewest ties to it.
    """

    def parts(graph: Adjacency, gone: frozenset[int]) -> Iterator[Adjacency]:
        return components({u: [v for v in graph[u] if v not in gone] for u in graph.keys() - gone})

    order, left = sorted(cut), list(parts(neighbours, cut))
    for part in watched(left, _WORK, total=0):
        ties = defaultdict(list)
        for u in part:
            for v in neighbours[u]:
                if v not in part:
                    ties[v].append(u)
        if 1 << len(ties) > budget:
            return
        order.append(min(ties.values(), key=len)[0])
        left += parts(part, frozenset(order[-1:]))
    yield order[::-1]


def _least_fill_in_first(neighbours: Adjacency) -> Iterator[tuple[int, set[int]]]:
    """Follow a heuristic of networkx, whose own driver neither gives up nor tells the order."""
    from networkx.algorithms.approximation.treewidth import min_fill_in_heuristic

    graph = {spin: set(others) for spin, others in neighbours.items()}
    while graph:
        spin = min_fill_in_heuristic(graph)
        spin = next(iter(graph)) if spin is None else spin  # what is left is complete
        yield spin, (touched := graph.pop(spin))
        for other in touched:
            graph[other] |= touched
            graph[other] -= {other, spin}


def _within(steps: Iterable[tuple[int, set[int]]], budget: int) -> Iterator[list[int]]:
    """The order of a greedy search, unless its cost passes the budget."""
    order = []
    for spin, touched in watched(steps, _WORK):
        if (budget := budget - (1 << len(touched))) < 0:
            return
        order.append(spin)
    yield order


def narrow_order(neighbours: Adjacency) -> list[int]:
    """An order of fixing in which few fixed spins touch a free one."""
    order: list[int] = []
    for part in components(neighbours):
        candidates = chain([list(part)], _fixing_orders(part) if len(part) > 2 else [])
        order += min(candidates, key=lambda x: sum(1 << size for size in rim_sizes(part, x)))
    return order


def _fixing_orders(neighbours: Adjacency) -> Iterator[list[int]]:
    yield _small_branches_first(neighbours)
    for sweep in chain(straight_sweeps(neighbours), map(list, from_corners(neighbours))):
        yield from (sweep, sweep[::-1], _least_rim_first(neighbours, sweep))
    yield list(_searched(neighbours).order)


def _small_branches_first(neighbours: Adjacency) -> list[int]:
    """Depth first. On a tree of n nodes, at most log2(n) of them wait for a later branch."""
    distance = distances(neighbours, [next(iter(neighbours))])
    root, *rest = distance
    sizes, children = dict.fromkeys(distance, 1), defaultdict(list)
    for u in reversed(rest):
        parent = min(neighbours[u], key=distance.__getitem__)
        sizes[parent] += sizes[u]
        children[parent].append(u)
    order, stack = [], [root]
    while stack:
        order.append(stack.pop())
        stack += sorted(children[order[-1]], key=sizes.__getitem__, reverse=True)
    return order


def _least_rim_first(neighbours: Adjacency, sweep: Sequence[int]) -> list[int]:
    """The sweep, but with each spin taken as soon as it would not lengthen the boundary."""
    waiting = {u: set(others) for u, others in neighbours.items()}  # its free neighbours
    order: dict[int, None] = {}
    stack = list(reversed(sweep))
    while stack:
        if (u := stack.pop()) in order:
            continue
        order[u] = None
        for v in neighbours[u]:
            waiting[v].remove(u)
        for v in (u, *neighbours[u]):
            if v in order and len(waiting[v]) == 1:
                stack += waiting[v]  # it takes the place of v
            elif v not in order and not waiting[v]:
                stack.append(v)
    return list(order)
