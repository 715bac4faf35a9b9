"""`RandomStart`: a law of the first state, which stands wherever a starting state may."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.laws.keys import as_label
from pqexact.laws.law import Law
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.measure import Measure
from pqexact.process.dynamics import State, read_state


@dataclass(frozen=True, eq=False)
class RandomStart:
    law: Law
    renamings: tuple[Callable[[State], State], ...] = ()  # each is one to one

    def masses(self, arithmetic: Arithmetic[Raw]) -> dict[State, Raw]:
        pairs = zip(self.law, self.law._entries.row(arithmetic), strict=True)
        masses = {state: mass for state, mass in pairs if not arithmetic.is_zero(mass)}
        for rename in self.renamings:
            masses = {rename(state): mass for state, mass in masses.items()}
        return masses

    def __repr__(self) -> str:
        states = [as_label(state) for state in list(self.law)[:4]]
        return f"<a law over {', '.join(states[:3] + ['...'] * (len(states) > 3))}>"


def read_first_state(
    start: Any, arithmetic: object, system: NumberSystem
) -> tuple[State, NumberSystem[Any]]:
    """A state or a `RandomStart`, and the `system`, widened to hold its probabilities.

    `arithmetic` is as the user gave it.
    """
    if isinstance(start, Hashable) or not hasattr(start, "items"):
        return read_state(start, "start"), system
    if isinstance(start, Measure):
        law = start if isinstance(start, Law) else Law(start)
    else:
        law = Law(start, names="state", digits=system.digits)
    wider = system.holding(law._entries.system)
    if arithmetic is not None and wider.rounded_to and not system.rounded_to:
        raise InputError(
            f"start is a law in {law._entries.system}, which arithmetic={quote(arithmetic)} cannot "
            "hold. Leave out arithmetic=, or give an exact law."
        )
    return RandomStart(law), wider


def starting_masses(arithmetic: Arithmetic[Raw], start: State) -> dict[State, Raw]:
    """The states in which a chain may start, with their probabilities."""
    return start.masses(arithmetic) if isinstance(start, RandomStart) else {start: arithmetic.one}


def renamed(start: State, rename: Callable[[State], State]) -> State:
    """The start of the chain whose states are rename(state)."""
    if isinstance(start, RandomStart):
        return replace(start, renamings=(*start.renamings, rename))
    return rename(start)


def sources_of(start: State) -> list[LazyMasses]:
    """The masses whose rows `starting_masses` reads."""
    return [start.law._entries] if isinstance(start, RandomStart) else []


def recorded(start: State) -> State:
    """The start, as a result's parameters name it."""
    return repr(start) if isinstance(start, RandomStart) else start
