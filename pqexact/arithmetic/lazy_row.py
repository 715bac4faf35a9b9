"""A row of results that can be had again in another arithmetic, or at a higher precision."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Generic

from pqexact.arithmetic.base import Arithmetic, Element, Raw, Row
from pqexact.arithmetic.mpmath_balls import MpmathBalls
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError
from pqexact.limits.progress import track
from pqexact.limits.watch import Watch
from pqexact.numbers.kinds import Value
from pqexact.numbers.rounding import Ledger

Recipe = Callable[[Arithmetic[Element]], Row[Element]]

_ROWS_KEPT = 3
_BATCH = 256
_SINGLE = "Ask for single entries, or use arithmetic='ball'"


class LazyRow(Generic[Value]):
    """A recipe, which is run at once, and whose entries are wrapped one at a time on demand.

    Keeping the recipe lets the precision rise later, when a mean or a difference cancels.
    `sources` are the rows that the recipe reads.
    """

    def __init__(
        self, recipe: Recipe, system: NumberSystem[Value], sources: Sequence[LazyRow] = ()
    ) -> None:
        self._recipe, self._sources = recipe, sources
        self._wrapped: dict[int, Value] = {}
        self._rows: dict[Arithmetic[Any], Row[Any]] = {}
        with Ledger() as self._rounding:
            self._first, self._rows[self._first] = system.run(lambda a: (a, recipe(a)))
        if system.name != self._first.name:
            system = replace(system, name=self._first.name)
        self.system: NumberSystem[Value] = system.marked(self._rounding.marks)
        if isinstance(self._first, MpmathBalls) and self.system.marks:
            true = self._first.digits_of(self._rows[self._first])
            if true < self.system.shown_digits:
                self.system = self.system.with_digits(true)

    def remember(self, values: Sequence[Value]) -> None:
        """Hand out these finished values, just as they are."""
        self._wrapped = dict(enumerate(values))

    def row(self, arithmetic: Arithmetic[Raw]) -> Row[Raw]:
        self._rounding.repeat()
        # Sources first, and without recursion, since W @ (W @ ...) can be thousands deep.
        pending: list[LazyRow] = [] if arithmetic in self._rows else [self]
        while pending:
            sources = () if pending[-1].system.exact else pending[-1]._sources
            if missing := [source for source in sources if arithmetic not in source._rows]:
                pending.append(missing[0])
            else:
                pending.pop()._add_row(arithmetic)
        return self._rows[arithmetic]

    def _add_row(self, arithmetic: Arithmetic[Any]) -> None:
        first = self._rows[self._first]
        if self.system.exact:
            row = arithmetic.adopt(first, self._first)
        else:
            row = self._recipe(arithmetic)
            if not arithmetic.agrees(row, first, self._first):
                raise unrepeatable()
        if len(self._rows) == _ROWS_KEPT:
            del self._rows[list(self._rows)[1]]
        self._rows[arithmetic] = row

    def value(self, index: int) -> Value:
        if index in self._wrapped:
            self._rounding.repeat()
            return self._wrapped[index]
        (value,) = self._wrap([index])
        if self.system.exact:  # reducing a fraction is dear; wrapping a ball is not
            self._wrapped[index] = value
        return value

    def values(self, indices: Sequence[int]) -> Iterator[Value]:
        """Rounded values are wrapped in batches, which is faster."""
        if self.system.exact or self._wrapped:
            watch = Watch("Reducing every entry", _SINGLE)
            for done, index in enumerate(indices, 1):
                watch.resume()
                value = self.value(index)
                watch.advance(1, len(indices) - done)
                yield value
            return
        for start in track(range(0, len(indices), _BATCH), "entries"):
            yield from self._wrap(indices[start : start + _BATCH])

    def _wrap(self, indices: Sequence[int]) -> list[Value]:
        return self.system.values(lambda a: map(self.row(a).__getitem__, indices))


def unrepeatable() -> InputError:
    return InputError(
        "A function gave other answers when it was called again for more digits. Make it depend "
        "on its arguments alone; in a loop, bind the variable: lambda T, M, a=a: ..."
    )
