"""What the critical scaling says about the paper's rays, and about the scatter around them."""

from __future__ import annotations

from pqexact.errors import PrecisionError
from pqexact.models.curie_weiss.curie_weiss import CurieWeiss
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import Number
from pqexact.paper.setting import Setting
from pqexact.symbolic import critical

_DIGITS = 4  # of a figure that only explains


def share_fixed(model: CurieWeiss, T0: int) -> Number:
    """The variance of the forecast at T0 over that of the final M, for a magnet with no field."""
    process = model.quench()
    process.law(min(T0 + 1, model.N0)).total()  # one row of weights then serves every forecast
    law = process.law(T0)
    of_rays = sum(2 * law[M] * process.forecast(T0, M) ** 2 for M in range(T0, 0, -2))
    return of_rays / (model.N0 * model.susceptibility(0, 0))


def shares_at_larger_sizes(T0: int) -> dict[int, Number]:
    """At j0 = 1, for the sizes at which T0 is sqrt(N0), a quarter of it and a sixteenth."""
    sizes = ((n * T0) ** 2 for n in (1, 4, 16))
    return {N0: share_fixed(CurieWeiss(N0, 1, digits=_DIGITS), T0) for N0 in sizes}


def leading_scatter(setting: Setting, M: int) -> dict[str, Ball | dict[str, Ball]]:
    """The final M's deviation given (T0, M), in the critical limit. Nothing, far from j0 = 1."""
    root, excess = Ball(setting.N0).sqrt(), Ball(setting.j0) - 1
    if abs(excess.mid) > 0.25:
        return {}
    scaled = {"x": M / root.sqrt(), "tau": setting.T0 / root, "gamma": excess * root}
    try:
        y1, y2 = critical.moments(scaled["x"], scaled["tau"], scaled["gamma"], _DIGITS)
    except PrecisionError:  # j0 is a wide ball, which need not leave the finding undecided
        return {}
    coefficient = (y2 - y1**2).sqrt()
    return {
        "critical variables": {name: Ball(v, digits=_DIGITS) for name, v in scaled.items()},
        "coefficient of N0^(3/4)": coefficient,
        "deviation to leading order": Ball(coefficient * root * root.sqrt(), digits=_DIGITS),
    }
