"""`Layer`: masses at one stage, over any states."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.process.dynamics import State


@dataclass(slots=True)
class Layer(Generic[Raw]):
    """The masses stay a row, so that exact ones can share a denominator."""

    T: int
    states: Sequence[State]
    masses: Row[Raw]

    @classmethod
    def of(cls, T: int, masses: Mapping[State, Raw]) -> Layer[Raw]:
        return cls(T, [*masses], [*masses.values()])

    def items(self) -> Iterator[tuple[State, Raw]]:
        return zip(self.states, self.masses, strict=True)

    def occupied(self, arithmetic: Arithmetic[Raw]) -> dict[State, Raw]:
        return {state: mass for state, mass in self.items() if not arithmetic.is_zero(mass)}
