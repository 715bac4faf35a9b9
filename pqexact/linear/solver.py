"""`Solver`: the mean time that a chain spends in each state before it leaves a set of them.

That is x, where x A = b and b is the law of the start. A is I - Q for steps, and -Q for rates. In
both cases it has -w(i, j) off its diagonal, and each row sums to the weight that leads outside.

`refinement` is the fast way, and `state_reduction` the sure one. The sure way takes over where
floats fail or would be slower, and for symbols.

In balls both ways solve for the midpoints of the weights. By the matrix-tree theorem, each x[j] is
a ratio of two sums of positive products, each with at most one weight from each row. So if no
weight is off by more than a factor exp(e), no x[j] is off by more than exp(2 n e), for n rows.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Generic, TypeVar, cast

from flint import arb, arf
from gmpy2 import mpq

from pqexact.arithmetic.base import Arithmetic, NeedsSymbols, Raw, Row
from pqexact.arithmetic.enclosures import Enclosures
from pqexact.arithmetic.exact import CommonRow
from pqexact.arithmetic.rationals import RATIONALS
from pqexact.arithmetic.rows.numerators import numerators_of
from pqexact.arithmetic.symbols.conditions import open_conditions
from pqexact.errors import UndecidedError
from pqexact.extras import numpy
from pqexact.limits import costs
from pqexact.linear.guesses import GuessesFail
from pqexact.linear.network import Integers, Network
from pqexact.linear.refinement import Refinement
from pqexact.linear.state_reduction import StateReduction
from pqexact.numbers import dyadic
from pqexact.numbers.context import Working

Result = TypeVar("Result")
Weights = Sequence[Any]  # all are `mpq`, in whichever arithmetic, or all are its raw elements

_FAR_APART = 20_000  # bits between two numbers, past which they are not made integers of one scale


class Solver(ABC, Generic[Raw]):
    """For a network with no loops and with positive weights, whose nodes can all get outside."""

    def __init__(self, arithmetic: Arithmetic[Raw], network: Network, weights: Weights) -> None:
        self.arithmetic = arithmetic
        used, codes = numpy.unique(network.codes, return_inverse=True)
        self._network = Network(network.size, network.tails, network.heads, codes)
        self._weights = [weights[code] for code in used.tolist()]
        self._is_rational = all(type(weight) is mpq for weight in self._weights)

    @abstractmethod
    def visits(self, inflow: Row[Raw]) -> Row[Raw]:
        """x. In balls each entry has all its digits, however small, if b has no negative one."""

    def total(self, inflow: Row[Raw]) -> Raw:
        """The sum of x."""
        return total(self.arithmetic, self.visits(inflow))

    @abstractmethod
    def _fractions(self) -> Sequence[mpq] | None:
        """The weights for the fast way, if it can have them."""

    @cached_property
    def _refinement(self) -> Refinement | None:
        network = self._network
        if network.size <= costs.FEW_NODES or (fractions := self._fractions()) is None:
            return None
        # A path, a tree or a ring fills nothing in, so long numbers go quicker state by state.
        is_thin = len(network.tails) <= 2 * network.size + 2
        if is_thin and max(x.denominator + x.numerator for x in fractions) >> 64:
            return None
        return Refinement(network, fractions, self.arithmetic.remedy)

    def _fast(self, attempt: Callable[[Refinement], Result]) -> Result | None:
        if self._refinement:
            with suppress(GuessesFail):
                return attempt(self._refinement)
        return None

    def _reduced(self, weights: Weights, examine: Callable[[Any], object]) -> StateReduction[Any]:
        edges = ((i, j, weights[code]) for i, j, code in self._network.edges())
        return StateReduction(self._network.size, edges, self.arithmetic.remedy, examine)

    def busiest(self) -> int:
        """A node of a closed network to which returns are quick, so that floats can time them."""
        return self._fast(lambda refinement: refinement.guesser.busiest()) or 0


class _ExactSolver(Solver[Raw]):
    def _fractions(self) -> Sequence[mpq] | None:
        return self._weights if self._is_rational else None

    @cached_property
    def _sure(self) -> StateReduction[Raw]:
        # A formula in symbols means nothing where a pivot is zero, even if that cancels from it.
        weights = as_elements(self.arithmetic, self._weights)
        return self._reduced(weights, open_conditions().add_divisor)

    def visits(self, inflow: Row[Raw]) -> Row[Raw]:
        def exactly(refinement: Refinement) -> Row[Raw]:
            b = RATIONALS.compact(RATIONALS.adopt(inflow, self.arithmetic))
            numerators, denominator = refinement.exact(_integers(b.numerators))
            x = CommonRow(RATIONALS, numerators, denominator * b.denominator)
            return self.arithmetic.adopt(x, RATIONALS)

        with suppress(NeedsSymbols):
            if x := self._fast(exactly):
                return x
        return self._sure.solve(inflow)


class _BallSolver(Solver[Raw]):
    arithmetic: Enclosures[Raw]

    @cached_property
    def _balls(self) -> list[arb]:
        return [self.arithmetic.ball(x) for x in as_elements(self.arithmetic, self._weights)]

    def _fractions(self) -> Sequence[mpq] | None:
        if self._is_rational:
            return self._weights
        parts = [dyadic.split(ball.mid()) for ball in self._balls]
        if max(abs(exponent) for _, exponent in parts) > _FAR_APART:
            return None
        return [mantissa * mpq(2) ** exponent for mantissa, exponent in parts]

    @cached_property
    def _doubt(self) -> arb:
        """The logarithm of the factor by which the midpoints of the weights may mislead."""
        return 2 * self._network.size * _log_error(self._balls)

    def visits(self, inflow: Row[Raw]) -> Row[Raw]:
        b = [self.arithmetic.ball(x) for x in inflow]
        if all(x.is_zero() or x > 0 for x in b):
            x = self._fast(lambda fast: self._refined(fast, b, False)) or self._surely(b)
            return [self.arithmetic.element(ball) for ball in x]
        lift = [self.arithmetic.element(2 * dyadic.finite(x).abs_upper()) for x in b]
        lifted = [x + y for x, y in zip(inflow, lift, strict=True)]
        return [x - y for x, y in zip(self.visits(lifted), self.visits(lift), strict=True)]

    def total(self, inflow: Row[Raw]) -> Raw:
        b = [self.arithmetic.ball(x) for x in inflow]
        if all(x.is_zero() or x > 0 for x in b):
            x = self._fast(lambda fast: self._refined(fast, b, True)) or self._surely(b)
            return self.arithmetic.element(sum(x, arb(0)))
        return super().total(inflow)

    def _refined(self, refinement: Refinement, b: list[arb], is_summed: bool) -> list[arb]:
        """x or its sum, by the fast way. Refining ends when the smallest entry has its bits."""
        parts = {i: dyadic.split(x.mid()) for i, x in enumerate(b) if not x.is_zero()}
        if not parts:
            return b
        exponents = [exponent for _, exponent in parts.values()]
        if max(exponents) - (lowest := min(exponents)) > _FAR_APART:
            raise GuessesFail
        integers = numpy.zeros(len(b), object)
        integers[list(parts)] = [m << exponent - lowest for m, exponent in parts.values()]
        doubt = _log_error([b[i] for i in parts]) + (0 if self._is_rational else self._doubt)
        wanted = min(self.arithmetic.bits, 16 - (dyadic.magnitude(doubt) or -self.arithmetic.bits))
        is_reached = is_summed or self._network.distances(list(parts)) >= 0  # the rest are zero
        refined, scales = refinement.approximations(integers), refinement.scales * is_reached
        # Past so many bits for the sake of tiny entries, the sure way is the quicker.
        spent, most = 0, 2 * wanted + 500 + 30 * refinement.guesser.fill**2
        more = wanted + 16
        while more > 0:
            if (spent := spent + more) > most:
                raise GuessesFail
            y = refined(more)
            if is_summed:
                pairs = [(y.middles @ scales, y.errors @ scales)]
            else:
                pairs = list(zip(y.middles * scales, y.errors * scales, strict=True))
            known = min(x.bit_length() - error.bit_length() for x, error in pairs if error)
            more = wanted - known if known > 1 else max(wanted, spent // 2)
        factor, unit = _factor(doubt), y.exponent + lowest
        return [arb((x, unit), (error, unit)) * factor for x, error in pairs]

    @cached_property
    def _roundings(self) -> int:
        """How many roundings of one float operation bound those of the sure way, on a log scale.

        To take away a node with c neighbours puts c + 3 roundings into the weights of c rows, and
        as many into b, and 2 c + 3 into its own x. Parallel edges add one rounding each.
        """
        size = self._network.size
        return 4 * size * (size + 2) ** 2 + 2 * len(self._network.tails)

    @cached_property
    def _sure(self) -> StateReduction[Any]:
        weights = [arf(dyadic.split(ball.mid())) for ball in self._balls]
        return self._reduced(weights, lambda pivot: None)

    def _surely(self, b: list[arb]) -> list[arb]:
        """In plain floats: balls would count one error in a share and again in its pivot."""
        bits = self.arithmetic.bits + self._roundings.bit_length()
        doubt = _log_error([x for x in b if not x.is_zero()]) + self._doubt
        factor = _factor(doubt + self._roundings * arb((1, 2 - bits)))
        with Working(bits):
            x = self._sure.solve([arf(dyadic.split(ball.mid())) for ball in b])
        return [arb(entry) * factor for entry in x]


def solver_for(arithmetic: Arithmetic[Raw], network: Network, weights: Weights) -> Solver[Raw]:
    kind = _BallSolver if isinstance(arithmetic, Enclosures) else _ExactSolver
    return cast("Solver[Raw]", kind(arithmetic, network, weights))


def as_elements(arithmetic: Arithmetic[Raw], weights: Weights) -> list[Raw]:
    return [arithmetic.convert(x) if type(x) is mpq else x for x in weights]


def total(arithmetic: Arithmetic[Raw], row: Row[Raw]) -> Raw:
    return arithmetic.dot(row, [arithmetic.one] * len(row))


def normalized(arithmetic: Arithmetic[Raw], row: Row[Raw], one_at: int | None = None) -> Row[Raw]:
    """The row over its sum, after a 1 has been put in at the place `one_at`."""
    numerators = numerators_of(arithmetic)
    terms, unit = numerators.clear(row)
    if one_at is not None:
        terms.insert(one_at, unit)
    whole = sum(terms[1:], terms[0])
    open_conditions().add_divisor(numerators.element(whole))
    return numerators.over(terms, whole)


def picked(arithmetic: Arithmetic[Raw], row: Row[Raw], places: Iterable[int | None]) -> Row[Raw]:
    """The entries at these places, and zero for None. A common denominator stays."""
    if isinstance(row, CommonRow):
        zero = row.field.zero.numerator
        chosen = [zero if place is None else row.numerators[place] for place in places]
        return CommonRow(row.field, chosen, row.denominator)
    return [arithmetic.zero if place is None else row[place] for place in places]


def carried(
    arithmetic: Arithmetic[Raw], row: Row[Raw], links: Network, weights: Weights, count: int
) -> Row[Raw]:
    """For each of the `count` heads of the links, the sum of row[tail] times the weight."""
    numerators = numerators_of(arithmetic)
    used = numpy.unique(links.codes).tolist()
    terms, scale = numerators.clear(row)
    cleared, common = numerators.clear(as_elements(arithmetic, [weights[code] for code in used]))
    factors, sums = dict(zip(used, cleared, strict=True)), [numerators.zero] * count
    for tail, head, code in links.edges():
        sums[head] = sums[head] + terms[tail] * factors[code]
    return numerators.over(sums, scale * common)


def _integers(values: Sequence[Any]) -> Integers:
    return numpy.array([int(x) for x in values], object)


def _log_error(balls: Sequence[arb]) -> arb:
    """An e such that each of these positive balls is within a factor exp(e) of its midpoint."""
    worst = arb(0)
    for ball in balls:
        if not ball > 0:
            raise UndecidedError(
                "A step's weight may be zero, and which states can be reached depends on that. "
                "Give it exactly, or with more digits."
            )
        worst = worst.max((ball.rad() / ball.lower()).upper())
    return worst


def _factor(doubt: arb) -> arb:
    """A ball around exp(-doubt) and exp(doubt)."""
    return arb(1, doubt.expm1().upper())
