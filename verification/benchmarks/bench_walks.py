"""Walks in symbols."""

from math import comb

import sympy
from harness import alone, measure, within

import pqexact as pq

x, y, z, p = sympy.symbols("x y z p")
POINT = {p: sympy.Rational(2, 7), pq.symbolic.T: 11}  # at which results are compared


def biased():
    return pq.symbolic.Walk(x, {x + 1: p, x - 1: 1 - p})


def moment(k):
    formula = biased().mean(x**k, 0)
    return lambda: [formula.subs(POINT)]


def moment_by_hand(k):
    """Each moment is a sum over the stages of lower ones, which Bernoulli's polynomials do."""
    ring, t, chance = sympy.ring([pq.symbolic.T, p], sympy.QQ)
    sums = [ring(sympy.expand(sympy.bernoulli(n + 1, pq.symbolic.T) / (n + 1))) for n in range(k)]
    sums = [total - total.subs(t, 0) for total in sums]
    moments = [ring(1)]
    for n in range(1, k + 1):
        gain = sum(comb(n, j) * (2 * chance - 1) ** ((n - j) % 2) * moments[j] for j in range(n))
        moments.append(sum(c * chance**j * sums[i] for (i, j), c in gain.terms()))
    formula = moments[k].as_expr()
    return lambda: [formula.subs(POINT)]


def urn():
    drift = x / (pq.symbolic.T + 2)
    return pq.symbolic.Walk(x, {x + 1: (1 + drift) / 2, x - 1: (1 - drift) / 2})


def players():
    wins = (x + 2, y - 1, z - 1), (x - 1, y + 2, z - 1), (x - 1, y - 1, z + 2)
    return pq.symbolic.Walk((x, y, z), dict.fromkeys(wins, "1/3"))


def basis(walk, degree):
    return len(walk().martingales(degree))


def walks():
    ours, peer = measure(moment, 8), measure(moment_by_hand, 8)
    within("eighth moment, symbolic p | a loop in sympy.ring", ours, peer, 10)
    for walk, degree in [*((w, n) for w in (urn, biased) for n in (4, 8, 16)), (players, 4)]:
        run = measure(basis, walk, degree)
        alone(f"{run.result} martingales of {walk.__name__}, degree {degree}", run)


GROUPS = [walks]
