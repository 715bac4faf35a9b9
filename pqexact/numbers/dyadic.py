"""Lossless moves between Arb's balls, mpmath's binary floats and rationals."""

from __future__ import annotations

from typing import Any

import flint
import mpmath
from flint import arb, fmpq
from gmpy2 import mpq
from mpmath import libmp

from pqexact.errors import UndecidedError
from pqexact.limits.budget import require

Dyadic = tuple[int, int]  # (mantissa, exponent) stands for mantissa * 2**exponent


def split(exact: arb) -> Dyadic:
    mantissa, exponent = exact.man_exp()
    return int(mantissa), int(exponent)


def join(middle: Dyadic, radius: Dyadic = (0, 0)) -> arb:
    """The ball with just this midpoint, and this radius rounded up to Arb's 30 bits."""
    mantissa, exponent = radius
    # Arb truncates a radius to 30 bits and adds one unit. Passing a hair less undoes that.
    shaved = ((mantissa << 40) - 1, exponent - 40) if mantissa else 0
    return arb(middle, shaved)


def to_mpf(exact: arb) -> Any:
    """An `mpf` with every bit of `exact`, whatever mpmath's precision is."""
    return mpmath.mp.make_mpf(libmp.from_man_exp(*split(exact)))


def from_mpf(raw: tuple[Any, ...]) -> Dyadic:
    """From mpmath's finite (sign, mantissa, exponent, bits)."""
    negative, mantissa, exponent, _ = raw
    return int(-mantissa if negative else mantissa), int(exponent)


def enclose_rational(value: mpq) -> arb:
    """A ball around `value` at the working precision. Integers stay exact."""
    numerator, denominator = int(value.numerator), int(value.denominator)
    return arb(numerator) if denominator == 1 else arb(fmpq(numerator, denominator))


def finite(ball: arb) -> arb:
    if not ball.is_finite():
        raise UndecidedError(
            "A value is unbounded at this precision. Use more digits, or narrower balls as inputs."
        )
    return ball


def magnitude(ball: arb) -> int | None:
    """The e with 2**(e-1) <= u < 2**e, for an upper bound u of |ball|. None for exactly 0."""
    mantissa, exponent = finite(ball).abs_upper().man_exp()
    return int(exponent) + mantissa.bit_length() if mantissa else None


def ends(ball: arb, places: int = 0) -> tuple[mpq, mpq]:
    """Rationals that round to so many decimal places just as the two ends of the ball do."""
    size = magnitude(ball) or 0
    require("Rounding this ball", "Use .log() or .mid", digits=abs(places) + max(size, 0) * 0.3)
    # Something far below the last place, and below all bits of the midpoint, counts by its sign.
    tiny = -4 * abs(places) - 64
    if size < tiny:
        signs = (compare(ball.mid(), mpq(0), r) for r in (ball.rad().neg(exact=True), ball.rad()))
        low, high = (sign * mpq(2) ** tiny for sign in signs)
        return low, high
    middle, (mantissa, exponent) = split(ball.mid()), split(ball.rad())
    floor = min(0, middle[1]) + tiny
    if middle[1] + middle[0].bit_length() < exponent + tiny:  # the radius dwarfs the midpoint
        middle = (middle[0] > 0) - (middle[0] < 0), exponent + tiny
    centre, radius = middle[0] * mpq(2) ** middle[1], mantissa * mpq(2) ** max(exponent, floor)
    return centre - radius, centre + radius


def enclose_constant(constant: Any) -> arb:
    """A ball around one of mpmath's constants, which it finds to within a unit of any precision."""
    bits = flint.ctx.prec
    middle = arb(from_mpf(constant.func(bits + 16, libmp.round_nearest)))
    return middle * arb(1, (1, -bits))


def compare(exact: arb, value: mpq, offset: arb) -> int:
    """The sign of exact + offset - value, with no rounding error and no huge integer."""
    denominator = libmp.from_int(value.denominator)
    centre, shift = (libmp.mpf_mul(to_mpf(x)._mpf_, denominator) for x in (exact, offset))
    terms = [centre, shift, libmp.from_int(-value.numerator)]
    # Add the two largest first. If they nearly cancel, this precision holds their sum exactly;
    # if they do not, it keeps the sum far above the third.
    terms.sort(key=lambda term: (bool(term[1]), term[2] + term[3]), reverse=True)
    bits = sum(term[3] for term in terms) + 10
    return int(libmp.mpf_sign(libmp.mpf_add(libmp.mpf_add(*terms[:2], bits), terms[2], bits)))
