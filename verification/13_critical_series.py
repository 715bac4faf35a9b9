"""The series at the critical point, against certified mean spins from N0 = 10^4 to 10^12."""

from fractions import Fraction
from itertools import accumulate, pairwise

import sympy
from claims import claim
from orders import claim_order, table

import pqexact as pq
from pqexact.symbolic import critical

ORDER = 4
series = critical.series(ORDER)


def coefficients(x, tau, gamma):
    moments = (sympy.Rational(str(y)) for y in critical.moments(x, tau, gamma))  # 50 digits, ample
    symbols = critical.x, critical.tau, critical.gamma, critical.y1, critical.y2
    point = dict(zip(symbols, map(sympy.Rational, (x, tau, gamma, *moments)), strict=True))
    return [f.xreplace(point) for f in series]


def partial_sums(f, root):
    """For N0 = root**4."""
    return accumulate(f_k / root ** (2 * k + 1) for k, f_k in enumerate(f))


for name, (x, tau, gamma) in {"One well": (2, 1, Fraction(1, 2)), "Two wells": (1, 1, 4)}.items():
    print(f"{name}, at x = {x}, tau = {tau} and gamma = {gamma}. The mean spin less its series:")
    f, remainders = coefficients(x, tau, gamma), [{} for _ in series]
    for root in (10, 100, 1000):
        model = pq.CurieWeiss(root**4, 1 + Fraction(gamma, root**2), digits=40)
        spin = model.mean_spin(tau * root**2, x * root)
        for k, total in enumerate(partial_sums(f, root)):
            remainders[k][model.N0] = spin - total
    table({f"through f_{k}": column for k, column in enumerate(remainders)}, digits=4)
    for k, column in enumerate(remainders):
        claim_order(column, k / 2 + 3 / 4, f"the remainder after f_{k}")
    print()

print("At the paper's N0 = 256, critical coupling and T0 = 16, with M = 4:")
spin = pq.CurieWeiss(256, "critical").mean_spin(16, 4)
gamma = 16 * (Fraction(str(pq.critical_coupling(256))) - 1)
sums = dict(enumerate(partial_sums(coefficients(1, 1, gamma), 4)))
table({"series": sums, "error": {k: spin - total for k, total in sums.items()}}, "order", 9)
errors = [abs(spin - total) for total in sums.values()]
claim(all(b < a / 4 for a, b in pairwise(errors)), f"each term comes nearer to {spin:.9f}")
