"""The root of v = H + s tanh(v): found in floats, refined by Newton, and enclosed."""

from __future__ import annotations

import math
from functools import lru_cache

from flint import arb

from pqexact.errors import UndecidedError

_ZERO, _ONE, _UNIT = arb(0), arb(1), arb(0, 1)  # Arb is slow to take an int
_FLOAT_RANGE = 1e6  # of H, s and 1/g', within which floats find most of their digits


def positive_root(H: arb, s: arb, bits: int) -> arb:
    """Enclose the v > 0 with v = H + s tanh(v), for H > 0, at the working precision `bits`.

    g(v) = v - H - s tanh(v) is negative at 0, grows without bound, and is convex or concave for
    v > 0, so it has one such root. The certificate is a step of the interval Newton method: if
    x - g(x) / g'(X) lies inside a ball X around x, then it holds a root.
    """
    x, tolerance = _start(H, s), _half_precision(bits)
    for _ in range(4 * bits):
        tanh = x.tanh()
        value = x - H - s * tanh
        step = value / (_ONE - s * (_ONE - tanh * tanh))
        # The last step doubles the digits. To wait for a step that holds zero would not do: if H
        # and s are exact, g(x) is known more finely than x can move.
        if step.abs_lower() < tolerance * x or not step.is_finite():
            break
        x = (x - step).mid()
    around = x + _UNIT * (step + step) + _UNIT * tolerance * x
    tanh = around.tanh()
    root = x - value / (_ONE - s * (_ONE - tanh * tanh))
    if around > _ZERO and around.contains(root):
        return root
    raise UndecidedError("The saddle point cannot be enclosed at this precision. Use more digits.")


@lru_cache(maxsize=16)
def _half_precision(bits: int) -> arb:
    return arb((1, -(bits // 2 + 4)))


def _start(H: arb, s: arb) -> arb:
    """The root in floats, or else a point from which Newton's steps approach it from one side."""
    field, slope = float(H), float(s)
    if field + abs(slope) < _FLOAT_RANGE:
        v = 0 if slope < 0 else field + slope
        for _ in range(50):
            tanh = math.tanh(v)
            derivative = 1 - slope * (1 - tanh * tanh)
            if derivative < 1 / _FLOAT_RANGE:
                break
            step = (v - field - slope * tanh) / derivative
            v -= step
            if abs(step) <= 1e-9 * v:
                return arb(v)
    return _ZERO if s < 0 else (H + s).mid()
