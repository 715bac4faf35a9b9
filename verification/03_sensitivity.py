"""The paper's "Sensitivity of final-state distribution", and its appendix on Malliavin weights."""

from itertools import accumulate, pairwise, product

import sympy
from claims import claim

import pqexact as pq

model = pq.CurieWeiss(256, j0="critical")
for T0, expected in {16: 1, 128: 3}.items():
    signs = [mass > 0 for mass in model.response(T0).values() if mass != 0]
    changes = sum(a != b for a, b in pairwise(signs))
    claim(changes == expected, f"sign changes of the linear response to T0 = {T0}: {changes}")

change = model.quench(pq.Kick(16)).law() - model.quench().law()
claim(change[0] > 0, f"an infinite kick at T0 = 16 adds {change[0]:.3g} at M = 0")

small, h = pq.CurieWeiss(5, q="6/5"), sympy.Symbol("h")
kicked = small.quench(pq.Kick(3, h))
slopes = {M: mass.diff(h).subs(h, 0) for M, mass in kicked.law().items()}
claim(slopes == small.response(3), "the response is the derivative of the kicked law, exactly")


def peak(spins):
    return max(accumulate(spins))


mean_peak = sum(peak(spins) * kicked.path_weight(spins) for spins in product((-1, 1), repeat=5))
claim(
    mean_peak.diff(h).subs(h, 0) == small.sensitivity(peak, T0=3),
    "the sensitivity of the running maximum is E[q A], exactly",
)
