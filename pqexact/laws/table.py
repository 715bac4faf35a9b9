"""`Table`: a value at each site of a chain."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pqexact.arithmetic.system import NumberSystem
from pqexact.extras import numpy, optional
from pqexact.laws import arrays, views
from pqexact.laws.keys import Names, in_order
from pqexact.laws.lazy_mapping import LazyMapping
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.limits.budget import require, saturated
from pqexact.numbers.kinds import Value


class Table(LazyMapping[Value]):
    """An immutable mapping from sites (T, state) to values.

    >>> import pqexact as pq
    >>> table = pq.CurieWeiss(2, q=2).quench().table()
    >>> table[1, -1], table.states
    (mpq(-3,5), [-1, 0, 1])
    """

    @property
    def _heading(self) -> str:
        return "probability" if self._parameters.get("quantity") == "law table" else "value"

    @property
    def states(self) -> list[Any]:
        """The states that occur at any stage, in order."""
        return in_order(state for _, state in self)

    def to_numpy(self, dtype: Any = float, *, log: bool = False) -> Any:
        """An array with a row for each stage from 0, and nan where there is no site.

        If the states are integers, array[T, M] is table[T, M], for negative M too: NumPy counts
        a negative index from the end. Other states have a column each, in the order of `states`.
        """
        states, stages = self.states, range(max(T for T, _ in self) + 1)
        values = arrays.value_array(self.values(), dtype, log)
        if not all(type(state) is int for state in states):
            return self._grid(stages, states, values)
        is_lattice = self.names[1] == "M"
        reach = max(-states[0], states[-1], stages[-1] * is_lattice)
        self._afford(len(stages), 2 * reach + 1)
        negative = range(-reach if is_lattice or states[0] < 0 else 0, 0)
        return self._grid(stages, [*range(reach + 1), *negative], values)

    def to_pandas(self, dtype: Any = float, *, log: bool = False, multiindex: bool = False) -> Any:
        """A DataFrame with a row for each T, a column for each state, and nan at no site."""
        stages, states = sorted({T for T, _ in self}), self.states
        grid = self._grid(stages, states, arrays.value_array(self.values(), dtype, log))
        rows = arrays.pandas_index(stages, self.names[:1])
        columns = arrays.pandas_index(states, self.names[1:], multiindex)
        return optional("pandas", "pandas").DataFrame(grid, rows, columns)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Colour the (T, state) plane on a matplotlib Axes, a new one by default, and return it."""
        states, stages = self.states, range(max(T for T, _ in self) + 1)
        if not all(type(x) is int for x in states) or states[-1] - states[0] > 4 * len(self):
            return super().plot(ax, **style)
        values = numpy.array(list(map(arrays.as_float, self.values())))
        colours = self._grid(stages, range(states[0] - 1, states[-1] + 2), values).T
        edges = numpy.arange(states[0] - 1, states[-1] + 2)
        if len({(T + state) % 2 for T, state in self}) == 1:
            # A stage holds every other state, so a cell reaches from M - 1 to M + 1.
            colours = numpy.fmax(colours[1:], colours[:-1])
        else:
            colours, edges = colours[1:-1], edges[1:] - 0.5
        ax, style = views.axes(ax), {"rasterized": True, **style}
        mesh = ax.pcolormesh(numpy.arange(len(stages) + 1) - 0.5, edges, colours, **style)
        ax.figure.colorbar(mesh, ax=ax, label=self._heading)
        ax.set(xlabel="$T$", ylabel=views.axis_label(self.names[1]))
        return ax

    def _grid(self, stages: Sequence[int], states: Sequence[Any], values: Any) -> Any:
        self._afford(len(stages), len(states))
        rows, columns = ({x: i for i, x in enumerate(axis)} for axis in (stages, states))
        grid = numpy.full((len(rows), len(columns)), numpy.nan, values.dtype)
        grid[[rows[T] for T, _ in self], [columns[state] for _, state in self]] = values
        return grid

    def _afford(self, rows: int, columns: int) -> None:
        require("This array", "Use dict(table)", memory=(8 * rows + 100) * saturated(columns))

    def _title(self) -> str:
        return f"Table ({self._entries.system})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (dict(self), self._entries.system, self.names, self._parameters)


def _unpickle(
    values: dict[Any, Value], system: NumberSystem[Value], names: Names, parameters: dict[str, Any]
) -> Table[Value]:
    return Table._of(LazyMasses.given(values, system, names=names), parameters)
