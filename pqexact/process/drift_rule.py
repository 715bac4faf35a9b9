"""`DriftRule`: the dynamics of a user's drift on the lattice."""

from __future__ import annotations

from typing import Any

from pqexact.arithmetic.base import Arithmetic, NeedsOtherArithmetic, Raw, Row
from pqexact.errors import InputError
from pqexact.formats import pickling
from pqexact.laws.observables import Observable, as_raw, name_of
from pqexact.numbers.ball import rounding_in
from pqexact.numbers.rounding import evident
from pqexact.numbers.text import brief
from pqexact.process.lattice_dynamics import LatticeDynamics


class DriftRule(LatticeDynamics):
    """The next spin is up with probability (1 + drift) / 2. `strict` is as in `StepRule`."""

    def __init__(self, N0: int, rule: Observable, strict: bool = True) -> None:
        self.N0, self.rule, self._strict = N0, rule, strict
        self._raw = as_raw(rule, "drift")

    def parameters(self) -> dict[str, Any]:
        return {"model": "Process", "N0": self.N0, "drift": name_of(self.rule)}

    def __repr__(self) -> str:
        return f"Process({self.N0}, {name_of(self.rule)})"

    def drift(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw:
        try:
            drift = self._raw(arithmetic, T, M)
        except NeedsOtherArithmetic as error:
            if not self._strict:
                raise
            place = f"drift({T}, {M})"
            raise InputError(str(error) if place in str(error) else f"{place}: {error}") from None
        for end in (1, -1):
            room = 1 - drift * end
            if arithmetic.is_negative(arithmetic.midpoint(room)) and (
                arithmetic.is_negative(room) or evident(rounding_in(self.rule(T, M)))
            ):
                if arithmetic.is_rounding_error(room, [self.rule(T, M)]):
                    return arithmetic.convert(end)
                raise InputError(
                    f"drift({T}, {M}) = {brief(arithmetic.export(drift, 15))} is outside [-1, 1], "
                    "so a probability would be negative. Return the mean of the next spin."
                )
        return drift

    def odds(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Row[Raw]:
        drift = self.drift(arithmetic, T, M)
        return 1 - drift, 1 + drift

    def weights(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Row[Raw]:
        return [odd / 2 for odd in self.odds(arithmetic, T, M)]

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self.N0, pickling.dumps(self.rule), self._strict)  # a lambda too


def _unpickle(N0: int, rule: bytes, strict: bool = True) -> DriftRule:
    return DriftRule(N0, pickling.loads(rule), strict)
