"""Solving a sparse system in floats, for guesses that are then corrected exactly."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from pqexact.extras import numpy, sparse
from pqexact.limits import costs
from pqexact.limits.budget import require
from pqexact.limits.watch import Watch

_NARROW = 1500  # nodes that cut a graph in two, up to which its factors are surely cheap
_ITERATIONS = 2000
_WORK = "Solving for this chain in floats"


class GuessesFail(Exception):
    """Floats are too coarse for this system."""


class Guesser:
    """For a SciPy matrix whose diagonal is near 1, and outweighs the rest of each column.

    Such a matrix needs no pivoting. The factors of a wide graph, such as a hypercube, are dense.
    But a chain on it tends to mix quickly, so there an iteration is tried first.
    """

    def __init__(self, matrix: Any, remedy: str) -> None:
        self._matrix, self._remedy = matrix, remedy
        self._size: int = matrix.shape[0]
        self._width = self._cut() if self._size > _NARROW else 0
        self._iterates = self._width > _NARROW

    def _cut(self) -> int:
        """About the size of a separator: no more than a layer has nodes, or the graph cycles."""
        links = abs(self._matrix) + abs(self._matrix.T)
        layers = sparse.csgraph.dijkstra(links, indices=0, unweighted=True)
        cycles = (links.nnz - self._size) // 2 - self._size + 1
        return int(min(numpy.unique(layers, return_counts=True)[1].max(), max(cycles, 0)))

    @cached_property
    def _factors(self) -> Any:
        needs = {"memory": 8 * self._width**2, "seconds": costs.float_factors(self._width)}
        require(_WORK, self._remedy, **needs)
        try:
            return sparse.linalg.splu(
                self._matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}
            )
        except RuntimeError:  # it is singular in floats
            raise GuessesFail from None

    @property
    def fill(self) -> float:
        """Entries of the factors, for each node."""
        return float(self._width if self._iterates else self._factors.nnz / self._size)

    def solve(self, b: Any) -> Any:
        if self._iterates:
            if (x := self._iterated(b)) is not None:
                return x
            self._iterates = False
        return self._factors.solve(b)

    def _iterated(self, b: Any) -> Any:
        watch, scale = Watch(_WORK, self._remedy), numpy.abs(b).max() or 1
        options = {"rtol": 1e-11, "maxiter": _ITERATIONS, "callback": lambda _: watch.advance()}
        with numpy.errstate(all="ignore"):
            # Its recurrence breaks down on a b with few entries, unless it sets out from afar.
            afar = numpy.random.default_rng(0).random(self._size)
            x, _ = sparse.linalg.bicgstab(self._matrix, b / scale, x0=afar, **options)
            is_near = numpy.abs(self._matrix @ x - b / scale).max() < 1e-4
        return x * scale if is_near else None

    def busiest(self) -> int:
        """A node that a long run visits often, where the columns sum to zero."""
        leak = sparse.identity(self._size, format="csc") * 1e-8
        visits = Guesser(self._matrix + leak, self._remedy).solve(numpy.ones(self._size))
        return int(visits.argmax())
