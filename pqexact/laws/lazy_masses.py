"""`LazyMasses`, the inside of a measure: computed as a row, and wrapped one at a time on demand."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, ValuesView
from functools import cached_property, partial
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Element, Raw, Row
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.numbers.kinds import Value
from pqexact.progress import track

Recipe = Callable[[Arithmetic[Element]], Row[Element]]

_ROWS_KEPT = 3
_BATCH = 256


class MissingKey(InputError, KeyError):
    __str__ = InputError.__str__  # KeyError would put the message in quotes


class LazyMasses(Mapping[Any, Value]):
    """Keys, and a recipe that gives their values in any arithmetic.

    Keeping the recipe lets the precision rise later, when a mean or a difference cancels.
    `parity` is 1 if the values are known to be even in M, -1 if odd, and otherwise 0.
    `sources` are the entries whose rows the recipe reads.
    """

    def __init__(
        self,
        keys: Sequence[Any],
        recipe: Recipe,
        system: NumberSystem[Value],
        parity: int = 0,
        sources: Sequence[LazyMasses] = (),
    ) -> None:
        self.listed, self.parity, self._recipe, self._sources = keys, parity, recipe, sources
        self.mirror = 0 if parity > 0 else None  # an M about which the values are known to be even
        self._wrapped: dict[int, Value] = {}
        self._rows: dict[Arithmetic[Any], Row[Any]] = {}
        self._first, self._rows[self._first] = system.run(lambda a: (a, recipe(a)))
        self.system: NumberSystem[Value] = (
            system if system.name == self._first.name else system.with_symbols()
        )

    @classmethod
    def given(
        cls, values: Mapping[Any, Value], system: NumberSystem[Value], parity: int = 0
    ) -> LazyMasses[Value]:
        """From finished values, which come back just as they are."""
        keys = sorted(values)
        listed = [values[key] for key in keys]
        entries = cls(keys, lambda a: [a.convert(x) for x in listed], system, parity)
        entries._wrapped = dict(enumerate(listed))
        return entries

    @property
    def over_sites(self) -> bool:
        return isinstance(self.listed[0], tuple)

    def row(self, arithmetic: Arithmetic[Raw]) -> Row[Raw]:
        # Sources first, and without recursion, since W @ (W @ ...) can be thousands deep.
        pending: list[LazyMasses] = [] if arithmetic in self._rows else [self]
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

    @cached_property
    def _indices(self) -> dict[Any, int]:
        return {key: index for index, key in enumerate(self.listed)}

    def index(self, key: Any) -> int:
        try:
            if isinstance(self.listed, range):
                return self.listed.index(int(key) if key == int(key) else operator.index(key))
            return self._indices[key]
        except (KeyError, TypeError, ValueError, OverflowError):
            shown = [*map(str, self.listed[:2]), "...", str(self.listed[-1])]
            raise MissingKey(
                f"{quote(key)} cannot occur here. The keys are "
                f"{', '.join(shown if len(self) > 3 else map(str, self.listed))}."
            ) from None

    def __getitem__(self, key: Any) -> Value:
        index = self.index(key)
        if index in self._wrapped:
            return self._wrapped[index]
        if self.parity > 0 and key < 0:
            return self[-key]
        (value,) = self.system.values(partial(self._raws, [index]))
        if self.system.exact:  # reducing a fraction is dear; wrapping a ball is not
            self._wrapped[index] = value
        return value

    def all_values(self) -> Iterator[Value]:
        """The values in order. Rounded ones are wrapped in batches, which is faster."""
        if self.system.exact or self._wrapped:
            yield from map(self.__getitem__, self.listed)
            return
        last = len(self) - 1
        for start in track(range(0, len(self), _BATCH), "entries"):
            indices: Iterable[int] = range(start, min(start + _BATCH, len(self)))
            if self.parity > 0:  # the same ball for M and -M, as `__getitem__` gives
                indices = [max(i, last - i) for i in indices]
            yield from self.system.values(partial(self._raws, indices))

    def _raws(self, indices: Iterable[int], arithmetic: Arithmetic[Raw]) -> list[Raw]:
        row = self.row(arithmetic)
        is_odd = self.parity < 0
        return [arithmetic.zero if is_odd and self.listed[i] == 0 else row[i] for i in indices]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.listed)

    def __len__(self) -> int:
        return len(self.listed)


class Values(ValuesView[Value]):
    _mapping: LazyMasses[Value]

    def __iter__(self) -> Iterator[Value]:
        return self._mapping.all_values()


def unrepeatable() -> InputError:
    return InputError(
        "A function gave other answers when it was called again for more digits. Make it depend "
        "on its arguments alone; in a loop, bind the variable: lambda T, M, a=a: ..."
    )
