"""`Law`: a measure of total mass 1."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pqexact.errors import InputError
from pqexact.laws import algebra
from pqexact.laws.measure import Measure
from pqexact.numbers import text
from pqexact.numbers.kinds import ArithmeticName, Given, Value
from pqexact.numbers.parameters import known_sign


class Law(Measure[Value]):
    """A `Measure` whose masses are probabilities, and sum to 1.

    >>> import pqexact as pq
    >>> law = pq.Law({-1: "1/4", 1: "3/4"})
    >>> law.mean(), law.variance()
    (mpq(1,2), mpq(3,4))
    """

    _kind, _heading = "law", "probability"

    def __init__(
        self,
        masses: Mapping[Any, Given],
        *,
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
    ) -> None:
        super().__init__(masses, arithmetic=arithmetic, digits=digits)
        excess = self._entries.system.survey(
            lambda a: [(None, algebra.moment(a, self._entries, 0) - 1)]
        )
        if excess.status == "refuted" or any(known_sign(mass) == -1 for mass in self.values()):
            raise InputError(
                f"masses must not be negative, and must sum to 1; the sum is "
                f"{text.brief(self.total())}. Normalize them, or make a Measure."
            )
