"""`FiniteDynamics`: steps, with a start and a last stage."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.errors import InputError, quote
from pqexact.process.dynamics import Dynamics, Site, State, holds_symbols, read_state
from pqexact.process.flow import flow_from
from pqexact.process.lattice import read_stage
from pqexact.process.layer import Layer
from pqexact.process.random_start import RandomStart, recorded, starting_masses

_DISTINCT = "States with symbols are assumed distinct, unless they are written alike."


class FiniteDynamics(Dynamics):
    """What a `Chain` moves by. It also reads sites and paths as users write them."""

    N0: int
    start: State  # or a `RandomStart`

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """What defines it, for a stored file."""

    def describe(self, quantity: str, **more: Any) -> dict[str, Any]:
        """The parameters of one of its results."""
        if "given" in more:
            more["given"] = tuple(map(recorded, more["given"]))
        return {"quantity": quantity, **self.parameters(), **more}

    def assumptions(self, keys: Iterable[Hashable]) -> dict[str, str]:
        """What a result with these keys must say of itself, as more of its parameters."""
        is_symbolic = self.has_met_symbols or any(map(holds_symbols, keys))
        return {"assumption": _DISTINCT} if is_symbolic else {}

    def all_states(self, T: int) -> Sequence[State] | None:
        """The states that a table lists at a stage, if more than those that can be reached."""
        return None

    def advance(self, arithmetic: Arithmetic[Raw], layer: Layer[Raw], stop: int) -> Layer[Raw]:
        """The masses at stage `stop`. They may have either sign."""
        ends = flow_from(arithmetic, self, layer.T, dict(layer.items()), stop)
        return Layer(stop, [state for _, state in ends], [*ends.values()])

    def layer_at(self, arithmetic: Arithmetic[Raw], start: Site, T: int) -> Layer[Raw]:
        """The law at stage T, from a site."""
        first = Layer.of(start[0], starting_masses(arithmetic, start[1]))
        return self.advance(arithmetic, first, T)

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
        if not states or not (isinstance(self.start, RandomStart) or states[0] == self.start):
            raise InputError(
                f"The path {quote(path)} does not begin with the start, {quote(self.start)}. List "
                "the states at stages 0, 1, 2 and so on."
            )
        if len(states) > self.N0 + 1:
            raise InputError(f"The path goes on past stage N0={self.N0}. Give a shorter one.")
        return list(enumerate(states))

    def written_start(self, state: State) -> list[State]:
        """How a path begins, in the form that `read_path` takes."""
        return [state]

    def written_step(self, state: State, to: State) -> State:
        """What a step adds to such a path."""
        return to
