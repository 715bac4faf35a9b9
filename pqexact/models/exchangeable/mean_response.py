"""`MeanResponse`: the mean final M against the stage of the kick."""

from __future__ import annotations

from typing import Any, TypeVar, cast

from pqexact.arithmetic.system import NumberSystem
from pqexact.laws.given_masses import read_masses
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.tabular import Tabular
from pqexact.numbers.kinds import ArithmeticName, Number
from pqexact.numbers.text import VALUE_TYPES

Mean = TypeVar("Mean", bound=Number)


class MeanResponse(Tabular, dict[int, Mean]):
    """A dict from T0 to E[M_N0], which prints, plots and exports as a law does.

    Once other kinds of values have been put into it, it prints as any dict.
    """

    _heading = "mean final M"
    digits = 15

    def _arithmetic(self) -> ArithmeticName | None:
        for name, kind in VALUE_TYPES.items():
            if self and all(isinstance(mean, kind) for mean in self.values()):
                return cast(ArithmeticName, name)
        return None

    @property
    def _entries(self) -> LazyMasses[Any]:  # type: ignore[override]
        if name := self._arithmetic():
            return LazyMasses.given(self, NumberSystem(name, self.digits), names=("T0",))
        return read_masses(self, "T0", None, self.digits)

    def _title(self) -> str:
        return f"Mean response ({self._entries.system})"

    def __repr__(self) -> str:
        return super().__repr__() if self._arithmetic() else repr(dict(self))

    def _repr_html_(self) -> str | None:  # type: ignore[override]
        return super()._repr_html_() if self._arithmetic() else None
