"""Files of edges: lines "u v" or "u v w", perhaps below a title, a header of names, or counts."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import Literal, TypeAlias

from gmpy2 import mpq

from pqexact.errors import InputError, quote
from pqexact.formats.storage import FilePath
from pqexact.formats.text_tables import Line, TextTable, is_number
from pqexact.limits.budget import require
from pqexact.limits.watch import watched
from pqexact.models.ising.links import Link, Links

Repeats: TypeAlias = Literal["once", "sum"] | None

_ENDS = re.compile(r"source|target|from|to|src|dst|[uvij]|(node|site|spin|vertex)[ _]?[12abijuv]?")
_WEIGHT = re.compile(r"weight|w|j|j_?ij|coupling|bias|value")
_ATTRIBUTES = re.compile(r"\{(?:'weight': (\S+))?\}")  # as networkx.write_edgelist puts them


def read_edges(path: FilePath, counts: bool | None, repeats: Repeats) -> Links:
    """`counts` says if the first line counts nodes and edges, where that is in doubt."""
    if repeats not in ("once", "sum", None):
        raise InputError(f"repeats={quote(repeats)} is unknown. Choose 'once' or 'sum'.")
    table = TextTable(path)
    above, body = _split(table, [_without_attributes(line) for line in table.lines])
    if _starts_with_counts(table, body, counts):
        above, body = [*above, body[0]], body[1:]
    links = {line.number: _read_link(table, line, body[-1]) for line in watched(body, "Reading")}
    merged = _merged(table, body, links, repeats)
    edges, loops = ([x for x in merged if (x[0] == x[1]) == is_loop] for is_loop in (False, True))
    nodes = Links.of(merged).nodes
    if all(isinstance(node, int) for node in nodes):
        nodes = tuple(sorted(nodes, key=int))  # type: ignore[arg-type]
    for line in filter(_is_counts, above):
        nodes = _counted(table, line, nodes, {len(body), len(merged), len(edges)})
    return Links(nodes, edges, loops)


def _without_attributes(line: Line) -> Line:
    if not (match := _ATTRIBUTES.fullmatch(" ".join(line.cells[2:]))):
        return line
    return line._replace(cells=[*line.cells[:2], match[1] or "1"])


def _is_counts(line: Line) -> bool:
    return len(line.cells) <= 2 and all(cell.isdecimal() for cell in line.cells)


def _split(table: TextTable, lines: list[Line]) -> tuple[list[Line], list[Line]]:
    """The lines above the edges, and the edges. An edge has the form of the file's usual line."""
    usual = max(lines[-3:], key=lambda line: sum(map(is_number, line.cells)))
    form = [is_number(cell) for cell in usual.cells]

    def is_edge(line: Line) -> bool:
        if not any(form):  # names alone, so only the usual words tell a header
            return len(line.cells) == len(form) and not _is_header(line, lines)
        found = [is_number(cell) for cell in line.cells]
        return found == form or (len(found) > 2 and (found[-1] or all(found[:2])))

    first = next((i for i, line in enumerate(lines) if is_edge(line)), None)
    if first is None:
        raise table.error(lines[-1], 'there is no edge up to here. Write lines "u v" or "u v w".')
    names = lines[first - 1].cells if first else []
    if len(names) > len(form) == 2 and _WEIGHT.fullmatch(names[-1].casefold()):
        raise table.error(lines[first], "the header names a weight, but there is none. Add it.")
    return lines[:first], _by_header(lines[first - 1], lines[first:]) if first else lines


def _is_header(line: Line, lines: Sequence[Line]) -> bool:
    if not all(_ENDS.fullmatch(cell.casefold()) for cell in line.cells):
        return False
    return not any(cell in other.cells for other in lines if other != line for cell in line.cells)


