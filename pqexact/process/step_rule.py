"""`StepRule`: the dynamics of a user's step function, whose every answer is examined."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any, TypeAlias

from pqexact.arithmetic.base import Arithmetic, Probabilities, Raw, Row
from pqexact.errors import quote
from pqexact.formats import pickling
from pqexact.laws.observables import check_callable, name_of
from pqexact.laws.snapshot import is_plain
from pqexact.process.dynamics import State, holds_symbols
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.outcomes import Outcomes, ask_for_law, rational_chances, refuse_unhashable
from pqexact.process.random_start import recorded

StepFunction: TypeAlias = Callable[[int, Any], Outcomes]


class StepRule(FiniteDynamics):
    """With `strict`, the user named the arithmetic, so a number that it cannot hold is refused."""

    def __init__(self, N0: int, start: State, step: StepFunction, strict: bool = True) -> None:
        check_callable(step, "step", "T", "state")
        self.N0, self.start, self.step, self._strict = N0, start, step, strict
        self._met_symbols = False

    def parameters(self) -> dict[str, Any]:
        start = recorded(self.start)
        return {"model": "Chain", "N0": self.N0, "start": start, "step": name_of(self.step)}

    def __repr__(self) -> str:
        return f"Chain({self.N0}, {quote(self.start)}, {name_of(self.step)})"

    def chances(
        self, arithmetic: Arithmetic[Raw], T: int, state: State
    ) -> tuple[Collection[State], Row[Raw]]:
        if not is_plain(state):
            self._met_symbols |= holds_symbols(state)
            law = ask_for_law(arithmetic, self.step, "step", T, state, strict=self._strict)
            return law, Probabilities(law.values())
        try:  # as above, but a cheap step would spend most of its time there
            answer = self.step(T, state)
        except TypeError as error:
            refuse_unhashable(error, "step", T, state)
        if chances := rational_chances(arithmetic, answer):
            return [*answer], chances
        law = ask_for_law(arithmetic, lambda *_: answer, "step", T, state, strict=self._strict)
        return law, Probabilities(law.values())

    def transitions(self, arithmetic: Arithmetic[Raw], T: int, state: State) -> dict[State, Raw]:
        return dict(zip(*self.chances(arithmetic, T, state)))  # noqa: B905 - strict= is slow

    relative_transitions = transitions

    @property
    def has_met_symbols(self) -> bool:
        return self._met_symbols

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.N0, self.start, self.step, self._strict
        return _unpickle, (pickling.dumps(arguments),)  # a lambda too


def _unpickle(arguments: bytes) -> StepRule:
    return StepRule(*pickling.loads(arguments))
