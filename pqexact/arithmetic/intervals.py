"""The mpmath arithmetic.

It runs in a private context of mpmath's intervals, so that cancellation is seen and the precision
rises to meet it. Users get midpoints. Nothing is certified: an `mpf` from a user's function is
only assumed to be right to nearly the working precision.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import mpmath
from flint import arb
from mpmath import libmp
from mpmath.ctx_iv import MPIntervalContext, ivmpf

from pqexact.arithmetic.enclosures import Enclosures
from pqexact.numbers import dyadic
from pqexact.numbers.kinds import Number

_UNBOUNDED = (libmp.finf, libmp.fninf, libmp.fnan)
_SPARE = 4  # bits that a result has beyond those that are right
_CALLBACK_LOSS = 24  # bits that a user's own mpmath code is allowed to lose


class Intervals(Enclosures[ivmpf]):
    name = "mpmath"
    overhead = 5e-6
    short_convolution = 32  # longer ones borrow Arb's polynomial product

    def __init__(self, bits: int, target: int, judging: bool) -> None:
        self._context = MPIntervalContext()
        self._context.prec = bits
        super().__init__(bits, target, judging)

    @contextmanager
    def active(self) -> Iterator[None]:
        with super().active(), mpmath.workprec(self.bits):  # for users' functions
            yield

    def ball(self, x: ivmpf) -> arb:
        low, high = x._mpi_
        if low in _UNBOUNDED or high in _UNBOUNDED:
            return arb.nan()
        lower = dyadic.join(dyadic.from_mpf(low))
        return lower if low == high else lower.union(dyadic.join(dyadic.from_mpf(high)))

    def element(self, ball: arb) -> ivmpf:
        if not ball.is_finite():
            return self._context.make_mpf((libmp.fninf, libmp.finf))
        middle, radius = dyadic.to_mpf(ball.mid())._mpf_, dyadic.to_mpf(ball.rad())._mpf_
        low = libmp.mpf_sub(middle, radius, self.bits, libmp.round_floor)
        high = libmp.mpf_add(middle, radius, self.bits, libmp.round_ceiling)
        return self._context.make_mpf((low, high))

    def convert(self, number: Number) -> ivmpf:
        if not isinstance(number, mpmath.mpf):
            return super().convert(number)
        # One that is long enough to be a result is right to nearly its length, as `export` sees to.
        x = self.element(dyadic.join(dyadic.from_mpf(number._mpf_)))
        return self.blurred(x, number.bc - _SPARE - 2) if number.bc >= self.target else x

    def accept(self, value: Any, name: str) -> ivmpf:
        if not isinstance(value, mpmath.mpf) or not mpmath.isfinite(value) or value.bc <= 53:
            return super().accept(value, name)
        x = self.convert(value)
        return self.blurred(x, self.bits - _CALLBACK_LOSS) if value.bc > self.bits // 2 else x

    def export(self, x: ivmpf, digits: int) -> Number:
        ball = self.ball(x)
        middle = dyadic.to_mpf(ball.mid())
        bits = max(min(ball.rel_accuracy_bits(), self.bits), 0) + _SPARE
        return mpmath.mp.make_mpf(libmp.mpf_pos(middle._mpf_, bits, libmp.round_nearest))

    def is_zero(self, x: ivmpf) -> bool:
        return bool(x._mpi_ == (libmp.fzero, libmp.fzero))

    def exp(self, x: ivmpf) -> ivmpf:
        return self._context.exp(x)

    def log(self, x: ivmpf) -> ivmpf:
        return self._context.ln(x)

    def sqrt(self, x: ivmpf) -> ivmpf:
        return self._context.sqrt(x)

    def size(self, x: ivmpf) -> float:
        return 500 + self.bits / 4
