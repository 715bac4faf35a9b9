"""How mass moves from one stage to the next, in any arithmetic."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import cloudpickle

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.rationals import within_arithmetic
from pqexact.errors import InputError
from pqexact.laws.observables import Observable, as_raw
from pqexact.numbers.text import brief
from pqexact.process.lattice import Band
from pqexact.progress import track


class LatticeDynamics(ABC):
    """A Markov chain on the lattice. A subclass needs to give only its `odds`."""

    N0: int

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """What defines it, for a stored file."""

    def describe(self, quantity: str, **more: object) -> dict[str, Any]:
        """The parameters of one of its results."""
        return {"quantity": quantity, **self.parameters(), **more}

    @abstractmethod
    def odds(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Row[Raw]:
        """The chances of down and up, times any common factor."""

    def is_symmetric(self, start: int, stop: int) -> bool:
        """Whether flipping all spins is known to leave the steps between two stages unchanged."""
        return False

    def mirror(self, start: int, stop: int) -> int | None:
        """An M about which the law at `stop`, from (start, 0), is known to be even."""
        return 0 if self.is_symmetric(start, stop) else None

    def weights(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Row[Raw]:
        return normalized(self.odds(arithmetic, T, M))

    def drift(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw:
        if M == 0 and self.is_symmetric(T, T + 1):
            return arithmetic.zero
        down, up = self.odds(arithmetic, T, M)
        return arithmetic.quotient(up - down, up + down)

    def forecast(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw:
        if T == self.N0:
            return arithmetic.convert(M)
        return M + (self.N0 - T) * self.drift(arithmetic, T, M)

    # A path's weight is the product of its relative weights, times the potential at its end over
    # that at its start. A potential that makes most relative weights 1 keeps exact numbers small.

    def potential(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw:
        return arithmetic.one

    def relative_weights(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Row[Raw]:
        return self.weights(arithmetic, T, M)

    def step(self, arithmetic: Arithmetic[Raw], masses: Band[Raw]) -> Band[Raw]:
        """The master equation, for one stage."""
        moved = [arithmetic.zero]
        sources = zip(masses.values, self.weights_along(arithmetic, masses), strict=True)
        for mass, (down, up) in sources:
            moved[-1] += mass * down
            moved.append(mass * up)
        return Band(masses.T + 1, masses.first, moved)

    def weights_along(self, arithmetic: Arithmetic[Raw], masses: Band[Raw]) -> Iterator[Row[Raw]]:
        support = arithmetic.support(masses.values)
        for M, occupied in zip(masses.magnetizations, support, strict=True):
            # A rule need not make sense at a site that it never reaches.
            yield self.weights(arithmetic, masses.T, M) if occupied else [arithmetic.zero] * 2

    def carry(self, arithmetic: Arithmetic[Raw], masses: Band[Raw], stop: int) -> Band[Raw]:
        """The masses at stage `stop`."""
        for T in track(range(masses.T, stop), "stages"):
            count = len(masses.values)
            size = arithmetic.row_size(masses.values) / count
            steps_left = (stop - T) * (2 * count + stop - T) // 2
            arithmetic.afford("Stepping through every site", 4 * count, size, 6 * steps_left)
            masses = self.step(arithmetic, masses)
        return masses


def normalized(odds: Row[Raw]) -> Row[Raw]:
    down, up = odds
    total = down + up
    return down / total, up / total


class DriftRule(LatticeDynamics):
    """A user's drift: the next spin is up with probability (1 + drift) / 2."""

    def __init__(self, N0: int, rule: Observable) -> None:
        self.N0, self.rule = N0, rule
        self._raw = as_raw(rule, "drift")

    def parameters(self) -> dict[str, Any]:
        return {"model": "Process", "N0": self.N0, "drift": self._name}

    @property
    def _name(self) -> str:
        return str(getattr(self.rule, "__name__", type(self.rule).__name__))

    def __repr__(self) -> str:
        return f"Process({self.N0}, {self._name})"

    def drift(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw:
        with within_arithmetic(lambda: f"drift({T}, {M})"):
            drift = self._raw(arithmetic, T, M)
        if arithmetic.is_negative(1 - drift) or arithmetic.is_negative(1 + drift):
            raise InputError(
                f"drift({T}, {M}) = {brief(arithmetic.export(drift, 15))} is outside [-1, 1], so "
                "a probability would be negative. Return the mean of the next spin."
            )
        return drift

    def odds(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Row[Raw]:
        drift = self.drift(arithmetic, T, M)
        return 1 - drift, 1 + drift

    def weights(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Row[Raw]:
        return [odd / 2 for odd in self.odds(arithmetic, T, M)]

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle_rule, (self.N0, cloudpickle.dumps(self.rule))  # a lambda too


def _unpickle_rule(N0: int, rule: bytes) -> DriftRule:
    return DriftRule(N0, cloudpickle.loads(rule))
