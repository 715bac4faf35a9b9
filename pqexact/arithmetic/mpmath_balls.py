"""The mpmath arithmetic: users give and get `mpf`.

Inside, each number keeps a radius, so that cancellation is seen and the precision rises to meet it.
Nothing is certified: an `mpf` from a user's function is only assumed to be right to nearly the
working precision.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

import mpmath
from flint import arb
from mpmath import libmp

from pqexact.arithmetic.base import Row
from pqexact.arithmetic.enclosures import Balls
from pqexact.numbers import dyadic, rounding
from pqexact.numbers.kinds import Number

_SPARE = 4  # bits that a result has beyond those that are right
_LIKE_A_FLOAT = 45  # bits, from which a short `mpf` was rounded elsewhere and is not exact
_CALLBACK_LOSS = 24  # bits that a user's own mpmath code is allowed to lose


class MpmathBalls(Balls):
    name = "mpmath"

    @contextmanager
    def active(self) -> Iterator[None]:
        with super().active(), mpmath.workprec(self.bits):  # for users' functions
            yield

    def convert(self, number: Number) -> arb:
        if not isinstance(number, mpmath.mpf):
            return super().convert(number)
        # One that is long enough to be a result is right to nearly its length, as `export` sees to.
        x = arb(dyadic.from_mpf(number._mpf_))
        return self.blurred(x, number.bc - _SPARE - 2) if number.bc >= self.target else x

    def accept(self, value: object, name: str) -> arb:
        if not isinstance(value, mpmath.mpf) or not mpmath.isfinite(value):
            return super().accept(value, name)
        if _LIKE_A_FLOAT <= value.bc < min(self.target, self.bits // 2):
            return super().accept(value, name)
        if self.at_face_value:  # a float may hide in it, which a check must allow for
            rounding.note(rounding.examine(value), name.partition("(")[0])
        x = self.convert(value)
        return self.blurred(x, self.bits - _CALLBACK_LOSS) if value.bc > self.bits // 2 else x

    def digits_of(self, row: Row[arb]) -> int:
        """The true digits of the worst entry. An `mpf` has no radius to show that it lacks some."""
        bits = min((x.rel_accuracy_bits() for x in row if not x.contains(0)), default=self.bits)
        return max(3 * bits // 10 - 1, 1)

    def export(self, x: arb, digits: int) -> Number:
        middle = dyadic.to_mpf(x.mid())
        bits = max(min(x.rel_accuracy_bits(), self.bits), 0) + _SPARE
        if rounding.evident(rounding.met_so_far()):  # its length is the only mark that it can bear
            bits = rounding.DOUBLE
        return cast(
            "Number", mpmath.mp.make_mpf(libmp.mpf_pos(middle._mpf_, bits, libmp.round_nearest))
        )
