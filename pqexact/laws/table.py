"""`Table`: the values of an observable at the sites of the lattice."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from typing import Any

from pqexact.arithmetic.system import NumberSystem
from pqexact.extras import optional
from pqexact.laws import views
from pqexact.laws.lazy_masses import LazyMasses, Values
from pqexact.laws.tabular import Tabular
from pqexact.limits.budget import require
from pqexact.numbers.kinds import Value


class Table(Tabular, Mapping[tuple[int, int], Value]):
    """An immutable mapping from sites (T, M) to values, which `process.table()` makes."""

    _heading = "value"
    _entries: LazyMasses[Value]
    _parameters: dict[str, Any]

    def __getitem__(self, site: tuple[int, int]) -> Value:
        return self._entries[site]

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def values(self) -> Values[Value]:
        return Values(self._entries)

    @property
    def parameters(self) -> dict[str, Any]:
        """The model and kicks that made this."""
        return copy.deepcopy(self._parameters)

    def to_numpy(self, dtype: Any = float) -> Any:
        """An array with array[T, M] = table[T, M], for negative M too, and nan off the lattice.

        NumPy counts a negative index from the end, so the columns are M = 0, 1, ..., -2, -1.
        """
        numpy = optional("numpy", "numpy")
        T, M = numpy.array(self._entries.listed).T
        shape = T.max() + 1, 2 * max(T.max(), abs(M).max()) + 1
        require("This array", "Use a smaller size", memory=8.0 * shape[0] * shape[1])
        array = numpy.full(shape, numpy.nan, views.read_dtype(dtype))
        array[T, M] = views.value_array(self._entries, dtype)
        return array

    def to_pandas(self, dtype: Any = float) -> Any:
        """A DataFrame with a row for each T, a column for each M, and nan off the lattice."""
        return super().to_pandas(dtype).unstack()

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Colour the (T, M) plane on a matplotlib Axes, a new one by default, and return it."""
        numpy, array = optional("numpy", "numpy"), self.to_numpy()
        stages, reach = len(array), array.shape[1] // 2
        # A site's cell reaches from M - 1 to M + 1, so that the cells of one stage touch.
        ordered = numpy.pad(
            numpy.roll(array, reach, 1), [(0, 0), (1, 1)], constant_values=numpy.nan
        )
        colours = numpy.fmax(ordered[:, 1:], ordered[:, :-1]).T
        ax = views.axes(ax)
        edges = numpy.arange(stages + 1) - 0.5, numpy.arange(-reach - 1, reach + 2)
        mesh = ax.pcolormesh(*edges, colours, **{"rasterized": True, **style})
        ax.figure.colorbar(mesh, ax=ax, label="value")
        ax.set(xlabel="$T$", ylabel="$M$")
        return ax

    def _title(self) -> str:
        return f"Table ({self._entries.system})"

    def __array__(self, *_: object, **__: object) -> Any:
        raise TypeError("A table becomes an array only when asked. Use .to_numpy().")

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (dict(self), self._entries.system, self._parameters)


def new_table(values: LazyMasses[Value], parameters: dict[str, Any]) -> Table[Value]:
    """From values whose keys are sites (T, M)."""
    table: Table[Value] = object.__new__(Table)
    table._entries, table._parameters = values, parameters
    return table


def _restore(
    values: dict[Any, Value], system: NumberSystem[Value], parameters: dict[str, Any]
) -> Table[Value]:
    return new_table(LazyMasses.given(values, system), parameters)
