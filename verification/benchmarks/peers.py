"""The same jobs without pqexact, each done as a careful user of the peer would do it."""

from fractions import Fraction
from math import comb

import flint
import sympy
from flint import arb, arb_poly
from gmpy2 import mpq
from harness import needs

BITS = 220


@needs("stormpy")
def storm_law(N0, q, kick=None):
    """The final law from Storm's exact engine. The chain's table comes from Pascal's rule."""
    import stormpy

    q = mpq(q)
    exponents = [((2 * k - N0) ** 2 - N0 % 2) // 2 for k in range(N0 + 1)]
    G = [[q.numerator**e * q.denominator ** (exponents[0] - e) for e in exponents]]
    while len(G[0]) > 1:
        G.insert(0, [a + b for a, b in zip(G[0], G[0][1:], strict=False)])

    def state(T, k):
        return T * (T + 1) // 2 + k

    def rational(x):
        return stormpy.Rational(Fraction(x))  # an int would be rounded, and text is slow

    builder, one = stormpy.datastructures.SparseMatrixBuilder[stormpy.Rational](), rational(mpq(1))
    for T in range(N0):
        for k in range(T + 1):
            if kick == T + 1:
                builder.add_next_value(state(T, k), state(T + 1, k + 1), one)
                continue
            up = rational(mpq(G[T + 1][k + 1], G[T][k]))
            builder.add_next_value(state(T, k), state(T + 1, k), one - up)
            builder.add_next_value(state(T, k), state(T + 1, k + 1), up)
    for k in range(N0 + 1):
        builder.add_next_value(state(N0, k), state(N0, k), one)
    labels = stormpy.models.StateLabeling(state(N0 + 1, 0))
    labels.add_label("init")
    labels.add_label_to_state("init", 0)
    parts = stormpy.models.SparseModelComponents[stormpy.Rational](builder.build(), labels)
    chain = stormpy.models.SparseDtmc[stormpy.Rational](parts)
    result = stormpy.analysis.compute_steady_state_distribution(chain)
    return [mpq(str(result.get_value(state(N0, k)))) for k in range(N0 + 1)]


def gibbs_weights(N0, j0):
    flint.ctx.prec = BITS
    a = arb(j0) / (2 * N0)
    return [(a * (2 * k - N0) ** 2).exp() for k in range(N0 + 1)]


def binomials(n):
    row = [arb(1)]
    for k in range(n):
        row.append(row[-1] * (n - k) / (k + 1))
    return row


def master_equation(N0, j0, kick):
    """Step by step on Arb, with one division and one product for each site."""
    G = [gibbs_weights(N0, j0)]
    while len(G[-1]) > 1:
        G.append([a + b for a, b in zip(G[-1], G[-1][1:], strict=False)])
    G.reverse()
    law, zero = [arb(1)], arb(0)
    for T in range(N0):
        if kick == T + 1:
            law = [zero, *law]
            continue
        share = [mass / weight for mass, weight in zip(law, G[T], strict=True)]
        sources = zip([zero, *share], [*share, zero], G[T + 1], strict=True)
        law = [(from_below + from_above) * weight for from_below, from_above, weight in sources]
    return law


def whole_row_products(N0, j0, kick):
    """The one-move crossing, with two `arb_poly` products over whole rows."""
    last, free = gibbs_weights(N0, j0), N0 - kick
    kernel = arb_poly(binomials(free))
    G = (arb_poly(last) * kernel).coeffs()[free : N0 + 1]
    before = [c * (G[k] + G[k + 1]) for k, c in enumerate(binomials(kick - 1))]
    total = sum(before)
    shares = [arb(0)] + [mass / total / G[k + 1] for k, mass in enumerate(before)]
    return [x * w for x, w in zip((arb_poly(shares) * kernel).coeffs(), last, strict=True)]


def direct_mean_spin(N0, j0, T, M):
    """The sum over every value of S, each term from the one before."""
    flint.ctx.prec = BITS
    a, free = arb(j0) / N0, N0 - T
    term, ratio, growth = arb(1), (2 * a * (M - free + 1)).exp(), (4 * a).exp()
    total = moment = arb(0)
    for k in range(free + 1):
        total += term
        moment += term * (2 * k - free)
        term = term * ratio * (free - k) / (k + 1)
        ratio *= growth
    return [moment / total / free]


def sympy_defects(N0):
    """Whether `sympy.cancel` finds every defect zero, with m from the direct sums.

    Clearing the negative powers and calling `together` first makes sympy far faster.
    """
    q = sympy.Symbol("q")

    def mean_spin(T, M):
        free = N0 - T
        powers = {S: (S * S - free) // 2 + M * S for S in range(-free, free + 1, 2)}
        lowest = min(powers.values())
        terms = {S: comb(free, (free + S) // 2) * q ** (n - lowest) for S, n in powers.items()}
        return sympy.Add(*(S * w for S, w in terms.items())) / (free * sympy.Add(*terms.values()))

    m = {(T, M): mean_spin(T, M) for T in range(N0) for M in range(-T, T + 1, 2)}
    defects = (
        (1 + now) / 2 * m[T + 1, M + 1] + (1 - now) / 2 * m[T + 1, M - 1] - now
        for (T, M), now in m.items()
        if T < N0 - 1
    )
    return all(sympy.cancel(sympy.together(defect)) == 0 for defect in defects)
