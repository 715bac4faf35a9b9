"""How the scatter of the final magnetization grows at j0 = 1, over nine decades of N0.

Given M = 0 at T0, its variance is (N0 - T0) * chi(T0, 0). The exponents are trends, not proofs.
"""

from claims import claim

import pqexact as pq


def scatter(N0, T0):
    return ((N0 - T0) * pq.CurieWeiss(N0, j0=1, digits=20).susceptibility(T0, 0)).sqrt()


print(f"{'N0':>5}  {'T0 = 16':>18}  exponent  {'T0 = N0/10':>18}  exponent")
previous = None
for decade in range(3, 13):
    row = scatter(10**decade, 16), scatter(10**decade, 10**decade // 10)
    if previous:
        exponents = [(a / b).log() / pq.Ball(10).log() for a, b in zip(row, previous, strict=True)]
    shown = [f"{x:8.5f}" for x in exponents] if previous else [" " * 8] * 2
    print(f"{f'1e{decade}':>5}  {row[0]:18.6f}  {shown[0]}  {row[1]:18.6f}  {shown[1]}")
    previous = row

claim(abs(exponents[0] - 0.75) < 1e-4, "at fixed T0 the scatter grows as N0^(3/4)")
claim(abs(exponents[1] - 0.5) < 1e-4, "at fixed T0/N0 it grows as N0^(1/2)")
