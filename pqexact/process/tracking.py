"""`Tracking`: the dynamics that `chain.track` makes."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeAlias

from pqexact.errors import InputError, quote
from pqexact.formats import pickling
from pqexact.laws.keys import as_text, read_key
from pqexact.laws.observables import call, check_callable, name_of
from pqexact.laws.snapshot import is_plain
from pqexact.process.dynamics import Site, State, holds_symbols, read_state
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.random_start import renamed
from pqexact.process.remembering import Remembering

Update: TypeAlias = Callable[[Any, int, Any, Any], Hashable]


class Tracking(Remembering, FiniteDynamics):
    _dynamics: FiniteDynamics

    def __init__(self, dynamics: FiniteDynamics, memory: Hashable, update: Update) -> None:
        check_callable(update, "update", "memory", "T", "state", "next_state")
        self._dynamics, self._update, self._met_symbols = dynamics, update, False
        self._first_memory = self._read(memory, "start")
        self.N0 = dynamics.N0
        self.start = renamed(dynamics.start, partial(_pair, memory=self._first_memory))

    def _read(self, memory: Hashable, name: str) -> Hashable:
        if not is_plain(memory):
            memory = read_key(read_state(memory, name), f"{name} is")
            self._met_symbols |= holds_symbols(memory)
        return memory

    def remember(self, memory: Hashable, T: int, state: State, to: State) -> Hashable:
        return self._read(call(self._update, "update", memory, T, state, to), "The memory")

    @property
    def has_met_symbols(self) -> bool:
        return self._met_symbols or self._dynamics.has_met_symbols

    def parameters(self) -> dict[str, Any]:
        inner = self._dynamics.parameters()
        tracked = {"start": as_text(self._first_memory), "update": name_of(self._update)}
        return inner | {"tracked": [*inner.get("tracked", []), tracked]}

    def __repr__(self) -> str:
        return f"{self._dynamics!r}.track({quote(self._first_memory)}, {name_of(self._update)})"

    def read_site(self, T: object, pair: object) -> Site:
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(
                f"state={quote(pair)} is no state of a tracked chain. Give a pair "
                f"({self._dynamics.state_name}, memory)."
            )
        stage, state = self._dynamics.read_site(T, pair[0])
        return stage, (state, self._read(pair[1], "The memory"))

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._dynamics, self._first_memory, self._update
        return _unpickle, (pickling.dumps(arguments),)  # a lambda too


def _pair(state: State, memory: Hashable) -> State:
    return state, memory


def _unpickle(arguments: bytes) -> Tracking:
    return Tracking(*pickling.loads(arguments))
