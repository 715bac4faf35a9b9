"""`Computed`: what models, chains and processes have in common."""

from __future__ import annotations

from typing import Any, Generic

from pqexact.arithmetic.system import NumberSystem
from pqexact.numbers import text
from pqexact.numbers.kinds import ArithmeticName, Value


class Computed(Generic[Value]):
    """Something of size N0 whose values come in one arithmetic."""

    _N0: int
    _system: NumberSystem[Value]

    @property
    def N0(self) -> int:
        """The last stage. For a magnet it is the number of spins."""
        return self._N0

    @property
    def arithmetic(self) -> ArithmeticName:
        """One of "rational", "ball", "mpmath" and "symbolic"."""
        return self._system.name

    @property
    def digits(self) -> int:
        """Significant digits of each value, where the arithmetic rounds."""
        return self._system.digits

    def _html(self, title: str, parameters: dict[str, Any]) -> str:
        rows = [
            [name, value if hasattr(value, "free_symbols") else text.as_typed(value)]
            for name, value in parameters.items()
        ]
        return text.html_table(f"{title} ({self._system})", rows)
