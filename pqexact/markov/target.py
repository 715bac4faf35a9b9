"""`Target`: the states at which a passage ends, as a user gave them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from pqexact.errors import InputError, quote
from pqexact.formats import pickling
from pqexact.laws.keys import read_key
from pqexact.laws.observables import check_callable, name_of
from pqexact.markov.state_graph import StateGraph
from pqexact.numbers.reading import is_truth_value
from pqexact.process.dynamics import State

GivenTarget: TypeAlias = Callable[[Any], object] | Collection[Any] | int


class Target(NamedTuple):
    holds: Callable[[State], object]
    members: Collection[State]  # those that were listed
    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (pickling.dumps(tuple(self)),)  # a lambda too


def _unpickle(parts: bytes) -> Target:
    return Target(*pickling.loads(parts))


def read_target(given: Any, starts: Iterable[State], graph: StateGraph) -> Target:
    """A predicate, a collection of states, or one state that is no collection."""
    if callable(given):
        check_callable(given, "target", "state")
        return Target(_Predicate(given), (), name_of(given))
    if isinstance(given, range):
        return Target(given.__contains__, (), quote(given))
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = {read_key(given, "The target is")}
    may_be_one = isinstance(given, (tuple, frozenset)) and any(
        isinstance(start, type(given)) or isinstance(given, type(start)) for start in starts
    )
    if may_be_one or isinstance(given, Mapping) or not isinstance(given, Collection):
        raise InputError(
            f"target={quote(given)} is not plainly a set of states. Give a set, like "
            "{(0, 0)} for the one state (0, 0), or a function of the state."
        )
    members = {graph.read_state(read_key(x, "The target holds"), "The target") for x in given}
    return Target(members.__contains__, members, quote(given))


@dataclass
class _Predicate:
    function: Callable[[State], object]

    def __call__(self, state: State) -> object:
        answer = self.function(state)
        if type(answer) is bool or is_truth_value(answer) or isinstance(answer, int):
            return answer
        raise InputError(
            f"target({quote(state)}) returned {quote(answer)}. Return True or False, or give a set "
            "of states."
        )
