"""A measure as a table, a CSV file, an array or a plot."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from pqexact.errors import InputError
from pqexact.extras import optional
from pqexact.formats import storage
from pqexact.laws import keys
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.limits.progress import track
from pqexact.numbers import text
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import has_symbols

Item = TypeVar("Item")

_SHORT = 13  # rows that are shown in full
_TICKS = 30  # states that are named along an axis
_AXIS_WIDTH = 40  # characters


def abridged(items: Sequence[Item]) -> list[Item | None]:
    """The ends and the middle of a long sequence, with None for each gap."""
    if len(items) <= _SHORT:
        return list(items)
    middle = len(items) // 2
    return [*items[:3], None, *items[middle - 1 : middle + 2], None, *items[-3:]]


def cells(entries: LazyMasses, heading: str) -> list[list[Any]]:
    """A heading, then the rows that fit on a screen: keys as text, and values as they are."""
    rows: list[list[Any]] = [[*entries.names, heading]]
    for index in abridged(range(len(entries))):
        if index is None:
            rows.append(["..."] * len(entries.names) + [""])
        else:
            key = entries.listed[index]
            rows.append([*map(keys.as_label, entries.parts(key)), entries[key]])
    return rows


def terminal_table(title: str, cells: list[list[Any]], digits: int) -> str:
    lines = [[c if isinstance(c, str) else text.brief(c, digits) for c in row] for row in cells]
    return f"{title}\n{text.table(lines, right=len(lines[0]) - 1)}"


def csv_lines(entries: LazyMasses, heading: str) -> Iterator[str]:
    """One line at a time, since the text of an exact law can be larger than the memory."""
    arithmetic, digits = entries.system.name, entries.system.rounded_to
    yield storage.csv_text([[*entries.names, heading, "arithmetic", "digits"]])
    for key, value in zip(track(entries.listed, "CSV"), entries.all_values(), strict=True):
        written = text.whole(value, digits or 0)
        # Brackets keep an expression whole where a spreadsheet would see a formula.
        if written[0] in "=+-@" and has_symbols(value):
            written = f"({written})"
        place = map(_csv_key, entries.parts(key))
        yield storage.csv_text([[*place, written, arithmetic, digits or "exact"]])


def _csv_key(key: object) -> str:
    if type(key) is not str:
        return keys.as_text(key)
    return "'" + key if key.startswith(("+", "-")) else key  # even "-1", which is no number here


def as_float(value: Number) -> float:
    if has_symbols(value):
        raise InputError(
            f"{text.brief(value)} holds a symbol. Build the model with numbers, or put them "
            "into a law with .subs({symbol: number})."
        )
    return float(value)


def read_dtype(dtype: Any) -> Any:
    numpy = optional("numpy", "numpy")
    if dtype not in (float, object, "float", "object") and not any(
        numpy.dtype(kind) == dtype for kind in (float, object)
    ):
        raise InputError(
            f"dtype={dtype!r} is not offered. Give float, or object to keep all digits."
        )
    return numpy.dtype(dtype)


def value_array(entries: LazyMasses, dtype: Any) -> Any:
    values = optional("numpy", "numpy").empty(len(entries), read_dtype(dtype))
    for i, value in enumerate(entries.all_values()):
        values[i] = value if values.dtype == object else as_float(value)
    return values


def _key_array(listed: Sequence[Any]) -> Any:
    """Integers, floats or equal tuples of integers as such, and any other keys as objects."""
    numpy = optional("numpy", "numpy")
    shapes = {tuple(map(type, key)) if type(key) is tuple else type(key) for key in listed}
    shape = shapes.pop()
    if not shapes and (shape in (int, float) or (type(shape) is tuple and set(shape) == {int})):
        array = numpy.array(listed)
        if shape is float or array.dtype.kind == "i":  # NumPy makes floats of some large integers
            return array
    return numpy.fromiter(listed, object, len(listed))


def to_numpy(entries: LazyMasses, dtype: Any) -> tuple[Any, Any]:
    return _key_array(entries.listed), value_array(entries, dtype)


def to_pandas(entries: LazyMasses, dtype: Any, heading: str) -> Any:
    pandas = optional("pandas", "pandas")
    levels = list(map(pandas_index, _columns(entries), entries.names))
    index = pandas.MultiIndex.from_arrays(levels) if entries.over_sites else levels[0]
    return pandas.Series(value_array(entries, dtype), index=index, name=heading)


def pandas_index(column: list[Any], name: str) -> Any:
    kind = None if {type(key) for key in column} in ({int}, {float}, {str}) else object
    return optional("pandas", "pandas").Index(column, dtype=kind, name=name, tupleize_cols=False)


def _columns(entries: LazyMasses) -> list[list[Any]]:
    return [list(column) for column in zip(*map(entries.parts, entries), strict=True)]


def axes(ax: Any) -> Any:
    return optional("matplotlib.pyplot", "plot").subplots()[1] if ax is None else ax


def plot(entries: LazyMasses, ax: Any, heading: str, style: dict[str, Any]) -> Any:
    values, columns = [as_float(value) for value in entries.all_values()], _columns(entries)
    ax = axes(ax)
    x = _along(ax.xaxis, entries.names[0], columns[0])
    if entries.over_sites:
        y = _along(ax.yaxis, entries.names[1], columns[1])
        ax.figure.colorbar(ax.scatter(x, y, **{"c": values, **style}), ax=ax, label=heading)
        return ax
    if _are_numbers(columns[0]):
        ax.plot(x, values, **{"marker": "." if len(values) < 100 else "", **style})
    else:
        ax.bar(x, values, **style)
    ax.set(ylabel=heading)
    return ax


def _are_numbers(column: list[Any]) -> bool:
    return all(keys.is_number(key) and not has_symbols(key) for key in column)


def axis_label(name: str) -> str:
    return f"${symbol}$" if (symbol := keys.as_symbol(name)) else name


def _along(axis: Any, name: str, column: list[Any]) -> list[float]:
    """Label an axis, and give the keys' places on it. States that are no numbers stand in line."""
    axis.set_label_text(axis_label(name))
    if _are_numbers(column):
        return [key if type(key) is int else float(key) for key in column]
    states = keys.in_order(column)
    named = range(0, len(states), -(-len(states) // _TICKS))
    labels = [keys.as_label(states[i]) for i in named]
    is_crowded = axis.axis_name == "x" and len(labels) * max(map(len, labels)) > _AXIS_WIDTH
    axis.set_ticks(named, labels, parse_math=False, rotation=90 if is_crowded else 0)
    places = {state: i for i, state in enumerate(states)}
    return [places[key] for key in column]
