"""`Network`: which entries of a sparse matrix are not zero, and what follows from that alone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

from pqexact.extras import numpy, sparse

if TYPE_CHECKING:
    from numpy.typing import NDArray

Integers: TypeAlias = "NDArray[Any]"  # of machine words, or of Python's integers
Nodes: TypeAlias = "Sequence[int] | Integers"


@dataclass(frozen=True, eq=False)
class Network:
    """Edge e leads from tails[e] to heads[e], and has the weight number codes[e].

    The nodes are 0, ..., size - 1, and the head `size` stands for all that is outside. Tails never
    fall. The weights of parallel edges add.
    """

    size: int
    tails: Integers
    heads: Integers
    codes: Integers

    def edges(self) -> Iterator[tuple[int, int, int]]:
        return zip(self.tails.tolist(), self.heads.tolist(), self.codes.tolist(), strict=True)

    def places(self, nodes: Nodes) -> Integers:
        """The place of each node among `nodes`, or their count if it has none."""
        places = numpy.full(self.size + 1, len(nodes))
        places[numpy.asarray(nodes, int)] = numpy.arange(len(nodes))
        return places

    def between(self, sources: Nodes, targets: Nodes) -> Network:
        """The edges from `sources`, in rising order, to `targets`. Each list numbers its end."""
        tails, heads = self.places(sources)[self.tails], self.places(targets)[self.heads]
        kept = (tails < len(sources)) & (heads < len(targets))
        return Network(len(sources), tails[kept], heads[kept], self.codes[kept])

    def within(self, nodes: Nodes) -> Network:
        """The edges from `nodes`, in rising order, to other nodes. Some lead outside."""
        places = self.places(nodes)
        tails, heads = places[self.tails], places[self.heads]
        kept = (tails < len(nodes)) & (tails != heads)
        return Network(len(nodes), tails[kept], heads[kept], self.codes[kept])

    def leaking(self, code: int) -> Network:
        """With one more edge from every node to the outside."""
        nodes = numpy.arange(self.size)
        places = numpy.searchsorted(self.tails, nodes)
        columns = (self.tails, nodes), (self.heads, self.size), (self.codes, code)
        return Network(self.size, *(numpy.insert(old, places, new) for old, new in columns))

    @cached_property
    def pattern(self) -> Any:
        """A SciPy matrix of the edges that stay inside."""
        inner = self.heads < self.size
        entries = numpy.ones(int(inner.sum())), (self.tails[inner], self.heads[inner])
        return sparse.csr_matrix(entries, shape=(self.size, self.size))

    def distances(self, sources: Nodes, *, backwards: bool = False) -> Integers:
        """The fewest steps from any of the sources to each node, or -1 if there is no path."""
        if not len(sources):
            return numpy.full(self.size, -1)
        pattern = self.pattern.T if backwards else self.pattern
        found = sparse.csgraph.dijkstra(pattern, indices=sources, unweighted=True, min_only=True)
        return numpy.where(numpy.isfinite(found), found, -1).astype(int)

    @cached_property
    def class_of(self) -> Integers:
        """A number for each node, which it shares with those that it can reach and return from."""
        return numpy.asarray(sparse.csgraph.connected_components(self.pattern, True, "strong")[1])

    @cached_property
    def is_trapped(self) -> Integers:
        """For each node, whether no edge leaves its class."""
        before, after = self.class_of[self.tails], numpy.append(self.class_of, -1)[self.heads]
        return ~numpy.isin(self.class_of, before[before != after])

    def classes(self, nodes: Nodes) -> list[list[int]]:
        """The `nodes` by class, in order."""
        members: dict[int, list[int]] = {}
        for node in numpy.asarray(nodes, int).tolist():
            members.setdefault(self.class_of[node], []).append(node)
        return list(members.values())

    def periods(self) -> Integers:
        """For each node, the gcd of the lengths of the paths back to it, or 0 if there is none.

        With distances d from one node of a class, that is the gcd of d(tail) + 1 - d(head).
        """
        inner = self.class_of[self.tails] == numpy.append(self.class_of, -1)[self.heads]
        cycles = Network(self.size, self.tails[inner], self.heads[inner], self.codes[inner])
        depth = cycles.distances(numpy.unique(self.class_of, return_index=True)[1])
        periods = numpy.zeros(self.size, int)
        lags = depth[cycles.tails] + 1 - depth[cycles.heads]
        numpy.gcd.at(periods, self.class_of[cycles.tails], lags)
        return periods[self.class_of]
