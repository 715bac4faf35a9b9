"""The paper's O((T' - T)/N0^2) and O(1) terms: their coefficients against the process itself.

The process follows the saddle-point rule. For the canonical mean spin, both terms are zero.
"""

import sympy
from claims import claim
from orders import claim_order, table

import pqexact as pq
from pqexact.symbolic import accumulated_defect, forecast_error, j0, m, t


def measured_and_derived(N0, coupling, T, M, later):
    """N0 (E[m at stage `later`] - m) and E[final M] - forecast, each with its limit."""
    rule = pq.CurieWeiss(N0, coupling, digits=12).mean_field()
    spin = rule.drift(T, M)
    shift = rule.law(later, given=(T, M)).expect(lambda M: rule.drift(later, M)) - spin
    error = rule.law(given=(T, M)).mean() - (M + (N0 - T) * spin)
    point = {m: float(spin), t: T / N0, j0: coupling}
    limits = accumulated_defect(sympy.Rational(later, N0)), forecast_error()
    return [float(N0 * shift), float(error)], [float(limit.subs(point)) for limit in limits]


print("At j0 = 1, from t = 1/2 and mu = 1/8, to t' = 3/4 and to the end:")
shifts, errors = {}, {}
for N0 in (32, 64, 128, 256):
    (shifts[N0], errors[N0]), limits = measured_and_derived(N0, 1, N0 // 2, N0 // 8, 3 * N0 // 4)
table(
    {
        "N0 (E[m'] - m)": shifts | {"derived": limits[0]},
        "error in M": errors | {"derived": limits[1]},
    }
)
for name, values, limit in zip(("the spin", "M"), (shifts, errors), limits, strict=True):
    gaps = {N0: value - limit for N0, value in values.items()}
    claim_order(gaps, 1, f"for {name}, the gap to the derived coefficient", within=0.05)

print("\nAt the paper's N0 = 256 and critical coupling, from (T, M) = (16, 16) to stage 128:")
measured, derived = measured_and_derived(256, pq.critical_coupling(256), 16, 16, 128)
columns = zip(("N0 (E[m'] - m)", "error in M"), measured, derived, strict=True)
table({name: {"measured": a, "derived": b} for name, a, b in columns}, key="")
claim(
    all(abs(a / b - 1) < 0.1 for a, b in zip(measured, derived, strict=True)),
    "on this outermost ray, where D is largest, both coefficients are right to a tenth",
)
