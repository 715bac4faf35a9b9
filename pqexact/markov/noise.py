"""A weight like 1 - 0.7 - 0.3 = 5.6e-17 should be zero, and can join two classes."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Mapping

from pqexact.errors import quote

Edge = tuple[Hashable, Hashable]


def has_few_bits(x: float) -> bool:
    """As a difference of near floats has."""
    return x.as_integer_ratio()[0].bit_length() < 8


def warn_of_noise(edges: Iterable[Edge], suspects: Mapping[Edge, float]) -> None:
    """Point out a suspect edge whose end the other `edges` do not lead to."""
    import networkx  # on demand, since it is slow to import

    graph: networkx.DiGraph[Hashable] = networkx.DiGraph()
    graph.add_edges_from(edges)
    present = [edge for edge in suspects if graph.has_edge(*edge)]
    graph.remove_edges_from(present)
    classes = networkx.condensation(graph)
    class_of = classes.graph["mapping"]
    for x, y in present:
        if not networkx.has_path(classes, class_of[x], class_of[y]):
            warnings.warn(
                f"Only weights like {suspects[x, y]:.2g} lead from {quote(x)} to {quote(y)}, and "
                "they look like rounding errors. The classes and the long run depend on them: if "
                "they should be zero, set them to zero.",
                stacklevel=2,
            )
            return
