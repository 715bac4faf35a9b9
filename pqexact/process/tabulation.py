"""Values at every site of a chain: its laws, or an observable."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterator

from pqexact.arithmetic.base import Arithmetic, NeedsOtherArithmetic, Raw
from pqexact.errors import quote
from pqexact.laws.observables import NO_VALUE, RawObservable
from pqexact.limits.progress import track
from pqexact.limits.watch import Watch
from pqexact.process.dynamics import Site, State
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.flow import reachable
from pqexact.process.lattice import NoFreeSpins
from pqexact.process.two_stages import OfState, by_value

_SITE_BYTES = 200


def all_laws(
    arithmetic: Arithmetic[Raw], dynamics: FiniteDynamics, start: Site, of: OfState | None
) -> dict[Hashable, Raw]:
    """The probability of each site, or of each pair (T, of(state))."""
    masses: dict[Hashable, Raw] = {}
    layer, budget = dynamics.layer_at(arithmetic, start, start[0]), _Budget(arithmetic, dynamics)
    for T in track(range(start[0], dynamics.N0 + 1), "stages"):
        layer = dynamics.advance(arithmetic, layer, T)
        if of is None:
            masses.update(((T, x), arithmetic.zero) for x in dynamics.all_states(T) or ())
            masses.update(((T, x), mass) for x, mass in layer.items())
        else:
            for value, group in by_value(arithmetic, layer, of).items():
                masses[T, value] = sum(group.values(), arithmetic.zero)
        budget.after(T, len(dynamics.all_states(T) or layer.states))
    return masses


def all_values(
    arithmetic: Arithmetic[Raw], dynamics: FiniteDynamics, f: RawObservable
) -> dict[Hashable, Raw]:
    """f must have a value wherever the chain can be before its last stage."""
    values: dict[Hashable, Raw] = {}
    reached = _Reached(reachable(arithmetic, dynamics, dynamics.start, dynamics.N0))
    budget, missing = _Budget(arithmetic, dynamics), ""
    for T in track(range(dynamics.N0 + 1), "stages"):
        states = dynamics.all_states(T) or reached.at(T)
        for state in states:
            try:
                values[T, state] = f(arithmetic, T, state)
            except NeedsOtherArithmetic:
                raise
            except NO_VALUE as error:
                is_last = T == dynamics.N0
                if (is_last and isinstance(error, NoFreeSpins)) or state not in reached.at(T):
                    continue
                if not is_last:
                    raise
                missing = missing or f"{quote(error, 99)} at ({T}, {quote(state)})"
        budget.after(T, len(states))
    if missing:
        warnings.warn(f"The table ends early: the observable raised {missing}.", stacklevel=1)
    return values


class _Reached:
    """The states that can be reached, found no further than they are asked for."""

    def __init__(self, stages: Iterator[dict[State, None]]) -> None:
        self._stages, self._T, self._states = stages, -1, dict[State, None]()

    def at(self, T: int) -> dict[State, None]:
        while self._T < T:
            self._T, self._states = self._T + 1, next(self._stages)
        return self._states


class _Budget:
    """Refuses a table as soon as its sites are seen to be too many, or too slow."""

    def __init__(self, arithmetic: Arithmetic[Raw], dynamics: FiniteDynamics) -> None:
        self._arithmetic, self._dynamics, self._watch = arithmetic, dynamics, Watch("This table")

    def after(self, T: int, count: int) -> None:
        left = self._dynamics.sites_ahead(count, self._dynamics.N0 - T)
        self._arithmetic.afford("This table", left, _SITE_BYTES)
        self._watch.advance(count, left)
