"""`Results`: the list that a sweep gives, which knows its points."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Mapping
from typing import Any

from pqexact.extras import optional
from pqexact.laws.arrays import read_dtype
from pqexact.laws.measure import Measure


class Results(list[Any]):
    """A list of results, in the order of the grid's points."""

    def __init__(self, results: Any = (), points: Any = ()) -> None:
        super().__init__(results)
        # Pairs, so that the table stays right when the list is sorted or cut.
        self._rows = list(zip(points, self, strict=False))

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
        is_whole = read_dtype(dtype).kind == "O"
        points = [point for point, _ in self._rows]
        grid = list(points[0]) if points else []
        columns = {name: pandas.Series([point[name] for point in points]) for name in grid}
        rows = [{} if result is None else _fields(result) for _, result in self._rows]
        for field in dict.fromkeys(name for row in rows for name in row) or ["result"]:
            cells = [row.get(field) if is_whole else _rounded(row.get(field)) for row in rows]
            name = field
            while name in columns:
                name = f"result_{name}"
            is_numeric = not is_whole and all(x is None or _is_number(x) for x in cells)
            columns[name] = pandas.Series(cells, dtype=None if is_numeric else object)
        return pandas.DataFrame(columns)


def _fields(result: Any) -> dict[Any, Any]:
    if isinstance(result, Mapping) and not isinstance(result, Measure):
        return dict(result)
    if isinstance(result, tuple) and hasattr(result, "_fields"):
        return dict(zip(result._fields, result, strict=True))
    if dataclasses.is_dataclass(result) and not str(type(result).__module__).startswith("pqexact."):
        return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return {"result": result}


def _is_number(cell: object) -> bool:
    return isinstance(cell, numbers.Number)


def _rounded(cell: Any) -> Any:
    """A float, unless the cell is no real number, or lies beyond the largest float."""
    if isinstance(cell, int) or hasattr(cell, "shape") or not hasattr(cell, "__float__"):
        return cell
    try:
        rounded = float(cell)
    except (TypeError, ArithmeticError):
        return cell
    return cell if math.isinf(rounded) else rounded
