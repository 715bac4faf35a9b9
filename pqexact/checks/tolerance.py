"""Whether defects that rest on rounded numbers are rounding error, real, or in doubt.

No rule can know the error of a user's float. So passing and refuting each need evidence, and what
lies between them is undecided. Below, u is one last place of 1 in the coarsest type.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from flint import arb

from pqexact.numbers.rounding import DOUBLE, Rounding, trusted_bits

_FEW = 256  # last places that a sum of many terms may be off by
_FAINT = 2**16  # times less than the last place of a term is no error of that term
_MANY = 8  # defects of one sign, which rounding would not give
_DEPTHS = (11, 24), (24, 149), (DOUBLE, 1074), (math.inf, 1 << 40)  # bits, and -log2 of the least
_FLOAT_NOISE = 64  # bits below a value, down to which a hidden float is blamed for a defect


class Defect(NamedTuple):
    """The defect at one place, and the sizes that it is compared with."""

    place: object
    ball: arb
    size: arb  # the least that it can be, without its sign
    scale: arb  # the largest of the values that went into it
    spread: arb  # how far apart those values lie


Allowance = Callable[[Defect], arb]


class Tolerance(NamedTuple):
    """A defect up to the first size passes, and one beyond both refutes."""

    passes: Allowance
    doubts: Allowance


def default_tolerance(
    defects: Sequence[Defect], marks: Sequence[Rounding], finest: int
) -> Tolerance:
    """For the `defects` of one check, in its order. No number has more than `finest` bits."""
    bits = min(finest, *(max(x.bits, min(x.precision or DOUBLE, DOUBLE)) for x in marks))
    # A fine type with a float mixed in looks no different, but its defects are of a float's size.
    hides_a_float = any(x.size > min(x.scale, arb(1)) * _unit(_FLOAT_NOISE) for x in defects)
    precisions = {bits, min(bits, DOUBLE) if hides_a_float else bits}
    passes, doubts = zip(*(_at(n, defects, marks) for n in precisions), strict=True)
    return Tolerance(_largest_of(passes), _largest_of(doubts))


def _at(bits: int, defects: Sequence[Defect], marks: Sequence[Rounding]) -> Tolerance:
    largest = max(x.scale for x in defects)

    def small(bits: int) -> Allowance:
        """Half the digits of a site's own values, but three quarters of those of the largest."""
        share, cap = _unit(bits // 2), largest * _unit(trusted_bits(bits))
        return lambda x: min(x.scale * share, cap)

    # Floats that end in zero bits have lost them, to a cancellation or in a float32, or are exact.
    kept = min(bits, *(x.bits for x in marks))
    if not _is_systematic(_within(_beyond(defects, small(bits)), small(kept))):
        bits = kept
    beyond, u, grain = _beyond(defects, small(bits)), _unit(bits), min(x.grain for x in marks)

    # Terms of size 1 that cancel leave a few times u, however small the values. That shows in
    # values which are all whole multiples of about u, or in ragged defects of both signs.
    floor = min(_FEW * u, _unit(trusted_bits(bits)))
    dust = _within(beyond, lambda _: floor)
    may_be_dust = any(x.size * _FAINT >= u for x in dust)
    is_ragged = _is_scattered(dust) and not _is_smooth(dust)
    is_dust = may_be_dust and (4 * grain >= -5 * bits or is_ragged)
    # Floats near their least value have few bits, and a later factor may raise those errors.
    depth = next(depth for most, depth in _DEPTHS if bits <= most)
    underflow, raised = _unit(depth - 4), min(largest, arb(1)) * _unit(trusted_bits(depth))
    is_raised = len(_beyond(_within(beyond, lambda _: raised), lambda _: underflow)) >= _MANY
    least = max(floor * is_dust, underflow, raised * is_raised)
    passes = _largest_of([small(bits), lambda _: least])

    def cancelled(x: Defect) -> arb:
        """Terms as large as the first values, or of size 1, may have cancelled at this site."""
        terms = (defects[0].scale, min(largest, arb(1)))
        seen = (term for term in terms if x.size * _FAINT >= u * term)
        return max(seen, default=arb(0)) * _unit(trusted_bits(bits))

    def of_arguments(x: Defect) -> arb:
        """So may terms as large as the stage or the state, or up to a point as its square."""
        extent = _extent(x.place)
        return x.spread * max(8 * u * extent, min(8 * u * extent**2, _unit(10)))

    def as_noise(x: Defect) -> arb:
        """Half the site's digits, or a few of the steps by which the values go."""
        return max(x.scale * _unit(bits // 2), min(_unit(-2 - min(grain, -1)), x.scale / 64))

    doubts = [small(kept), cancelled, of_arguments, lambda _: raised]
    if _is_scattered(_within(_beyond(beyond, passes), as_noise)):
        doubts.append(as_noise)
    if may_be_dust and not _is_systematic(dust):
        doubts.append(lambda _: floor)
    return Tolerance(passes, _largest_of(doubts))


def _unit(bits: int) -> arb:
    return arb((1, -bits))


def _largest_of(allowances: Sequence[Allowance]) -> Allowance:
    return lambda x: max(allowance(x).upper() for allowance in allowances)


def _beyond(defects: Iterable[Defect], allowance: Allowance) -> list[Defect]:
    return [x for x in defects if x.size > allowance(x)]


def _within(defects: Iterable[Defect], allowance: Allowance) -> list[Defect]:
    return [x for x in defects if not x.size > allowance(x)]


def _minority(defects: Sequence[Defect]) -> int:
    """How many have the rarer sign."""
    positive = sum(x.ball > 0 for x in defects)
    return min(positive, len(defects) - positive)


def _is_systematic(defects: Sequence[Defect]) -> bool:
    return len(defects) >= _MANY and not _minority(defects)


def _is_scattered(defects: Sequence[Defect]) -> bool:
    """Whether the signs keep changing. A wrong value, or a wrong stage, changes them once."""
    changes = sum((a.ball > 0) != (b.ball > 0) for a, b in pairwise(defects))
    return changes > 2 and _minority(defects) * _MANY >= len(defects)


def _is_smooth(defects: Sequence[Defect]) -> bool:
    """Whether they keep rising or falling along each stage, where noise turns two times in three.

    Such are the defects of a false claim in small units, like an energy in joules.
    """
    turns: list[bool] = []
    for _, stage in groupby(defects, lambda x: x.place[:1] if type(x.place) is tuple else ()):
        slopes = [b.ball - a.ball for a, b in pairwise(stage)]
        turns += [(a > 0) != (b > 0) for a, b in pairwise(slopes) if a != 0 and b != 0]
    return len(turns) >= _MANY and 4 * sum(turns) < len(turns)


def _extent(place: object) -> arb:
    """The largest number in a place."""
    if isinstance(place, tuple):
        return max(map(_extent, place), default=arb(0))
    try:
        return arb(abs(int(place)))  # type: ignore[call-overload]
    except (TypeError, ValueError, ArithmeticError):
        return arb(0)
