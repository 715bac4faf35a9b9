"""`Dynamics`: how a Markov chain moves, in any arithmetic.

Laws, stopping, sampling and the checks are written against this class alone.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, ClassVar, TypeAlias

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.errors import InputError, quote
from pqexact.process.lattice import read_stage

State: TypeAlias = Any  # any hashable value; users' functions know which
Site: TypeAlias = tuple[int, State]


class Dynamics(ABC):
    """A subclass needs to give only its `parameters` and its `transitions`."""

    N0: int
    start: State
    state_name: ClassVar[str] = "state"

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """What defines it, for a stored file."""

    def describe(self, quantity: str, **more: object) -> dict[str, Any]:
        """The parameters of one of its results."""
        return {"quantity": quantity, **self.parameters(), **more}

    @abstractmethod
    def transitions(self, arithmetic: Arithmetic[Raw], T: int, state: State) -> dict[State, Raw]:
        """The probability of each state that can follow. None is zero as it stands."""

    def chances(
        self, arithmetic: Arithmetic[Raw], T: int, state: State
    ) -> tuple[Sequence[State], Row[Raw]]:
        """The states that can follow, and their probabilities times any common factor."""
        transitions = self.transitions(arithmetic, T, state)
        return list(transitions), list(transitions.values())

    # A path's weight is the product of its relative transitions, times the potential at its end
    # over that at its start. A potential that makes most of them 1 keeps exact numbers small.

    def potential(self, arithmetic: Arithmetic[Raw], T: int, state: State) -> Raw | None:
        """None stands for 1 at every site."""
        return None

    def relative_transitions(
        self, arithmetic: Arithmetic[Raw], T: int, state: State
    ) -> dict[State, Raw]:
        return self.transitions(arithmetic, T, state)

    def is_symmetric(self, start: int, stop: int) -> bool:
        """Whether the state is an M, and flipping it leaves the steps between two stages alone."""
        return False

    def sites_ahead(self, states: int, stages: int, after: int = 0) -> int:
        """How many sites to expect in so many stages, from the states reached `after` some."""
        return states * stages

    # Sites and paths, as users write them

    def read_site(self, T: object, state: object) -> Site:
        return read_stage(T, self.N0), read_state(state, "state")

    def read_start(self, given: object) -> Site:
        if given is None:
            return 0, self.start
        if not isinstance(given, (tuple, list)) or len(given) != 2:
            raise InputError(
                f"given={quote(given)} is not a site. Give a pair (T, {self.state_name})."
            )
        try:
            return self.read_site(*given)
        except InputError as error:
            raise InputError(f"In given={quote(given)}, {error}") from None

    def read_path(self, path: object) -> list[Site]:
        """The sites of a path, from the start."""
        if isinstance(path, (bytes, set, frozenset, Mapping)) or not isinstance(path, Iterable):
            raise InputError(f"states={quote(path)} is not a path. Give a list of states.")
        states = [read_state(state, "a state") for state in islice(path, self.N0 + 2)]
        if not states or states[0] != self.start:
            raise InputError(
                f"The path {quote(path)} does not begin with the start, {quote(self.start)}. List "
                "the states at stages 0, 1, 2 and so on."
            )
        if len(states) > self.N0 + 1:
            raise InputError(f"The path goes on past stage N0={self.N0}. Give a shorter one.")
        return list(enumerate(states))

    def written_path(self, states: Sequence[State]) -> tuple[State, ...]:
        """The opposite of `read_path`."""
        return tuple(states)


def read_state(state: object, name: str) -> State:
    try:
        hash(state)
    except TypeError:
        raise InputError(
            f"{name}={quote(state)} is not hashable, so paths cannot be merged by it. Use "
            "integers, rationals, text, or tuples of them."
        ) from None
    return state
