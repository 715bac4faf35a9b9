"""`Target`: the states at which a passage ends, as a user gave them."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Set
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

from pqexact.errors import InputError, quote
from pqexact.formats import pickling
from pqexact.laws.keys import is_number, read_key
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
        return Target(partial(_is_in_range, given), (), quote(given))
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = {read_key(given, "The target is")}
    if isinstance(given, Mapping) or not isinstance(given, Collection) or _is_one(given, starts):
        raise InputError(
            f"target={quote(given)} is not plainly a set of states. Give a set, like "
            "{(0, 0)} for the one state (0, 0), or a function of the state."
        )
    if _is_mask(given, graph):
        raise InputError(
            f"target={quote(given)} looks like a mask, with a mark for each state. Give the set "
            "of the states that are marked."
        )
    members = {graph.read_state(read_key(x, "The target holds"), "The target") for x in given}
    return Target(members.__contains__, members, quote(given))


def _is_in_range(integers: range, state: State) -> bool:
    """For any type but int, `in` would go through the whole range."""
    return isinstance(state, Real) and state % 1 == 0 and math.floor(state) in integers


def _is_one(given: Collection[Any], starts: Iterable[State]) -> bool:
    """Whether it may be meant as one state, as (2, 3) and [2, 3] may on the plane."""
    if isinstance(given, (tuple, frozenset)):
        kind = tuple if isinstance(given, tuple) else frozenset
        return any(isinstance(start, kind) for start in starts)
    is_flat = not isinstance(given, Set) and all(is_number(x) for x in given)
    return is_flat and all(isinstance(x, tuple) and len(x) == len(given) for x in starts)


def _is_mask(given: Collection[Any], graph: StateGraph) -> bool:
    """True and False would be taken for the states 1 and 0."""
    if isinstance(given, Set) or len(given) < 2:
        return False
    is_full = len(given) == len(graph.listed or ()) > 2
    return all(is_truth_value(x) or (is_full and is_number(x) and x in (0, 1)) for x in given)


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
