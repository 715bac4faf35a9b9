"""The constant of `defect_bound`, against certified defects of the saddle-point rule."""

import sympy
from claims import claim
from orders import table

import pqexact as pq
from pqexact.symbolic import defect_bound, defect_series, j0, m, t

leading = sympy.lambdify((j0, t, m), defect_series(2)[2])  # a rational function, so it takes balls


def scaled_remainders(rule, coupling, T, M):
    """N0**2 times the defect, and N0**3 times what its first term leaves."""
    scaled = rule.N0**2 * pq.defect(rule, T, M)
    rest = scaled - leading(pq.Ball(coupling), pq.Ball(T) / rule.N0, rule.drift(T, M))
    return abs(scaled), abs(rule.N0 * rest)


def largest(rows):
    return [max(column, key=float) for column in zip(*rows, strict=True)]


for coupling in (0.5, 0.9):
    # D is least at the first site. There the fields sweep m from near 0 to near 1.
    seen = {}
    for N0 in (2, 4, 16, 256, 4096):
        rules = [pq.CurieWeiss(N0, coupling, h=2**-k, digits=20).mean_field() for k in range(10)]
        seen[N0] = largest(scaled_remainders(rule, coupling, 0, 0) for rule in rules)
    bounds = [defect_bound(coupling, order) for order in (1, 2)]
    rows = seen | {"bound": bounds}
    table({f"j0 = {coupling}, order {k + 1}": {N0: rows[N0][k] for N0 in rows} for k in (0, 1)})
    for order, (C, most) in enumerate(zip(bounds, largest(seen.values()), strict=True), 1):
        claim(C / 6 < most <= C, f"at order {order}, the largest lies between C/6 and C = {C}")

print("\nAt the paper's N0 = 256 and critical coupling, j0 (1 - t) < 1 from stage 8 on.")
coupling = pq.critical_coupling(256)
rule = pq.CurieWeiss(256, coupling, digits=20).mean_field()
stages = 8, 16, 32, 64, 128
seen = {
    T: largest(scaled_remainders(rule, coupling, T, M) for M in range(2, T + 1, 2))[0]
    for T in stages
}
bounds = {T: defect_bound(coupling, t=sympy.Rational(T, 256)) for T in stages}
table({"largest N0^2 |defect|": seen, "bound": bounds}, key="T")
claim(all(seen[T] <= bounds[T] for T in stages), "the bound holds at each of these stages")
