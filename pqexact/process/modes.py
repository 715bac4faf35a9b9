"""Local maxima, from comparisons that are each decided."""

from __future__ import annotations

from pqexact.arithmetic.base import Arithmetic
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, LimitError, UndecidedError
from pqexact.process.entries import Entries


def find_modes(entries: Entries) -> list[int]:
    slopes = _decided_slopes(entries)
    modes: list[int] = []
    plateau_start: int | None = 0  # set while the last change was a rise
    for i, slope in enumerate([*slopes, -1]):
        if slope < 0 and plateau_start is not None:
            modes += entries.listed[plateau_start : i + 1]
        if slope:
            plateau_start = i + 1 if slope > 0 else None
    return modes


def _decided_slopes(entries: Entries) -> list[int]:
    def slopes(arithmetic: Arithmetic) -> list[int]:
        row = entries.row(arithmetic)
        if entries.parity <= 0:
            return arithmetic.slopes(row)
        right = arithmetic.slopes(row[len(row) // 2 :])
        return [-slope for slope in reversed(right)] + [0] * (1 - len(row) % 2) + right

    try:
        return entries.system.run(slopes)
    except UndecidedError as undecided:
        if entries.system.exact:
            raise
        try:  # balls cannot show a tie, but rationals can where all the inputs are rational
            return NumberSystem("rational").run(slopes)
        except (InputError, LimitError, UndecidedError):
            raise UndecidedError(f"The modes are not known. {undecided}") from None
