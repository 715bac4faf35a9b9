"""The martingale at every site of the paper's 256 spins: in exact rationals, and for every q.

python verification/18_papers_size.py [N0]
"""

import sys
from fractions import Fraction

import sympy
from claims import claim

import pqexact as pq

N0 = int(sys.argv[1]) if sys.argv[1:] else 256

for q in (Fraction(N0 + 1, N0), sympy.Symbol("q")):
    verdict = pq.check_martingale(pq.CurieWeiss(N0, q=q).quench())
    claim(
        (verdict.status, verdict.checked) == ("proved", N0 * (N0 - 1) // 2), f"q = {q}: {verdict}"
    )

# Each defect is computed, so an error far below any precision is found where it is.
model = pq.CurieWeiss(N0, q=Fraction(N0 + 1, N0))
spoiled = pq.check_martingale(
    model.quench(), lambda T, M: model.mean_spin(T, M) + Fraction((T, M) == (8, 2), 10**900)
)
claim(spoiled.witness == (7, 1), f"with 1e-900 added at (8, 2): {spoiled}")
