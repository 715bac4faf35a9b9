"""`RandomStart`: a law of the first state, which stands wherever a starting state may."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.laws.keys import as_label
from pqexact.laws.law import Law
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.measure import Measure
from pqexact.numbers.kinds import Given
from pqexact.process.dynamics import State, read_state
from pqexact.process.outcomes import ask_for_law


@dataclass(frozen=True, eq=False)
class RandomStart:
    given: Mapping[Any, Given]  # a `Law`, or a dict that is read as a step's answer is
    strict: bool
    renamings: tuple[Callable[[State], State], ...] = ()  # each is one to one

    def masses(self, arithmetic: Arithmetic[Raw]) -> dict[State, Raw]:
        if isinstance(law := self.given, Law):
            pairs = zip(law, law._entries.row(arithmetic), strict=True)
            masses = {state: mass for state, mass in pairs if not arithmetic.is_zero(mass)}
        else:
            masses = ask_for_law(arithmetic, lambda: law, "start", strict=self.strict)
        for rename in self.renamings:
            masses = {rename(state): mass for state, mass in masses.items()}
        return masses

    def __repr__(self) -> str:
        states = [as_label(state) for state in list(self.given)[:4]]
        return f"<a law over {', '.join(states[:3] + ['...'] * (len(states) > 3))}>"


def read_first_state(
    start: Any, arithmetic: object, system: NumberSystem
) -> tuple[State, NumberSystem[Any]]:
    """A state or a `RandomStart`, and the `system`, widened to hold its probabilities.

    `arithmetic` is as the user gave it.
    """
    if isinstance(start, Hashable) or not hasattr(start, "items"):
        return read_state(start, "start"), system
    strict = arithmetic is not None
    if not isinstance(start, Measure):
        first = RandomStart(dict(start.items()), strict)
        system.run(first.masses)  # to refuse a bad one now
        return first, system
    law = start if isinstance(start, Law) else Law(start)
    wider = system.holding(law._entries.system)
    if strict and wider.rounded_to and not system.rounded_to:
        raise InputError(
            f"start is a law in {law._entries.system}, which arithmetic={quote(arithmetic)} cannot "
            "hold. Leave out arithmetic=, or give an exact law."
        )
    return RandomStart(law, strict), wider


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
    is_law = isinstance(start, RandomStart) and isinstance(start.given, Law)
    return [start.given._entries] if is_law else []


def recorded(start: State) -> State:
    """The start, as a result's parameters name it."""
    return repr(start) if isinstance(start, RandomStart) else start
