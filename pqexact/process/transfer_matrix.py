"""`TransferMatrix`: the paper's W, indexed by magnetization."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, Generic, overload

import mpmath
import sympy

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.extras import numpy, sparse
from pqexact.laws import arrays, views
from pqexact.laws.keys import as_label, in_order
from pqexact.laws.latex import latex_matrix
from pqexact.laws.law import Law
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.measure import Measure
from pqexact.laws.observables import NO_VALUE
from pqexact.limits.budget import require
from pqexact.limits.watch import watched
from pqexact.numbers import text
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import Number, Value
from pqexact.numbers.parameters import has_symbols
from pqexact.numbers.reading import read_integer
from pqexact.numbers.rounding import Ledger
from pqexact.process.dynamics import State, read_state
from pqexact.process.lattice import Band, magnetizations
from pqexact.process.layer import Layer
from pqexact.process.repeated import Move, Repeated, after

_COLUMNS_SHOWN = 6
_GRID = 9  # rows or columns, up to which a notebook shows the zeros too


class TransferMatrix(Generic[Value]):
    """W[M2, M] is the probability of going from M to M2. Columns are computed on demand.

    `@` multiplies by another matrix, or applies the matrix to a law. Where a user's drift has no
    value at a site that it never reaches, the column is zero. For a chain that is no `Process`, the
    columns and rows are the states that it can reach.

    >>> import pqexact as pq
    >>> process = pq.CurieWeiss(3, q=2).quench()
    >>> W = process.transfer_matrix(1) @ process.transfer_matrix(0)
    >>> W[2, 0], W @ process.law(0) == process.law(2)
    (mpq(17,38), True)
    """

    _labels = "M2", "M"

    def __init__(
        self,
        N0: int,
        source: int,
        target: int,
        moves: tuple[Move, ...],
        system: NumberSystem[Value],
    ) -> None:
        self._N0, self._source, self._target = N0, source, target
        self._moves, self._system = moves, system  # the moves in the order that they are made
        self._last_column: tuple[Arithmetic[Any], State, Layer[Any], Ledger] | None = None
        self._visited: set[int] | None = None

    @property
    def rows(self) -> Sequence[State]:
        """The values of M2."""
        return magnetizations(self._target)

    @property
    def columns(self) -> Sequence[State]:
        """The values of M."""
        return magnetizations(self._source)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self.rows), len(self.columns)

    def _axes(self, full: bool) -> tuple[Sequence[State], Sequence[State]]:
        everything = range(-self._N0, self._N0 + 1)
        return (everything, everything) if full else (self.rows, self.columns)

    def _column(self, arithmetic: Arithmetic[Raw], M: State) -> Layer[Raw]:
        last = self._last_column
        if last is None or last[:2] != (arithmetic, M):
            with Ledger() as rounding:
                last = self._last_column = arithmetic, M, self._new_column(arithmetic, M), rounding
        last[3].repeat()
        return last[2]

    def _new_column(self, arithmetic: Arithmetic[Raw], M: State) -> Layer[Raw]:
        try:
            band = after(arithmetic, self._moves, Band.point(arithmetic, self._source, M))
        except NO_VALUE:
            if self._can_start_at(arithmetic, M):
                raise
            return Layer(self._target, [], [])
        return Layer(self._target, band.magnetizations, band.values)

    def _can_start_at(self, arithmetic: Arithmetic[Raw], M: int) -> bool:
        """Whether the first move, made again and again from (0, 0), ever brings mass to M."""
        if self._visited is None:
            masses, first = Band.point(arithmetic, 0, 0), self._moves[0]
            for T in watched(range(1, self._source + 1), "Finding the sites that occur"):
                if (masses := first(arithmetic, masses)).T != T:
                    return True  # it is no step from stage to stage, so any start will do
            self._visited = set(compress(masses.magnetizations, arithmetic.support(masses.values)))
        return M in self._visited

    def _read_index(self, to: State, state: State) -> tuple[State, State] | None:
        """None stands for an entry outside the columns, which is zero."""
        M2, M = read_integer(to, "M2"), read_integer(state, "M")
        if max(abs(M2), abs(M)) > self._N0:
            raise InputError(f"W[{M2}, {M}] is outside. Give M2 and M in {-self._N0}..{self._N0}.")
        return (M2, M) if M in self.columns else None

    def __getitem__(self, index: tuple[State, State]) -> Value:
        """Any M2 and M in -N0..N0 may be asked for. Off the lattice the entry is zero."""
        if not isinstance(index, tuple) or len(index) != 2:
            raise InputError(f"{quote(index)} is not a pair. Write W[{', '.join(self._labels)}].")
        pair = self._read_index(*(read_state(state, "a state") for state in index))

        def compute(arithmetic: Arithmetic[Raw]) -> Raw:
            if pair is None or pair[0] not in (column := self._column(arithmetic, pair[1])).states:
                return arithmetic.zero
            return column.masses[column.states.index(pair[0])]

        return self._system.value(compute)

    def _reached(self, M: State) -> list[State]:
        def compute(arithmetic: Arithmetic[Raw]) -> list[State]:
            column = self._column(arithmetic, M)
            return in_order(compress(column.states, arithmetic.support(column.masses)))

        return self._system.run(compute)

    def to_dict(self) -> dict[tuple[State, State], Value]:
        """The nonzero entries, by (M2, M)."""
        is_dense = any(isinstance(move, Repeated) for move in self._moves)
        self._afford(len(self.columns) * (len(self.rows) if is_dense else len(self._moves) + 1))
        columns = watched(self.columns, "Listing this matrix", "Ask for single entries")
        return {(M2, M): self[M2, M] for M in columns for M2 in self._reached(M)}

    def _afford(self, entries: int) -> None:
        require("Listing this matrix", "Ask for single entries", memory=400 * entries)

    def _fill(self, blank: Any, convert: Callable[[Number], Any], full: bool) -> Any:
        rows, columns = self._axes(full)
        self._afford(len(rows) * len(columns) // 40)  # a zero takes far less than an entry
        matrix = blank(len(rows), len(columns))
        row, column = ({state: i for i, state in enumerate(axis)} for axis in (rows, columns))
        for (M2, M), value in self.to_dict().items():
            matrix[row[M2], column[M]] = convert(value)
        return matrix

    def to_sympy(self, *, full: bool = False) -> sympy.Matrix:
        """Over `rows` and `columns`, or with `full` over -N0..N0. Rounded values become Floats."""
        digits = self._system_of(self.to_dict()).shown_digits
        return self._fill(sympy.zeros, lambda value: arrays.as_sympy(value, digits), full)

    def to_mpmath(self, *, full: bool = False) -> mpmath.matrix:
        """Over `rows` and `columns`, or with `full` over -N0..N0, to the process's digits."""

        def convert(value: Number) -> Any:
            if has_symbols(value):
                raise InputError("An mpmath matrix cannot hold symbols. Use .to_sympy().")
            return Ball(value, digits=self._system.digits).mid

        return self._fill(mpmath.matrix, convert, full)

    def to_numpy(self, dtype: Any = float, *, full: bool = False) -> Any:
        """Over `rows` and `columns`, or with `full` over -N0..N0: as floats, or whole as objects.

        >>> import pqexact as pq
        >>> pq.CurieWeiss(2, q=2).quench().transfer_matrix(1).to_numpy().tolist()
        [[0.8, 0.0], [0.2, 0.2], [0.0, 0.8]]
        """
        kind = arrays.read_dtype(dtype)
        zero = self._system.value(lambda arithmetic: arithmetic.zero)
        matrix = self._fill(lambda *shape: numpy.full(shape, None), lambda value: value, full)
        known = numpy.frompyfunc(lambda value: value is not None, 1, 1)(matrix).astype(bool)
        array = numpy.full(matrix.shape, zero if kind.kind == "O" else 0, kind)
        array[known] = arrays.value_array(matrix[known], kind)
        return array

    def to_scipy(self, *, full: bool = False) -> Any:
        """`to_numpy`, as a sparse array of floats."""
        entries, axes = self.to_dict(), self._axes(full)
        row, column = ({state: i for i, state in enumerate(axis)} for axis in axes)
        places = [row[M2] for M2, _ in entries], [column[M] for _, M in entries]
        values = arrays.value_array(entries.values(), float)
        return sparse.csr_array((values, places), (len(row), len(column)))

    def __array__(self, *_: object, **__: object) -> Any:
        raise TypeError("A transfer matrix becomes an array only when asked. Use .to_numpy().")

    def __pow__(self, n: int) -> TransferMatrix[Value]:
        """n moves by a square matrix. A high power is found by repeated squaring.

        >>> import pqexact as pq
        >>> (pq.CurieWeiss(2, q=2).recycle(1).matrix() ** 2)[1, 1]
        mpq(41,50)
        """
        if (count := read_integer(n, "n", least=0)) == 1:
            return self
        if self._source != self._target:
            raise InputError(
                f"This matrix goes from stage {self._source} to {self._target}, so it has no "
                "powers. Multiply those of successive stages, W(T + 1) @ W(T), or take the square "
                "matrix of model.recycle(T) or of a MarkovChain."
            )
        moves = (Repeated(self._moves, count),)
        return TransferMatrix(self._N0, self._source, self._target, moves, self._system)

    @overload
    def __matmul__(self, other: TransferMatrix[Value]) -> TransferMatrix[Value]: ...
    @overload
    def __matmul__(self, other: Law[Value]) -> Law[Value]: ...
    @overload
    def __matmul__(self, other: Measure[Value]) -> Measure[Value]: ...
    def __matmul__(self, other: TransferMatrix | Measure) -> TransferMatrix | Measure:
        if isinstance(other, Measure):
            kind = Law if isinstance(other, Law) else Measure
            about = {"quantity": "product with transfer matrices", "T": self._target}
            return kind._of(self._moved(other._entries), about)
        if not isinstance(other, TransferMatrix):
            return NotImplemented
        if other._target != self._source:
            raise InputError(
                f"The right matrix ends at stage {other._target}, and the left starts at "
                f"{self._source}. Put later stages on the left: W(T + 1) @ W(T)."
            )
        return self._times(other)

    def _times(self, right: TransferMatrix) -> TransferMatrix:
        if not (self._moves and right._moves):
            raise InputError(
                "One matrix is over M, and the other over a chain's states. Take both from one "
                "kind of chain."
            )
        moves, system = right._moves + self._moves, self._system.join(right._system)
        return TransferMatrix(max(self._N0, right._N0), right._source, self._target, moves, system)

    def _moved(self, given: LazyMasses) -> LazyMasses:
        entries = _on_stage(given, self._source)

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            masses = Band(self._source, 0, entries.row(arithmetic))
            return after(arithmetic, self._moves, masses).padded(arithmetic)

        return LazyMasses(self.rows, recipe, self._system.join(entries.system), sources=[entries])

    def _system_of(self, places: Iterable[tuple[State, State]]) -> NumberSystem:
        """The steps are asked only for single entries, so those tell if any is rounded."""
        with Ledger() as met:
            has_balls = [isinstance(self[place], Ball) for place in places]
        system = replace(self._system, name="ball") if any(has_balls) else self._system
        return system.marked(met.marks)

    def _cells(self) -> tuple[str, list[list[Any]], int]:
        columns, gap = self.columns, ["...", "...", ""]
        places: Sequence[int | None] = range(len(columns))
        if len(columns) > _COLUMNS_SHOWN:
            places = [0, None, len(columns) // 2, None, -1]
        cells, listed = [], []
        for place in places:
            if place is None:
                cells.append(gap)
                continue
            M = columns[place]
            for entry in views.abridged([(M2, M) for M2 in self._reached(M)]):
                listed += [entry] if entry else []
                cells.append([*map(as_label, entry), views.readable(self[entry])] if entry else gap)
        heading = [*self._labels, f"W[{', '.join(self._labels)}]"]
        shown = [heading, *(row or gap for row in views.abridged(cells))]
        system = self._system_of(listed)
        return (
            f"W({self._target} <- {self._source}) ({system})",
            shown,
            min(system.shown_digits, 15),
        )

    def __repr__(self) -> str:
        return views.terminal_table(*self._cells())

    def _repr_html_(self) -> str:
        title, cells, digits = self._cells()
        if max(self.shape) <= _GRID:
            grid = zip(map(as_label, self.rows), self._nested(), strict=True)
            cells = [[" \\ ".join(self._labels), *map(as_label, self.columns)]]
            cells += [[label, *map(views.readable, row)] for label, row in grid]
        return text.html_table(title, cells, digits)

    def _latex(self, printer: Any) -> str:
        return latex_matrix(self._nested(), printer, self._system_of(self.to_dict()).shown_digits)

    def _nested(self) -> list[list[Value | int]]:
        self._afford(len(self.rows) * len(self.columns) // 10)
        entries = self.to_dict()
        return [[entries.get((M2, M), 0) for M in self.columns] for M2 in self.rows]

    def __reduce__(self) -> tuple[Any, ...]:
        return TransferMatrix, (self._N0, self._source, self._target, self._moves, self._system)


def _on_stage(entries: LazyMasses, T: int) -> LazyMasses:
    """The masses at every M of stage T, with zeros for those that the measure omits."""
    stage = magnetizations(T)
    if len(entries) == len(stage) and list(entries) == list(stage):
        return entries
    is_elsewhere = isinstance(entries.listed, range)  # it lists the whole of another stage
    if (
        is_elsewhere
        or entries.names == ("T",)
        or not all(type(M) is int and M in stage for M in entries)
    ):
        raise InputError(
            f"This matrix acts on stage {T}, and the measure's keys are of another. "
            f"Give one over M = {-T}, ..., {T}."
        )
    places = {key: index for index, key in enumerate(entries)}

    def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
        arithmetic.afford("This law", 2 * T)
        row = entries.row(arithmetic)
        return [row[places[M]] if M in places else arithmetic.zero for M in stage]

    return LazyMasses(stage, recipe, entries.system, sources=[entries])
