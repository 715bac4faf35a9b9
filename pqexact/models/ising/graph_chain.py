"""`GraphChain`: the chain that `ising.quench()` gives."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.laws.law import Law
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.laws.observables import wraps_raw
from pqexact.models.ising.quenching import GraphQuenching, State
from pqexact.numbers.kinds import Value
from pqexact.process import lattice
from pqexact.process.chain import Chain
from pqexact.process.dynamics import Site
from pqexact.process.flow import flow


class GraphChain(Chain[Value]):
    """Progressive quenching of an `Ising` magnet. A state has `M` and `boundary`.

    >>> import pqexact as pq
    >>> chain = pq.Ising([("a", "b"), ("b", "c")], q=2).quench()
    >>> chain.state([1, 1])
    State(M=2, boundary=(('b', 1),))
    """

    _dynamics: GraphQuenching
    _usual_part = "M"

    @property
    def order(self) -> tuple[Hashable, ...]:
        """The nodes, in the order in which they are fixed."""
        return self._dynamics.nodes

    def state(self, spins: Iterable[int]) -> State:
        """The state in which the first nodes of `order` have these spins."""
        state: State = self._dynamics.sites_along(spins)[-1][1]
        return state

    def law(
        self,
        T: int | None = None,
        given: Site | None = None,
        of: Callable[[Any], Hashable] | None = None,
    ) -> Law[Value]:
        """The law of M, or of `of(state)`, at stage T, which is the last by default.

        >>> import pqexact as pq
        >>> dict(pq.Ising([(0, 1)], q=2).quench(pq.Kick(1)).law())
        {-2: mpq(0,1), 0: mpq(1,5), 2: mpq(4,5)}
        """
        dynamics = self._dynamics
        start = dynamics.read_start(given)
        stage = self.N0 if T is None else lattice.read_stage(T, self.N0, least=start[0])
        dynamics.afford_every_state(start[0], stage)
        if of is not None:
            return super().law(T, given, of)

        def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
            masses = [arithmetic.zero] * (stage + 1)
            for (_, state), mass in flow(arithmetic, dynamics, start, stage).items():
                masses[lattice.ups(stage, state.M)] += mass
            return masses

        even = start[0] == 0 and dynamics.is_even(stage)
        entries = LazyMasses(lattice.magnetizations(stage), recipe, self._system, int(even))
        return Law._of(entries, dynamics.describe("law", T=stage, given=start))

    def transfer_weights(self, T: int, state: State) -> tuple[Value, Value]:
        """The probabilities (down, up) of the next spin, for T < N0.

        >>> import pqexact as pq
        >>> chain = pq.Ising([(0, 1), (1, 2)], q=2).quench()
        >>> chain.transfer_weights(1, chain.state([1]))
        (mpq(1,5), mpq(4,5))
        """
        site = self._dynamics.read_site(T, state)
        down, up = self._system.values(lambda arithmetic: self._weights(arithmetic, *site))
        return down, up

    def _weights(self, arithmetic: Arithmetic[Raw], T: int, state: State) -> Row[Raw]:
        lattice.require_free_spin(T, self.N0)
        return self._dynamics.weights(arithmetic, T, self._own(T, state).boundary)

    def _drift(self, arithmetic: Arithmetic[Raw], T: int, state: State) -> Raw:
        down, up = self._weights(arithmetic, T, state)
        is_fair = not self._own(T, state).boundary and self._dynamics.is_even(T + 1)
        return arithmetic.zero if is_fair else up - down

    def _forecast(self, arithmetic: Arithmetic[Raw], T: int, state: State) -> Raw:
        return self._dynamics.forecast(arithmetic, T, self._own(T, state))

    def _own(self, T: int, state: object) -> State:
        """As an observable of another chain, a method may be handed any state."""
        own: State = state if isinstance(state, State) else self._dynamics.read_site(T, state)[1]
        return own

    @wraps_raw(_drift)
    def drift(self, T: int, state: State) -> Value:
        """The mean of the next spin, up - down. On most graphs it is no martingale.

        >>> import pqexact as pq
        >>> pq.check_martingale(pq.Ising([(0, 1), (1, 2)], q=2).quench()).status
        'refuted'
        """
        site = self._dynamics.read_site(T, state)
        return self._system.value(lambda arithmetic: self._drift(arithmetic, *site))

    @wraps_raw(_forecast)
    def forecast(self, T: int, state: State) -> Value:
        """M plus the free spins' equilibrium means. It knows of no kick, and warns before one.

        >>> import pqexact as pq
        >>> chain = pq.Ising([(0, 1), (1, 2)], q=2).quench()
        >>> chain.forecast(1, chain.state([1])), pq.check_martingale(chain, chain.forecast).status
        (mpq(49,25), 'proved')
        """
        site = self._dynamics.read_site(T, state)
        self._warn_before_a_kick(site[0])
        return self._system.value(lambda arithmetic: self._forecast(arithmetic, *site))
