"""Files of edges: lines "u v" or "u v w", perhaps below a title, a header of names, or counts.

A line is passed over only if it cannot be an edge. One that may be either is refused.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable
from statistics import mode
from typing import Literal, TypeAlias

from gmpy2 import mpq

from pqexact.errors import InputError, quote
from pqexact.formats.storage import FilePath
from pqexact.formats.text_tables import Line, TextTable, is_number
from pqexact.limits.budget import require
from pqexact.limits.watch import watched
from pqexact.models.ising.links import Link, Links

Repeats: TypeAlias = Literal["once", "sum"] | None

_ENDS = re.compile(
    r"source|target|from|to|src|dst|[uvij]|(node|site|spin|vertex|atom|qubit)[ _]?[12abijuv]?",
    re.IGNORECASE,
)
_WEIGHT = re.compile(r"weight|w|j|j_?ij|coupling|bias|value", re.IGNORECASE)
_INDEX = re.compile(r"|id|index", re.IGNORECASE)
_ATTRIBUTES = re.compile(r"\{(?:'weight': (?:np\.\w+\()?([^\s()]+)\)?)?\}")  # of write_edgelist
_NO_EDGE = "Put # before a line that is no edge."


def read_edges(path: FilePath, counts: bool | None, repeats: Repeats) -> Links:
    """`counts` says if the first line counts nodes and edges, where that is in doubt."""
    if repeats not in ("once", "sum", None):
        raise InputError(f"repeats={quote(repeats)} is unknown. Choose 'once' or 'sum'.")
    if counts not in (True, False, None):
        raise InputError(f"counts={quote(counts)} is unknown. Give True or False.")
    table = TextTable(path)
    above, body = _split(table, [_without_attributes(line) for line in table.lines])
    if _starts_with_counts(table, body, counts):
        above, body = [*above, body[0]], body[1:]
    merged = _merged(table, body, repeats)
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
    """Like "n", "n m", or Matrix Market's "n n m"."""
    cells = line.cells
    is_short = len(cells) <= 2 or (len(cells) == 3 and cells[0] == cells[1])
    return is_short and all(cell.isdecimal() for cell in cells)


def _form(line: Line) -> list[bool]:
    return [is_number(cell) for cell in line.cells]


def _split(table: TextTable, lines: list[Line]) -> tuple[list[Line], list[Line]]:
    """The lines above the edges, and the edges as (u, v) or (u, v, w)."""
    usual = max(map(_form, lines[-3:]), key=sum)
    uses = Counter(cell for line in lines for cell in line.cells)
    header = None
    for i, line in enumerate(lines):
        form, is_known = _form(line), any(uses[cell] > 1 for cell in line.cells[:2])
        if len(form) <= 2 and len(form) < len(usual) and _is_counts(line):
            continue
        if header:
            return lines[:i], _by_header(table, header, lines[i:])
        if _names_columns(line) and not (form == usual and is_known):
            header = line
        elif (
            form == usual
            or (len(form) == len(usual) and any(form))
            or (len(form) <= len(usual) + 1 and is_known)
            or form[:2] == [True, True]
        ):
            _refuse_a_heading(table, line, lines[i + 1 :], uses)
            return lines[:i], lines[i:]
    raise table.error(lines[-1], 'there is no edge up to here. Write lines "u v" or "u v w".')


def _names_columns(line: Line) -> bool:
    """Whether it names both ends, or puts a weight where an end would be."""
    if any(_form(line)):
        return False
    is_turned = len(line.cells) == 3 and any(map(_WEIGHT.fullmatch, line.cells[:2]))
    return is_turned or sum(bool(_ENDS.fullmatch(cell)) for cell in line.cells) >= 2


def _refuse_a_heading(table: TextTable, line: Line, rest: list[Line], uses: Counter[str]) -> None:
    """The first line may only look like an edge, as "L = 16" and "person,friend" do."""
    new = [cell for cell in line.cells[:2] if uses[cell] == 1 and not is_number(cell)]
    if rest and new and (new[1:] or all(all(_form(other)[:2]) for other in rest)):
        header = "source target" + " weight" * (len(line.cells) > 2)
        raise table.error(
            line,
            f"this may be an edge or a heading, since no other line names {quote(new[0])}. Put # "
            f"before a heading, or the header {header!r} above an edge.",
        )


def _by_header(table: TextTable, header: Line, body: list[Line]) -> list[Line]:
    names = dict(enumerate(header.cells))
    capital = [i for i in names if names[i] == "J" and "j" in header.cells]
    ends = [i for i in names if _ENDS.fullmatch(names[i]) and i not in capital][:2]
    others = [i for i in names if i not in ends and not _INDEX.fullmatch(names[i])]
    weights = [i for i in others if _WEIGHT.fullmatch(names[i])] or others
    if len(ends) < 2 or weights[1:]:
        raise table.error(header, f'these columns are unclear. Name them "u v w". {_NO_EDGE}')
    columns = ends + weights
    for line in body:
        if not max(columns) < len(line.cells) <= len(names):
            raise table.error(
                line,
                f"there are {len(line.cells)} cells, and the header names {len(names)}. Give a "
                f"value for each name. {_NO_EDGE}",
            )
    return [line._replace(cells=[line.cells[i] for i in columns]) for line in body]


def _starts_with_counts(table: TextTable, body: list[Line], counts: bool | None) -> bool:
    """The counts may look like one more edge."""
    first, *rest = body
    if counts is not None or not (rest and _is_counts(first)):
        return bool(counts and rest and _is_counts(first))
    n, m = int(first.cells[0]), int(first.cells[-1])
    pairs = {frozenset(line.cells[:2]) for line in rest}
    if m in (len(rest), len(pairs)) and n >= len({node for pair in pairs for node in pair}):
        raise table.error(
            first,
            f"this may be an edge, or say that there are {n} nodes and {m} edges. Give "
            "counts=False for an edge, or counts=True.",
        )
    return False


def _read_link(table: TextTable, line: Line, usual: int) -> Link:
    cells = line.cells
    if len(cells) not in (2, 3) or len(cells) != usual or not all(cells):
        other = f", and other lines have {usual}" * (len(cells) != usual)
        raise table.error(
            line,
            f'there are {sum(map(bool, cells))} cells{other}. Write every edge as "u v w", or '
            f'every edge as "u v". {_NO_EDGE}',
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


def _merged(table: TextTable, body: list[Line], repeats: Repeats) -> list[Link]:
    found: dict[frozenset[Hashable], tuple[Line, Link]] = {}
    usual = mode(len(line.cells) for line in reversed(body))
    for line in watched(body, "Reading"):
        u, v, weight = link = _read_link(table, line, usual)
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
    n, *m = map(int, line.cells[-2:])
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
