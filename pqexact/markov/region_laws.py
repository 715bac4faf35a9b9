"""A row over the states of a region, as the masses of a law."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import compress
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Element, Row
from pqexact.arithmetic.lazy_row import Recipe
from pqexact.arithmetic.system import NumberSystem
from pqexact.laws.keys import in_order
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.linear.solver import picked
from pqexact.process.dynamics import State


def masses_over(
    states: Sequence[State],
    recipe: Recipe,
    system: NumberSystem[Any],
    name: str,
    listed: Collection[State] | None,
    parity: int = 0,
    sources: Sequence[LazyMasses] = (),
) -> LazyMasses[Any]:
    """The keys are the `listed` states, in order, or else those that have mass."""
    places = {state: place for place, state in enumerate(states)}
    keys: Any = listed if isinstance(listed, range) else in_order(listed or ())

    def sorted_row(arithmetic: Arithmetic[Element]) -> Row[Element]:
        arithmetic.afford("This law", 3 * len(keys))
        row = recipe(arithmetic)
        if listed is None and not keys:
            keys.extend(in_order(compress(states, arithmetic.support(row))))
        return picked(arithmetic, row, [places.get(key) for key in keys])

    return LazyMasses(keys, sorted_row, system, parity, sources, (name,))
