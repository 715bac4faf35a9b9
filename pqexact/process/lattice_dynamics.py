"""`LatticeDynamics`: chains whose state is one M that moves by 1, with faster ways for a row."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.limits.progress import track
from pqexact.limits.watch import Watch
from pqexact.process import lattice
from pqexact.process.dynamics import Site
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.lattice import Band
from pqexact.process.layer import Layer


class LatticeDynamics(FiniteDynamics):
    """A subclass needs to give only its `parameters` and its `odds`."""

    start = 0
    state_name = "M"

    @abstractmethod
    def odds(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Row[Raw]:
        """The chances of down and up, times any common factor."""

    def mirror(self, start: int, stop: int) -> int | None:
        """An M about which the law at `stop`, from (start, 0), is known to be even."""
        return 0 if self.is_symmetric(start, stop) else None

    def weights(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Row[Raw]:
        return normalized(self.odds(arithmetic, T, M))

    def drift(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw:
        if M == 0 and self.is_symmetric(T, T + 1):
            return arithmetic.zero
        down, up = self.odds(arithmetic, T, M)
        return arithmetic.quotient(up - down, up + down)

    def forecast(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Raw:
        if T == self.N0:
            return arithmetic.convert(M)
        return M + (self.N0 - T) * self.drift(arithmetic, T, M)

    def relative_weights(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> Row[Raw]:
        """The `weights`, less what the `potential` accounts for."""
        return self.weights(arithmetic, T, M)

    def transitions(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> dict[int, Raw]:
        return _by_arrival(arithmetic, M, self.weights(arithmetic, T, M))

    def relative_transitions(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> dict[int, Raw]:
        return _by_arrival(arithmetic, M, self.relative_weights(arithmetic, T, M))

    def chances(self, arithmetic: Arithmetic[Raw], T: int, M: int) -> tuple[list[int], Row[Raw]]:
        odds = _by_arrival(arithmetic, M, self.odds(arithmetic, T, M))
        return list(odds), list(odds.values())

    def sites_ahead(self, states: int, stages: int, after: int = 0) -> int:
        if 2 * states <= after:  # the walk is confined
            return states * stages
        return stages * (2 * states + stages) // 2

    def read_site(self, T: object, M: object) -> Site:
        return lattice.read_site(T, M, self.N0)

    def read_path(self, spins: object) -> list[Site]:
        return lattice.sites_along(lattice.read_spins(spins, self.N0))

    def written_start(self, M: int) -> list[int]:
        return []

    def written_step(self, M: int, to: int) -> int:
        return to - M

    def all_states(self, T: int) -> range:
        return lattice.magnetizations(T)

    def advance(self, arithmetic: Arithmetic[Raw], layer: Layer[Raw], stop: int) -> Layer[Raw]:
        states, masses = layer.states, layer.masses
        if not isinstance(states, range):
            states, given = range(min(states), max(states) + 1, 2), dict(layer.items())
            masses = [given.get(M, arithmetic.zero) for M in states]
        band = self.carry(arithmetic, Band(layer.T, lattice.ups(layer.T, states[0]), masses), stop)
        return Layer(stop, band.magnetizations, band.values)

    def probability(self, arithmetic: Arithmetic[Raw], start: Site, T: int, M: int) -> Raw:
        """One mass of the law from `start`."""
        band = self.carry(arithmetic, Band.point(arithmetic, *start), T)
        k = lattice.ups(T, M)
        return band.cut(k, 1)[0] if band.covers(k, 1) else arithmetic.zero

    def step(self, arithmetic: Arithmetic[Raw], masses: Band[Raw]) -> Band[Raw]:
        """The master equation, for one stage."""
        moved = [arithmetic.zero]
        sources = zip(masses.values, self.weights_along(arithmetic, masses), strict=True)
        for mass, (down, up) in sources:
            moved[-1] += mass * down
            moved.append(mass * up)
        return Band(masses.T + 1, masses.first, moved)

    def weights_along(self, arithmetic: Arithmetic[Raw], masses: Band[Raw]) -> Iterator[Row[Raw]]:
        support = arithmetic.support(masses.values)
        for M, occupied in zip(masses.magnetizations, support, strict=True):
            # A rule need not make sense at a site that it never reaches.
            yield self.weights(arithmetic, masses.T, M) if occupied else [arithmetic.zero] * 2

    def carry(self, arithmetic: Arithmetic[Raw], masses: Band[Raw], stop: int) -> Band[Raw]:
        """The masses at stage `stop`."""
        watch = Watch("Stepping through every site", "Use a smaller size, or a faster drift")
        for done, T in enumerate(track(range(masses.T, stop), "stages")):
            masses = masses.trimmed(arithmetic)
            count = len(masses.values)
            masses = self.step(arithmetic, masses)
            watch.advance(count, self.sites_ahead(count, stop - T, after=done) - count)
        return masses


def _by_arrival(arithmetic: Arithmetic[Raw], M: int, pair: Row[Raw]) -> dict[int, Raw]:
    return {to: x for to, x in zip((M - 1, M + 1), pair, strict=True) if not arithmetic.is_zero(x)}


def normalized(odds: Row[Raw]) -> Row[Raw]:
    down, up = odds
    total = down + up
    return down / total, up / total
