"""Certified eigenvalues of a birth-and-death chain, which moves from k to k + 1 or k - 1.

With W its matrix, I - W has the eigenvalue 0 and the positive *gaps*. These are the eigenvalues of
the symmetric tridiagonal matrix with rises[k] + falls[k] on its diagonal and
sqrt(falls[k] * rises[k + 1]) beside it, where rises[k] leads from k to k + 1 and falls[k] back.

Each gap is guessed without error bounds. Then counts of the gaps below two points enclose it. A
count needs no distance between neighbouring gaps, which two wells make exponentially small.
"""

from __future__ import annotations

from itertools import pairwise
from types import SimpleNamespace

import gmpy2
from flint import arb
from mpmath.matrices.eigen_symmetric import tridiag_eigen

from pqexact.arithmetic.base import Raw, Row
from pqexact.arithmetic.enclosures import Enclosures
from pqexact.errors import UndecidedError
from pqexact.limits import costs
from pqexact.limits.budget import require
from pqexact.limits.watch import watched
from pqexact.numbers import dyadic

Rates = list[tuple[arb, arb]]  # (rises[k], falls[k])

_WIDENINGS = 4  # of a bracket, by 16 each, before the precision must rise


def eigenvalues(arithmetic: Enclosures[Raw], rises: Row[Raw], falls: Row[Raw]) -> list[Raw]:
    """Those of W, largest first."""
    count = len(rises)
    arithmetic.afford("This spectrum", 10 * count)
    seconds = 50 * count**2 * costs.ball_product(arithmetic.bits)  # mpmath's loop has no watch
    require("This spectrum", arithmetic.remedy, seconds=seconds)
    rates, error = _rates(arithmetic, rises, falls)
    guesses = enumerate(watched(_guess_all(rates, arithmetic.bits), "This spectrum"))
    gaps = [_enclose(rates, i, guess, error) for i, guess in guesses]
    return [arithmetic.one, *(arithmetic.element(1 - gap) for gap in gaps)]


def log_second_eigenvalue(arithmetic: Enclosures[Raw], rises: Row[Raw], falls: Row[Raw]) -> Raw:
    """log(1 - the least gap), with all its digits however small that gap is."""
    count = len(rises)
    arithmetic.afford("This gap", 6 * count)
    rates, error = _rates(arithmetic, rises, falls)
    guess = _guess_least(rates, arithmetic.bits)
    logarithm = (-_enclose(rates, 0, guess, guess * error)).log1p()
    if not logarithm < 0:
        raise _too_wide()
    return arithmetic.element(logarithm)


def _rates(arithmetic: Enclosures[Raw], rises: Row[Raw], falls: Row[Raw]) -> tuple[Rates, arb]:
    """The rates as balls, and the relative error to expect of a gap."""
    rates = [(arithmetic.ball(a), arithmetic.ball(b)) for a, b in zip(rises, falls, strict=True)]
    error = arb((1, -arithmetic.bits))
    for rate in (rate for pair in rates for rate in pair):
        if not rate > 0:
            raise _too_wide()
        error = error.max((rate.rad() / rate.mid()).upper())
    return rates, 16 * (len(rates) + 1) * error


def _enclose(rates: Rates, index: int, guess: arb, radius: arb) -> arb:
    """A ball around the gap that has `index` others below it."""
    for _ in range(_WIDENINGS):
        low, high = (guess - radius).mid(), (guess + radius).mid()
        below, within = _count_below(rates, low), _count_below(rates, high)
        if below is not None and within is not None and below <= index < within:
            return low.union(high)
        radius *= 16
    raise _too_wide()


def _count_below(rates: Rates, x: arb) -> int | None:
    """How many gaps are below x, or None if a ball leaves that open.

    By Sylvester's law of inertia they are as many as the negative pivots of the matrix less x.
    Pivot k is falls[k] + rest. Carrying the rest, as the qd algorithm does, never adds a small x to
    a term that cancels later. Each ball occurs once in a step, so radii grow only as errors do.
    """
    share, count = arb(1), 0
    for rise, fall in rates:
        rest = rise * share - x
        pivot = fall + rest
        if pivot < 0:
            count += 1
        elif not pivot > 0:
            return None
        share = rest / pivot if rest.contains(0) else 1 / (fall / rest + 1)
    return count


def _guess_all(rates: Rates, bits: int) -> list[arb]:
    """By mpmath's implicit QL iteration, run on MPFR's faster floats."""

    def rounded(x: arb) -> gmpy2.mpfr:
        mantissa, exponent = dyadic.split(x.mid() if x > arb((1, -2 * bits)) else arb(0))
        return gmpy2.mpfr(mantissa) * gmpy2.exp2(exponent)

    with gmpy2.context(precision=bits):
        # Its test for convergence is relative to the diagonal, so keep that away from zero.
        diagonal = [rounded(1 + rise + fall) for rise, fall in rates]
        beside = [rounded((a[1] * b[0]).sqrt()) for a, b in pairwise(rates)]
        floats = SimpleNamespace(dps=bits, eps=gmpy2.exp2(-bits), hypot=gmpy2.hypot)
        tridiag_eigen(floats, diagonal, [*beside, 0], False)
    parts = (x.as_mantissa_exp() for x in sorted(diagonal))
    return [(arb((int(mantissa), int(exponent))) - 1).mid() for mantissa, exponent in parts]


def _guess_least(rates: Rates, bits: int) -> arb:
    """By Newton's method on the product of the pivots, which from 0 climbs to its least root."""
    x = arb(0)
    for _ in range(4 * bits):  # a near tie for the least gap gains only a bit at a time
        share, share_slope, log_slope = arb(1), arb(0), arb(0)
        for rise, fall in watched(rates, "This gap"):
            rest, slope = (rise * share - x).mid(), (rise * share_slope - 1).mid()
            pivot = (fall + rest).mid()
            if not pivot > 0:  # the root has been reached
                return x
            share, share_slope = rest / pivot, fall * slope / (pivot * pivot)
            log_slope += slope / pivot
        step = -1 / log_slope.mid()
        x = (x + step).mid()
        if not step > x * arb((len(rates), -bits)):
            break
    return x


def _too_wide() -> UndecidedError:
    return UndecidedError(
        "The chain's rates are too uncertain to enclose its eigenvalues. Give the model's inputs "
        "more digits."
    )
