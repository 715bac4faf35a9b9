"""`TransferMatrix`: the paper's W, indexed by magnetization."""

from __future__ import annotations

from collections.abc import Callable
from itertools import compress
from typing import Any, Generic, overload

import mpmath
import sympy

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.extras import optional
from pqexact.laws import arrays, views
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
from pqexact.process.lattice import Band, magnetizations, ups
from pqexact.process.repeated import Move, Repeated, after

_GRID = 9  # rows or columns, up to which a notebook shows the zeros too


class TransferMatrix(Generic[Value]):
    """W[M2, M] is the probability of going from M to M2. Columns are computed on demand.

    `@` multiplies by another matrix, or applies the matrix to a law. Where a user's rule makes no
    sense at a site that it never reaches, the column is zero.

    >>> import pqexact as pq
    >>> process = pq.CurieWeiss(3, q=2).quench()
    >>> W = process.transfer_matrix(1) @ process.transfer_matrix(0)
    >>> W[2, 0], W @ process.law(0) == process.law(2)
    (mpq(17,38), True)
    """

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
        self._last_column: tuple[Arithmetic[Any], int, Band[Any]] | None = None
        self._visited: set[int] | None = None

    @property
    def rows(self) -> range:
        """The values of M2."""
        return magnetizations(self._target)

    @property
    def columns(self) -> range:
        """The values of M."""
        return magnetizations(self._source)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self.rows), len(self.columns)

    def _column(self, arithmetic: Arithmetic[Raw], M: int) -> Band[Raw]:
        if self._last_column is None or self._last_column[:2] != (arithmetic, M):
            try:
                column = after(arithmetic, self._moves, Band.point(arithmetic, self._source, M))
            except NO_VALUE:
                if self._can_start_at(arithmetic, M):
                    raise
                column = Band(self._target, 0, [arithmetic.zero])
            self._last_column = arithmetic, M, column
        return self._last_column[2]

    def _can_start_at(self, arithmetic: Arithmetic[Raw], M: int) -> bool:
        """Whether the first move, made again and again from (0, 0), ever brings mass to M."""
        if self._visited is None:
            masses, first = Band.point(arithmetic, 0, 0), self._moves[0]
            for T in watched(range(1, self._source + 1), "Finding the sites that occur"):
                if (masses := first(arithmetic, masses)).T != T:
                    return True  # it is no step from stage to stage, so any start will do
            self._visited = set(compress(masses.magnetizations, arithmetic.support(masses.values)))
        return M in self._visited

    def __getitem__(self, index: tuple[int, int]) -> Value:
        """Any M2 and M in -N0..N0 may be asked for. Off the lattice the entry is zero."""
        if not isinstance(index, tuple) or len(index) != 2:
            raise InputError(f"{quote(index)} is not a pair. Write W[M2, M].")
        M2, M = read_integer(index[0], "M2"), read_integer(index[1], "M")
        if max(abs(M2), abs(M)) > self._N0:
            raise InputError(f"W[{M2}, {M}] is outside. Give M2 and M in {-self._N0}..{self._N0}.")

        def compute(arithmetic: Arithmetic[Raw]) -> Raw:
            if M not in self.columns or M2 not in self.rows:
                return arithmetic.zero
            column, k = self._column(arithmetic, M), ups(self._target, M2)
            return column.cut(k, 1)[0] if column.covers(k, 1) else arithmetic.zero

        return self._system.value(compute)

    def _reached(self, M: int) -> list[int]:
        def compute(arithmetic: Arithmetic[Raw]) -> list[int]:
            column = self._column(arithmetic, M)
            support = zip(column.magnetizations, arithmetic.support(column.values), strict=True)
            return [M2 for M2, occupied in support if occupied]

        return self._system.run(compute)

    def to_dict(self) -> dict[tuple[int, int], Value]:
        """The nonzero entries, by (M2, M)."""
        is_dense = any(isinstance(move, Repeated) for move in self._moves)
        self._afford(len(self.columns) * (len(self.rows) if is_dense else len(self._moves) + 1))
        columns = watched(self.columns, "Listing this matrix", "Ask for single entries")
        return {(M2, M): self[M2, M] for M in columns for M2 in self._reached(M)}

    def _afford(self, entries: int) -> None:
        require("Listing this matrix", "Ask for single entries", memory=400 * entries)

    def _fill(self, blank: Any, convert: Callable[[Number], Any], full: bool) -> Any:
        everything = range(-self._N0, self._N0 + 1)
        rows, columns = (everything, everything) if full else (self.rows, self.columns)
        self._afford(len(rows) * len(columns) // 40)  # a zero takes far less than an entry
        matrix = blank(len(rows), len(columns))
        for (M2, M), value in self.to_dict().items():
            matrix[rows.index(M2), columns.index(M)] = convert(value)
        return matrix

    def to_sympy(self, *, full: bool = False) -> sympy.Matrix:
        """Over `rows` and `columns`, or with `full` over -N0..N0. Rounded values become Floats."""

        def convert(value: Number) -> sympy.Expr:
            if not isinstance(value, (Ball, mpmath.mpf)):
                return sympy.sympify(value, strict=True)
            return sympy.Float(value.mid if isinstance(value, Ball) else value, self._system.digits)

        return self._fill(sympy.zeros, convert, full)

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
        numpy, kind = optional("numpy", "numpy"), arrays.read_dtype(dtype)
        zero = self._system.value(lambda arithmetic: arithmetic.zero)
        matrix = self._fill(lambda *shape: numpy.full(shape, None), lambda value: value, full)
        known = numpy.frompyfunc(lambda value: value is not None, 1, 1)(matrix).astype(bool)
        array = numpy.full(matrix.shape, zero if kind.kind == "O" else 0, kind)
        array[known] = arrays.value_array(matrix[known], kind)
        return array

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
                "matrix of model.recycle(T)."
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
            return self._move(other)
        if not isinstance(other, TransferMatrix):
            return NotImplemented
        if other._target != self._source:
            raise InputError(
                f"The right matrix ends at stage {other._target}, and the left starts at "
                f"{self._source}. Put later stages on the left: W(T + 1) @ W(T)."
            )
        moves, system = other._moves + self._moves, self._system.join(other._system)
        return TransferMatrix(max(self._N0, other._N0), other._source, self._target, moves, system)

    def _move(self, measure: Measure) -> Measure:
        entries = on_stage(measure, self._source)

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            masses = Band(self._source, 0, entries.row(arithmetic))
            return after(arithmetic, self._moves, masses).padded(arithmetic)

        moved = LazyMasses(self.rows, recipe, self._system.join(entries.system), sources=[entries])
        kind = Law if isinstance(measure, Law) else Measure
        return kind._of(moved, {"quantity": "product with transfer matrices", "T": self._target})

    def _cells(self) -> tuple[str, list[list[Any]]]:
        cells: list[list[Any]] = [["M2", "M", "W[M2, M]"]]
        for M in views.abridged(self.columns) if len(self.columns) < 7 else self._few_columns():
            reached = [None] if M is None else views.abridged(self._reached(M))
            cells += [
                ["...", "...", ""]
                if M2 is None or M is None
                else [str(M2), str(M), views.readable(self[M2, M])]
                for M2 in reached
            ]
        shown = [cells[0], *(row or ["...", "...", ""] for row in views.abridged(cells[1:]))]
        return f"W({self._target} <- {self._source}) ({self._system})", shown

    def _few_columns(self) -> list[int | None]:
        columns = self.columns
        return [columns[0], None, columns[len(columns) // 2], None, columns[-1]]

    def __repr__(self) -> str:
        return views.terminal_table(*self._cells(), min(self._system.digits, 15))

    def _repr_html_(self) -> str:
        (title, cells), digits = self._cells(), min(self._system.digits, 15)
        if max(self.shape) <= _GRID:
            grid = zip(self.rows, self._nested(), strict=True)
            cells = [["M2 \\ M", *self.columns], *([M2, *map(views.readable, x)] for M2, x in grid)]
        return text.html_table(title, cells, digits)

    def _latex(self, printer: Any) -> str:
        return latex_matrix(self._nested(), printer, self._system.digits)

    def _nested(self) -> list[list[Value | int]]:
        self._afford(len(self.rows) * len(self.columns) // 10)
        entries = self.to_dict()
        return [[entries.get((M2, M), 0) for M in self.columns] for M2 in self.rows]

    def __reduce__(self) -> tuple[Any, ...]:
        return TransferMatrix, (self._N0, self._source, self._target, self._moves, self._system)


def on_stage(measure: Measure, T: int) -> LazyMasses:
    """The masses at every M of stage T, with zeros for those that the measure omits."""
    entries, stage = measure._entries, magnetizations(T)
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
