"""The nodes and the edges of a graph, in the forms in which a program holds them."""

from __future__ import annotations

import numbers
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from pqexact.errors import InputError, quote

Link = tuple[Hashable, Hashable, object]  # an edge as it was given, with its weight

_CALLER = 4  # frames from a warning up to the line that built the magnet


class Links(NamedTuple):
    nodes: tuple[Hashable, ...]
    edges: Sequence[Link]
    loops: Sequence[Link] = ()  # which stand for fields

    @classmethod
    def of(cls, edges: Sequence[Link]) -> Links:
        return cls(tuple(dict.fromkeys(node for edge in edges for node in edge[:2])), edges)


def read_graph(graph: Any, weight: Hashable) -> Links:
    """`weight` names the attribute of an edge that holds its weight."""
    import networkx  # on demand, since it is slow to import

    if isinstance(graph, networkx.Graph):
        if graph.is_directed():
            raise InputError(
                "graph is directed, and a coupling has no direction. Use graph.to_undirected()."
            )
        found = Links(tuple(graph), _weighed(list(graph.edges(data=True)), weight))
    elif _is_adjacency_matrix(graph):
        raise InputError(
            "graph is a symmetric matrix, and its rows are no edges. Use "
            "networkx.from_numpy_array(graph)."
        )
    elif isinstance(graph, dict) or hasattr(getattr(graph, "index", None), "levels"):
        found = Links.of(_weighed([_read_bond(*item) for item in graph.items()], weight))
    elif isinstance(graph, Iterable) and not isinstance(graph, (str, bytes)):
        rows = [_read_row(item) for item in graph]
        _warn_of_another_meaning(graph, rows, weight)
        found = Links.of(_weighed([(*row, {})[:3] for row in rows], weight))
    else:
        raise InputError(
            f"graph={quote(graph)} is not a graph. Give a networkx graph, a list of edges (u, v) "
            "or (u, v, weight), or {(u, v): weight}. For a file, use Ising.read."
        )
    if not found.nodes:
        raise InputError("graph has no nodes. Give at least one.")
    return found


def _is_adjacency_matrix(graph: Any) -> bool:
    is_square = hasattr(graph, "flat") and graph.ndim == 2 and graph.shape == graph.T.shape
    return is_square and bool((graph == graph.T).all()) and not graph.diagonal().any()


def _read_bond(edge: object, weight: object) -> Link:
    is_adjacency = isinstance(weight, Mapping) and not all(isinstance(x, str) for x in weight)
    if is_adjacency or not isinstance(edge, (tuple, frozenset)) or len(edge) != 2:
        raise InputError(
            f"graph maps {quote(edge)} to {quote(weight)}, which is not an edge and its weight. "
            "Give {(u, v): weight}; for lists of neighbours, use networkx.Graph(graph)."
        )
    u, v = edge
    return u, v, weight


def _read_row(item: Any) -> tuple[Any, ...]:
    is_list = isinstance(item, Iterable) and not isinstance(item, (str, bytes, Mapping))
    parts = tuple(islice(item, 4)) if is_list else ()
    if len(parts) == 2 or (len(parts) == 3 and not isinstance(item, (set, frozenset))):
        try:
            hash(parts[:2])
        except TypeError:
            raise InputError(
                f"The edge {quote(item)} has a node that is not hashable. Use tuples for lists."
            ) from None
        return parts
    raise InputError(
        f"graph holds {quote(item)}, which is not an edge. Give (u, v) or (u, v, weight); for a "
        "matrix or a table, use networkx.from_numpy_array or networkx.from_pandas_edgelist."
    )


def _weighed(edges: Sequence[tuple[Any, ...]], weight: Hashable) -> list[Link]:
    """Each edge has a weight, or a dict of attributes. One without the attribute weighs 1."""
    attributes = [data for _, _, data in edges if isinstance(data, Mapping)]
    if weight is not None and not any(weight in data for data in attributes):
        others = [*{key: None for data in attributes for key in data if _is_number(data[key])}]
        remedy = f"Give weight={others[0]!r} to use that" if others else "Leave weight= out"
        if weight != "weight":
            raise InputError(f"No edge has the attribute {quote(weight)}. {remedy}.")
        if others:
            warnings.warn(
                f"The edges have numbers under {others[0]!r} and none under 'weight', so each "
                f"weighs 1. {remedy}, or weight=None if that is as you meant.",
                stacklevel=_CALLER,
            )
    return [(u, v, x.get(weight, 1) if isinstance(x, Mapping) else x) for u, v, x in edges]


def _is_number(value: object) -> bool:
    is_symbolic = getattr(value, "is_scalar", False) is True
    return is_symbolic or (isinstance(value, numbers.Number) and not isinstance(value, bool))


def _warn_of_another_meaning(graph: Any, rows: list[tuple[Any, ...]], weight: Hashable) -> None:
    """These inputs have always been read as plain lists of edges, and still are."""
    first, *rest = rows or [()]
    if isinstance(graph, Mapping) and len(first) == 3:
        doubt = (
            f"graph has the key {quote(first)}, whose third part is read as a weight. If it tells "
            "parallel edges apart, give the networkx graph itself"
        )
    elif (
        isinstance(graph, Mapping) and weight is not None and any(map(_has_weight, graph.values()))
    ):
        doubt = (
            "Only the keys of graph are read, so each edge weighs 1. To use its weights, give the "
            "networkx graph itself, or dict(graph)"
        )
    elif rows and all(map(_is_item_of_bonds, rows)):
        doubt = (
            f"graph holds {quote(first)}, which is read as an edge between those two nodes. If it "
            "is an edge and its weight, give dict(graph)"
        )
    elif len(first) == 2 and first[1] == len(rest) > 0 and all(len(row) == 3 for row in rest):
        doubt = (
            f"The first row of graph, {quote(first)}, is read as an edge. If it counts the nodes "
            "and the edges, leave it out, or load the file with Ising.read"
        )
    else:
        return
    warnings.warn(f"{doubt}.", stacklevel=_CALLER)


def _has_weight(data: object) -> bool:
    values = data.values() if isinstance(data, Mapping) else [data]
    return any(_is_number(x) and x != 1 for x in values)


def _is_item_of_bonds(row: tuple[Any, ...]) -> bool:
    return len(row) == 2 and type(row[0]) is tuple and len(row[0]) == 2 and _is_number(row[1])
