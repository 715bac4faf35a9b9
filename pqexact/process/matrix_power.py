"""One move made many times over, for powers of a square transfer matrix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.process.lattice import Band
from pqexact.progress import track


class Move(Protocol):
    def __call__(self, arithmetic: Arithmetic[Raw], masses: Band[Raw], /) -> Band[Raw]: ...


def after(arithmetic: Arithmetic[Raw], moves: Sequence[Move], masses: Band[Raw]) -> Band[Raw]:
    for move in moves:
        masses = move(arithmetic, masses)
    return masses


class Repeated:
    """`moves`, which end at the stage where they begin, made n times."""

    def __init__(self, moves: Sequence[Move], n: int) -> None:
        self._moves, self._n = moves, n
        self._power: tuple[Arithmetic[Any], list[Row[Any]]] | None = None

    def __call__(self, arithmetic: Arithmetic[Raw], masses: Band[Raw], /) -> Band[Raw]:
        T, n = masses.T, self._n
        if n == 0:
            return masses
        # Stepping costs about 10 n T for one column, and squaring T**3 log n for them all.
        if 20 * n <= (T + 1) ** 2 * n.bit_length():
            for done in track(range(n), "powers"):
                size = arithmetic.row_size(masses.values) / len(masses.values)
                arithmetic.afford("This power", 6 * T, size, 12 * len(masses.values) * (n - done))
                masses = after(arithmetic, self._moves, masses)
            return masses
        if self._power is None or self._power[0] is not arithmetic:
            self._power = arithmetic, self._by_squaring(arithmetic, T)
        rows, column = self._power[1], masses.padded(arithmetic)
        factor = sum((row[0] for row in rows), arithmetic.zero)  # a true column sums to 1
        return Band(T, 0, [arithmetic.dot(row, column) / factor for row in rows])

    def _by_squaring(self, arithmetic: Arithmetic[Raw], T: int) -> list[Row[Raw]]:
        """The rows of the n-th power, times a factor that makes exact entries whole."""
        arithmetic.afford("This power", 3 * (T + 1) ** 2, arithmetic.size(arithmetic.one), 0)
        starts = (Band(T, k, [arithmetic.one]) for k in range(T + 1))
        entries = [x for s in starts for x in after(arithmetic, self._moves, s).padded(arithmetic)]
        scaled = arithmetic.rescaled(arithmetic.compact(entries))
        columns = [scaled[k : k + T + 1] for k in range(0, len(scaled), T + 1)]
        rows = _transposed(arithmetic, columns)
        size = max(arithmetic.power_size(columns[k][k], self._n) for k in (0, T // 2, T))
        products = self._n.bit_length() * (T + 1) ** 3 // 2
        arithmetic.afford("This power", 4 * (T + 1) ** 2, size, products)
        for bit in track(f"{self._n:b}"[1:], "squarings"):
            rows = _product(arithmetic, rows, _transposed(arithmetic, rows))
            if bit == "1":
                rows = _product(arithmetic, rows, columns)
        return rows

    def __reduce__(self) -> tuple[Any, ...]:
        return Repeated, (self._moves, self._n)


def _transposed(arithmetic: Arithmetic[Raw], rows: list[Row[Raw]]) -> list[Row[Raw]]:
    return [arithmetic.compact(column) for column in zip(*rows, strict=True)]


def _product(
    arithmetic: Arithmetic[Raw], rows: list[Row[Raw]], columns: list[Row[Raw]]
) -> list[Row[Raw]]:
    return [[arithmetic.dot(row, c) for c in columns] for row in map(arithmetic.compact, rows)]
