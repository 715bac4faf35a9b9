"""Certified moments of the weight exp(phi(y)), with phi = x y + a y**2 / 2 - y**4 / 12.

Take x >= 0, and fold the negative half-line onto the positive one. The k-th moment is then
proportional to the integral over y > 0 of

    g_k(y) exp(phi(y)),        g_k(y) = y**k (1 + (-1)**k exp(-2 x y)).

There phi' is concave and starts at x >= 0, so phi has one peak, even if the weight has two wells.
Arb integrates a window around that peak, and bounds on the rest go into the radius.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from flint import acb, acb_poly, arb, arb_poly

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.arithmetic.enclosures import enclosures
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import UndecidedError
from pqexact.limits.budget import require
from pqexact.numbers import dyadic
from pqexact.numbers.ball import GUARD_BITS, Ball, arb_of, read_digits
from pqexact.numbers.kinds import Given
from pqexact.symbolic.intervals import read_constant

_NATS_PER_BIT = 0.7  # a little over log 2
_TOO_WIDE = "The weight cannot be enclosed for such wide balls. Give x, tau and gamma more digits."


class Moments(NamedTuple):
    """The first two moments of the critical weight."""

    y1: Ball
    y2: Ball

    def _repr_latex_(self) -> str:
        lines = (f"y_{k} &= {_latex(moment)}" for k, moment in enumerate(self, 1))
        return r"$$\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}$$"


def _latex(ball: Ball) -> str:
    return re.sub(r"e\+?(-?[0-9]+)", r" \\cdot 10^{\1}", str(ball)).replace("+/-", r"\pm")


def moments(x: Given, tau: Given, gamma: Given, digits: int = 50) -> Moments:
    """Balls around y1 and y2, the mean and the mean square of y under the weight

        exp(x y + (gamma - tau) y**2 / 2 - y**4 / 12).

    >>> from pqexact.symbolic import critical
    >>> critical.moments(2, 1, 0.5, digits=20)
    Moments(y1=1.3390507433501970871, y2=2.2349727829847586019)
    """
    given = [read_constant(*pair) for pair in ((x, "x"), (tau, "tau"), (gamma, "gamma"))]
    digits = read_digits(digits)
    # At the peak phi's terms may be as large as the square of an input, and they cancel.
    lost = 2 * max(0, *(dyadic.magnitude(arb_of(Ball(value))) or 0 for value in given))

    def compute(arithmetic: Arithmetic[Raw]) -> list[Raw]:
        balls = enclosures(arithmetic, "A moment")
        kept = balls.bits - lost - GUARD_BITS // 2
        seconds = (50 * kept**1.3 + 10 * lost) * balls.seconds(0)
        require("Each moment", "Ask for fewer digits, or give smaller numbers", seconds=seconds)
        field, time, coupling = (balls.ball(balls.convert(value)) for value in given)
        mass, first, second = _integrals(abs(field), coupling - time, kept)
        if not mass > 0:
            raise UndecidedError(_TOO_WIDE)
        return [balls.element(field.sgn() * first / mass), balls.element(second / mass)]

    system: NumberSystem[Ball] = NumberSystem("ball", digits, GUARD_BITS + lost)
    return Moments(*system.values(compute))


def _integrals(x: arb, a: arb, bits: int) -> list[arb]:
    """The folded integrals for k = 0, 1 and 2, up to a common factor, to about `bits` bits."""
    phi = arb_poly([0, x, a / 2, 0, arb(-1) / 12])
    peak, width = _peak(x.mid(), a.mid())
    # In z = y - peak, ball arithmetic sees no large terms that cancel.
    drop = arb_poly([0, *phi(arb_poly([peak, 1])).coeffs()[1:]])
    complex_drop = acb_poly(drop)

    def integrand(k: int, z: acb) -> acb:  # an entire function, as Arb's error bound requires
        y = peak + z
        mirror = (-2 * x * y).expm1()
        return y**k * (-mirror if k % 2 else 2 + mirror) * complex_drop(z).exp()

    margin = _NATS_PER_BIT * bits + float((1 + peak / width).log())
    left, right = (_reach(drop, step, margin, peak) for step in (-width, width))
    # Left of the window phi rises, and g_k is at most twice its value at the edge.
    # Right of it phi lies below its tangent, and g_k grows no faster than y**2, whose logarithm
    # lies below its own tangent. So the integrand decays at least at this rate.
    skipped, decay = peak + left, -drop.derivative()(right) - 2 / (peak + right)
    if not (decay > 0 and (skipped.is_zero() or drop.derivative()(left) > 0)):
        raise UndecidedError(_TOO_WIDE)

    def integral(k: int) -> arb:
        def height(z: arb) -> arb:
            return integrand(k, acb(z)).real

        tolerance = arb((1, -bits))
        inside = acb.integral(
            lambda z, _: integrand(k, z),
            left,
            right,
            rel_tol=tolerance,
            abs_tol=(tolerance * width * height(width)).abs_upper(),
        )
        outside = 2 * skipped * height(left) + height(right) / decay
        return inside.real + arb(0, outside.abs_upper())

    return [integral(0), x if x.is_zero() else integral(1), integral(2)]


def _peak(x: arb, a: arb) -> tuple[arb, arb]:
    """Roughly where phi is highest on y >= 0, and a distance over which it changes little."""
    low, high = arb(0), (1 + (3 * abs(a)).sqrt() + (1 + 3 * abs(x)).root(3)).mid()
    while True:
        width = (1 + abs(a) + high * high).rsqrt().mid()
        if not 4 * (high - low) > width:
            return low, width
        middle = ((low + high) / 2).mid()
        rises = x + a * middle - middle**3 / 3 > 0
        low, high = (middle, high) if rises else (low, middle)


def _reach(drop: arb_poly, step: arb, margin: float, peak: arb) -> arb:
    """Roughly the nearest z on the side of `step` at which phi has fallen by `margin`, or y = 0."""
    while step > -peak:
        if drop(step).mid() < -margin:
            return step
        step = (step * 1.25).mid()
    return -peak
