"""`Exchangeable`: a magnet that is given by its weights."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from pqexact.arithmetic.factor import Factor
from pqexact.errors import InputError, quote
from pqexact.models.exchangeable.gibbs import ListedWeights
from pqexact.models.exchangeable.model import ExchangeableModel
from pqexact.numbers.parameters import Number, read_positive


class Exchangeable(ExchangeableModel):
    """Any magnet in which one configuration with K spins up has the positive weight weights[K].

    >>> import pqexact as pq
    >>> pq.Exchangeable([6, 2, 2, 6]).mean_spin(1, 1)  # Polya's urn
    mpq(1,3)
    """

    def __init__(
        self, weights: Iterable[Number], *, arithmetic: str | None = None, digits: int = 50
    ) -> None:
        is_list = isinstance(weights, Iterable) and not isinstance(weights, (str, set, Mapping))
        factors = tuple(
            Factor(f"weights[{k}]", read_positive(weight, f"weights[{k}]"), is_log=False)
            for k, weight in enumerate(weights if is_list else ())
        )
        if len(factors) < 2:
            raise InputError(
                f"weights={quote(weights)} is not a list of N0 + 1 >= 2 weights. Give one like "
                "[6, 2, 2, 6]."
            )
        super().__init__(ListedWeights.of(factors), arithmetic, digits)
