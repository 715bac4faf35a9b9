"""`LazyMasses`, the inside of a measure: computed as a row, and wrapped one at a time on demand."""

from __future__ import annotations

import copy
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, ValuesView
from functools import cached_property
from numbers import Integral
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Element, Raw, Row
from pqexact.arithmetic.lazy_row import LazyRow, Recipe
from pqexact.arithmetic.symbols.conditions import Conditions
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.laws.keys import Names, as_label, in_order, split, usual_names
from pqexact.laws.provisos import Proviso
from pqexact.numbers.kinds import Value
from pqexact.numbers.parameters import has_symbols

_Provisos = Callable[[], Iterable[tuple[str, Any]]]  # put into sympy's terms only when asked for


class MissingKey(InputError, KeyError):
    __str__ = InputError.__str__  # KeyError would put the message in quotes


class LazyMasses(Mapping[Any, Value]):
    """Keys, and a recipe that gives their values in any arithmetic.

    `parity` is 1 if the values are known to be even in M, -1 if odd, and otherwise 0.
    `sources` are the masses whose rows the recipe reads. `names` says what a key is: one name,
    like M or state, or a name for each half of a pair.
    """

    def __init__(
        self,
        keys: Sequence[Any],
        recipe: Recipe,
        system: NumberSystem[Value],
        parity: int = 0,
        sources: Sequence[LazyMasses] = (),
        names: Names | None = None,
    ) -> None:
        self.listed, self.parity = keys, parity
        self.names = names or usual_names(keys[0] if keys else 0)
        self.mirror = 0 if parity > 0 else None  # an M about which the values are known to be even
        presumed = dict.fromkeys(x for source in sources for x in source._presumed)
        self._presumed: dict[_Provisos, None] = presumed

        def noting(arithmetic: Arithmetic[Element]) -> Row[Element]:
            with (conditions := Conditions()):
                row = recipe(arithmetic)
            if conditions.noted:
                presumed[conditions.expressions] = None
            return row

        self._values: LazyRow[Value] = LazyRow(
            noting, system, [source._values for source in sources]
        )
        self.system = self._values.system

    @classmethod
    def given(
        cls,
        values: Mapping[Any, Value],
        system: NumberSystem[Value],
        parity: int = 0,
        names: Names | None = None,
    ) -> LazyMasses[Value]:
        """From finished values, which come back just as they are."""
        keys = in_order(values)
        listed = [values[key] for key in keys]
        entries = cls(keys, lambda a: [a.convert(x) for x in listed], system, parity, names=names)
        entries._values.remember(listed)
        return entries

    def provisos(self) -> list[Proviso]:
        """What the values take for granted about their symbols."""
        found = [("factor", x) for x in self.system.positive]
        found += [pair for listing in self._presumed for pair in listing()]
        return [Proviso(role, x) for role, x in dict.fromkeys(found) if has_symbols(x)]

    def presuming(self, provisos: _Provisos) -> LazyMasses[Value]:
        """The same masses, with more provisos."""
        entries = copy.copy(self)
        entries._presumed = {provisos: None, **self._presumed}
        return entries

    @property
    def over_sites(self) -> bool:
        return len(self.names) == 2

    def parts(self, key: Any) -> tuple[Any, ...]:
        """What stands under each of `names`."""
        return tuple(key) if self.over_sites else (key,)

    def coordinate(self, which: str | int) -> tuple[str, dict[Any, Any]]:
        """The name of a part of the keys, and that part of each. It is named or numbered."""
        if self.over_sites:
            parts = list(zip(self.names, zip(*self, strict=True), strict=True))
            named = parts + split(*parts[1])
        else:
            named = parts = split(self.names[0], self.listed)
        found = [part for part in named if part[0] == which]
        if isinstance(which, Integral) and -len(parts) <= which < len(parts):
            found = [parts[which]]
        if not found:
            choices = ", ".join(repr(name) for name, _ in named)
            remedy = f"Give a position from 0 to {len(parts) - 1}, or one of {choices}"
            raise InputError(
                f"There is no marginal {quote(which)} here. "
                f"{remedy if parts else 'Ask a law over (T, M), or over tuples of one length'}."
            )
        name, column = found[0]
        return name, dict(zip(self, column, strict=True))

    def row(self, arithmetic: Arithmetic[Raw]) -> Row[Raw]:
        return self._values.row(arithmetic)

    @cached_property
    def _indices(self) -> dict[Any, int]:
        return {key: index for index, key in enumerate(self.listed)}

    def index(self, key: Any) -> int:
        try:
            if isinstance(self.listed, range):
                return self.listed.index(int(key) if key == int(key) else operator.index(key))
            return self._indices[key]
        except (KeyError, TypeError, ValueError, OverflowError):
            shown = [*map(as_label, self.listed[:2]), "...", *map(as_label, self.listed[-1:])]
            raise MissingKey(
                f"{quote(key)} cannot occur here. The keys are "
                f"{', '.join(shown if len(self) > 3 else map(as_label, self.listed))}."
            ) from None

    def __getitem__(self, key: Any) -> Value:
        index = self.index(key)
        if self.parity < 0 and key == 0:
            return self.system.value(lambda arithmetic: arithmetic.zero)
        return self._values.value(max(index, len(self) - 1 - index) if self.parity > 0 else index)

    def all_values(self) -> Iterator[Value]:
        """The values in order, each as `__getitem__` gives it."""
        indices = range(len(self))
        if self.parity > 0:
            half = len(self) // 2
            yield from self._values.values(indices[: -half - 1 : -1])
            yield from self._values.values(indices[half:])
        elif self.parity < 0 and 0 in self.listed:
            middle = self.index(0)
            yield from self._values.values(indices[:middle])
            yield self[0]
            yield from self._values.values(indices[middle + 1 :])
        else:
            yield from self._values.values(indices)

    def values(self) -> ValuesView[Value]:
        return _Values(self)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.listed)

    def __len__(self) -> int:
        return len(self.listed)


class _Values(ValuesView[Value]):
    _mapping: LazyMasses[Value]

    def __iter__(self) -> Iterator[Value]:
        return self._mapping.all_values()
