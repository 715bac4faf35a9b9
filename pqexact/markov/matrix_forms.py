"""The entries of a matrix by their states, from whichever library holds it.

No library is imported here: if an object comes from one, it is loaded already.
"""

from __future__ import annotations

import os
import sys
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import islice, pairwise
from typing import Any, TypeAlias

from gmpy2 import mpq

from pqexact.errors import InputError, quote
from pqexact.laws.keys import read_key
from pqexact.limits.budget import current, require
from pqexact.numbers.parameters import read_number

Entries: TypeAlias = dict[Hashable, dict[Hashable, object]]  # as given; zeros may be left out

_FORMS = (
    "Give a function of the state, or a square matrix: nested lists, a dict of dicts, a NumPy, "
    "SciPy or sympy matrix, a DataFrame, or a networkx DiGraph"
)


def entries_of(matrix: Any, *, rates: bool) -> Entries:
    """Every state has a row. Where the matrix names none, the states are 0, 1, 2, ..."""
    if _is(matrix, "networkx", "Graph"):
        return _of_graph(matrix, rates)
    if _is(matrix, "pandas", "DataFrame"):
        return _of_frame(matrix)
    if _is(matrix, "scipy.sparse", "sparray") or _is(matrix, "scipy.sparse", "spmatrix"):
        return _of_sparse(matrix)
    if _is(matrix, "numpy", "ndarray"):
        return _of_array(matrix)
    if _is(matrix, "sympy", "MatrixBase"):
        entries = Numbered((i, {}) for i in range(_side(matrix.shape)))
        for (i, j), entry in sorted(matrix.todok().items()):
            entries[i][j] = entry
        return entries
    if isinstance(matrix, Mapping):
        return _of_mapping(matrix, rates)
    return _of_lists(matrix.tolist() if hasattr(matrix, "tolist") else matrix)  # mpmath, FLINT


def labelled(entries: Entries, rows: Sequence[Hashable], columns: Sequence[Hashable]) -> Entries:
    """Entries by position, under labels. The columns may come in another order than the rows."""
    for labels, kind in (rows, "row"), (columns, "column"):
        if len(set(labels)) < len(labels):
            twice = Counter(labels).most_common(1)[0][0]
            raise InputError(f"Two {kind}s are labelled {quote(twice)}. Give each its own label.")
    if set(rows) != set(columns):
        row, column = _first_outside(rows, columns), _first_outside(columns, rows)
        raise InputError(
            f"The labels do not match: the row {quote(row)} has no column, and the column "
            f"{quote(column)} has no row. Label the rows and the columns with the same states."
        )
    names: dict[Hashable, Hashable] = dict(enumerate(columns))
    return {
        state: {names[j]: entry for j, entry in entries[i].items()} for i, state in enumerate(rows)
    }


def with_states(entries: Entries, states: object) -> Entries:
    """`states` names rows that are only numbered, and puts rows that have names in order."""
    if not _is_list(states):
        raise InputError(f"states={quote(states)} is not a list. Give one state for each row.")
    names = [read_key(state, "states holds") for state in _listed(states)]
    if len(names) != len(entries):
        raise InputError(
            f"states has {len(names)} names, and the matrix has {len(entries)} rows. Give one "
            "state for each row."
        )
    if isinstance(entries, Numbered):
        return labelled(entries, names, names)
    if set(names) == set(entries):
        return {state: entries[state] for state in names}
    if list(entries) == list(range(len(entries))):
        return labelled(entries, names, names)
    raise InputError(
        f"The labels do not match: states lacks the row {quote(_first_outside(entries, names))}. "
        "The matrix names its own rows, so leave states out, or list those names."
    )


class Numbered(dict[Hashable, dict[Hashable, object]]):
    """Entries whose keys 0, 1, 2, ... are positions, and not names that the user chose."""


def _is(given: object, module: str, kind: str) -> bool:
    return isinstance(given, getattr(sys.modules.get(module), kind, ()))


def _is_list(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, (str, bytes, set, frozenset))


def _listed(given: Any) -> list[Any]:
    if hasattr(given, "__len__"):
        return list(given)
    items = list(islice(given, int(min(current().states, sys.maxsize - 1)) + 1))
    require("This matrix", "Give one that ends", states=len(items))
    return items


def _first_outside(labels: Iterable[Hashable], others: Iterable[Hashable]) -> Hashable:
    known = set(others)
    return next(label for label in labels if label not in known)


def _side(shape: Sequence[int]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"The matrix has the shape {tuple(shape)}, which is not square. Give one row and one "
            "column for each state."
        )
    require("This matrix", "Give a smaller one", states=shape[0])
    return shape[0]


def _of_lists(matrix: object) -> Entries:
    if not _is_list(matrix):
        hint = ". For a file, use MarkovChain.read" * isinstance(matrix, (str, os.PathLike))
        raise InputError(f"{quote(matrix)} is not a matrix. {_FORMS}{hint}.")
    rows, entries = _listed(matrix), Numbered()
    for i, row in enumerate(rows):
        if not _is_list(row):
            raise InputError(f"Row {i} of the matrix is {quote(row)}, and not a list. {_FORMS}.")
        if isinstance(row, Mapping):
            raise InputError(f"Row {i} is a dict, so give a dict of such rows, by their states.")
        entries[i] = dict(enumerate(_listed(row)))
        if len(entries[i]) != len(rows):
            raise InputError(
                f"The matrix is not square: it has {len(rows)} rows, and row {i} has "
                f"{len(entries[i])} entries. Give one row and one column for each state."
            )
    return entries


