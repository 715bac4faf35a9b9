"""A measure as a table, a CSV file, an array or a plot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from pqexact import storage
from pqexact.errors import InputError
from pqexact.extras import optional
from pqexact.numbers import text
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import has_symbols
from pqexact.progress import track

Entries = Mapping[Any, Number]
Item = TypeVar("Item")

_SHORT = 13  # rows that are shown in full


def abridged(items: Sequence[Item]) -> list[Item | None]:
    """The ends and the middle of a long sequence, with None for each gap."""
    if len(items) <= _SHORT:
        return list(items)
    middle = len(items) // 2
    return [*items[:3], None, *items[middle - 1 : middle + 2], None, *items[-3:]]


def key_names(entries: Entries) -> list[str]:
    return ["T", "M"] if isinstance(next(iter(entries)), tuple) else ["M"]


def rows(entries: Entries, keys: Sequence[Any], heading: str) -> list[list[Any]]:
    """A heading, then a row for each key. None stands for a gap."""
    names = key_names(entries)
    body = [
        ["..."] * len(names) + [""]
        if key is None
        else [*map(str, key if isinstance(key, tuple) else [key]), entries[key]]
        for key in keys
    ]
    return [[*names, heading], *body]


def terminal_table(title: str, cells: list[list[Any]], digits: int) -> str:
    lines = [[c if isinstance(c, str) else text.brief(c, digits) for c in row] for row in cells]
    return f"{title}\n{text.table(lines, right=len(lines[0]) - 1)}"


def csv_text(cells: list[list[Any]], arithmetic: str, digits: int | None) -> str:
    def whole(value: Number) -> str:
        written = text.whole(value, digits or 0)
        # Brackets keep an expression whole where a spreadsheet would see a formula.
        return f"({written})" if written[0] in "=+-@" and has_symbols(value) else written

    heading, *body = cells
    lines = (
        [*row[:-1], whole(row[-1]), arithmetic, digits or "exact"] for row in track(body, "CSV")
    )
    return storage.csv_text([[*heading, "arithmetic", "digits"], *lines])


def as_float(value: Number) -> float:
    if has_symbols(value):
        raise InputError(f"{text.brief(value)} holds a symbol. Build the model with numbers.")
    return float(value)


def to_numpy(entries: Entries, dtype: Any) -> tuple[Any, Any]:
    numpy = optional("numpy", "numpy")
    if numpy.dtype(dtype) not in (numpy.dtype(float), numpy.dtype(object)):
        raise InputError(
            f"dtype={dtype!r} is not offered. Give float, or object to keep all digits."
        )
    values = numpy.empty(len(entries), dtype)
    for i, value in enumerate(entries.values()):
        values[i] = value if values.dtype == object else as_float(value)
    return numpy.array(list(entries)), values


def to_pandas(entries: Entries, dtype: Any, heading: str) -> Any:
    pandas = optional("pandas", "pandas")
    names = key_names(entries)
    if len(names) == 2:
        index = pandas.MultiIndex.from_tuples(list(entries), names=names)
    else:
        index = pandas.Index(list(entries), name="M")
    return pandas.Series(to_numpy(entries, dtype)[1], index=index, name=heading)


def plot(entries: Entries, ax: Any, heading: str, style: dict[str, Any]) -> Any:
    values = [as_float(value) for value in entries.values()]
    if ax is None:
        ax = optional("matplotlib.pyplot", "plot").subplots()[1]
    if len(key_names(entries)) == 2:
        dots = ax.scatter(*zip(*entries, strict=True), **{"c": values, **style})
        ax.figure.colorbar(dots, ax=ax, label=heading)
        ax.set(xlabel="$T$", ylabel="$M$")
    else:
        ax.plot(list(entries), values, **{"marker": "." if len(values) < 100 else "", **style})
        ax.set(xlabel="$M$", ylabel=heading)
    return ax
