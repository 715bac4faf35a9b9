"""A table of m(T, M) from a float64 program holds to rounding, and one wrong entry is found.

python verification/19_float_table.py [N0]
"""

import math
import sys

import numpy as np
from claims import claim

import pqexact as pq

N0, j0 = int(sys.argv[1]) if sys.argv[1:] else 256, 1.03

# A program of one's own: the sum over the free spins, in logarithms. NumPy counts a negative index
# from the end, so table[T, M] works for M < 0 too.
table = np.full((N0, 2 * N0 + 1), np.nan)
log_factorial = np.array([math.lgamma(n + 1) for n in range(N0 + 1)])
for T in range(N0):
    free = N0 - T
    ups, M = np.arange(free + 1), np.arange(-T, T + 1, 2)
    S = 2 * ups - free
    logs = j0 * (S + M[:, None]) ** 2 / (2 * N0) - log_factorial[ups] - log_factorial[free - ups]
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    table[T, M] = weights @ S / (free * weights.sum(axis=1))

process = pq.CurieWeiss(N0, j0).quench()
verdict = pq.check_martingale(process, lambda T, M: table[T, M], by=N0 - 1)
claim(verdict.status == "numerical", verdict)

table[30, 10] += 1e-8
verdict = pq.check_martingale(process, lambda T, M: table[T, M], by=N0 - 1)
claim(verdict.witness == (29, 9), f"with 1e-8 added at (30, 10): {verdict}")
