"""Where an O(1/N0^2) correction lives: both series against certified values."""

from itertools import pairwise

import sympy
from claims import claim

import pqexact as pq
from pqexact.symbolic import defect_series, j0, m, mean_spin_series, t


def claim_order(values, order, what):
    """The values belong to sizes that grow tenfold. A trend, not a proof."""
    orders = [float((abs(a / b)).log() / pq.Ball(10).log()) for a, b in pairwise(values)]
    shown = ", ".join(f"{x:.3f}" for x in orders)
    claim(abs(orders[-1] - order) < 0.01, f"{what} falls with the exponents {shown}")


# At j0 = 1, t = 1/2 and mu = 1/8.
models = [pq.CurieWeiss(8 * 10**n, j0=1) for n in range(2, 7)]
sites = [(model.N0 // 2, model.N0 // 8) for model in models]
saddle = models[0].mean_field().drift(*sites[0])
point = {m: sympy.Rational(str(saddle)), t: sympy.S.Half, j0: 1}  # 50 digits, ample here


def remainders(values, series):
    coefficients = [coefficient.subs(point) for coefficient in series]
    return [
        value - sum(c / model.N0**k for k, c in enumerate(coefficients))
        for model, value in zip(models, values, strict=True)
    ]


spins = [model.mean_spin(*site) for model, site in zip(models, sites, strict=True)]
for order in range(4):
    what = f"the canonical spin, less its series through order {order},"
    claim_order(remainders(spins, mean_spin_series(order)), order + 1, what)

for k in range(3):
    defects = [pq.defect(x.mean_field(k), *site) for x, site in zip(models, sites, strict=True)]
    claim_order(defects, k + 2, f"the defect of mean_field({k})")
    claim_order(
        remainders(defects, defect_series(k + 3, k)), k + 4, "  less its first two terms, it"
    )

# Where D tends to zero, the expansion fails.
corner = [pq.defect(pq.CurieWeiss(10**n, j0=1).mean_field(), 1, 1) for n in range(6, 11)]
claim_order(corner, 1 / 3, "at j0 = 1 the saddle-point defect at (1, 1)")
