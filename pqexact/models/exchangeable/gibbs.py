"""`GibbsWeights`: the weights of full configurations, by the number of spins up.

They are a model's data, with no arithmetic chosen. The model that users hold adds one.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy
from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.factor import Factor
from pqexact.laws.views import abridged
from pqexact.limits.watch import watched
from pqexact.process.kick import literal
from pqexact.process.lattice import Band


@dataclass(frozen=True, eq=False, repr=False)
class GibbsWeights(ABC):
    """A new model needs only `_weights`, the last row of the triangle without the fields."""

    N0: int
    fields: tuple[Factor, ...]  # each multiplies a weight by r**M

    @property
    @abstractmethod
    def inputs(self) -> tuple[Factor, ...]: ...

    @abstractmethod
    def parameters(self) -> dict[str, Any]: ...

    @abstractmethod
    def _weights(self, arithmetic: Arithmetic[Raw], first: int, count: int) -> Row[Raw]: ...

    @cached_property
    def _has_no_field(self) -> bool:
        return all(field.is_one for field in self.fields)

    @property
    def is_symmetric(self) -> bool:
        return self._has_no_field

    def in_field(self, field: Factor) -> GibbsWeights:
        return replace(self, fields=(*self.fields, field))

    def field_factor(self, arithmetic: Arithmetic[Raw]) -> Raw:
        """r = exp(h), for all the fields together."""
        r = arithmetic.one
        for field in self.fields:
            r = r * field.value(arithmetic)
        return r

    def fixed_weight(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw | None:
        """G / Z: the part of G that belongs to the fixed spins alone, if one is set apart."""
        return None

    def last_row(self, arithmetic: Arithmetic[Raw], first: int, count: int) -> Row[Raw]:
        """G at stage N0, from the site with `first` spins up."""
        if self._has_no_field:
            return self._weights(arithmetic, first, count)
        r = self.field_factor(arithmetic)
        size = arithmetic.power_size(r, 2 * self.N0)
        arithmetic.afford("A row of weights", 5 * count, size)
        weights = self._weights(arithmetic, first, count)
        tilt = gaussian(arithmetic.power(r, 2 * first - self.N0), r * r, arithmetic.one, count)
        return arithmetic.multiply(weights, tilt)

    def shortcut(
        self, arithmetic: Arithmetic[Raw], T: int, first: int, count: int
    ) -> Band[Raw] | None:
        """A band of G that covers these sites, or their successors, without the last row."""
        return None


def gaussian(term: Raw, ratio: Raw, growth: Raw, count: int) -> list[Raw]:
    """A sequence whose ratio of neighbours is itself multiplied by `growth` at each step."""
    terms = [term]
    for _ in watched(range(count - 1), "A row of weights"):
        term, ratio = term * ratio, ratio * growth
        terms.append(term)
    return terms


@dataclass(frozen=True, eq=False, repr=False)
class ListedWeights(GibbsWeights):
    weights: tuple[Factor, ...]
    is_palindrome: bool

    @classmethod
    def of(cls, weights: tuple[Factor, ...]) -> ListedWeights:
        pairs = ((a.given, b.given) for a, b in zip(weights, reversed(weights), strict=True))
        exact_types = (mpq, sympy.Expr)
        is_palindrome = all(
            a is b or (isinstance(a, exact_types) and isinstance(b, exact_types) and a == b)
            for a, b in pairs
        )
        return cls(len(weights) - 1, (), weights, is_palindrome)

    @property
    def inputs(self) -> tuple[Factor, ...]:
        return self.weights + self.fields

    @property
    def is_symmetric(self) -> bool:
        return self.is_palindrome and super().is_symmetric

    def parameters(self) -> dict[str, Any]:
        return {"model": "Exchangeable", "N0": self.N0, "weights": [w.given for w in self.weights]}

    def _weights(self, arithmetic: Arithmetic[Raw], first: int, count: int) -> Row[Raw]:
        return [weight.value(arithmetic) for weight in self.weights[first : first + count]]

    def __repr__(self) -> str:
        shown = abridged(self.weights)
        return f"Exchangeable([{', '.join(literal(w.given) if w else '...' for w in shown)}])"
