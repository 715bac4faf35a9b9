"""Stopping rules, and the law of the site at which one stops."""

from __future__ import annotations

import operator
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import reduce
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, PrecisionError, quote
from pqexact.laws.keys import in_order
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.observables import NO_VALUE, call, check_callable, of_site
from pqexact.laws.stopped_law import StoppedLaw
from pqexact.numbers.kinds import Value
from pqexact.process.dynamics import Dynamics, Site, State, read_state
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.flow import flow, masses_by_key
from pqexact.process.lattice import NoFreeSpins
from pqexact.process.random_start import renamed, sources_of
from pqexact.process.remembering import Remembering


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


class Stopping(Remembering):
    """The chain of pairs (state, the rule's memory). A rule without a memory has None.

    Make one for each computation.
    """

    def __init__(self, dynamics: Dynamics, rule: Rule) -> None:
        check_rule(rule, dynamics)
        self._dynamics = dynamics
        self._rule = rule if isinstance(rule, StoppingRule) else of_site(rule, "rule")
        self._stage: object = None
        self._moves: dict[State, Any] = {}  # many memories share one state's moves
        self._has_warned = False

    def first_site(self, start: Site) -> Site:
        """Where the pairs start, if the states start at `start`."""
        T, memory = start[0], getattr(self._rule, "start", None)
        return T, renamed(
            start[1], lambda state: (state, self.remember(memory, T - 1, None, state))
        )

    def remember(self, memory: Hashable, T: int, state: State, to: State) -> State:
        if not isinstance(self._rule, StoppingRule):
            return None
        return read_state(call(self._rule.update, "update", memory, T + 1, to), "The memory")

    def relative_transitions(
        self, arithmetic: Arithmetic[Raw], T: int, pair: State
    ) -> dict[State, Raw]:
        state = pair[0]
        if self._stage != (arithmetic, T):
            self._stage, self._moves = (arithmetic, T), {}
        if state not in self._moves:
            self._moves[state] = self._dynamics.relative_transitions(arithmetic, T, state)
        return self._paired(self._moves[state], T, *pair)

    def stops(self, T: int, pair: State) -> bool:
        (state, memory), rule = pair, self._rule
        if isinstance(rule, StoppingRule):
            answer = call(rule.stop, "stop", memory, T, state)
        else:
            answer = rule(T, state)
        if getattr(answer, "size", 1) != 1 or answer not in (True, False):
            raise InputError(
                f"The rule returned {quote(answer)} at ({T}, {quote(state)}). Return True or False."
            )
        return bool(answer)

    def stops_at_the_end(self, T: int, pair: State) -> bool:
        """A path ends here anyway, so the rule may have no answer, as when it reads the drift."""
        try:
            return self.stops(T, pair)
        except NoFreeSpins:
            return False
        except (*NO_VALUE, PrecisionError) as error:
            if not self._has_warned:
                warnings.warn(
                    f"The rule has no answer at the last stage, where it raised {quote(error, 99)} "
                    f"at ({T}, {quote(pair[0])}). Such paths count as cut off.",
                    stacklevel=1,
                )
            self._has_warned = True
            return False


def check_rule(rule: Rule, dynamics: Dynamics) -> None:
    if not isinstance(rule, StoppingRule):
        check_callable(rule, "rule", "T", dynamics.state_name)


def ending_masses(
    arithmetic: Arithmetic[Raw], dynamics: Dynamics, rule: Rule, start: Site, by: int
) -> dict[tuple[Site, Hashable], Raw]:
    """The probability of ending at each site with each memory: by the rule, or at stage `by`."""
    pairs = Stopping(dynamics, rule)
    if not isinstance(rule, StoppingRule):  # the states alone are quicker
        ends = flow(arithmetic, dynamics, start, by, lambda T, x: pairs.stops(T, (x, None)))
        return {(site, None): mass for site, mass in ends.items()}
    ends = flow(arithmetic, pairs, pairs.first_site(start), by, pairs.stops)
    return {((T, state), memory): mass for (T, (state, memory)), mass in ends.items()}


def stopped_law(
    dynamics: FiniteDynamics, system: NumberSystem[Value], rule: Rule, start: Site, by: int
) -> StoppedLaw[Value]:
    at_the_end = Stopping(dynamics, rule).stops_at_the_end
    asked, is_hit = rule, dict[tuple[Site, Hashable], bool]()

    def by_outcome(arithmetic: Arithmetic[Raw]) -> dict[Hashable, Raw]:
        nonlocal asked
        ends = ending_masses(arithmetic, dynamics, asked, start, by)
        for (T, state), memory in ends:
            if ((T, state), memory) not in is_hit:
                is_hit[(T, state), memory] = by > T or at_the_end(T, (state, memory))
        if not isinstance(rule, StoppingRule):  # its answers are all known now
            asked = lambda T, state: ((T, state), None) in is_hit  # noqa: E731
        masses: dict[Hashable, Raw] = {}
        for (site, memory), mass in ends.items():
            key = site, is_hit[site, memory]
            masses[key] = masses[key] + mass if key in masses else mass
        return masses

    outcomes = masses_by_key(by_outcome, system, ("site", "hit"), sources_of(start[1]))
    names = "T", dynamics.state_name
    masses, hits = (_collected(outcomes, kinds, names) for kinds in ((False, True), (True,)))
    parameters = dynamics.describe("stopped law", by=by, given=start) | dynamics.assumptions(masses)
    mixed = set(hits) & {site for site, hit in outcomes if not hit}
    return StoppedLaw._of_hits(masses, hits, parameters, mixed)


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
