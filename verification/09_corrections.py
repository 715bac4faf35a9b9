"""Where an O(1/N0^2) correction lives: both series against certified values."""

import sympy
from orders import claim_order

import pqexact as pq
from pqexact.symbolic import defect_series, j0, m, mean_spin_series, t

# At j0 = 1, t = 1/2 and mu = 1/8.
models = [pq.CurieWeiss(8 * 10**n, j0=1) for n in range(2, 7)]
sites = [(model, (model.N0 // 2, model.N0 // 8)) for model in models]
saddle = models[0].mean_field().drift(400, 100)
point = {m: sympy.Rational(str(saddle)), t: sympy.S.Half, j0: 1}  # 50 digits, ample here


def remainders(values, series):
    coefficients = [coefficient.subs(point) for coefficient in series]
    return {N0: x - sum(c / N0**k for k, c in enumerate(coefficients)) for N0, x in values.items()}


spins = {model.N0: model.mean_spin(*site) for model, site in sites}
for order in range(4):
    what = f"the canonical spin, less its series through order {order},"
    claim_order(remainders(spins, mean_spin_series(order)), order + 1, what)

for k in range(3):
    defects = {model.N0: pq.defect(model.mean_field(k), *site) for model, site in sites}
    claim_order(defects, k + 2, f"the defect of mean_field({k})")
    claim_order(
        remainders(defects, defect_series(k + 3, k)), k + 4, "  less its first two terms, it"
    )

# Where D tends to zero, the expansion fails.
corner = {10**n: pq.defect(pq.CurieWeiss(10**n, j0=1).mean_field(), 1, 1) for n in range(6, 11)}
claim_order(corner, 1 / 3, "at j0 = 1 the saddle-point defect at (1, 1)")
