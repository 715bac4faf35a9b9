"""The forward equation over the states that can be reached. Equal states merge."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable

from pqexact.arithmetic.base import Arithmetic, Element, Raw, Row
from pqexact.arithmetic.lazy_row import unrepeatable
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import quote
from pqexact.laws.keys import Names, in_order
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.limits.budget import Pace, current, paced, require
from pqexact.limits.progress import track
from pqexact.numbers.kinds import Value
from pqexact.process.dynamics import Dynamics, Site, State
from pqexact.process.random_start import starting_masses

# A rule may stop everything soon, so its cost is projected only after this many visits.
_PATIENCE = 1_000_000
_STATE_BYTES = 400
_REMEDY = (
    "Keep less in the state or the memory, so that more paths merge, or end at an earlier stage"
)


def flow(
    arithmetic: Arithmetic[Raw],
    dynamics: Dynamics,
    start: Site,
    last: int,
    stops: Callable[[int, State], bool] | None = None,
) -> dict[Site, Raw]:
    """The probability of ending at each site: where `stops` first holds, or at stage `last`."""
    ended: dict[Site, Raw] = {}
    masses = starting_masses(arithmetic, start[1])
    # A potential is measured from one site, so a random start goes without.
    origin = (start[0], next(iter(masses))) if len(masses) == 1 else None
    transitions = dynamics.relative_transitions if origin else dynamics.transitions
    visits, crowd = 0, Crowd()
    for T in track(range(start[0], last), "stages"):
        following: dict[State, Raw] = {}
        for state, mass in masses.items():
            if stops and stops(T, state):
                ended[T, state] = mass
                continue
            for to, weight in transitions(arithmetic, T, state).items():
                following[to] = following[to] + mass * weight if to in following else mass * weight
            crowd.admit(following, T, state, len(masses) * (last - T - 1))
        if not (masses := following):
            break
        visits += len(masses)
        stages = last - T - 1 if stops is None or visits > _PATIENCE else 1
        size = arithmetic.size(next(reversed(masses.values())))
        require(
            f"Going on from stage {T + 1} in {arithmetic.name} arithmetic",
            _REMEDY,
            memory=3 * len(masses) * (size + _STATE_BYTES),
            seconds=len(masses) * stages * (3e-6 + 2 * arithmetic.seconds(size)),
        )
    ended.update(((last, state), mass) for state, mass in masses.items())
    if origin is None:
        return ended
    ends = paced(ended.items(), "sites", "Weighing every end", _REMEDY)
    return {site: with_potential(arithmetic, dynamics, mass, origin, site) for site, mass in ends}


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

    return LazyMasses(keys, recipe, system, names=names)


class Crowd:
    """Holds a walk over all reachable states to the limits on states and on time."""

    def __init__(self) -> None:
        self._most = current().states
        self.pace = Pace("Visiting every state", _REMEDY)

    def admit(self, reached: Collection[State], T: int, state: State, sites_left: int) -> None:
        """Call this after each site, with the states that have been reached at the next stage."""
        if len(reached) > self._most:
            work = f"Stage {T + 1}, as far as the steps from {quote(state)},"
            require(work, _REMEDY, states=len(reached))
        self.pace.advance(1, sites_left)
