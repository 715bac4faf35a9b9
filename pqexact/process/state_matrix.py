"""`StateMatrix`: the transfer matrix of a chain whose states are not the lattice's."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.laws.keys import in_order
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.numbers.kinds import Value
from pqexact.process.dynamics import State
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.layer import Layer
from pqexact.process.transfer_matrix import TransferMatrix


class StateMatrix(TransferMatrix[Value]):
    """Its columns and rows are the states that the chain can reach, in order."""

    _labels = "to", "from"

    def __init__(
        self,
        steps: tuple[FiniteDynamics, ...],  # one for each stage that is crossed
        source: int,
        columns: Sequence[State],
        rows: Sequence[State],
        system: NumberSystem[Value],
    ) -> None:
        super().__init__(steps[0].N0, source, source + len(steps), (), system)
        self._steps = steps
        self._columns, self._rows = (dict.fromkeys(in_order(x)) for x in (columns, rows))

    @property
    def rows(self) -> Sequence[State]:
        return list(self._rows)

    @property
    def columns(self) -> Sequence[State]:
        return list(self._columns)

    def _axes(self, full: bool) -> tuple[Sequence[State], Sequence[State]]:
        everything = in_order([*self._columns, *self._rows])
        return (everything, everything) if full else (self.rows, self.columns)

    def _after(self, arithmetic: Arithmetic[Raw], masses: dict[State, Raw]) -> Layer[Raw]:
        layer = Layer.of(self._source, masses)
        for dynamics in self._steps:
            layer = dynamics.advance(arithmetic, layer, layer.T + 1)
        return layer

    def _new_column(self, arithmetic: Arithmetic[Raw], state: State) -> Layer[Raw]:
        return self._after(arithmetic, {state: arithmetic.one})

    def _read_index(self, to: State, state: State) -> tuple[State, State] | None:
        for x in (to, state):
            if x not in self._rows and x not in self._columns:
                raise InputError(
                    f"The chain is never in {quote(x)} at stage {self._source} or {self._target}. "
                    "Write W[to, from], with states from W.rows and W.columns."
                )
        return (to, state) if state in self._columns else None

    def _times(self, right: TransferMatrix) -> TransferMatrix:
        if not isinstance(right, StateMatrix):
            return super()._times(right)  # which refuses
        self._require_columns(right.rows)
        steps, system = right._steps + self._steps, self._system.join(right._system)
        return StateMatrix(steps, right._source, right.columns, self.rows, system)

    def _moved(self, entries: LazyMasses) -> LazyMasses:
        self._require_columns(entries.listed)

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            given = dict(zip(entries, entries.row(arithmetic), strict=True))
            masses = dict(self._after(arithmetic, given).items())
            return [masses.get(state, arithmetic.zero) for state in self._rows]

        system, names = self._system.join(entries.system), (self._steps[-1].state_name,)
        return LazyMasses(self.rows, recipe, system, sources=[entries], names=names)

    def _require_columns(self, states: Sequence[State]) -> None:
        for state in states:
            if state not in self._columns:
                raise InputError(
                    f"This matrix acts on stage {self._source}, where the chain is never in "
                    f"{quote(state)}. Give masses at the states in W.columns."
                )

    def __reduce__(self) -> tuple[Any, ...]:
        return StateMatrix, (self._steps, self._source, self.columns, self.rows, self._system)
