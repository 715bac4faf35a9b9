"""`Ising`: a magnet on any graph."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, cast, overload

from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, Element
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.irrational import irrational, without_rationals
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.formats.storage import FilePath
from pqexact.laws.law import Law
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.limits.watch import Computation
from pqexact.linear.dissection import distances
from pqexact.models.exchangeable.exchangeable import Exchangeable
from pqexact.models.exchangeable.mean_response import MeanResponse
from pqexact.models.ising.configurations import sample_configurations
from pqexact.models.ising.couplings_and_fields import read_fixed, read_magnet, read_order
from pqexact.models.ising.density import density_of_states
from pqexact.models.ising.edge_files import Repeats, read_edges
from pqexact.models.ising.equilibrium import Equilibrium
from pqexact.models.ising.fixing_order import FixingOrder
from pqexact.models.ising.graph_chain import GraphChain
from pqexact.models.ising.kicked_means import kicked_means
from pqexact.models.ising.links import Links, read_graph
from pqexact.models.ising.magnet import storable
from pqexact.models.ising.quenching import GraphQuenching
from pqexact.models.ising.random_order import RandomOrder
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import ArithmeticName, Given, Number, Value
from pqexact.numbers.reading import read_integer
from pqexact.process import lattice
from pqexact.process.chain import new_chain
from pqexact.process.computed import Computed
from pqexact.process.kick import Kick, field_of
from pqexact.process.sampling import Seed, random_words

if TYPE_CHECKING:
    import networkx

Graph: TypeAlias = "networkx.Graph[Any] | Iterable[Sequence[Any]] | Mapping[Any, Any]"
OneOrMany: TypeAlias = "Given | Mapping[Any, Given] | None"
Spins: TypeAlias = Mapping[Any, int]

_MOST_HEADROOM = 100_000  # bits


class Ising(Computed[Value]):
    """Spins on a graph, with the energy H = -sum over edges of J w s_u s_v - sum of h s_u.

    `graph` is a networkx graph, whose edges may have a w under the name `weight`, or a list of
    edges (u, v) or (u, v, w), or a dict {(u, v): w}. Give `J` or q = exp(J) as one value or as a
    mapping from edges, and `h` or r = exp(h) as one value or as a mapping from nodes. The
    arithmetic is chosen as for `CurieWeiss`. Planar graphs with no field may have any width.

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
        weight: Hashable = "weight",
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
        weight: Hashable = "weight",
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
        weight: Hashable = "weight",
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
    ) -> None:
        links = graph if isinstance(graph, Links) else read_graph(graph, weight)
        self._magnet = read_magnet(links, J, q, h, r)
        self._N0, self._requested = self._magnet.N0, arithmetic
        self._system = NumberSystem.choose(arithmetic, digits, self.N0, self._magnet.inputs)

    @staticmethod
    def read(
        path: FilePath,
        J: OneOrMany = None,
        *,
        q: OneOrMany = None,
        h: OneOrMany = None,
        r: OneOrMany = None,
        arithmetic: ArithmeticName | None = None,
        digits: int = 50,
        counts: bool | None = None,
        repeats: Repeats = None,
    ) -> Ising:
        """The magnet in a file of lines "u v w" or "u v". A line "u u w" is the field J w on u.

        Two doubts are refused unless settled here. `counts` says whether a first line "n m" counts
        the nodes and the edges. `repeats` takes an edge that is listed twice "once", or as a "sum".

        >>> import pathlib, pqexact as pq
        >>> _ = pathlib.Path("glass.txt").write_text("3 2\\n1 2 1\\n1 3 -1\\n")
        >>> pq.Ising.read("glass.txt", q=2).partition_function()
        mpq(25,2)
        """
        links = read_edges(path, counts, repeats)
        return Ising(links, J, q=q, h=h, r=r, arithmetic=arithmetic, digits=digits)

    def __repr__(self) -> str:
        return f"<{self._magnet!r}: {self._system}>"

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The labels, in the graph's order."""
        return self._magnet.nodes

    def _given(self, arithmetic: Arithmetic[Element], fixed: Spins) -> Equilibrium[Element]:
        return Equilibrium(arithmetic, self._magnet, fixed)

    def partition_function(self, fixed: Spins | None = None) -> Value:
        """Z, the sum of exp(-H) over the configurations that agree with fixed={node: spin}.

        >>> import pqexact as pq
        >>> pq.Ising([(0, 1)], q=2).partition_function({0: 1})
        mpq(5,2)
        """
        spins = read_fixed(self._magnet, fixed)
        return self._system.value(lambda a: self._given(a, spins).partition_function())

    def log_partition_function(self, fixed: Spins | None = None) -> Number:
        """log Z. For a rational model it is a `Ball`.

        >>> import pqexact as pq
        >>> pq.Ising([(0, 1)], q=2, digits=10).log_partition_function()  # log(5)
        1.609437912
        """
        spins = read_fixed(self._magnet, fixed)
        return irrational(
            without_rationals(self._system, self._magnet.inputs),
            lambda a: [self._given(a, spins).partition_function()],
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
        free = magnet.coupled([spin for spin in range(self.N0) if spin not in given])
        reach = max(distances(free, [u for u in spins if u in free][:1]).values(), default=0)
        system = _reaching(self._system, reach + 1)
        return system.value(lambda a: self._given(a, given).mean_product(spins))

    def mean_energy(self, fixed: Spins | None = None) -> Number:
        """<H>, in units of kT. For a rational model it is a `Ball`.

        >>> import pqexact as pq
        >>> pq.Ising([(0, 1)], J=1, digits=10).mean_energy()  # -tanh(1)
        -0.7615941560
        """
        return self._with_logarithms(Equilibrium.mean_energy, fixed)

    def heat_capacity(self, fixed: Spins | None = None) -> Number:
        """Var(H), which is the heat capacity of the whole magnet in units of k.

        >>> import pqexact as pq
        >>> pq.Ising([(0, 1)], J=1, digits=10).heat_capacity()  # 1 / cosh(1)**2
        0.4199743416
        """
        return self._with_logarithms(lambda free: free.energy_cumulant(2), fixed)

    def _with_logarithms(
        self, quantity: Callable[[Equilibrium[Element]], Element], fixed: Spins | None
    ) -> Number:
        spins = read_fixed(self._magnet, fixed)
        system = _reaching(without_rationals(self._system, self._magnet.inputs), self._magnet.grip)
        return cast(
            "Number", system.value(lambda arithmetic: quantity(self._given(arithmetic, spins)))
        )

    def susceptibility(self, fixed: Spins | None = None) -> Value:
        """Var(M) / N0, where M is the sum of all the spins.

        >>> import pqexact as pq
        >>> pq.Ising([(0, 1)], q=2).susceptibility()
        mpq(8,5)
        """
        spins = read_fixed(self._magnet, fixed)
        return _reaching(self._system, self._magnet.grip).value(
            lambda a: self._given(a, spins).magnetization_cumulant(2) / self.N0
        )

    def sample(
        self, count: int, seed: Seed = None, fixed: Spins | None = None
    ) -> list[dict[Hashable, int]]:
        """`count` independent configurations {node: spin}, drawn with the exact probabilities.

        `seed` is an integer, or a NumPy generator.

        >>> import pqexact as pq
        >>> pq.Ising([("a", "b")], J=-50).sample(1, fixed={"a": 1})
        [{'a': 1, 'b': -1}]
        """
        spins, count = read_fixed(self._magnet, fixed), read_integer(count, "count", least=0)
        with Computation():
            return sample_configurations(
                self._magnet, self._system, spins, count, random_words(seed)
            )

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
            lambda arithmetic: self._given(arithmetic, spins).law_of_ups(),
            self._system,
            parity=int(not spins and not magnet.all_fields),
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

        The order is the graph's unless given, and "narrow" finds one with a small boundary. A
        finite kick is a field on all the free spins.

        >>> import pqexact as pq
        >>> star = pq.Ising([(0, 1), (0, 2), (0, 3)], q=2)
        >>> [star.quench(pq.Kick(1), order=o).law().mean() for o in ([0, 1, 2, 3], [3, 2, 1, 0])]
        [mpq(14,5), mpq(58,25)]
        """
        dynamics = GraphQuenching(self._magnet, read_order(self._magnet, order), kicks)
        return new_chain(GraphChain, dynamics, self._system_under(dynamics.fields.values()))

    def _system_under(self, fields: Iterable[Factor | None]) -> NumberSystem[Value]:
        inputs = [*self._magnet.inputs, *filter(None, fields)]
        system = NumberSystem.choose(self._requested, self.digits, self.N0, inputs)
        return _reaching(system, self.N0)

    def mean_response(
        self,
        h: Given | None = None,
        *,
        r: Given | None = None,
        order: Iterable[Hashable] | None = None,
        stages: Iterable[int] | None = None,
    ) -> MeanResponse[Value]:
        """The mean final M after Kick(T0, h), for each T0 in `stages`, which are all by default.

        The kick is infinite unless given. This goes only as far as it, and takes the mean forecast.

        >>> import pqexact as pq
        >>> dict(pq.Ising([(0, 1), (1, 2)], q=2).mean_response())
        {1: mpq(49,25), 2: mpq(8,5), 3: mpq(1,1)}
        """
        if stages is not None and (isinstance(stages, str) or not isinstance(stages, Iterable)):
            raise InputError(f"stages={quote(stages)} is not a list. Give one like [1, 2].")
        every = range(1, self.N0 + 1) if stages is None else stages
        chosen = sorted({lattice.read_stage(T0, self.N0, "A stage", least=1) for T0 in every})
        kick = Kick(1, h, r=r)
        fixing = FixingOrder(self._magnet, read_order(self._magnet, order))
        fixing.afford_boundaries(0, max(chosen, default=0))
        system = self._system_under([field_of(kick)])
        found = system.values(lambda a: kicked_means(a, fixing, kick, set(chosen)))
        means = MeanResponse(zip(chosen, found, strict=True))
        means.digits = self.digits
        return means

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
    """An influence or a fluctuation fades with each edge against it, and as many bits cancel."""
    return replace(system, headroom=system.headroom + min(edges * system.headroom, _MOST_HEADROOM))
