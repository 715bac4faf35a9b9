"""The joint law and the covariance of a chain at two stages."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.errors import InputError, quote
from pqexact.laws.algebra import key_value
from pqexact.laws.keys import is_number, read_key
from pqexact.limits.watch import watched
from pqexact.process.dynamics import Site, State
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.layer import Layer

OfState = Callable[[State], Hashable]


def joint_masses(
    arithmetic: Arithmetic[Raw],
    dynamics: FiniteDynamics,
    start: Site,
    stages: tuple[int, int],
    of: OfState,
) -> dict[Hashable, Raw]:
    """The mass of each early value is carried on by itself."""
    first, second = sorted(stages)
    groups = by_value(arithmetic, dynamics.layer_at(arithmetic, start, first), of)
    joint: dict[Hashable, Raw] = {}
    for early, group in watched(groups.items(), "This joint law", "Merge states with of="):
        later = dynamics.advance(arithmetic, Layer.of(first, group), second)
        for late, masses in by_value(arithmetic, later, of).items():
            pair = (early, late) if first == stages[0] else (late, early)
            joint[pair] = sum(masses.values(), arithmetic.zero)
    return joint


def by_value(
    arithmetic: Arithmetic[Raw], layer: Layer[Raw], of: OfState
) -> dict[Hashable, dict[State, Raw]]:
    """The masses that are not zero, grouped by of(state)."""
    groups: dict[Hashable, dict[State, Raw]] = {}
    for state, mass in watched(layer.occupied(arithmetic).items(), "Calling of"):
        groups.setdefault(read_key(of(state), "of returned"), {})[state] = mass
    return groups


def covariance(
    arithmetic: Arithmetic[Raw],
    dynamics: FiniteDynamics,
    start: Site,
    stages: tuple[int, int],
    of: OfState | None,
) -> Raw:
    """The master equation is linear, so it carries P * X1 just as it carries P."""

    def value(state: State) -> Raw:
        if of is not None:
            return arithmetic.accept(of(state), "of")
        if not is_number(state):
            raise InputError(
                f"The state {quote(state)} is not a number, so it has no covariance. Say which "
                "number you mean, as in of=lambda state: state[0]."
            )
        return key_value(arithmetic, state)

    def values(layer: Layer[Raw]) -> Row[Raw]:
        states = watched(layer.states, "This covariance")
        sites = zip(states, arithmetic.support(layer.masses), strict=True)
        return [value(state) if occupied else arithmetic.zero for state, occupied in sites]

    def mean(layer: Layer[Raw]) -> Raw:
        return arithmetic.dot(layer.masses, values(layer))

    first, second = sorted(stages)
    early = dynamics.layer_at(arithmetic, start, first)
    weighted = Layer(first, early.states, arithmetic.multiply(early.masses, values(early)))
    late, product = (dynamics.advance(arithmetic, layer, second) for layer in (early, weighted))
    return mean(product) - mean(early) * mean(late)
