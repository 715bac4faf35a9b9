"""`Dynamics`: how a Markov chain moves, in any arithmetic.

It knows the steps alone, and neither where the chain starts nor whether it has a last stage. Laws,
stopping, sampling and the checks are written against it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Any, TypeAlias

from pqexact.arithmetic.base import Arithmetic, Probabilities, Raw, Row
from pqexact.errors import InputError, quote
from pqexact.laws.snapshot import Snapshot, is_plain, leaves

State: TypeAlias = Any  # any hashable value; users' functions know which
Site: TypeAlias = tuple[int, State]


class Dynamics(ABC):
    """A subclass needs to give only its `transitions`."""

    state_name: str = "state"

    @abstractmethod
    def transitions(self, arithmetic: Arithmetic[Raw], T: int, state: State) -> dict[State, Raw]:
        """The probability of each state that can follow. None is zero as it stands."""

    def chances(
        self, arithmetic: Arithmetic[Raw], T: int, state: State
    ) -> tuple[Collection[State], Row[Raw]]:
        """The states that can follow, and their probabilities times any common factor."""
        transitions = self.transitions(arithmetic, T, state)
        return transitions, Probabilities(transitions.values())

    # A path's weight is the product of its relative transitions, times the potential at its end
    # over that at its start. A potential that makes most of them 1 keeps exact numbers small.

    def potential(self, arithmetic: Arithmetic[Raw], T: int, state: State) -> Raw | None:
        """None stands for 1 at every site."""
        return None

    def relative_transitions(
        self, arithmetic: Arithmetic[Raw], T: int, state: State
    ) -> dict[State, Raw]:
        return self.transitions(arithmetic, T, state)

    @property
    def has_met_symbols(self) -> bool:
        """Whether a step was taken from a state with symbols, which may equal another state."""
        return False

    def is_kicked_after(self, T: int) -> bool:
        """Whether a kick is still to come at stage T."""
        return False

    def is_symmetric(self, start: int, stop: int) -> bool:
        """Whether the state is an M, and flipping it leaves the steps between two stages alone."""
        return False

    def sites_ahead(self, states: int, stages: int, after: int = 0) -> int:
        """How many sites to expect in so many stages, from the states reached `after` some."""
        return states * stages


def read_state(state: object, name: str) -> State:
    try:
        hash(state)
    except TypeError:
        raise InputError(
            f"{name}={quote(state)} is not hashable, so paths cannot be merged by it. Use "
            "integers, rationals, text, or tuples of them."
        ) from None
    if not is_plain(state):
        Snapshot(state)  # which refuses a nan
    return state


def holds_symbols(state: State) -> bool:
    return not is_plain(state) and any(getattr(x, "free_symbols", None) for x in leaves(state))
