"""`Expectation`: the solution of the backward equation."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.laws.observables import (
    RawObservable,
    accepts,
    as_raw,
    name_of,
    of_state,
    wraps_raw,
)
from pqexact.limits.progress import track
from pqexact.limits.watch import watched
from pqexact.numbers.kinds import Given, Value
from pqexact.numbers.rounding import Ledger
from pqexact.process.dynamics import Site, State, read_state
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.flow import Crowd

_EARLIER = "Give an earlier T"


class Expectation(Generic[Value]):
    """The observable u(t, state) = E[f(state at T) | state at t], which `chain.expectation` makes.

    It solves u(t, x) = sum over y of P(y | t, x) u(t + 1, y), and remembers each value it finds.
    """

    def __init__(
        self, dynamics: FiniteDynamics, system: NumberSystem[Value], f: Callable[..., Given], T: int
    ) -> None:
        self._dynamics, self._system, self._f, self._T = dynamics, system, f, T
        self._final = _at_the_end(f, dynamics.state_name)
        self._known: dict[Arithmetic[Any], tuple[dict[Site, Any], Ledger]] = {}

    @property
    def T(self) -> int:
        """The stage at which f is taken. A check of this observable ends there."""
        return self._T

    def __repr__(self) -> str:
        return f"<{self._dynamics!r}.expectation({name_of(self._f)}, T={self._T})>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Expectation, (self._dynamics, self._system, self._f, self._T)

    def _at(self, arithmetic: Arithmetic[Raw], t: int, state: State) -> Raw:
        t, state = self._dynamics.read_site(t, state)
        if t > self._T:
            raise InputError(f"t={t} is after T={self._T}, where f is taken. Give t up to T.")
        if arithmetic not in self._known:
            self._known = dict(list(self._known.items())[-1:]) | {arithmetic: ({}, Ledger())}
        known, rounding = self._known[arithmetic]
        if (t, state) in known:
            rounding.repeat()
        else:
            with rounding:
                self._solve(arithmetic, known, t, state)
        value: Raw = known[t, state]
        return value

    @wraps_raw(_at)
    def __call__(self, t: int, state: State) -> Value:
        return self._system.value(lambda arithmetic: self._at(arithmetic, t, state))

    def _solve(
        self, arithmetic: Arithmetic[Raw], known: dict[Site, Raw], t: int, state: State
    ) -> None:
        layers = self._unknown_states(arithmetic, known, t, state)
        sites = ((T, x) for T, layer in reversed([*enumerate(layers, t)]) for x in layer)
        for T, state in watched(sites, "This expectation", _EARLIER, total=sum(map(len, layers))):
            if T == self._T:
                known[T, state] = self._final(arithmetic, T, read_state(state, "a state"))
                continue
            following, odds = self._dynamics.chances(arithmetic, T, state)
            try:
                after = [known[T + 1, to] for to in following]
            except KeyError:
                raise InputError(
                    f"The step from ({T}, {quote(state)}) led to other states when it was taken "
                    "again. Make it depend on its arguments alone, and use states that are equal "
                    "when they are alike, such as tuples."
                ) from None
            known[T, state] = arithmetic.expected_change(odds, after, arithmetic.zero)

    def _unknown_states(
        self, arithmetic: Arithmetic[Raw], known: dict[Site, Raw], t: int, state: State
    ) -> list[list[State]]:
        """For stages t, t + 1, ..., the states that can be reached and have no value yet."""
        layers, crowd = [[state]], Crowd()
        for T in track(range(t, self._T), "stages"):
            reached: dict[State, None] = {}
            left = len(layers[-1]) * (self._T - T - 1)
            for source in layers[-1]:
                following, _ = self._dynamics.chances(arithmetic, T, source)
                reached.update((to, None) for to in following if (T + 1, to) not in known)
                crowd.admit(reached, T, source, left)
            if not reached:
                break
            layers.append(list(reached))
        return layers


def _at_the_end(f: Callable[..., Given], state_name: str) -> RawObservable:
    """f takes the state, or (T, state), or the parts of a state that has three or more."""
    if accepts(f, 2) and not accepts(f, 1):
        return as_raw(f, "f")
    at_state = of_state(f, "f", state_name)
    return as_raw(lambda T, state: at_state(state), "f")
