"""Progressive quenching on a graph.

The future depends on the past only through the *boundary*: the fixed spins that still touch a free
one. So the state is M and the boundary, and paths that agree on them merge.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Generic, NamedTuple

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.errors import InputError, quote
from pqexact.laws.files import register_state
from pqexact.models.ising.conditionals import Conditionals
from pqexact.models.ising.fixing_order import Boundary, FixingOrder
from pqexact.models.ising.magnet import Magnet, storable
from pqexact.process import lattice
from pqexact.process.dynamics import Site
from pqexact.process.finite_dynamics import FiniteDynamics
from pqexact.process.kick import Kick, field_of, forced_spin, read_kicks

_BOUNDARIES_KEPT = 100_000


class State(NamedTuple):
    """The sum of the fixed spins, and the pairs (node, spin) of those that touch a free one."""

    M: int
    boundary: Boundary


register_state("graph state", State)


class _Move(NamedTuple):
    spin: int
    boundary: Boundary


@dataclass
class _Work(Generic[Raw]):
    """What has been found in one arithmetic. It does not depend on M, so many states share it."""

    conditionals: Conditionals[Raw]
    moves: dict[tuple[int, Boundary], dict[_Move, Raw]] = field(default_factory=dict)
    relative: dict[tuple[int, Boundary], dict[_Move, Raw]] = field(default_factory=dict)
    means: dict[tuple[int, Boundary], Raw] = field(default_factory=dict)


class GraphQuenching(FiniteDynamics):
    start = State(0, ())

    def __init__(self, magnet: Magnet, order: tuple[int, ...], kicks: Sequence[Kick]) -> None:
        self.N0, self.magnet, self._order = magnet.N0, magnet, FixingOrder(magnet, order)
        self.nodes = self._order.nodes
        self._kicks = read_kicks(kicks, self.N0)
        self._forced = {T: spin for T, kick in self._kicks.items() if (spin := forced_spin(kick))}
        self.fields = {T: factor for T, kick in self._kicks.items() if (factor := field_of(kick))}
        self._work: dict[Arithmetic[Any], _Work[Any]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return GraphQuenching, (self.magnet, self._order.spins, list(self._kicks.values()))

    def parameters(self) -> dict[str, Any]:
        order = [storable(node) for node in self.nodes]
        return self.magnet.parameters() | {"order": order, "kicks": list(self._kicks.values())}

    def describe(self, quantity: str, **more: Any) -> dict[str, Any]:
        if "given" in more:
            more["given"] = storable(more["given"])
        return super().describe(quantity, **more)

    def __repr__(self) -> str:
        arguments = list(map(repr, self._kicks.values()))
        if self.nodes != self.magnet.nodes:
            arguments.append(f"order={quote(list(self.nodes))}")
        return f"{self.magnet!r}.quench({', '.join(arguments)})"

    def is_kicked_after(self, T: int) -> bool:
        return any(stage >= T for stage in self._kicks)

    def is_even(self, stage: int) -> bool:
        """Whether up and down are known to be alike, from the start to this stage."""
        return not self.magnet.all_fields and all(stage <= T for T in self._kicks)

    # States

    def after(self, T: int, state: State, spin: int) -> State:
        """The state at stage T + 1, if the next spin takes this value."""
        return State(state.M + spin, self._order.boundary_after(T, state.boundary, spin))

    def read_site(self, T: object, state: Any) -> Site:
        stage = lattice.read_stage(T, self.N0)
        nodes = self._order.boundary_nodes(stage)
        try:
            total, pairs = state
            spins = dict(pairs)
        except (TypeError, ValueError):
            spins = None
        if spins is None or spins.keys() != set(nodes):
            raise InputError(
                f"state={quote(state)} is no state of stage T={stage}, whose boundary is "
                f"{quote(nodes)}. Make one from the first {stage} spins with chain.state(spins)."
            )
        values = lattice.read_spins([spins[node] for node in nodes], self.N0)
        _, M = lattice.read_site(stage, total, self.N0)
        if abs(M - sum(values)) > stage - len(nodes):
            raise InputError(
                f"M={M} cannot occur with this boundary, whose sum is {sum(values)}: only "
                f"{stage - len(nodes)} other spins are fixed. Use chain.state(spins)."
            )
        return stage, State(M, tuple(zip(nodes, values, strict=True)))

    def read_path(self, path: object) -> list[Site]:
        """A path of states, or of spins, which is easier to write."""
        if isinstance(path, (Sequence, Iterator)) and not isinstance(path, (str, bytes)):
            path = list(islice(path, self.N0 + 2))
            if path and isinstance(path[0], (tuple, list)):
                return [self.read_site(*site) for site in super().read_path(path)]
        return self.sites_along(path)

    def sites_along(self, spins: object) -> list[Site]:
        states = [self.start]
        for T, spin in enumerate(lattice.read_spins(spins, self.N0)):
            states.append(self.after(T, states[-1], spin))
        return list(enumerate(states))

    # Probabilities

    def afford_every_state(self, start: int, stop: int) -> None:
        self._order.afford_boundaries(start, stop, self._forced)

    def _work_in(self, arithmetic: Arithmetic[Raw]) -> _Work[Raw]:
        if arithmetic not in self._work:
            work = _Work(Conditionals(arithmetic, self._order, self.fields))
            self._work = dict(list(self._work.items())[-1:]) | {arithmetic: work}
        work = self._work[arithmetic]
        for found in (work.moves, work.relative, work.means):
            if len(found) > _BOUNDARIES_KEPT:
                self._order.advise(len(found.popitem()[0][1]))
                found.clear()
        return work

    def weights(self, arithmetic: Arithmetic[Raw], T: int, boundary: Boundary) -> Row[Raw]:
        """The probabilities (down, up) of the next spin."""
        found = {move.spin: chance for move, chance in self._moves(arithmetic, T, boundary).items()}
        return found.get(-1, arithmetic.zero), found.get(1, arithmetic.zero)

    def _moves(self, arithmetic: Arithmetic[Raw], T: int, boundary: Boundary) -> dict[_Move, Raw]:
        work = self._work_in(arithmetic)
        if (T, boundary) not in work.moves:
            if T in self._forced:
                chances = {self._forced[T]: arithmetic.one}
            else:
                down, up = work.conditionals.weights(T, self._order.fixed(boundary))
                chances = {-1: down, 1: up}
            work.moves[T, boundary] = {
                _Move(spin, self._order.boundary_after(T, boundary, spin)): chance
                for spin, chance in chances.items()
            }
        return work.moves[T, boundary]

    def transitions(self, arithmetic: Arithmetic[Raw], T: int, state: State) -> dict[State, Raw]:
        return _from(state, self._moves(arithmetic, T, state.boundary))

    def potential(self, arithmetic: Arithmetic[Raw], T: int, state: State) -> Raw:
        """With it, an unkicked step weighs just the Boltzmann factor that the new spin adds."""
        fixed = self._order.fixed(state.boundary)
        return self._work_in(arithmetic).conditionals.free_weight(T, fixed)

    def relative_transitions(
        self, arithmetic: Arithmetic[Raw], T: int, state: State
    ) -> dict[State, Raw]:
        work, place = self._work_in(arithmetic), (T, state.boundary)
        if place not in work.relative:
            work.relative[place] = dict(self._relative_moves(arithmetic, T, state))
        return _from(state, work.relative[place])

    def _relative_moves(
        self, arithmetic: Arithmetic[Raw], T: int, state: State
    ) -> Iterator[tuple[_Move, Raw]]:
        if T in self._kicks:
            here = self.potential(arithmetic, T, state)
            for move, chance in self._moves(arithmetic, T, state.boundary).items():
                there = self.potential(arithmetic, T + 1, State(0, move.boundary))
                yield move, chance * here / there
            return
        free, fixed = self._work_in(arithmetic).conditionals, self._order.fixed(state.boundary)
        for spin in (-1, 1):
            move = _Move(spin, self._order.boundary_after(T, state.boundary, spin))
            yield move, free.added_weight(T, fixed, spin)

    def forecast(self, arithmetic: Arithmetic[Raw], T: int, state: State) -> Raw:
        if not state.boundary and not self.magnet.all_fields:
            return arithmetic.convert(state.M)
        work, place = self._work_in(arithmetic), (T, state.boundary)
        if place not in work.means:
            work.means[place] = work.conditionals.free_mean(T, self._order.fixed(state.boundary))
        return state.M + work.means[place]


def _from(state: State, moves: dict[_Move, Raw]) -> dict[State, Raw]:
    return {State(state.M + spin, boundary): weight for (spin, boundary), weight in moves.items()}
