"""The mpmath arithmetic: users give and get `mpf`.

Inside, each number keeps a radius, so that cancellation is seen and the precision rises to meet it.
Nothing is certified: an `mpf` from a user's function is only assumed to be right to nearly the
working precision.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import mpmath
from flint import arb
from mpmath import libmp

from pqexact.arithmetic.enclosures import Balls
from pqexact.numbers import dyadic
from pqexact.numbers.kinds import Number

_SPARE = 4  # bits that a result has beyond those that are right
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

    def _convert_result(self, value: object, name: str) -> arb:
        if not isinstance(value, mpmath.mpf) or value.bc <= 53:  # inf and nan have no length
            return super()._convert_result(value, name)
        x = self.convert(value)
        return self.blurred(x, self.bits - _CALLBACK_LOSS) if value.bc > self.bits // 2 else x

    def export(self, x: arb, digits: int) -> Number:
        middle = dyadic.to_mpf(x.mid())
        bits = max(min(x.rel_accuracy_bits(), self.bits), 0) + _SPARE
        return mpmath.mp.make_mpf(libmp.mpf_pos(middle._mpf_, bits, libmp.round_nearest))
