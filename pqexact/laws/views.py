"""A measure as a table, a CSV file or a plot."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from pqexact.extras import optional
from pqexact.formats import storage
from pqexact.laws import keys
from pqexact.laws.arrays import as_float
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.limits.watch import watched
from pqexact.numbers import text
from pqexact.numbers.factoring import factored
from pqexact.numbers.parameters import has_symbols
from pqexact.numbers.rounding import names_of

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
            rows.append([*map(keys.as_label, entries.parts(key)), readable(entries[key])])
    return rows


def readable(value: Any) -> Any:
    return factored(value) if has_symbols(value) else value


def terminal_table(title: str, cells: list[list[Any]], digits: int) -> str:
    lines = [[text.in_cell(cell, digits) for cell in row] for row in cells]
    return f"{title}\n{text.table(lines, right=len(lines[0]) - 1)}"


def csv_lines(entries: LazyMasses, heading: str) -> Iterator[str]:
    """One line at a time, since the text of an exact law can be larger than the memory."""
    arithmetic, digits = entries.system.name, entries.system.rounded_to
    about = {"arithmetic": arithmetic, "digits": digits or "exact"}
    if inexact := names_of(entries.system.marks):
        about["rounded input"] = inexact
    yield storage.csv_text([[*entries.names, heading, *about]])
    for key, value in zip(
        watched(entries.listed, "This CSV file"), entries.all_values(), strict=True
    ):
        written = text.whole(value, digits or 0)
        # Brackets keep an expression whole where a spreadsheet would see a formula.
        if written[0] in "=+-@" and has_symbols(value):
            written = f"({written})"
        place = map(_csv_key, entries.parts(key))
        yield storage.csv_text([[*place, written, *about.values()]])


def _csv_key(key: object) -> str:
    if type(key) is not str:
        return keys.as_text(key)
    return "'" + key if key.startswith(("+", "-")) else key  # even "-1", which is no number here


def axes(ax: Any) -> Any:
    return optional("matplotlib.pyplot", "plot").subplots()[1] if ax is None else ax


def plot(entries: LazyMasses, ax: Any, heading: str, style: dict[str, Any]) -> Any:
    values = [as_float(value) for value in entries.all_values()]
    columns = [list(column) for column in zip(*map(entries.parts, entries), strict=True)]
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
