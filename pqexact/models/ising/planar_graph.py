"""The skew matrix whose Pfaffian sums over the even subgraphs of a planar graph.

Give each edge a terminal at both ends, and each node a block with 1 above the diagonal, on its
terminals in clockwise order. Every even set of them then has the Pfaffian 1. So the whole Pfaffian
has one term for each subgraph in which all degrees are even: the product of its edges' weights.
All these terms are positive if the edges are directed by Kasteleyn's rule, in `_reversed_edges`.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from flint import arb

from pqexact.limits.watch import watched
from pqexact.linear.pfaffian import Block

Link: TypeAlias = tuple[int, int]  # an edge, with the lower node first

_MOST_TERMINALS = 8  # of a block


class PlanarGraph(NamedTuple):
    """Pair e of the blocks is the edge links[e], or for None an edge within one node."""

    blocks: list[Block]
    links: list[Link | None]


def rotations(links: Sequence[Link]) -> dict[int, list[int]] | None:
    """Each node's neighbours, clockwise in a drawing with no crossing. None if there is none."""
    import networkx

    is_planar, embedding = networkx.check_planarity(networkx.Graph(links))
    return embedding.get_data() if is_planar else None  # type: ignore[attr-defined]


def planar_graph(around: Mapping[int, Sequence[int]], last: Sequence[Link] = ()) -> PlanarGraph:
    """The matrix for these `rotations`. The edges in `last` are its last pairs."""
    cycles: list[list[tuple[Hashable, int]]] = []  # of (edge, which end), for each block
    joints = 0
    for u, others in watched(around.items(), "The matrix of a planar graph"):
        ends: list[tuple[Hashable, int]] = [((min(u, v), max(u, v)), u < v) for v in others]
        while len(ends) > _MOST_TERMINALS:  # a hub becomes a chain, so that blocks stay small
            cycles.append([(joints, 0), *ends[-3:]])
            ends[-3:] = [(joints, 1)]
            joints += 1
        cycles.append(ends)
    late = set(last)
    edges = [edge for cycle in cycles for edge, end in cycle if end and edge not in late] + [*last]
    pairs = {edge: e for e, edge in enumerate(edges)}
    terminals = [[2 * pairs[edge] + end for edge, end in cycle] for cycle in cycles]
    turned = _reversed_edges(terminals)
    return PlanarGraph(
        [Block([i ^ (i >> 1 in turned) for i in cycle], _ones(len(cycle))) for cycle in terminals],
        [edge if isinstance(edge, tuple) else None for edge in edges],
    )


@cache
def _ones(size: int) -> list[list[arb]]:
    return [[arb((i < j) - (i > j)) for j in range(size)] for i in range(size)]


def _reversed_edges(cycles: Sequence[Sequence[int]]) -> set[int]:
    """The edges whose terminals must be swapped, for every face to have an odd number of minuses.

    A walk around a face meets a minus where it takes an edge from its odd terminal, and where it
    passes from a block's last terminal to its first. The faces of a component form a tree, across
    edges. Each is put right by the edge towards the root, which Euler's formula then leaves right.
    """
    following = {i: j for cycle in cycles for i, j in pairwise([*cycle, cycle[0]])}
    lasts = {cycle[-1] for cycle in cycles}
    face_of: dict[int, int] = {}
    faces: dict[int, list[int]] = {}
    for start in following:
        i = start
        while i not in face_of:
            face_of[i] = start
            faces.setdefault(start, []).append(i)
            i = following[i ^ 1]
    is_odd = {f: sum((i & 1) + (i ^ 1 in lasts) for i in face) % 2 for f, face in faces.items()}

    entered_by: dict[int, int | None] = {}
    for root in faces:
        queue = [] if root in entered_by else [root]
        entered_by.setdefault(root)
        for face in queue:
            for i in faces[face]:
                if face_of[i ^ 1] not in entered_by:
                    entered_by[face_of[i ^ 1]] = i
                    queue.append(face_of[i ^ 1])
    turned = set()
    for face, gate in reversed(entered_by.items()):
        if gate is not None and not is_odd[face]:
            turned.add(gate >> 1)
            is_odd[face_of[gate]] ^= 1
    return turned
