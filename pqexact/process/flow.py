"""The forward equation over the states that can be reached. Equal states merge."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence

from pqexact.arithmetic.base import Arithmetic, Element, Raw, Row
from pqexact.arithmetic.lazy_row import unrepeatable
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import quote
from pqexact.laws.keys import Names, in_order
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.limits.budget import current, require
from pqexact.limits.progress import track
from pqexact.limits.watch import Watch, watched
from pqexact.numbers.kinds import Value
from pqexact.process.dynamics import Dynamics, Site, State, read_state
from pqexact.process.random_start import starting_masses

_REMEDY = "Keep less in the state or the memory, so that more paths merge, or end sooner"
_OR_BALLS = f"{_REMEDY}. If exact fractions grow long, use arithmetic='ball'"
_BATCH = 8  # sites between two readings of the clock, which costs as much as a cheap step
_SINGLY = 1024  # sites before that, so that a slow step is soon found out

Stops = Callable[[int, State], bool]


def flow(
    arithmetic: Arithmetic[Raw],
    dynamics: Dynamics,
    start: Site,
    last: int,
    stops: Stops | None = None,
) -> dict[Site, Raw]:
    """The probability of ending at each site: where `stops` first holds, or at stage `last`."""
    masses = starting_masses(arithmetic, start[1])
    return flow_from(arithmetic, dynamics, start[0], masses, last, stops)


def flow_from(
    arithmetic: Arithmetic[Raw],
    dynamics: Dynamics,
    first: int,
    masses: dict[State, Raw],
    last: int,
    stops: Stops | None = None,
) -> dict[Site, Raw]:
    """`flow`, from any masses at stage `first`."""
    # A potential is measured from one site, so masses at several go without.
    origin = (first, next(iter(masses))) if len(masses) == 1 else None
    transitions = dynamics.relative_transitions if origin else dynamics.transitions
    ended: dict[Site, Raw] = {}
    crowd = Crowd(may_end=stops is not None)
    for T in track(range(first, last), "stages"):
        following: dict[State, Raw] = {}
        left, so_far = len(masses) * (last - T - 1), following.get
        for state, mass in masses.items():
            if stops and stops(T, state):
                ended[T, state] = mass
            else:
                for to, weight in transitions(arithmetic, T, state).items():
                    held = so_far(to)
                    following[to] = mass * weight if held is None else held + mass * weight
            crowd.admit(following, T, state, left)
        if not (masses := following):
            break
    ended.update(((last, read_state(state, "a state")), mass) for state, mass in masses.items())
    if origin is None or dynamics.potential(arithmetic, *origin) is None:
        return ended
    ends = watched(ended.items(), "Weighing every end", _REMEDY)
    return {site: with_potential(arithmetic, dynamics, mass, origin, site) for site, mass in ends}


def reachable(
    arithmetic: Arithmetic[Raw], dynamics: Dynamics, start: State, last: int
) -> Iterator[dict[State, None]]:
    """The states that can be reached at each stage, from 0 to `last`."""
    states, crowd = dict.fromkeys(starting_masses(arithmetic, start)), Crowd(may_end=True)
    for T in range(last):
        yield states
        following: dict[State, None] = {}
        for state in states:
            following.update(dict.fromkeys(dynamics.chances(arithmetic, T, state)[0]))
            crowd.admit(following, T, state, len(states) * (last - T - 1))
        states = following
    yield {read_state(state, "a state"): None for state in states}


def with_potential(
    arithmetic: Arithmetic[Raw], dynamics: Dynamics, relative: Raw, start: Site, end: Site
) -> Raw:
    """A probability, from a product of relative transitions between two sites."""
    if end[0] == start[0]:
        return relative
    origin, arrival = (dynamics.potential(arithmetic, *site) for site in (start, end))
    return relative if origin is None or arrival is None else relative * arrival / origin


def masses_by_key(
    compute: Callable[[Arithmetic[Element]], dict[Hashable, Element]],
    system: NumberSystem[Value],
    names: Names,
    sources: Sequence[LazyMasses] = (),
) -> LazyMasses[Value]:
    """Masses whose keys are known only once they have been computed."""
    keys: list[Hashable] = []

    def recipe(arithmetic: Arithmetic[Element]) -> Row[Element]:
        masses = compute(arithmetic)
        if not keys:
            keys.extend(in_order(masses))
        elif not masses.keys() <= set(keys):
            raise unrepeatable()
        return [masses.get(key, arithmetic.zero) for key in keys]

    return LazyMasses(keys, recipe, system, sources=sources, names=names)


class Crowd:
    """Holds a walk over all reachable states to the limits on states, time and memory."""

    def __init__(self, *, may_end: bool = False) -> None:
        self._most = current().states
        self._watch = Watch("Visiting every state", _OR_BALLS, may_end=may_end)
        self._sites = 0

    def admit(self, reached: Collection[State], T: int, state: State, sites_left: int) -> None:
        """Call this after each site, with the states that have been reached at the next stage."""
        if len(reached) > self._most:
            work = f"Stage {T + 1}, as far as the steps from {quote(state)},"
            require(work, _REMEDY, states=len(reached))
        self._sites += 1
        if self._sites <= _SINGLY or not self._sites % _BATCH:
            self._watch.advance(1 if self._sites <= _SINGLY else _BATCH, sites_left)
