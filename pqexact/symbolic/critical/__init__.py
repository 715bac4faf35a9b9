"""The critical point, where the series in 1/N0 fail.

Put j0 = 1 + gamma / sqrt(N0), T = tau sqrt(N0) and M = x N0**(1/4), with no field. Everything is
then a polynomial in x, tau, gamma and the first two moments, y1 and y2, of the weight

    exp(x y + (gamma - tau) y**2 / 2 - y**4 / 12).
"""

from pqexact.symbolic.critical.integrals import Moments, moments
from pqexact.symbolic.critical.limit import prove_limit, weight
from pqexact.symbolic.critical.scaling import gamma, series, tau, variance_series, x, y, y1, y2

__all__ = [
    "Moments",
    "gamma",
    "moments",
    "prove_limit",
    "series",
    "tau",
    "variance_series",
    "weight",
    "x",
    "y",
    "y1",
    "y2",
]