def _by_header(header: Line, body: list[Line]) -> list[Line]:
    """The cells as (u, v, w), if the header names those columns in another order, or among more."""
    names = [cell.casefold() for cell in header.cells]
    ends = [i for i, name in enumerate(names) if _ENDS.fullmatch(name)][:2]
    weights = [i for i, name in enumerate(names) if _WEIGHT.fullmatch(name) and i not in ends]
    known = {*ends, *weights[:1], *(i for i, name in enumerate(names) if not name)}
    is_plain = len(ends) == 2 and (len(weights) == 1 or len(known) == len(names))
    if not is_plain or any(len(line.cells) != len(names) for line in body):
        return body
    return [line._replace(cells=[line.cells[i] for i in ends + weights]) for line in body]


def _starts_with_counts(table: TextTable, body: list[Line], counts: bool | None) -> bool:
    """Above lines of two cells, the counts look like one more edge."""
    first, *rest = body
    if counts is not None or not (rest and _is_counts(first)):
        return bool(counts and rest and _is_counts(first))
    n, m = map(int, first.cells)
    if m == len(rest) and n >= len({cell for line in rest for cell in line.cells}):
        raise table.error(
            first,
            f"this may be the edge ({n}, {m}), or say that there are {n} nodes and {m} edges. "
            "Give counts=False for an edge, or counts=True.",
        )
    return False


def _read_link(table: TextTable, line: Line, last: Line) -> Link:
    cells = line.cells
    if len(cells) not in (2, 3) or len(cells) != len(last.cells) or not all(cells):
        other = f", and line {last.number} has {len(last.cells)}" * (len(cells) in (2, 3))
        raise table.error(
            line,
            f'there are {sum(map(bool, cells))} cells{other}. Write every edge as "u v w", or '
            'every edge as "u v".',
        )
    u, v = (_read_node(table, line, cell) for cell in cells[:2])
    return u, v, table.number(line, cells[2]) if cells[2:] else mpq(1)


def _read_node(table: TextTable, line: Line, cell: str) -> Hashable:
    if not is_number(cell):
        return cell
    number = table.number(line, cell)  # NumPy saves the node 3 as 3.000000e+00
    if number.denominator != 1:
        raise table.error(
            line, f'{quote(cell)} is no node. Put the two nodes first, as in "1 2 -0.5".'
        )
    return int(number)


def _merged(
    table: TextTable, body: list[Line], links: dict[int, Link], repeats: Repeats
) -> list[Link]:
    found: dict[frozenset[Hashable], tuple[Line, Link]] = {}
    for line in body:
        u, v, weight = link = links[line.number]
        first, (a, b, earlier) = found.setdefault(frozenset((u, v)), (line, link))
        if first is line or (repeats == "once" and weight == earlier):
            continue
        if repeats != "sum":
            once = "repeats='once' to count it once, or " * (weight == earlier)
            raise table.error(
                line,
                f"the edge {quote((u, v))} is also on line {first.number}. Give {once}"
                "repeats='sum' to add the weights.",
            )
        found[frozenset((u, v))] = first, (a, b, mpq(earlier) + weight)
    return [link for _, link in found.values()]


def _counted(
    table: TextTable, line: Line, nodes: tuple[Hashable, ...], edge_counts: set[int]
) -> tuple[Hashable, ...]:
    """The nodes, with the isolated ones that a count shows."""
    n, *m = map(int, line.cells)
    if m and m[0] not in edge_counts:
        raise table.error(
            line,
            f"this counts {m[0]} edges, and the file has {max(edge_counts)}. Check that the file "
            "is whole. If this line is an edge, give it a weight like the others.",
        )
    if n == len(nodes):
        return nodes
    every = range(n) if 0 in nodes else range(1, n + 1)
    if not all(isinstance(node, int) and node in every for node in nodes):
        raise table.error(
            line,
            f"this counts {n} nodes, but the edges name {len(nodes)}, which are not all among "
            f"{every.start} to {every.stop - 1}. Correct the count, or remove the line.",
        )
    require(f"A graph of {n} nodes", "Check the count", memory=500 * n)
    return tuple(every)
