"""What the critical point means for the paper's rays.

Given M at T0, the final M scatters by N0^(3/4) sqrt(y2 - y1^2). So the rays need T0 >> sqrt(N0).
"""

from itertools import accumulate

from claims import claim
from orders import claim_order, table

import pqexact as pq
from pqexact.symbolic import critical


def deviation(model, T0, M):
    return ((model.N0 - T0) * model.susceptibility(T0, M)).sqrt()


print("The final M's deviation over N0^(3/4), at j0 = 1, T0 = sqrt(N0) and M = N0^(1/4):")
y1, y2 = critical.moments(1, 1, 0)
limit = (y2 - y1**2).sqrt()
scaled = {n**4: deviation(pq.CurieWeiss(n**4, 1, digits=12), n**2, n) / n**3 for n in (4, 16, 64)}
table({"deviation": scaled | {"derived": limit}}, digits=9)
claim_order({N0: x - limit for N0, x in scaled.items()}, 1 / 2, "the gap to sqrt(y2 - y1^2)")

print("\nAt the paper's N0 = 256 and critical coupling, given M = 0 at T0 = 16:")
true = deviation(pq.CurieWeiss(256, "critical"), 16, 0)
gamma = 16 * (pq.critical_coupling(256) - 1)
symbols = critical.x, critical.tau, critical.gamma, critical.y1, critical.y2
point = dict(zip(symbols, map(float, (0, 1, gamma, *critical.moments(0, 1, gamma))), strict=True))
series = critical.variance_series(3)
terms = (float(v.xreplace(point)) * 16 ** (3 - k) for k, v in enumerate(series))
sums = {k: variance**0.5 for k, variance in enumerate(accumulate(terms))}
table({"deviation": sums | {"the magnet": true}}, key="order")
claim(abs(true - sums[3]) < 0.001, f"the series gives {true:.2f}, where sqrt(N0) is 16")


def share(N0, T0):
    """The variance of the rays from T0, over that of the final M."""
    model = pq.CurieWeiss(N0, 1, digits=8)
    process = model.quench()
    of_rays = process.law(T0).expect(lambda M: process.forecast(T0, M) ** 2)
    return of_rays / (N0 * model.susceptibility(0, 0))


print("\nThe share of the final variance that stage T0 fixes, at j0 = 1:")
fixed = {n**2: share(n**2, 16) for n in (16, 64, 256)}
scaling = {n**2: share(n**2, n) for n in (16, 64, 256)}
table({"T0 = 16": fixed, "T0 = sqrt(N0)": scaling}, digits=4)
claim(all(0.54 < x < 0.58 for x in scaling.values()), "T0 = sqrt(N0) fixes a little over half")

# At first y1 diffuses at the rate (dy1/dx)**2 = y2**2, and the final variance is y2.
slope = critical.moments(0, 0, 0).y2
gaps = {n**2: share(n**2, 16) * n / 16 - slope for n in (256, 1024, 4096)}
claim_order(gaps, 1 / 2, f"T0 = 16 fixes {slope:.4f} T0 / sqrt(N0); the relative gap", 0.02)
