"""The paper's "Conclusion": the general theorem, in discrete and in continuous time."""

from fractions import Fraction

import sympy
from claims import claim

import pqexact as pq


def urn(history):
    """Draw one of three colours, and put it back with another like it."""
    return {s: Fraction(1 + history.count(s), 3 + len(history)) for s in (-1, 0, 2)}


result = pq.check_hidden_martingale(6, urn)
claim(result.martingale, result.martingale)
claim(result.conservation, result.conservation)

t, M, b = sympy.symbols("t M b")
for drift, noise in ((sympy.tanh(M), 1), (M / (t + 1), b)):
    verdict = pq.symbolic.check_continuous(drift, noise, t, M)
    claim(verdict, f"for a = {drift} and b = {noise}, {verdict.claim}")
claim(not pq.symbolic.check_continuous(-M, 1, t, M), "for a = -M it is not")

model = pq.CurieWeiss(12, q="13/12")
weights = {model.quench().path_weight(spins) for spins in ([1, 1, -1], [1, -1, 1], [-1, 1, 1])}
claim(len(weights) == 1, "a path's weight does not depend on the order of its steps")
claim(model.recycle(5).stationary() == model.quench().law(5), "recycling keeps the quenching law")
