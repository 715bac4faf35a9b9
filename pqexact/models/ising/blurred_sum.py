"""`BlurredSum`: determinants for couplings and fields that are balls.

A determinant would magnify their radii without bound. So it is taken at their midpoints, and then
widened. If the radii of the terms' logarithms add up to d, then each configuration's energy is
within d of that at the midpoints, and so each probability is within a factor exp(2 d).
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from flint import arb

from pqexact.arithmetic.base import Raw, Row
from pqexact.arithmetic.enclosures import enclosures
from pqexact.arithmetic.factor import Factor
from pqexact.models.ising.interactions import Boltzmann, Interaction
from pqexact.models.ising.magnet import Bond
from pqexact.models.ising.summation import Summation
from pqexact.numbers import dyadic
from pqexact.numbers.ball import Ball, new_ball


def centred(
    boltzmann: Boltzmann[Raw], terms: list[Interaction]
) -> tuple[list[Interaction], Raw | None]:
    """The terms with midpoints in place of balls, and d. That is None if there are no balls."""
    balls = [factor for factor in dict.fromkeys(x.factor for x in terms) if _holds_a_ball(factor)]
    if not balls:
        return terms, None
    arithmetic = enclosures(boltzmann.arithmetic, "A ball")
    logs = {factor: dyadic.finite(arithmetic.ball(boltzmann.log(factor))) for factor in balls}
    middles = {x: Factor("J", new_ball(logs[x].mid(), arithmetic.bits, 1), True) for x in logs}
    blur = sum((logs[term.factor].rad() for term in terms if term.factor in logs), arb(0))
    terms = [term._replace(factor=middles.get(term.factor, term.factor)) for term in terms]
    return terms, arithmetic.element(blur)


def _holds_a_ball(factor: Bond | Factor) -> bool:
    numbers = [factor.coupling.given, factor.weight] if isinstance(factor, Bond) else [factor.given]
    return any(isinstance(number, Ball) for number in numbers)


class BlurredSum(Summation[Raw]):
    """`middle` sums the `centred` terms, and `blur` is d."""

    def __init__(
        self,
        middle: Summation[Raw],
        boltzmann: Boltzmann[Raw],
        terms: Sequence[Interaction],
        blur: Raw,
    ) -> None:
        self._middle, self._log, self._terms, self._blur = middle, boltzmann.log, terms, blur
        self._arithmetic = enclosures(boltzmann.arithmetic, "A ball")

    def total(self) -> Raw:
        return self._scaled(self._middle.total(), self._blur)

    def mean_product(self, spins: Collection[int]) -> Raw:
        """Its derivative in a term's logarithm is a covariance of two signs, so at most 1."""
        return self._arithmetic.widened(self._middle.mean_product(spins), self._blur)

    def chances(self, spin: int) -> Row[Raw]:
        return [self._scaled(chance, 2 * self._blur) for chance in self._middle.chances(spin)]

    def energy_cumulant(self, order: int) -> Raw:
        arithmetic, d, cumulant = self._arithmetic, self._blur, self._middle.energy_cumulant(order)
        if order == 1:  # its derivative is a mean sign plus that sign's covariance with the energy
            largest = sum((arithmetic.absolute(self._log(x.factor)) for x in self._terms), d)
            return arithmetic.widened(cumulant, d * (1 + largest))
        # The standard deviation moves by at most d, before the probabilities do.
        deviation = arithmetic.element(arithmetic.ball(cumulant).abs_upper().sqrt())
        return self._scaled(arithmetic.widened(cumulant, d * (2 * deviation + d)), 2 * d)

    def _scaled(self, x: Raw, log: Raw) -> Raw:
        """x, within a factor exp(log)."""
        return x * self._arithmetic.exp(self._arithmetic.widened(self._arithmetic.zero, log))
