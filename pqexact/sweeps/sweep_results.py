"""`SweepResults`: the list that a sweep gives, which knows its points."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Mapping
from typing import Any

from pqexact.extras import optional
from pqexact.laws.arrays import read_dtype
from pqexact.laws.latex import latex_rows
from pqexact.laws.measure import Measure
from pqexact.laws.views import abridged, readable
from pqexact.numbers import text

_NUMERIC = numbers.Number, type(None)


class SweepResults(list[Any]):
    """A list of results, in the order of the grid's points."""

    def __init__(self, results: Any = (), points: Any = ()) -> None:
        super().__init__(results)
        # Pairs, so that the table stays right when the list is sorted or cut.
        self._rows = list(zip(points, self, strict=False))

    @property
    def _grid(self) -> list[str]:
        return list(self._rows[0][0]) if self._rows else []

    def _table(self) -> list[list[Any]]:
        """A heading, then a row for each point."""
        rows = [{} if result is None else _fields(result) for _, result in self._rows]
        fields = [*dict.fromkeys(name for row in rows for name in row)] or ["result"]
        names = self._grid
        for name in fields:
            while name in names:
                name = f"result_{name}"
            names.append(name)
        pairs = zip(self._rows, rows, strict=True)
        return [names, *([*point.values(), *map(row.get, fields)] for (point, _), row in pairs)]

    def _repr_html_(self) -> str:
        names, *rows = self._table()
        shown = [[*map(readable, row or ["..."] * len(names))] for row in abridged(rows)]
        caption = f"A sweep of {len(rows)} point{'s' * (len(rows) != 1)}"
        return text.html_table(caption, [names, *shown])

    def _latex(self, printer: Any) -> str:
        names, *rows = self._table()
        return latex_rows([*map(str, names)], rows, printer, len(self._grid))

    def to_pandas(self, dtype: Any = float) -> Any:
        """A DataFrame with a row for each point: a column for each name of the grid, and "result".

        A dict, a named tuple or a dataclass gives a column for each of its fields. Real numbers
        other than Python's integers are rounded to floats, or kept whole with `dtype=object`.

        >>> import pqexact as pq
        >>> pq.sweep(lambda N0: pq.CurieWeiss(N0, q=2).mean_spin(1, 1), {"N0": [2]}).to_pandas()
           N0  result
        0   2     0.6
        """
        pandas = optional("pandas", "pandas")
        import numpy

        is_whole = read_dtype(dtype).kind == "O"
        (names, *rows), columns = self._table(), {}
        for place, name in enumerate(names):
            is_result = place >= len(self._grid)
            cells = [_rounded(x[place]) if is_result and not is_whole else x[place] for x in rows]
            # An array of objects, or pandas would take a law for a row.
            column = pandas.Series(numpy.fromiter(cells, object, len(cells)), dtype=object)
            is_numeric = not is_whole and all(isinstance(x, _NUMERIC) for x in cells)
            is_text = not is_result and all(isinstance(x, (str, int, float)) for x in cells)
            columns[name] = pandas.Series(cells) if is_numeric or is_text else column
        return pandas.DataFrame(columns)


def _fields(result: Any) -> dict[Any, Any]:
    if isinstance(result, Mapping) and not isinstance(result, Measure):
        return dict(result)
    if isinstance(result, tuple) and hasattr(result, "_fields"):
        return dict(zip(result._fields, result, strict=True))
    if dataclasses.is_dataclass(result) and not str(type(result).__module__).startswith("pqexact."):
        return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return {"result": result}


def _rounded(cell: Any) -> Any:
    """A float, unless the cell is no real number, or lies beyond the largest float."""
    if isinstance(cell, int) or hasattr(cell, "shape") or not hasattr(cell, "__float__"):
        return cell
    try:
        rounded = float(cell)
    except (TypeError, ArithmeticError):
        return cell
    return cell if math.isinf(rounded) else rounded
