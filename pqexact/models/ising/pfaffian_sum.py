"""`PfaffianSum`: the sum by determinants, for a planar graph of any width.

An edge weighs a + b s_u s_v. Multiply out, and sum over the n spins: what survives is 2**n times
the product of the a, times the sum over even subgraphs of the product of the t = b / a. That sum is
a Pfaffian. A field or a fixed neighbour is an edge to one more spin, the *ghost*, which is up.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache, lru_cache, partial
from itertools import pairwise
from math import prod

from pqexact.arithmetic.base import Arithmetic, Other, Raw, Row
from pqexact.limits import costs
from pqexact.linear.dissection import Adjacency, distances
from pqexact.linear.pfaffian import (
    Contraction,
    Gauged,
    contract,
    effort,
    has_pfaffians,
    pfaffian,
    sharpened,
)
from pqexact.models.ising.interactions import Boltzmann, Interaction
from pqexact.models.ising.orders import quick_plan
from pqexact.models.ising.planar_graph import Link, planar_graph, rotations
from pqexact.models.ising.summation import Summation

GHOST = -1

_PATH = 150  # the cube of a path's length that costs as much as one more spin

Bundle = tuple[Interaction, ...]  # the terms on one edge, without their spins


class RuledOut(Exception):
    """Determinants will not do, for the reason given. Elimination may."""


class PfaffianSum(Summation[Raw]):
    """Its terms must be exact. It raises `RuledOut` as soon as elimination is seen to be better."""

    def __init__(
        self, arithmetic: Arithmetic[Raw], terms: Sequence[Interaction], neighbours: Adjacency
    ) -> None:
        if not has_pfaffians(arithmetic):
            raise RuledOut("they need numbers, not symbols")
        self._arithmetic, self._neighbours = arithmetic, neighbours
        values = cache(lambda factor: factor.value(arithmetic))
        self._effort = effort(arithmetic, (values(term.factor) for term in terms))
        self._afford()
        self._bundles: dict[Link, Bundle] = defaultdict(tuple)
        for spins, factor, sign in terms:
            self._bundles[_link(spins)] += (Interaction((), factor, sign),)
        self._around = _drawing(tuple(self._bundles))

    @property
    def cost(self) -> int:
        """Of one sum, in entries of a table."""
        return int(self._effort * costs.pfaffian_in_entries(len(self._neighbours)))

    def _afford(self, times: float = 1) -> None:
        if quick_plan(self._neighbours, int(times * self.cost)):
            raise RuledOut("this graph is narrow, so they would cost more")

    def _sharpened(self, compute: Gauged) -> Row[Raw]:
        values = sharpened(self._arithmetic, len(self._around), compute, self._afford)
        if values is None:
            raise RuledOut("the couplings are so strong and frustrated that their digits cancel")
        return values

    def total(self) -> Raw:
        def compute(arithmetic: Arithmetic[Other]) -> tuple[Other, Row[Other]]:
            boltzmann = Boltzmann(arithmetic)
            even = self._contracted(boltzmann).pfaffian
            product = even * arithmetic.power(2 * arithmetic.one, len(self._neighbours))
            for bundle, uses in Counter(self._bundles.values()).items():
                unlike, alike = _weights(boltzmann, bundle)
                product *= arithmetic.power((unlike + alike) / 2, uses)
            return even, [product]

        return self._sharpened(compute)[0]

    def mean_product(self, spins: Collection[int]) -> Raw:
        return self._sharpened(partial(self._mean_along, self._path(spins)))[0]

    def chances(self, spin: int) -> Row[Raw]:
        path = self._path([spin])

        def compute(arithmetic: Arithmetic[Other]) -> tuple[Other, Row[Other]]:
            _, (mean,) = self._mean_along(path, arithmetic)
            return (1 - mean) * (1 + mean), [(1 - mean) / 2, (1 + mean) / 2]

        return self._sharpened(compute)

    def energy_cumulant(self, order: int) -> Raw:
        """A derivative of log Z, as all the couplings grow in proportion."""

        def compute(arithmetic: Arithmetic[Other]) -> tuple[Other, Row[Other]]:
            found = self._contracted(boltzmann := Boltzmann(arithmetic), order)
            cumulant = found.slopes[order - 1]
            for bundle, uses in Counter(self._bundles.values()).items():
                # Those of log cosh K are K t and K t'.
                t = _tanh(boltzmann, 1, bundle)[order - 1]
                cumulant += uses * _strength(boltzmann, bundle) * t
            return found.pfaffian, [cumulant]

        return self._sharpened(compute)[0]

    def _path(self, spins: Collection[int]) -> list[Link]:
        """A shortest one between two spins, or from one to the ghost. Its matrix is dense."""
        u, v = _link(spins)
        distance, nodes = distances(self._around, [u]), [v]
        while nodes[-1] != u:
            nodes.append(min(self._around[nodes[-1]], key=distance.__getitem__))
        if (share := len(nodes) ** 3 / _PATH / len(self._neighbours)) > 0.1:
            self._effort *= 1 + share
            self._afford()
        return list(map(_link, pairwise(nodes)))

    def _mean_along(
        self, path: Sequence[Link], arithmetic: Arithmetic[Other]
    ) -> tuple[Other, Row[Other]]:
        """The product of two spins is that of s_u s_v along a path, which swaps a and b there."""
        rest = self._contracted(boltzmann := Boltzmann(arithmetic), 0, path).rest
        ts = [_tanh(boltzmann, 0, self._bundles[link])[0] for link in path]
        ones = [arithmetic.one] * len(path)

        def with_path(a: Row[Other], b: Row[Other]) -> list[list[Other]]:
            scales = [x for t in b for x in (arithmetic.one, t)]
            matrix = [
                [x * entry * y for entry, y in zip(row, scales, strict=True)]
                for x, row in zip(scales, rest, strict=True)
            ]
            for e, x in enumerate(a):
                matrix[2 * e][2 * e + 1] += x
                matrix[2 * e + 1][2 * e] -= x
            return matrix

        total = pfaffian(arithmetic, with_path(ones, ts), is_positive=True)
        return total, [pfaffian(arithmetic, with_path(ts, ones)) / total]

    def _contracted(
        self, boltzmann: Boltzmann[Other], order: int = 0, kept: Sequence[Link] = ()
    ) -> Contraction[Other]:
        blocks, links = planar_graph(self._around, kept)
        arithmetic, tanh = boltzmann.arithmetic, cache(partial(_tanh, boltzmann, order))
        rigid = [arithmetic.one] + [arithmetic.zero] * order
        weights = [tanh(self._bundles[x]) if x else rigid for x in links[: len(links) - len(kept)]]
        return contract(arithmetic, blocks, weights)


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


def _weights(boltzmann: Boltzmann[Raw], bundle: Bundle) -> list[Raw]:
    """The numerators of a - b and a + b."""
    element, one = boltzmann.numerators.element, boltzmann.arithmetic.one
    columns = zip(*map(boltzmann.weights, bundle), strict=True)
    return [prod(map(element, column), start=one) for column in columns]


def _strength(boltzmann: Boltzmann[Raw], bundle: Bundle) -> Raw:
    """The K of t = tanh K."""
    return sum((x.sign * boltzmann.log(x.factor) for x in bundle), boltzmann.arithmetic.zero)


def _tanh(boltzmann: Boltzmann[Raw], order: int, bundle: Bundle) -> list[Raw]:
    """tanh(K + K x), as a series in x to this order."""
    unlike, alike = _weights(boltzmann, bundle)
    total = alike + unlike
    t = (alike - unlike) / total
    if not order:
        return [t]
    K = _strength(boltzmann, bundle)
    slope = K * 4 * alike * unlike / (total * total)
    return [t, slope, -K * t * slope][: order + 1]
