"""`LazyMapping`: what a measure and a table have in common."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, ValuesView
from typing import TYPE_CHECKING, Any

from pqexact.laws.keys import Names
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.tabular import Tabular
from pqexact.numbers.kinds import ArithmeticName, Value
from pqexact.numbers.rounding import names_of

if TYPE_CHECKING:
    from typing_extensions import Self


class LazyMapping(Tabular, Mapping[Any, Value]):
    """An immutable mapping to values of one arithmetic, each finished when it is asked for."""

    _entries: LazyMasses[Value]
    _parameters: dict[str, Any]

    @classmethod
    def _of(cls, entries: LazyMasses[Any], parameters: dict[str, Any]) -> Self:
        """From entries that we computed, and so need not check."""
        mapping = object.__new__(cls)
        mapping._entries, mapping._parameters = entries, parameters
        return mapping

    def __getitem__(self, key: Any) -> Value:
        return self._entries[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def values(self) -> ValuesView[Value]:
        return self._entries.values()

    def __eq__(self, other: object) -> bool:
        return other is self or super().__eq__(other)

    @property
    def names(self) -> Names:
        """What the keys are, such as ("M",), ("T", "M") or ("state",)."""
        return self._entries.names

    @property
    def arithmetic(self) -> ArithmeticName:
        """One of "rational", "ball", "mpmath" and "symbolic"."""
        return self._entries.system.name

    @property
    def digits(self) -> int:
        """The digits that were asked for. Values that rest on rounded input show fewer."""
        return self._entries.system.digits

    @property
    def rounding(self) -> str | None:
        """The inexact types that went in, such as "float64". With any, nothing is certified.

        >>> import pqexact as pq
        >>> law = pq.Chain(2, 0, lambda T, x: {x: 1 / 3, x + 1: 2 / 3}).law()
        >>> law.rounding, law[0]
        ('float64', 0.1111111111111)
        """
        return names_of(self._entries.system.marks)

    @property
    def parameters(self) -> dict[str, Any]:
        """The model, kicks and stage that made this."""
        return copy.deepcopy(self._parameters)

    def _note(self) -> str:
        return str(self._parameters.get("assumption", ""))

    def __array__(self, *_: object, **__: object) -> Any:
        raise TypeError(
            f"A {type(self).__name__} becomes an array only when asked. Use .to_numpy()."
        )

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self
