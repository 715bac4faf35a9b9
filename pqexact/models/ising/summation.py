"""`Summation`: what both ways to sum over a connected set of free spins can tell."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Generic

from pqexact.arithmetic.base import Raw, Row


class Summation(ABC, Generic[Raw]):
    """Nothing is computed until it is asked for."""

    @abstractmethod
    def total(self) -> Raw:
        """The sum over the spins of the product of the terms' numerators."""

    @abstractmethod
    def mean_product(self, spins: Collection[int]) -> Raw:
        """Of one spin that something pulls on, or of two."""

    @abstractmethod
    def chances(self, spin: int) -> Row[Raw]:
        """That a spin which something pulls on is (down, up), each to all its digits."""

    @abstractmethod
    def energy_cumulant(self, order: int) -> Raw:
        """The mean of -H for order 1, and its variance for order 2."""
