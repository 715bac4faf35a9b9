"""The critical magnet tends to dx = y1 dtau + dW, the paper's continuous hidden martingale."""

from fractions import Fraction

import sympy
from claims import claim
from orders import claim_order, table

import pqexact as pq
from pqexact.symbolic import critical

verdict = critical.prove_limit()
print(verdict.steps)
claim(verdict.status == "proved", verdict.claim)
for name, extra in {"tau": critical.tau * critical.y**2, "y^4": critical.y**4 / 24}.items():
    wrong = critical.prove_limit(critical.weight * sympy.exp(extra))
    claim(wrong.status == "refuted", f"a wrong term in {name} fails at step {len(wrong.steps)}")


def residual(n, x=2, tau=1, gamma=Fraction(1, 2)):
    """The equation, by central differences of certified moments with the step 1/n."""
    h = Fraction(1, n)
    points = (x, tau), (x, tau + h), (x, tau - h), (x + h, tau), (x - h, tau)
    here, later, earlier, right, left = (critical.moments(*at, gamma, 20).y1 for at in points)
    return (later - earlier + here * (right - left)) * n / 2 + (right - 2 * here + left) * n**2 / 2


residuals = {n: residual(n) for n in (10, 100, 1000)}
table({"the equation's residual": residuals}, key="1 / step")
claim_order(residuals, 2, "the residual of the differences")

# The diffusion is x = y tau + W, with y drawn once from the weight at x = tau = 0.
limit, squares = critical.moments(0, 0, Fraction(1, 2)).y2 + 1, {}
for T in (16, 64, 256):
    magnet = pq.CurieWeiss(T**2, 1 + Fraction(1, 2 * T), digits=10)
    squares[magnet.N0] = magnet.quench().law(T).moment(2) / T
table({"E[x^2] at tau = 1": squares | {"the diffusion": limit}})
gaps = {N0: square - limit for N0, square in squares.items()}
claim_order(gaps, 1 / 2, "the gap between the magnet and the diffusion", within=0.02)
