"""One move made many times over, for powers of a square transfer matrix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.limits import costs
from pqexact.limits.watch import watched
from pqexact.linear.powers import apply_power
from pqexact.process.lattice import Band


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
        self._arithmetic: object = None  # of what follows
        self._matrix: dict[tuple[int, int], Any] = {}
        self._columns: list[Row[Any]] = []  # of the power
        self._points = 0

    def __call__(self, arithmetic: Arithmetic[Raw], masses: Band[Raw], /) -> Band[Raw]:
        T, n = masses.T, self._n
        if n <= costs.FEW_MOVES:
            return after(arithmetic, [*self._moves] * n, masses)
        if self._arithmetic is not arithmetic:
            self._matrix = self._entries(arithmetic, T)
            self._arithmetic, self._columns, self._points = arithmetic, [], 0
        self._points += len(masses.values) == 1
        if len(masses.values) > 1 or self._points < costs.FEW_MOVES:
            (row,) = apply_power(arithmetic, self._matrix, n, [masses.padded(arithmetic)])
            return Band(T, 0, row)
        if not self._columns:  # the caller is listing them, so let them share the squarings
            arithmetic.afford("This power", 3 * (T + 1) ** 2)
            points = [Band(T, k, [arithmetic.one]).padded(arithmetic) for k in range(T + 1)]
            self._columns = apply_power(arithmetic, self._matrix, n, points)
        return Band(
            T, 0, arithmetic.multiply(self._columns[masses.first], [*masses.values] * (T + 1))
        )

    def _entries(self, arithmetic: Arithmetic[Raw], T: int) -> dict[tuple[int, int], Raw]:
        arithmetic.afford("This power", 9 * T)
        entries = {}
        for j in watched(range(T + 1), "This power"):
            column = after(arithmetic, self._moves, Band(T, j, [arithmetic.one]))
            for i, entry in enumerate(column.values, column.first):
                if not arithmetic.is_zero(entry):
                    entries[i, j] = entry
        return entries

    def __reduce__(self) -> tuple[Any, ...]:
        return Repeated, (self._moves, self._n)
