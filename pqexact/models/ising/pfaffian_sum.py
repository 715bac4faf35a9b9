"""`PfaffianSum`: the sum by determinants, for a planar graph of any width.

An edge weighs a + b s_u s_v. Multiply out, and sum over the n spins: what survives is 2**n times
the product of the a, times the sum over even subgraphs of the product of the t = b / a. That sum is
a Pfaffian. A field or a fixed neighbour is an edge to one more spin, the *ghost*, which is up.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache, lru_cache, partial
from itertools import pairwise
from math import prod

from flint import arb

from pqexact.arithmetic.base import Raw, Row
from pqexact.arithmetic.enclosures import Balls
from pqexact.limits import costs
from pqexact.linear.dissection import Adjacency, distances
from pqexact.linear.pfaffian import Contraction, contract, has_pfaffians, pfaffian, sharpened
from pqexact.models.ising.interactions import Boltzmann, Interaction
from pqexact.models.ising.orders import quick_plan
from pqexact.models.ising.planar_graph import Link, planar_graph, rotations
from pqexact.models.ising.summation import Summation

GHOST = -1


Bundle = tuple[Interaction, ...]  # the terms on one edge, without their spins


class RuledOut(Exception):
    """Determinants will not do, for the reason given. Elimination may."""


class PfaffianSum(Summation[Raw]):
    """Its terms must be exact. It raises `RuledOut` as soon as elimination is seen to be better."""

    def __init__(
        self, boltzmann: Boltzmann[Raw], terms: Sequence[Interaction], neighbours: Adjacency
    ) -> None:
        if not has_pfaffians(boltzmann.arithmetic):
            raise RuledOut("they need numbers, not symbols")
        self._arithmetic, self._neighbours = boltzmann.arithmetic, neighbours
        self.cost = costs.pfaffian_in_entries(len(neighbours))  # in entries of a table
        self._afford(1)
        self._denominator = self._arithmetic.ceiling(boltzmann.denominator(terms))  # as an int
        self._bundles: dict[Link, Bundle] = defaultdict(tuple)
        for spins, factor, sign in terms:
            self._bundles[_link(spins)] += (Interaction((), factor, sign),)
        self._around = _drawing(tuple(self._bundles))

    def total(self) -> Raw:
        return self._sharpened(self._total)[0]

    def mean_product(self, spins: Collection[int]) -> Raw:
        total, signed = self._sharpened(partial(self._totals_along, self._path(spins)))
        return signed / total

    def chances(self, spin: int) -> Row[Raw]:
        path = self._path([spin])

        def compute(boltzmann: Boltzmann[arb]) -> list[arb]:
            total, signed = self._totals_along(path, boltzmann)
            down, up = total - signed, total + signed
            return [down.min(up), down, up]

        _, down, up = self._sharpened(compute)
        return [down / (down + up), up / (down + up)]

    def energy_cumulant(self, order: int) -> Raw:
        """A derivative of log Z, as all the couplings grow in proportion."""

        def compute(boltzmann: Boltzmann[arb]) -> list[arb]:
            even, slopes, _ = self._contracted(boltzmann, order)
            cumulant = slopes[order - 1]
            for bundle, uses in Counter(self._bundles.values()).items():
                # Those of log cosh K are K t and K t'.
                t = _tanh(boltzmann, 1, bundle)[order - 1]
                cumulant += uses * _strength(boltzmann, bundle) * t
            return [even, cumulant]

        return self._sharpened(compute)[1]

    def _afford(self, times: float) -> None:
        if quick_plan(self._neighbours, int(times * self.cost)):
            raise RuledOut("this graph is narrow, so they would cost more")

    def _sharpened(self, compute: Callable[[Boltzmann[arb]], list[arb]]) -> list[Raw]:
        """Sums of weights, as numerators. The first is the one whose digits matter."""

        def numerators(balls: Balls) -> list[arb]:
            return [self._denominator * value for value in compute(Boltzmann(balls))]

        values = sharpened(self._arithmetic, numerators, len(self._around), self._afford)
        if values is None:
            raise RuledOut("the couplings are so strong and frustrated that their digits cancel")
        return values

    def _total(self, boltzmann: Boltzmann[arb]) -> list[arb]:
        return [self._contracted(boltzmann).pfaffian * self._prefactor(boltzmann)]

    def _prefactor(self, boltzmann: Boltzmann[arb]) -> arb:
        product = arb(2) ** len(self._neighbours)
        for bundle, uses in Counter(self._bundles.values()).items():
            unlike, alike = _weights(boltzmann, bundle)
            product *= ((unlike + alike) / 2) ** uses
        return product

    def _path(self, spins: Collection[int]) -> list[Link]:
        """A shortest one between two spins, or from one to the ghost. Its matrix is dense."""
        u, v = _link(spins)
        distance, nodes = distances(self._around, [u]), [v]
        while nodes[-1] != u:
            nodes.append(min(self._around[nodes[-1]], key=distance.__getitem__))
        if dense := costs.pfaffian_in_entries(costs.pfaffian_path_in_spins(len(nodes))):
            self.cost += dense
            self._afford(1)
        return list(map(_link, pairwise(nodes)))

    def _totals_along(self, path: Sequence[Link], boltzmann: Boltzmann[arb]) -> list[arb]:
        """The total, and the same with s_u s_v for each edge of the path, which swaps a and b."""
        even, _, rest = self._contracted(boltzmann, 0, path)
        ts = [_tanh(boltzmann, 0, self._bundles[link])[0] for link in path]
        ones, factor = [arb(1)] * len(path), even * self._prefactor(boltzmann)

        def with_path(a: list[arb], b: list[arb]) -> list[list[arb]]:
            scales = [x for t in b for x in (arb(1), t)]
            matrix = [
                [x * entry * y for entry, y in zip(row, scales, strict=True)]
                for x, row in zip(scales, rest, strict=True)
            ]
            for e, x in enumerate(a):
                matrix[2 * e][2 * e + 1] += x
                matrix[2 * e + 1][2 * e] -= x
            return matrix

        total = pfaffian(with_path(ones, ts), is_positive=True)
        return [factor * total, factor * pfaffian(with_path(ts, ones))]

    def _contracted(
        self, boltzmann: Boltzmann[arb], order: int = 0, kept: Sequence[Link] = ()
    ) -> Contraction:
        blocks, links = planar_graph(self._around, kept)
        tanh, rigid = cache(partial(_tanh, boltzmann, order)), [arb(1)] + [arb(0)] * order
        weights = [tanh(self._bundles[x]) if x else rigid for x in links[: len(links) - len(kept)]]
        return contract(blocks, weights, self._arithmetic.remedy)


def _link(spins: Iterable[int]) -> Link:
    *_, u, v = GHOST, *sorted(spins)
    return u, v


@lru_cache(maxsize=2)  # a higher precision asks again
def _drawing(links: tuple[Link, ...]) -> Mapping[int, Sequence[int]]:
    if around := rotations(links):
        return around
    if rotations([link for link in links if GHOST not in link]):
        raise RuledOut(
            "the spins that feel a field or a fixed neighbour do not all lie on one face"
        )
    raise RuledOut("this graph is not planar")


def _weights(boltzmann: Boltzmann[arb], bundle: Bundle) -> list[arb]:
    """a - b and a + b."""
    element, one = boltzmann.numerators.element, boltzmann.arithmetic.one
    columns = zip(*map(boltzmann.weights, bundle), strict=True)
    return [prod(map(element, column), start=one) for column in columns]


def _strength(boltzmann: Boltzmann[arb], bundle: Bundle) -> arb:
    """The K of t = tanh K."""
    return sum((x.sign * boltzmann.log(x.factor) for x in bundle), boltzmann.arithmetic.zero)


def _tanh(boltzmann: Boltzmann[arb], order: int, bundle: Bundle) -> list[arb]:
    """tanh(K + K x), as a series in x to this order."""
    unlike, alike = _weights(boltzmann, bundle)
    total = alike + unlike
    t = (alike - unlike) / total
    if not order:
        return [t]
    K = _strength(boltzmann, bundle)
    slope = K * 4 * alike * unlike / (total * total)
    return [t, slope, -K * t * slope][: order + 1]
