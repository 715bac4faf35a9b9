"""Stopping rules, and the law of the site at which one stops."""

from __future__ import annotations

import operator
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, LimitError, PrecisionError, quote
from pqexact.laws.keys import in_order
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.observables import check_callable
from pqexact.laws.stopped_law import StoppedLaw
from pqexact.numbers.kinds import Value
from pqexact.process.dynamics import Dynamics, Site, State, read_state
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.flow import flow, masses_by_key
from pqexact.process.random_start import renamed


@dataclass(frozen=True)
class StoppingRule:
    """A rule with memory. At each site, the first too, memory = update(memory, T, state), and
    then stop(memory, T, state) is asked. Paths with equal memories are merged, so keep it small.

    >>> import pqexact as pq
    >>> drawdown = pq.StoppingRule(
    ...     start=0,
    ...     update=lambda peak, T, M: max(peak, M),
    ...     stop=lambda peak, T, M: peak - M >= 2,
    ... )
    >>> pq.CurieWeiss(4, q=1).quench().stop(drawdown)[2, -2]
    mpq(1,4)
    """

    start: Hashable
    update: Callable[[Any, int, Any], Hashable]
    stop: Callable[[Any, int, Any], bool]

    def __post_init__(self) -> None:
        check_callable(self.update, "update", "memory", "T", "M")
        check_callable(self.stop, "stop", "memory", "T", "M")
        read_state(self.start, "start")


Rule = StoppingRule | Callable[[int, Any], bool]


class Stopping(Dynamics):
    """The chain of pairs (state, the rule's memory). A rule without a memory has None."""

    def __init__(self, dynamics: Dynamics, rule: Rule) -> None:
        check_rule(rule, dynamics)
        self._dynamics, self._rule = dynamics, rule
        self._stage: object = None
        self._moves: dict[State, Any] = {}  # many memories share one state's moves

    def first_site(self, start: Site) -> Site:
        """Where the pairs start, if the states start at `start`."""
        memory = self._rule.start if isinstance(self._rule, StoppingRule) else None
        return start[0], renamed(start[1], partial(self._arrive, memory, start[0]))

    def stops(self, T: int, pair: State) -> bool:
        return _fires(self._rule, pair[1], T, pair[0])

    def stops_at_the_end(self, T: int, pair: State) -> bool:
        return _fires_at_the_end(self._rule, pair[1], T, pair[0])

    def _arrive(self, memory: Hashable, T: int, state: State) -> tuple[State, Hashable]:
        if not isinstance(self._rule, StoppingRule):
            return state, None
        return state, read_state(self._rule.update(memory, T, state), "The memory")

    def transitions(self, arithmetic: Arithmetic[Raw], T: int, pair: State) -> dict[State, Raw]:
        moves = self._dynamics.transitions(arithmetic, T, pair[0])
        return {self._arrive(pair[1], T + 1, to): weight for to, weight in moves.items()}

    def potential(self, arithmetic: Arithmetic[Raw], T: int, pair: State) -> Raw | None:
        return self._dynamics.potential(arithmetic, T, pair[0])

    def relative_transitions(
        self, arithmetic: Arithmetic[Raw], T: int, pair: State
    ) -> dict[State, Raw]:
        state, memory = pair
        if self._stage != (arithmetic, T):
            self._stage, self._moves = (arithmetic, T), {}
        if state not in self._moves:
            self._moves[state] = self._dynamics.relative_transitions(arithmetic, T, state)
        return {self._arrive(memory, T + 1, to): x for to, x in self._moves[state].items()}


def check_rule(rule: Rule, dynamics: Dynamics) -> None:
    if not isinstance(rule, StoppingRule):
        check_callable(rule, "rule", "T", dynamics.state_name)


def ending_masses(
    arithmetic: Arithmetic[Raw], dynamics: Dynamics, rule: Rule, start: Site, by: int
) -> dict[tuple[Site, Hashable], Raw]:
    """The probability of ending at each site with each memory: by the rule, or at stage `by`."""
    if not isinstance(rule, StoppingRule):
        ends = flow(arithmetic, dynamics, start, by, lambda T, x: _fires(rule, None, T, x))
        return {(site, None): mass for site, mass in ends.items()}
    pairs = Stopping(dynamics, rule)
    ends = flow(arithmetic, pairs, pairs.first_site(start), by, pairs.stops)
    return {((T, state), memory): mass for (T, (state, memory)), mass in ends.items()}


def stopped_law(
    dynamics: FiniteDynamics, system: NumberSystem[Value], rule: Rule, start: Site, by: int
) -> StoppedLaw[Value]:
    check_rule(rule, dynamics)
    asked, is_hit = rule, dict[tuple[Site, Hashable], bool]()

    def by_outcome(arithmetic: Arithmetic[Raw]) -> dict[Hashable, Raw]:
        nonlocal asked
        ends = ending_masses(arithmetic, dynamics, asked, start, by)
        for site, memory in ends.keys() - is_hit.keys():
            is_hit[site, memory] = site[0] < by or _fires_at_the_end(rule, memory, *site)
        if not isinstance(rule, StoppingRule):  # its answers are all known now
            asked = lambda T, state: ((T, state), None) in is_hit  # noqa: E731
        masses: dict[Hashable, Raw] = {}
        for (site, memory), mass in ends.items():
            key = site, is_hit[site, memory]
            masses[key] = masses[key] + mass if key in masses else mass
        return masses

    outcomes = masses_by_key(by_outcome, system, ("site", "hit"))
    names = "T", dynamics.state_name
    masses, hits = (_collected(outcomes, kinds, names) for kinds in ((False, True), (True,)))
    mixed = set(hits) & {site for site, hit in outcomes if not hit}
    return StoppedLaw._of_hits(
        masses, hits, dynamics.describe("stopped law", by=by, given=start), mixed
    )


def _collected(
    outcomes: LazyMasses[Value], kinds: tuple[bool, ...], names: tuple[str, str]
) -> LazyMasses[Value]:
    """By site, the masses that are hits or not, as `kinds` asks."""
    indices: dict[Site, list[int]] = {}
    for index, (site, hit) in enumerate(outcomes):
        if hit in kinds:
            indices.setdefault(site, []).append(index)
    sites = in_order(indices)

    def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
        row = outcomes.row(arithmetic)
        return [reduce(operator.add, (row[i] for i in indices[site])) for site in sites]

    return LazyMasses(sites, recipe, outcomes.system, sources=[outcomes], names=names)


def _fires(rule: Rule, memory: Hashable, T: int, state: State) -> bool:
    answer = rule.stop(memory, T, state) if isinstance(rule, StoppingRule) else rule(T, state)
    if getattr(answer, "size", 1) != 1 or answer not in (True, False):
        raise InputError(
            f"The rule returned {quote(answer)} at ({T}, {quote(state)}). Return True or False."
        )
    return bool(answer)


def _fires_at_the_end(rule: Rule, memory: Hashable, T: int, state: State) -> bool:
    """A path ends here anyway, so the rule may have no answer, as when it reads the drift."""
    try:
        return _fires(rule, memory, T, state)
    except LimitError:
        raise
    except PrecisionError as error:
        warnings.warn(f"At ({T}, {quote(state)}) the path counts as cut off: {error}", stacklevel=1)
    except Exception:  # whatever a function does outside its domain
        pass
    return False
