"""`Magnet`: a graph with its couplings and fields, and no arithmetic chosen.

Inside, a spin is the place of its node in the graph's order.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import sympy
from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.enclosures import by_enclosures
from pqexact.arithmetic.factor import Factor
from pqexact.errors import InputError, quote
from pqexact.numbers.kinds import Number
from pqexact.process.kick import argument, literal

_SHOWN = 28  # nodes and edges, as many as the complete graph on 7 nodes has


@dataclass(frozen=True, eq=False)
class Bond:
    """The factor q**w of an edge whose spins agree. Edges that are alike share one."""

    coupling: Factor
    weight: Number

    @property
    def whole_weight(self) -> int | None:
        is_whole = isinstance(self.weight, mpq) and self.weight.denominator == 1
        return int(mpq(self.weight)) if is_whole else None

    @property
    def is_one(self) -> bool:
        return self.whole_weight == 0 or self.coupling.is_one

    def log(self, arithmetic: Arithmetic[Raw]) -> Raw:
        coupling = self.coupling
        log = (
            coupling.log(arithmetic) if coupling.is_log else by_enclosures(arithmetic, coupling.log)
        )
        if log is None:
            log = arithmetic.convert(sympy.log(coupling.expression))
        return arithmetic.convert(self.weight) * log

    def value(self, arithmetic: Arithmetic[Raw]) -> Raw:
        coupling = self.coupling
        if self.whole_weight is not None:
            return arithmetic.power(coupling.value(arithmetic), self.whole_weight)
        weight = arithmetic.convert(self.weight)
        if coupling.is_log:
            return arithmetic.exp(weight * coupling.log(arithmetic))
        rounded = by_enclosures(arithmetic, lambda a: a.exp(weight * coupling.log(a)))
        if rounded is not None:
            return rounded
        return arithmetic.convert(coupling.expression ** sympy.sympify(self.weight, strict=True))


class Edge(NamedTuple):
    u: int
    v: int
    bond: Bond


@dataclass(frozen=True, eq=False, repr=False)
class Magnet:
    nodes: tuple[Hashable, ...]
    edges: tuple[Edge, ...]
    fields: dict[int, Factor]  # by spin
    coupling: Factor | None  # where one was given for all the edges
    field: Factor | None  # likewise for the nodes
    loops: tuple[Edge, ...] = ()  # from a spin to itself, which in a file means a field

    @property
    def N0(self) -> int:
        return len(self.nodes)

    @cached_property
    def spins(self) -> dict[Hashable, int]:
        return {node: spin for spin, node in enumerate(self.nodes)}

    def spin(self, node: Any, name: str) -> int:
        return read_node(self.spins, node, name)

    @cached_property
    def neighbours(self) -> dict[int, list[int]]:
        lists: dict[int, list[int]] = {spin: [] for spin in range(self.N0)}
        for u, v, _ in self.edges:
            lists[u].append(v)
            lists[v].append(u)
        return lists

    @cached_property
    def bonds(self) -> list[dict[int, Bond]]:
        """Each spin's neighbours, without those whose coupling is zero."""
        bonds: list[dict[int, Bond]] = [{} for _ in self.nodes]
        for u, v, bond in self.edges:
            if not bond.is_one:
                bonds[u][v] = bonds[v][u] = bond
        return bonds

    @cached_property
    def grip(self) -> int:
        """The most edges that hold one spin, where a whole weight w counts as |w| edges."""
        weights = ([bond.whole_weight or 1 for bond in bonds.values()] for bonds in self.bonds)
        return max(sum(map(abs, x)) for x in weights)

    def coupled(self, spins: Collection[int]) -> dict[int, list[int]]:
        """The graph of the `bonds` among these spins."""
        among = set(spins)
        return {u: [v for v in self.bonds[u] if v in among] for u in sorted(among)}

    @cached_property
    def all_fields(self) -> dict[int, list[Bond | Factor]]:
        """By spin, for those that feel any."""
        found: dict[int, list[Bond | Factor]] = {}
        given: list[tuple[int, Bond | Factor]] = [*self.fields.items()]
        for spin, field in given + [(u, bond) for u, _, bond in self.loops]:
            if not field.is_one:
                found.setdefault(spin, []).append(field)
        return found

    @cached_property
    def inputs(self) -> tuple[Factor, ...]:
        """What decides the arithmetic, the coupling first."""
        bonds = dict.fromkeys(edge.bond for edge in self.edges + self.loops)
        couplings = [self.coupling, *(bond.coupling for bond in bonds)]
        exponents = [
            Factor("An edge's weight", bond.weight, is_log=True)
            for bond in bonds
            if bond.whole_weight is None
        ]
        factors = [*couplings, *exponents, self.field, *self.fields.values()]
        return tuple(factor for factor in dict.fromkeys(factors) if factor)

    def parameters(self) -> dict[str, Any]:
        """Enough to build it again. An edge is (u, v, w), and lists follow `edges` and `nodes`."""
        nodes, links = [storable(node) for node in self.nodes], self.edges + self.loops
        edges = [(nodes[u], nodes[v], bond.weight) for u, v, bond in links]
        found: dict[str, Any] = {"model": "Ising", "N0": self.N0, "nodes": nodes, "edges": edges}
        if self.coupling:
            found[self.coupling.name] = self.coupling.given
        elif links:
            couplings = [bond.coupling for _, _, bond in links]
            found["J" if couplings[0].is_log else "q"] = [factor.given for factor in couplings]
        if self.field:
            found[self.field.name] = self.field.given
        elif self.fields:
            name, none = ("h", 0) if next(iter(self.fields.values())).is_log else ("r", 1)
            given = {spin: field.given for spin, field in self.fields.items()}
            found[name] = [given.get(spin, none) for spin in range(self.N0)]
        return found

    def __repr__(self) -> str:
        """A small magnet shows all its edges and values, and a large one how many it has."""
        nodes, links = self.nodes, self.edges + self.loops
        edges = [(nodes[u], nodes[v]) for u, v, _ in links]
        if is_small := self.N0 + len(links) <= _SHOWN:
            weights = [literal(edge.bond.weight) for edge in links]
            listed = (f"({u!r}, {v!r}, {w})" for (u, v), w in zip(edges, weights, strict=True))
            parts = [f"[{', '.join(listed)}]"]
            if isolated := [nodes[u] for u, others in self.neighbours.items() if not others]:
                parts[0] += f" and the nodes {isolated}"
        else:
            parts = [f"{self.N0} nodes and {len(self.edges)} edges"]
        couplings = {pair: edge.bond.coupling for pair, edge in zip(edges, links, strict=True)}
        fields = {nodes[spin]: field for spin, field in self.fields.items()}
        parts += _shown(("q", "J"), self.coupling, couplings, is_small)
        parts += _shown(("r", "h"), self.field, fields, is_small)
        return f"Ising({', '.join(parts)})"


def _shown(
    names: tuple[str, str], common: Factor | None, each: dict[Any, Factor], in_full: bool
) -> list[str]:
    if common or not each:
        return [argument(common.name, common.given)] if common else []
    items = (f"{key!r}: {literal(factor.given)}" for key, factor in each.items())
    name = names[next(iter(each.values())).is_log]
    return [f"{name}={{{', '.join(items) if in_full else '...'}}}"]


def read_node(spins: dict[Hashable, int], node: Any, name: str) -> int:
    try:
        return spins[node]
    except (KeyError, TypeError):
        raise InputError(
            f"{name} names {quote(node)}, which is no node of the graph. Give a node like "
            f"{quote(next(iter(spins)))}."
        ) from None


def storable(node: Hashable) -> Hashable:
    """A label as a file can hold it: as it is, or as text if it is of the user's own class."""
    if isinstance(node, tuple):
        return tuple(map(storable, node))
    if type(node).__module__ == "numpy" and hasattr(node, "item"):
        node = node.item()
    return node if type(node) in (int, float, str, bool) else repr(node)