def _scalars(array: Any) -> list[object]:
    """Python's numbers, except that a float32 stays one, since 0.1 would gain false digits."""
    if array.dtype.kind == "f" and array.dtype.name != "float64":
        return list(array)
    return list((array.astype(int) if array.dtype.kind == "b" else array).tolist())


def _of_array(matrix: Any) -> Entries:
    numpy, entries = sys.modules["numpy"], Numbered()
    _side(matrix.shape)
    if matrix.dtype.kind not in "biuf" or hasattr(matrix, "mask"):
        return _of_lists(matrix.tolist())
    _require_room(numpy.count_nonzero(matrix))
    for i, row in enumerate(numpy.asarray(matrix)):
        (columns,) = row.nonzero()
        entries[i] = dict(zip(columns.tolist(), _scalars(row[columns]), strict=True))
    return entries


def _of_sparse(matrix: Any) -> Entries:
    _side(matrix.shape)
    _require_room(matrix.nnz)
    matrix = matrix.tocsr(copy=True)
    matrix.sum_duplicates()
    columns, values = matrix.indices.tolist(), _scalars(matrix.data)
    return Numbered(
        (i, dict(zip(columns[start:end], values[start:end], strict=True)))
        for i, (start, end) in enumerate(pairwise(matrix.indptr.tolist()))
    )


def _require_room(count: int) -> None:
    require("Holding this matrix exactly", "Give a smaller or sparser one", memory=300 * count)


def _of_frame(frame: Any) -> Entries:
    is_indexed = not _is(frame.index, "pandas", "RangeIndex")
    if is_indexed and set(frame.index) < set(frame.columns):  # as crosstab makes of a path's end
        raise InputError(
            f"The labels do not match: the column {quote(_first_outside(*frame.axes[::-1]))} has "
            "no row. Add one, with 1 on the diagonal if that state stays as it is."
        )
    if frame.shape[1] == frame.shape[0] + 1:
        raise InputError(
            f"The DataFrame has one column too many. If {quote(frame.columns[0])} holds the "
            "states, make it the index, with set_index or read_csv(..., index_col=0)."
        )
    _side(frame.shape)
    entries = _of_array(frame.to_numpy())
    rows, columns = ([read_key(x, "The DataFrame has the label") for x in y] for y in frame.axes)
    positions = list(range(len(rows)))
    if rows == columns == positions:
        return entries
    if set(rows) != set(columns):
        by_text = {str(state): state for state in rows}  # read_csv leaves a header as text
        if set(columns) == set(by_text):
            columns = [by_text[column] for column in columns]
        elif rows == positions and not is_indexed:
            rows = columns
        elif columns == positions and _is(frame.columns, "pandas", "RangeIndex"):
            columns = rows
    return labelled(entries, rows, columns)


def _of_mapping(matrix: Mapping[Any, Any], rates: bool) -> Entries:
    entries: Entries = {}
    for state, row in matrix.items():
        if not hasattr(row, "items"):
            raise InputError(
                f"The row {quote(state)} is {quote(row)}. In a dict, give each row as a dict "
                f"{{next state: {'rate' if rates else 'probability'}}}."
            )
        entries[read_key(state, "The matrix has the row")] = dict(row.items())
    for state, row in list(entries.items()):
        for target in row:
            if target not in entries and not rates:
                raise InputError(
                    f"The labels do not match: the row {quote(state)} leads to {quote(target)}, "
                    f"which has no row. Mend the label, or for a state that stays as it is, add "
                    f"the row {{{quote(target)}: 1}}."
                )
            entries.setdefault(target, {})
    return entries


def _of_graph(graph: Any, rates: bool) -> Entries:
    """An undirected edge leads both ways, parallel edges add, and a dead end stays as it is."""
    entries: Entries = {node: {} for node in graph}
    edges = list(graph.edges(data=True))
    is_bare = not any(data for _, _, data in edges)
    for u, v, data in edges:
        if not is_bare and "weight" not in data:
            raise InputError(
                f"The edge {quote((u, v))} has no 'weight', only {quote(list(data))}. Give every "
                f"edge its {'rate' if rates else 'probability'} under that name."
            )
        for source, target in {(u, v)} if graph.is_directed() else {(u, v), (v, u)}:
            weight = data.get("weight", 1)
            if target in entries[source]:
                name = f"The weight of {quote((u, v))}"
                weight = exact_sum(entries[source][target], weight, name)
            entries[source][target] = weight
    return entries if rates else {state: row or {state: 1} for state, row in entries.items()}


def exact_sum(first: object, second: object, name: str) -> object:
    """The exact sum, as a float again if a float went in, so that its rounding still shows."""
    total = read_number(first, name) + read_number(second, name)
    return (
        float(total)
        if (isinstance(first, float) or isinstance(second, float)) and isinstance(total, mpq)
        else total
    )
