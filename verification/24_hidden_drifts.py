"""Which drifts a(T) M + b(T) are hidden martingales, and what follows for them at every T?

Each spin is +1 or -1, and its mean is the drift. The stage T counts from any stage T0 of the paper,
at which the magnetization is M0.
"""

import sympy
from claims import claim

import pqexact as pq
from pqexact.symbolic import T, Walk, prove_identity

M, M0, h, A, B = sympy.symbols("M M0 h A B")
c = sympy.Symbol("c", positive=True)
a, b = sympy.Function("a"), sympy.Function("b")


def walk_with(drift):
    return Walk(M, {M + 1: (1 + drift) / 2, M - 1: (1 - drift) / 2})


# The defect of the drift is linear in M. Its two coefficients fix a and b at the next stage.
drift = a(T) * M + b(T)
equations = sympy.Poly(walk_with(drift).defect(drift), M).all_coeffs()
(later,) = sympy.solve(equations, [a(T + 1), b(T + 1)], dict=True)
print(later)
claim(
    prove_identity(1 / later[a(T + 1)], 1 / a(T) + 1)
    and prove_identity(later[b(T + 1)] / later[a(T + 1)], b(T) / a(T)),
    "1/a grows by 1 and b/a stays, so the drift is (M + h)/(T + c), unless a = 0 and b is constant",
)

for drift in ((M + h) / (T + c), B):
    walk, first = walk_with(drift), drift.subs({T: 0, M: M0})
    verdict = pq.check_martingale(walk, drift)
    claim(verdict.status == "proved", verdict.claim)
    claim(
        prove_identity(walk.mean(M, M0), M0 + T * first),
        f"the stochastic conservation law holds for every T: E M = M0 + T * {first}",
    )
claim(not pq.check_martingale(walk_with(A * M / (T + c)), A * M / (T + c)), "other slopes fail")

# The paper estimates the scatter of the final M. For these drifts it has a formula.
urn, m0 = walk_with((M + h) / (T + c)), (M0 + h) / c
variance = urn.variance(M, M0)
claim(
    prove_identity(variance, (1 - m0**2) * T * (T + c) / (c + 1)),
    "Var M = (1 - m0^2) T (T + c)/(c + 1), where m0 is the first drift",
)
law = urn.subs({h: 1, c: 5}).chain(12, 2).law()
claim(variance.subs({h: 1, c: 5, M0: 2, T: 12}) == law.variance(), "and a chain of 12 steps agrees")
