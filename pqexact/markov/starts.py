"""The start of a chain, as a user gave it: a state, a law, or a probability for each state."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.markov.state_graph import StateGraph
from pqexact.numbers.kinds import ArithmeticName, Given
from pqexact.process.dynamics import State
from pqexact.process.random_start import read_first_state, starting_masses

Start: TypeAlias = Hashable | Mapping[Any, Given] | Sequence[Given] | None


def read_start(
    given: Any, name: str, graph: StateGraph, chosen: ArithmeticName | None
) -> tuple[State, NumberSystem[Any]]:
    """A state or a `RandomStart`, and the system that holds its probabilities too.

    `chosen` is the arithmetic, if the user named one.
    """
    is_vector = not (isinstance(given, Hashable) or hasattr(given, "items"))
    if is_vector and graph.listed is not None:
        if not isinstance(given, Sequence) and getattr(given, "ndim", None) != 1:
            raise InputError(
                f"{name}={quote(given)} is no state. Give one, or a law, or a flat list with a "
                "probability for each state."
            )
        if len(given) != len(graph.listed):
            raise InputError(
                f"{name} has {len(given)} entries, and the chain has {len(graph.listed)} states. "
                "Give a probability for each, or one state."
            )
        given = dict(zip(graph.listed, given, strict=True))
    start, system = read_first_state(given, chosen, graph.system)
    for state in system.run(lambda arithmetic: starting_masses(arithmetic, start)):
        graph.read_state(state, name)
    return start, system


def possible_starts(start: State, system: NumberSystem[Any]) -> list[State]:
    def compute(arithmetic: Arithmetic[Raw]) -> list[State]:
        masses = starting_masses(arithmetic, start)
        for state, mass in masses.items():
            if not arithmetic.differs_from_zero(mass):
                raise UndecidedError(
                    f"The start's mass at {quote(state)} may be zero, and what can be reached "
                    "depends on that. Give it exactly, or with more digits."
                )
        return list(masses)

    return system.run(compute)
