"""`Expectation`: the solution of the backward equation."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError
from pqexact.laws.observables import accepts, as_raw, check_callable, name_of, wraps_raw
from pqexact.limits.budget import paced, require
from pqexact.limits.progress import track
from pqexact.numbers.kinds import Given, Value
from pqexact.numbers.rounding import Ledger
from pqexact.process.dynamics import Site, State
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.flow import Crowd

_SITE_BYTES = 200


class Expectation(Generic[Value]):
    """The observable u(t, state) = E[f(state at T) | state at t], which `chain.expectation` makes.

    It solves u(t, x) = sum over y of P(y | t, x) u(t + 1, y), and remembers each value it finds.
    """

    def __init__(
        self, dynamics: FiniteDynamics, system: NumberSystem[Value], f: Callable[..., Given], T: int
    ) -> None:
        self._dynamics, self._system, self._f, self._T = dynamics, system, f, T
        if callable(f) and accepts(f, 2) and not accepts(f, 1):
            self._final = as_raw(f, "f")
        else:
            check_callable(f, "f", dynamics.state_name)
            self._final = as_raw(lambda T, state: f(state), "f")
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
        left = sum(map(len, layers))
        for T, layer in track(list(enumerate(layers, t))[::-1], "stages"):
            for state in paced(layer, "sites", "This expectation", "Give an earlier T"):
                if T == self._T:
                    known[T, state] = self._final(arithmetic, T, state)
                    continue
                following, odds = self._dynamics.chances(arithmetic, T, state)
                after = [known[T + 1, to] for to in following]
                known[T, state] = arithmetic.expected_change(odds, after, arithmetic.zero)
            left -= len(layer)
            size = arithmetic.size(known[T, layer[0]]) + _SITE_BYTES
            arithmetic.afford("This expectation", len(known) + left, size, 3 * left)

    def _unknown_states(
        self, arithmetic: Arithmetic[Raw], known: dict[Site, Raw], t: int, state: State
    ) -> list[list[State]]:
        """For stages t, t + 1, ..., the states that can be reached and have no value yet."""
        layers, crowd, count = [[state]], Crowd(), 1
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
            count += len(reached)
            require("This expectation", "Give an earlier T", memory=(count + left) * _SITE_BYTES)
        return layers
