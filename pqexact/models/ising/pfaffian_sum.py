"""`PfaffianSum`: the sum by determinants, for a planar graph of any width.

An edge weighs a + b s_u s_v. Multiply out, and sum over the n spins: what survives is 2**n times
the product of the a, times the sum over even subgraphs of the product of the t = b / a. That sum is
a Pfaffian. A field or a fixed neighbour is an edge to one more spin, the *ghost*, which is up.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache, partial
from itertools import pairwise
from math import prod

from pqexact.arithmetic.base import Arithmetic, Other, Raw, Row
from pqexact.limits import costs
from pqexact.linear.dissection import distances
from pqexact.linear.pfaffian import Contraction, contract, pfaffian
from pqexact.models.ising.interactions import Boltzmann, Interaction
from pqexact.models.ising.planar_graph import Link, planar_graph
from pqexact.models.ising.summation import Summation

GHOST = -1

Bundle = tuple[Interaction, ...]  # the terms on one edge, without their spins


def link_of(spins: Iterable[int]) -> Link:
    *_, u, v = GHOST, *sorted(spins)
    return u, v


class PfaffianSum(Summation[Raw]):
    """`around` has the `rotations` of the terms' links."""

    def __init__(
        self,
        boltzmann: Boltzmann[Raw],
        terms: Sequence[Interaction],
        around: Mapping[int, Sequence[int]],
    ) -> None:
        self.boltzmann, self.terms, self._around = boltzmann, terms, around
        self._spins = len(around) - (GHOST in around)
        self._bundles: dict[Link, Bundle] = defaultdict(tuple)
        for term in terms:
            self._bundles[link_of(term.spins)] += (term._replace(spins=()),)

    @property
    def cost(self) -> int:
        return costs.pfaffian_in_entries(self._spins)

    def total(self) -> Raw:
        arithmetic = self.boltzmann.arithmetic
        product = self._contracted(0).pfaffian * arithmetic.power(2 * arithmetic.one, self._spins)
        for bundle, uses in Counter(self._bundles.values()).items():
            unlike, alike = _weights(self.boltzmann, bundle)
            product *= arithmetic.power((unlike + alike) / 2, uses)
        return product

    def mean_product(self, spins: Collection[int]) -> Raw:
        """The product of two spins is that of s_u s_v along a path, which swaps a and b there."""
        arithmetic, path = self.boltzmann.arithmetic, self._path(*link_of(spins))
        rest = self._contracted(0, path).rest
        ts = [_tanh(self.boltzmann, 0, self._bundles[link])[0] for link in path]
        ones = [arithmetic.one] * len(path)

        def with_path(a: Row[Raw], b: Row[Raw]) -> Raw:
            scales = [x for t in b for x in (arithmetic.one, t)]
            matrix = [
                [x * entry * y for entry, y in zip(row, scales, strict=True)]
                for x, row in zip(scales, rest, strict=True)
            ]
            for e, x in enumerate(a):
                matrix[2 * e][2 * e + 1] += x
                matrix[2 * e + 1][2 * e] -= x
            return pfaffian(arithmetic, matrix)

        return with_path(ts, ones) / with_path(ones, ts)

    def energy_cumulant(self, order: int) -> Raw:
        """A derivative of log Z, as all the couplings grow in proportion."""
        cumulant = self._contracted(order).slopes[order - 1]
        for bundle, uses in Counter(self._bundles.values()).items():
            # Those of log cosh K are K t and K t'.
            t = _tanh(self.boltzmann, 1, bundle)[order - 1]
            cumulant += uses * _strength(self.boltzmann, bundle) * t
        return cumulant

    def _path(self, u: int, v: int) -> list[Link]:
        distance, nodes = distances(self._around, [u]), [v]
        while nodes[-1] != u:
            nodes.append(min(self._around[nodes[-1]], key=distance.__getitem__))
        return list(map(link_of, pairwise(nodes)))

    def _contracted(self, order: int, kept: Sequence[Link] = ()) -> Contraction[Raw]:
        blocks, links = planar_graph(self._around, kept)

        def weights(arithmetic: Arithmetic[Other]) -> list[Row[Other]]:
            tanh = cache(partial(_tanh, Boltzmann(arithmetic), order))
            rigid = [arithmetic.one] + [arithmetic.zero] * order
            return [tanh(self._bundles[x]) if x else rigid for x in links[: len(links) - len(kept)]]

        return contract(self.boltzmann.arithmetic, blocks, weights)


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
