"""`Horizon`: the first steps of a chain that has no last stage."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.markov.state_graph import StateGraph
from pqexact.numbers.kinds import Value
from pqexact.process.chain import Chain, new_chain
from pqexact.process.dynamics import State
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.random_start import recorded


def first_steps(
    graph: StateGraph, N0: int, start: State, system: NumberSystem[Value]
) -> Chain[Value]:
    if graph.is_continuous:
        raise InputError(
            "A chain with rates has no steps to count, so it takes neither horizon nor by=. Use "
            "law(T), or until."
        )
    system = replace(system, guard=system.guard + N0.bit_length())
    return new_chain(Chain, Horizon(graph, N0, start), system)


class Horizon(FiniteDynamics):
    def __init__(self, graph: StateGraph, N0: int, start: State) -> None:
        self._graph, self.N0, self.start = graph, N0, start
        self.state_name = graph.state_name

    def parameters(self) -> dict[str, Any]:
        about = self._graph.describe("")
        del about["quantity"]
        return {"N0": self.N0, "start": recorded(self.start), "chain": about}

    def __repr__(self) -> str:
        return f"Chain of the first {self.N0} steps from {quote(self.start)}"

    def transitions(self, arithmetic: Arithmetic[Raw], T: int, state: State) -> dict[State, Raw]:
        return self._graph.transitions(arithmetic, T, self._graph.read_state(state, "state"))

    @property
    def has_met_symbols(self) -> bool:
        return self._graph.has_met_symbols
