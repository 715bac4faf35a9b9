"""Cutting a graph into parts that few edges join, so that dense work on the parts stays small."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import TypeAlias

from pqexact.limits.watch import watched

Adjacency: TypeAlias = Mapping[int, Sequence[int]]

_CORNERS = 5  # a square has four, and the first one found may be no corner


def merges(count: int, edges: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """A nested dissection, from its leaves up: pairs of parts to join, until no edge is left.

    The nodes are the parts 0, ..., count - 1, and each pair makes the next part. The pair that is
    taken has a short rim and a long seam. On a square lattice that builds squares.
    """
    seams: dict[int, dict[int, int]] = {part: {} for part in range(count)}
    for u, v in edges:
        seams[u][v] = seams[v][u] = seams[u].get(v, 0) + 1
    rims = [sum(seams[part].values()) for part in range(count)]

    def offer(other: int, part: int) -> tuple[float, int, int]:
        return (rims[other] + rims[part]) ** 2 / seams[part][other], other, part

    queue = sorted(offer(other, part) for part in seams for other in seams[part] if other < part)
    while queue:
        _, a, b = heapq.heappop(queue)
        if a not in seams or b not in seams:
            continue
        yield a, b
        part = len(rims)
        rims.append(rims[a] + rims[b] - 2 * seams[a][b])
        seams[part] = {}
        for other in (seams.pop(a).keys() | seams.pop(b).keys()) - {a, b}:
            theirs = seams[other]
            seams[part][other] = theirs[part] = theirs.pop(a, 0) + theirs.pop(b, 0)
            heapq.heappush(queue, offer(other, part))


def distances(neighbours: Adjacency, sources: Iterable[int]) -> dict[int, int]:
    """The distance of each node that can be reached from the sources, nearest first."""
    found = dict.fromkeys(sources, 0)
    queue = list(found)
    for u in watched(queue, "A search of the graph", total=0):
        for v in neighbours[u]:
            if v not in found:
                found[v] = found[u] + 1
                queue.append(v)
    return found


def components(neighbours: Adjacency) -> Iterator[Adjacency]:
    seen: set[int] = set()
    for node in neighbours:
        if node not in seen:
            part = sorted(distances(neighbours, [node]))
            seen.update(part)
            yield {u: neighbours[u] for u in part}


def from_corners(neighbours: Adjacency) -> list[dict[int, int]]:
    """The distances from a few nodes of a connected graph, each as far as can be from the rest."""
    nearest = distances(neighbours, [next(iter(neighbours))])
    found: list[dict[int, int]] = []
    for _ in range(min(_CORNERS, len(neighbours))):
        found.append(distances(neighbours, [max(nearest, key=nearest.__getitem__)]))
        nearest = {u: min(distance[u] for distance in found) for u in neighbours}
    return found


def straight_sweeps(neighbours: Adjacency) -> Iterator[list[int]]:
    """The nodes of a connected graph, by how much nearer they are to one corner than to another.

    Two corners of one side sweep a lattice row by row.
    """
    for near, far in combinations(from_corners(neighbours), 2):
        yield sorted(near, key={u: near[u] - far[u] for u in near}.__getitem__)


def rim_sizes(neighbours: Adjacency, order: Sequence[int]) -> list[int]:
    """For k = 0, 1, ..., len(order), how many of the first k nodes touch a later one."""
    place = {u: k for k, u in enumerate(order)}
    sizes, leaving = [0], Counter[int]()
    for k, u in enumerate(order):
        leaving[max([k, *(place[v] for v in neighbours[u])])] += 1
        sizes.append(sizes[-1] + 1 - leaving.pop(k, 0))
    return sizes


def separators(neighbours: Adjacency) -> list[frozenset[int]]:
    """Sets of nodes that cut a connected graph near its middle, smallest first."""
    found = []
    middle = range(len(neighbours) // 3, 2 * len(neighbours) // 3 + 1)
    for sweep in straight_sweeps(neighbours):
        for order in (sweep, sweep[::-1]):
            cut = min(middle, key=rim_sizes(neighbours, order).__getitem__)
            later = set(order[cut:])
            found.append(frozenset(u for u in order[:cut] if not later.isdisjoint(neighbours[u])))
    return sorted(dict.fromkeys(found), key=len)


def least_degree_first(
    neighbours: Adjacency, levels: Mapping[int, int] | None = None
) -> Iterator[tuple[int, set[int]]]:
    """Take the nodes away one by one, and join the neighbours of each. Yield it, with those.

    The next is the one with the fewest neighbours, among those of the highest level that is left.
    """
    graph = {u: set(others) for u, others in neighbours.items()}

    def rank(u: int) -> tuple[int, int, int]:
        return -levels[u] if levels else 0, len(graph[u]), u

    queue = sorted(map(rank, graph))
    while graph:
        *_, u = queued = heapq.heappop(queue)
        if u in graph and queued == rank(u):
            yield u, (touched := graph.pop(u))
            for v in touched:
                graph[v] |= touched
                graph[v] -= {u, v}
                heapq.heappush(queue, rank(v))
