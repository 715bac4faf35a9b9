"""`Exchangeable`: a magnet that is given by its weights."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Literal, overload

from pqexact.arithmetic.factor import Factor
from pqexact.errors import InputError, quote
from pqexact.limits.watch import watched
from pqexact.models.exchangeable.gibbs import ListedWeights
from pqexact.models.exchangeable.model import ExchangeableModel
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import ArithmeticName, Given, Number, Value


class Exchangeable(ExchangeableModel[Value]):
    """Any magnet in which one configuration with K spins up has the positive weight weights[K].

    >>> import pqexact as pq
    >>> pq.Exchangeable([6, 2, 2, 6]).mean_spin(1, 1)  # Polya's urn
    mpq(1,3)
    """

    @overload
    def __init__(
        self: Exchangeable[Ball],
        weights: Iterable[Given],
        *,
        arithmetic: Literal["ball"],
        digits: int = 50,
    ) -> None: ...
    @overload
    def __init__(
        self: Exchangeable[Number],
        weights: Iterable[Given],
        *,
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
    ) -> None: ...
    def __init__(
        self,
        weights: Iterable[Given],
        *,
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
    ) -> None:
        is_list = isinstance(weights, Iterable) and not isinstance(weights, (str, set, Mapping))
        factors = tuple(
            Factor.read(f"weights[{k}]", weight, is_log=False)
            for k, weight in enumerate(watched(weights if is_list else (), "Reading the weights"))
        )
        if len(factors) < 2:
            raise InputError(
                f"weights={quote(weights)} is not a list of N0 + 1 >= 2 weights. Give one like "
                "[6, 2, 2, 6]."
            )
        super().__init__(ListedWeights.of(factors), arithmetic, digits)

    @property
    def weights(self) -> list[Value]:
        """The weight of one configuration with K spins up, for K = 0, ..., N0."""
        return self._system.values(lambda a: self._gibbs.last_row(a, 0, self.N0 + 1))
