"""`Remembering`: a chain that carries a memory of its path."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.process.dynamics import Dynamics, State


class Remembering(Dynamics):
    """The chain of pairs (state, memory), whose states move by another dynamics."""

    _dynamics: Dynamics

    @abstractmethod
    def remember(self, memory: Hashable, T: int, state: State, to: State) -> Hashable:
        """The memory after the step from (T, state) to (T + 1, to)."""

    def transitions(self, arithmetic: Arithmetic[Raw], T: int, pair: State) -> dict[State, Raw]:
        return self._paired(self._dynamics.transitions(arithmetic, T, pair[0]), T, *pair)

    def potential(self, arithmetic: Arithmetic[Raw], T: int, pair: State) -> Raw | None:
        return self._dynamics.potential(arithmetic, T, pair[0])

    def relative_transitions(
        self, arithmetic: Arithmetic[Raw], T: int, pair: State
    ) -> dict[State, Raw]:
        return self._paired(self._dynamics.relative_transitions(arithmetic, T, pair[0]), T, *pair)

    @property
    def has_met_symbols(self) -> bool:
        return self._dynamics.has_met_symbols

    def _paired(
        self, moves: dict[State, Raw], T: int, state: State, memory: Hashable
    ) -> dict[State, Raw]:
        return {(to, self.remember(memory, T, state, to)): x for to, x in moves.items()}
