"""The exchangeable model that a random order of fixing makes of a graph."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.rows.convolution import binomials
from pqexact.models.exchangeable.exchangeable import Exchangeable
from pqexact.models.exchangeable.gibbs import GibbsWeights
from pqexact.models.exchangeable.model import ExchangeableModel
from pqexact.models.ising.equilibrium import Equilibrium
from pqexact.models.ising.magnet import Magnet
from pqexact.numbers.kinds import ArithmeticName, Value


@dataclass(frozen=True, eq=False, repr=False)
class AveragedWeights(GibbsWeights):
    """weights[K] is the mean of exp(-H) over the configurations with K spins up."""

    magnet: Magnet

    @property
    def inputs(self) -> tuple[Factor, ...]:
        return self.magnet.inputs + self.fields

    @property
    def is_symmetric(self) -> bool:
        return not self.magnet.all_fields and super().is_symmetric

    def parameters(self) -> dict[str, Any]:
        return self.magnet.parameters() | {"order": "random"}

    def _weights(self, arithmetic: Arithmetic[Raw], first: int, count: int) -> Row[Raw]:
        return _averages(self.magnet, arithmetic)[first : first + count]

    def __repr__(self) -> str:
        return f"{self.magnet!r}.exchangeable()"


@lru_cache(maxsize=4)  # each kick asks again
def _averages(magnet: Magnet, arithmetic: Arithmetic[Raw]) -> Row[Raw]:
    totals = Equilibrium(arithmetic, magnet, {}).weights_by_ups()
    return arithmetic.multiply(totals, [1 / n for n in binomials(magnet.N0, arithmetic.one)])


class RandomOrder(Exchangeable[Value]):
    """An `Exchangeable` whose weights are computed, so that they can be had to any precision."""

    def __init__(self, magnet: Magnet, arithmetic: ArithmeticName | None, digits: int) -> None:
        ExchangeableModel.__init__(self, AveragedWeights(magnet.N0, (), magnet), arithmetic, digits)
