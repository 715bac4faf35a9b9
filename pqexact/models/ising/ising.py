"""`Ising`: a magnet on any graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload

from gmpy2 import mpq

from pqexact.arithmetic.irrational import irrational, without_rationals
from pqexact.arithmetic.system import NumberSystem
from pqexact.laws.law import Law
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.models.exchangeable.exchangeable import Exchangeable
from pqexact.models.ising import equilibrium
from pqexact.models.ising.density import density_of_states
from pqexact.models.ising.graph_chain import GraphChain
from pqexact.models.ising.magnet import storable
from pqexact.models.ising.quenching import GraphQuenching
from pqexact.models.ising.random_order import RandomOrder
from pqexact.models.ising.reading import read_fixed, read_magnet, read_order
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import ArithmeticName, Given, Number, Value
from pqexact.process.chain import new_chain
from pqexact.process.computed import Computed
from pqexact.process.kick import Kick

if TYPE_CHECKING:
    import networkx

Graph: TypeAlias = "networkx.Graph[Any] | Iterable[Sequence[Any]]"
OneOrMany: TypeAlias = "Given | Mapping[Any, Given] | None"
Spins: TypeAlias = Mapping[Any, int]

_MOST_HEADROOM = 100_000  # bits


class Ising(Computed[Value]):
    """Spins on a graph, with the energy H = -sum over edges of J w s_u s_v - sum of h s_u.

    `graph` is a networkx graph, whose edges may have a "weight" w, or a list of edges (u, v) or
    (u, v, w). Give `J` or q = exp(J) as one value or as a mapping from edges, and `h` or r = exp(h)
    as one value or as a mapping from nodes. The arithmetic is chosen as for `CurieWeiss`.

    >>> import pqexact as pq
    >>> triangle = pq.Ising([("a", "b"), ("b", "c"), ("c", "a")], q=2)
    >>> triangle.partition_function(), triangle.correlation("a", "b")
    (mpq(19,1), mpq(15,19))
    """

    @overload
    def __init__(
        self: Ising[Ball],
        graph: Graph,
        J: OneOrMany = None,
        *,
        q: OneOrMany = None,
        h: OneOrMany = None,
        r: OneOrMany = None,
        arithmetic: Literal["ball"],
        digits: int = 50,
    ) -> None: ...
    @overload
    def __init__(
        self: Ising[Number],
        graph: Graph,
        J: OneOrMany = None,
        *,
        q: OneOrMany = None,
        h: OneOrMany = None,
        r: OneOrMany = None,
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
    ) -> None: ...
    def __init__(
        self,
        graph: Graph,
        J: OneOrMany = None,
        *,
        q: OneOrMany = None,
        h: OneOrMany = None,
        r: OneOrMany = None,
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
    ) -> None:
        self._magnet = read_magnet(graph, J, q, h, r)
        self._N0, self._requested = self._magnet.N0, arithmetic
        self._system = NumberSystem.choose(arithmetic, digits, self.N0, self._magnet.inputs)

    def __repr__(self) -> str:
        return f"<{self._magnet!r}: {self._system}>"

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The labels, in the graph's order."""
        return self._magnet.nodes

    def partition_function(self, fixed: Spins | None = None) -> Value:
        """Z, the sum of exp(-H) over the configurations that agree with fixed={node: spin}.

        >>> import pqexact as pq
        >>> pq.Ising([(0, 1)], q=2).partition_function({0: 1})
        mpq(5,2)
        """
        spins = read_fixed(self._magnet, fixed)
        return self._system.value(lambda a: equilibrium.partition_function(a, self._magnet, spins))

    def log_partition_function(self, fixed: Spins | None = None) -> Number:
        """log Z. For a rational model it is a `Ball`.

        >>> import pqexact as pq
        >>> pq.Ising([(0, 1)], q=2, digits=10).log_partition_function()  # log(5)
        1.609437912
        """
        spins = read_fixed(self._magnet, fixed)
        return irrational(
            without_rationals(self._system, self._magnet.inputs),
            lambda a: [equilibrium.partition_function(a, self._magnet, spins)],
            lambda functions, Z: functions.log(Z[0]),
        )

    def mean_spin(self, node: Hashable, fixed: Spins | None = None) -> Value:
        """<s_node>, given the fixed spins.

        >>> import pqexact as pq
        >>> pq.Ising([(0, 1), (1, 2)], J=1, digits=10).mean_spin(2, {0: 1})  # tanh(1)**2
        0.5800256584
        """
        return self._mean_product([self._magnet.spin(node, "node")], fixed)

    def correlation(self, u: Hashable, v: Hashable, fixed: Spins | None = None) -> Value:
        """<s_u s_v>, given the fixed spins. The product of the means is not taken off.

        >>> import pqexact as pq, sympy
        >>> pq.Ising([(0, 1)], q=sympy.Symbol("q")).correlation(0, 1)
        (q**2 - 1)/(q**2 + 1)
        """
        pair = [self._magnet.spin(u, "u"), self._magnet.spin(v, "v")]
        return self._mean_product(pair if pair[0] != pair[1] else [], fixed)

    def _mean_product(self, spins: list[int], fixed: Spins | None) -> Value:
        magnet, given = self._magnet, read_fixed(self._magnet, fixed)
        reach = sum(1 for spin in spins[:1] for _ in equilibrium.shells(magnet, spin, given))
        system = _reaching(self._system, reach)
        return system.value(lambda a: equilibrium.mean_product(a, magnet, spins, given))

    def law(self, fixed: Spins | None = None) -> Law[Value]:
        """The equilibrium law of M, the sum of all the spins, the fixed ones included.

        >>> import pqexact as pq
        >>> dict(pq.Ising([(0, 1)], q=2).law())
        {-2: mpq(2,5), 0: mpq(1,5), 2: mpq(2,5)}
        """
        magnet, spins = self._magnet, read_fixed(self._magnet, fixed)
        M, free = sum(spins.values()), self.N0 - len(spins)
        entries = LazyMasses(
            range(M - free, M + free + 1, 2),
            lambda arithmetic: equilibrium.law_of_ups(arithmetic, magnet, spins),
            self._system,
            parity=int(not spins and not magnet.spins_in_field),
        )
        parameters = {"quantity": "equilibrium law", **magnet.parameters()}
        if spins:
            parameters["fixed"] = [(storable(magnet.nodes[u]), s) for u, s in spins.items()]
        return Law._of(entries, parameters)

    def density_of_states(self) -> dict[int | mpq, int]:
        """How many configurations have each value of the sum over edges of w s_u s_v.

        It depends on the graph and its weights alone, and not on J or h.

        >>> import pqexact as pq
        >>> pq.Ising([(0, 1), (1, 2), (2, 0)], J=1).density_of_states()
        {-1: 6, 3: 2}
        """
        return density_of_states(self._magnet)

    def quench(self, *kicks: Kick, order: Iterable[Hashable] | None = None) -> GraphChain[Value]:
        """Progressive quenching: each node in `order` is drawn from the free spins' equilibrium.

        The order is the graph's unless given. A finite kick is a field on all the free spins.

        >>> import pqexact as pq
        >>> star = pq.Ising([(0, 1), (0, 2), (0, 3)], q=2)
        >>> [star.quench(pq.Kick(1), order=o).law().mean() for o in ([0, 1, 2, 3], [3, 2, 1, 0])]
        [mpq(14,5), mpq(58,25)]
        """
        dynamics = GraphQuenching(self._magnet, read_order(self._magnet, order), kicks)
        inputs = [*self._magnet.inputs, *dynamics.fields.values()]
        system = NumberSystem.choose(self._requested, self.digits, self.N0, inputs)
        return new_chain(GraphChain, dynamics, _reaching(system, self.N0))

    def exchangeable(self) -> Exchangeable[Value]:
        """The model seen by one who is told the spins as they are fixed in a random order, but not
        their places. Its weights[K] is the mean of exp(-H) over the configurations with K spins up.

        >>> import pqexact as pq
        >>> path = pq.Ising([(0, 1), (1, 2), (2, 3)], q=2)
        >>> pq.check_martingale(path.exchangeable().quench()).status
        'proved'
        """
        return RandomOrder(self._magnet, self._requested, self.digits)


def _reaching(system: NumberSystem[Value], edges: int) -> NumberSystem[Value]:
    """An influence fades with each edge that it crosses, and a mean cancels by as much."""
    return replace(system, headroom=system.headroom + min(edges * system.headroom, _MOST_HEADROOM))
