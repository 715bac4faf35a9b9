"""Local maxima, from comparisons that are each decided."""

from __future__ import annotations

from bisect import bisect

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.errors import UndecidedError
from pqexact.laws.lazy_masses import LazyMasses


def find_modes(entries: LazyMasses) -> list[int]:
    slopes = _decided_slopes(entries)
    modes: list[int] = []
    plateau_start: int | None = 0  # set while the last change was a rise
    for i, slope in enumerate([*slopes, -1]):
        if slope < 0 and plateau_start is not None:
            modes += entries.listed[plateau_start : i + 1]
        if slope:
            plateau_start = i + 1 if slope > 0 else None
    return modes


def _decided_slopes(entries: LazyMasses) -> list[int]:
    def slopes(arithmetic: Arithmetic[Raw]) -> list[int]:
        row = entries.row(arithmetic)
        if entries.mirror is None or entries.mirror in entries.listed:
            return arithmetic.slopes(row)
        cut = bisect(entries.listed, entries.mirror)  # the two keys beside the mirror tie
        return [*arithmetic.slopes(row[:cut]), 0, *arithmetic.slopes(row[cut:])]

    try:
        return entries.system.decide(slopes)
    except UndecidedError as undecided:
        raise UndecidedError(f"The modes are not known. {undecided}") from None
