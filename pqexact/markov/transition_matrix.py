"""`TransitionMatrix`: the probabilities or the rates of a `MarkovChain`, by state."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Generic

import sympy

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.extras import numpy, optional, sparse
from pqexact.laws import arrays, views
from pqexact.laws.keys import as_label
from pqexact.laws.latex import latex_matrix
from pqexact.limits.budget import require
from pqexact.markov.evolution import entries
from pqexact.markov.state_graph import Region
from pqexact.numbers import text
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import Value
from pqexact.numbers.rounding import Ledger
from pqexact.process.dynamics import State


class TransitionMatrix(Generic[Value]):
    """P[x, y] is the probability of a step from x to y, so each row sums to 1.

    With rates it is the generator, whose rows sum to 0. Rows and columns follow `states`.

    >>> import pqexact as pq
    >>> P = pq.MarkovChain(lambda x: {0: "1/4", 1 - x: "3/4"} if x == 0 else {0: 1}, 0).matrix()
    >>> P[0, 1], P.to_sympy()
    (mpq(3,4), Matrix([
    [1/4, 3/4],
    [  1,   0]]))
    """

    _places: dict[State, int]
    _entries: dict[tuple[int, int], Value]
    _system: NumberSystem[Value]
    _zero: Value
    _is_generator: bool

    @classmethod
    def _of(cls, region: Region, system: NumberSystem[Value]) -> TransitionMatrix[Value]:
        pairs: list[tuple[int, int]] = []

        def compute(arithmetic: Arithmetic[Raw]) -> list[Raw]:
            found = entries(arithmetic, region)
            for (i, _), rate in [*found.items()] if region.graph.is_continuous else ():
                found[i, i] = found.get((i, i), arithmetic.zero) - rate
            pairs[:] = sorted(found)
            return [arithmetic.zero, *(found[pair] for pair in pairs)]

        matrix = object.__new__(cls)
        with Ledger() as met:
            matrix._zero, *values = system.values(compute)
        if isinstance(matrix._zero, Ball):
            system = replace(system, name="ball")
        matrix._entries = dict(zip(pairs, values, strict=True))
        matrix._places = {state: place for place, state in enumerate(region.states)}
        matrix._system, matrix._is_generator = system.marked(met.marks), region.graph.is_continuous
        return matrix

    @property
    def states(self) -> list[State]:
        """Those of the rows, and of the columns, in order."""
        return list(self._places)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self._places), len(self._places)

    def __getitem__(self, pair: tuple[State, State]) -> Value:
        if not isinstance(pair, tuple) or len(pair) != 2 or not set(pair) <= self._places.keys():
            raise InputError(
                f"{quote(pair)} is not a pair of states. Write P[x, y], with x and y from "
                f"{quote(self.states)}."
            )
        return self._entries.get((self._places[pair[0]], self._places[pair[1]]), self._zero)

    def to_dict(self) -> dict[tuple[State, State], Value]:
        """The nonzero entries, by (x, y)."""
        states = self.states
        return {(states[i], states[j]): value for (i, j), value in self._entries.items()}

    def _by_rows(self) -> dict[State, dict[State, Value]]:
        rows: dict[State, dict[State, Value]] = {state: {} for state in self._places}
        for (x, y), value in self.to_dict().items():
            rows[x][y] = value
        return rows

    def _afford_dense(self) -> None:
        require("A dense matrix", "Use to_scipy() or to_dict()", memory=8 * len(self._places) ** 2)

    def to_numpy(self, dtype: Any = float) -> Any:
        """As floats, or whole with `dtype=object`."""
        self._afford_dense()
        values = arrays.value_array(self._entries.values(), dtype)
        array = numpy.full(self.shape, self._zero if values.dtype.kind == "O" else 0, values.dtype)
        array[self._indices()] = values
        return array

    def _indices(self) -> tuple[list[int], list[int]]:
        return [i for i, _ in self._entries], [j for _, j in self._entries]

    def to_scipy(self) -> Any:
        """A sparse array of floats."""
        values = arrays.value_array(self._entries.values(), float)
        return sparse.csr_array((values, self._indices()), self.shape)

    def to_pandas(self, dtype: Any = float) -> Any:
        """A DataFrame, whose rows and columns are labelled with the states."""
        labels = (arrays.pandas_index(self.states, (name,)) for name in ("from", "to"))
        return optional("pandas", "pandas").DataFrame(self.to_numpy(dtype), *labels)

    def to_sympy(self) -> sympy.Matrix:
        """Rounded values become Floats."""
        self._afford_dense()
        matrix = sympy.zeros(*self.shape)
        for pair, value in self._entries.items():
            matrix[pair] = arrays.as_sympy(value, self._system.shown_digits)
        return matrix

    def __array__(self, *_: object, **__: object) -> Any:
        raise TypeError("A transition matrix becomes an array only when asked. Use .to_numpy().")

    def _cells(self) -> tuple[str, list[list[Any]]]:
        rows = [
            ["...", "...", ""] if item is None else [*map(as_label, item[0]), item[1]]
            for item in views.abridged(list(self.to_dict().items()))
        ]
        title = "Generator" if self._is_generator else "Transition matrix"
        heading = ["from", "to", "rate" if self._is_generator else "probability"]
        return f"{title} on {len(self._places)} states ({self._system})", [heading, *rows]

    def __repr__(self) -> str:
        return views.terminal_table(*self._cells(), min(self._system.shown_digits, 15))

    def _latex(self, printer: Any) -> str:
        self._afford_dense()
        places = range(len(self._places))
        rows = [[self._entries.get((i, j), 0) for j in places] for i in places]
        return latex_matrix(rows, printer, self._system.shown_digits)

    def _repr_html_(self) -> str:
        return text.html_table(*self._cells(), min(self._system.shown_digits, 15))
