"""Reading a graph, its couplings and its fields, fixed spins and an order."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable, Iterator, Sequence, Sized
from typing import Any

from gmpy2 import mpq

from pqexact.arithmetic.factor import Factor
from pqexact.errors import InputError, quote
from pqexact.models.ising.links import Link, Links
from pqexact.models.ising.magnet import Bond, Edge, Magnet, read_node
from pqexact.models.ising.orders import narrow_order
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import read_number
from pqexact.numbers.reading import read_integer

Pair = frozenset[int]


def read_magnet(graph: Links, J: object, q: object, h: object, r: object) -> Magnet:
    nodes = graph.nodes
    spins = {node: spin for spin, node in enumerate(nodes)}
    weights = _read_weights(spins, graph.edges)
    weights |= {(spins[u], spins[u]): mpq(weight) for u, _, weight in graph.loops}

    name, given = _either(("J", J), ("q", q))
    if given is None:
        raise InputError("The coupling is missing. Give J, or q = exp(J).")
    coupling = None if _is_mapping(given) else _read_factor(name, given)
    couplings = {} if coupling else _read_couplings(name, given, spins, weights)
    default = None if coupling else _default(name, given)
    bonds: dict[object, Bond] = {}
    edges = []
    for (u, v), weight in weights.items():
        factor = coupling or couplings.get(frozenset((u, v))) or default
        if factor is None:
            raise InputError(
                f"{name} has no value for the edge {quote((nodes[u], nodes[v]))}. Give one for "
                f"every edge; {name}={int(name == 'q')} switches an edge off."
            )
        key = factor, weight if isinstance(weight, mpq) else id(weight)
        edges.append(Edge(u, v, bonds.setdefault(key, Bond(factor, weight))))

    name, given = _either(("h", h), ("r", r))
    field, fields = None, {}
    if _is_mapping(given):
        if default := _default(name, given):
            fields = dict.fromkeys(range(len(nodes)), default)
        for node, value in given.items():
            fields[read_node(spins, node, name)] = _read_factor(name, value, f"[{quote(node)}]")
    elif given is not None:
        field = _read_factor(name, given)
        fields = dict.fromkeys(range(len(nodes)), field)
    between, loops = (tuple(x for x in edges if (x.u == x.v) == is_loop) for is_loop in (0, 1))
    return Magnet(nodes, between, fields, coupling, field, loops)


def _default(name: str, given: object) -> Factor | None:
    """What a `defaultdict` holds for the keys that it omits. An empty value is none, but J=0 is."""
    factory = getattr(given, "default_factory", None)
    value = factory() if factory else None
    is_zero = isinstance(value, numbers.Number) and not value
    if value is None or (is_zero and name != "J") or (isinstance(value, Sized) and not len(value)):
        return None
    return _read_factor(name, value)


def _read_weights(
    spins: dict[Hashable, int], links: Sequence[Link]
) -> dict[tuple[int, int], Number]:
    weights: dict[tuple[int, int], Number] = {}
    for first, second, weight in links:
        u, v = spins[first], spins[second]
        if u == v:
            raise InputError(
                f"The edge {quote((first, second))} is a self-loop. In a file of edges, "
                "such a row is a field on that node: give it in h=, or use Ising.read."
            )
        if (u, v) in weights or (v, u) in weights:
            raise InputError(
                f"The edge {quote((first, second))} occurs twice. Give it once, with the sum of "
                "the weights."
            )
        weights[u, v] = (
            mpq(weight)
            if type(weight) is int
            else read_number(weight, f"The weight of {quote((first, second))}")
        )
    return weights


def _read_couplings(
    name: str, given: Any, spins: dict[Hashable, int], weights: dict[tuple[int, int], Number]
) -> dict[Pair, Factor]:
    couplings: dict[Pair, Factor] = {}
    for edge, value in given.items():
        is_pair = isinstance(edge, (tuple, frozenset)) and len(edge) == 2
        u, v = (read_node(spins, node, name) for node in edge) if is_pair else (0, 0)
        if (u, v) not in weights and (v, u) not in weights:
            raise InputError(
                f"{name} has the key {quote(edge)}, which is no edge of the graph. Key it by "
                "edges (u, v)."
            )
        factor = _read_factor(name, value, f"[{quote(edge)}]")
        earlier = couplings.setdefault(frozenset((u, v)), factor)
        if earlier.given is not factor.given and repr(earlier.given) != repr(factor.given):
            raise InputError(f"{name} has two values for the edge {quote(edge)}. Give it one.")
    return couplings


def _either(log: tuple[str, object], value: tuple[str, object]) -> tuple[str, Any]:
    if log[1] is not None and value[1] is not None:
        raise InputError(
            f"Both {log[0]} and {value[0]} were given, and each fixes the other. Give only one."
        )
    return value if log[1] is None else log


def _read_factor(name: str, value: object, place: str = "") -> Factor:
    is_log = name in ("J", "h")
    if isinstance(value, (list, tuple)) or getattr(value, "ndim", 0) > 0:
        keys = "edges" if name in ("J", "q") else "nodes"
        raise InputError(
            f"{name}{place}={quote(value)} is a list. Give one number, or a mapping from {keys} "
            f"like dict(zip(graph.{keys}, values))."
        )
    return Factor.read(name + place, value, is_log)


def _is_mapping(value: object) -> bool:
    return callable(getattr(value, "items", None))  # a pandas Series too


def read_fixed(magnet: Magnet, fixed: Any) -> dict[int, int]:
    if fixed is None:
        return {}
    if not _is_mapping(fixed):
        raise InputError(f"fixed={quote(fixed)} is not a mapping. Give {{node: 1 or -1}}.")
    spins = {}
    for node, value in fixed.items():
        spin = read_integer(value, f"fixed[{quote(node)}]")
        if spin not in (-1, 1):
            raise InputError(f"fixed[{quote(node)}]={quote(value)} is not a spin. Give 1 or -1.")
        spins[magnet.spin(node, "fixed")] = spin
    return spins


def read_order(magnet: Magnet, order: object) -> tuple[int, ...]:
    if order is None:
        return tuple(range(magnet.N0))
    if isinstance(order, str) and order == "narrow":
        return tuple(narrow_order(magnet.neighbours))
    if not isinstance(order, Iterable) or isinstance(order, (set, frozenset)):
        raise InputError(f"order={quote(order)} is not a sequence. Give a list, or 'narrow'.")
    spins = dict.fromkeys(_distinct(magnet, order))
    for spin, node in enumerate(magnet.nodes):
        if spin not in spins:
            raise InputError(f"order omits the node {quote(node)}. Give every node once.")
    return tuple(spins)


def _distinct(magnet: Magnet, order: Iterable[object]) -> Iterator[int]:
    seen = set()
    for node in order:
        spin = magnet.spin(node, "order")
        if spin in seen:
            raise InputError(f"order holds the node {quote(node)} twice. Give every node once.")
        seen.add(spin)
        yield spin
