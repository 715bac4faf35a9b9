"""The sure way to solve x A = b: take the nodes of a network away, one at a time.

A has -w(i, j) off its diagonal, and each of its rows sums to the weight that leads outside. When k
goes, each path i -> k -> j becomes an edge of weight w(i, k) w(k, j) / s. The pivot s is the sum of
the weights that leave k, and not the diagonal less its updates (Grassmann, Taksar and Heyman).
So where the weights are positive, nothing is ever subtracted.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Generic

from pqexact.arithmetic.base import Raw
from pqexact.limits.watch import watched
from pqexact.linear.dissection import least_degree_first

_WORK = "Solving for this chain, state by state,"


class StateReduction(Generic[Raw]):
    """The factors of A, from edges (i, j, weight) with i != j. The node `size` is outside.

    Each pivot passes through `examine` before anything is divided by it.
    """

    def __init__(
        self,
        size: int,
        edges: Iterable[tuple[int, int, Raw]],
        remedy: str,
        examine: Callable[[Raw], object] = lambda pivot: None,
    ) -> None:
        rows: list[dict[int, Raw]] = [{} for _ in range(size)]
        neighbours: dict[int, list[int]] = {i: [] for i in range(size)}
        for i, j, weight in edges:
            rows[i][j] = rows[i][j] + weight if j in rows[i] else weight
            if j < size:
                neighbours[i].append(j)
                neighbours[j].append(i)
        self._remedy = remedy
        self._steps: list[tuple[int, Raw, dict[int, Raw], dict[int, Raw]]] = []
        for k, touched in watched(least_degree_first(neighbours), _WORK, remedy, total=size):
            leaving = rows[k]
            first, *others = leaving.values()
            examine(pivot := sum(others, first))
            shares = {i: rows[i].pop(k) / pivot for i in touched if k in rows[i]}
            for i, share in shares.items():
                row = rows[i]
                for j, weight in leaving.items():
                    row[j] = row[j] + share * weight if j in row else share * weight
                row.pop(i, None)
            leaving.pop(size, None)
            self._steps.append((k, pivot, leaving, shares))

    def solve(self, inflow: Sequence[Raw]) -> list[Raw]:
        x = list(inflow)
        for k, pivot, leaving, _ in watched(self._steps, _WORK, self._remedy):
            x[k] = x[k] / pivot
            for j, weight in leaving.items():
                x[j] = x[j] + x[k] * weight
        for k, _, _, shares in watched(self._steps[::-1], _WORK, self._remedy):
            for i, share in shares.items():
                x[k] = x[k] + x[i] * share
        return x
