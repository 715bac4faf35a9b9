"""Checks and users' own chains, beside the bare arithmetic that they need."""

import math
from collections import defaultdict
from itertools import pairwise

import mpmath
import sympy
from gmpy2 import mpq, mpz
from harness import measure, needs, report, require, within

import pqexact as pq


def check(N0, q):
    verdict = pq.check_martingale(pq.CurieWeiss(N0, q=q).quench())
    return (verdict.status, verdict.checked) == ("proved", N0 * (N0 - 1) // 2)


def pascal(N0, q):
    """Every row of the triangle, in integers. The top is the sum of the weights times binomials."""
    q = mpq(q)
    exponents = [(2 * k - N0) ** 2 // 2 for k in range(N0 + 1)]
    row = last = [q.numerator**e * q.denominator ** (exponents[0] - e) for e in exponents]
    while len(row) > 1:
        row = [a + b for a, b in pairwise(row)]
    return lambda: row[0] == sum(mpz(math.comb(N0, k)) * w for k, w in enumerate(last))


def tanh_law(N0):
    return list(
        pq.Process(N0, lambda T, M: mpmath.tanh(mpmath.mpf(M) / N0), "mpmath").law().values()
    )


def tanh_law_by_hand(N0):
    mpmath.mp.dps = 55
    law = [mpmath.mpf(1)]
    for T in range(N0):
        moved = [mpmath.mpf(0)] * (T + 2)
        for k, mass in enumerate(law):
            up = (1 + mpmath.tanh(mpmath.mpf(2 * k - T) / N0)) / 2
            moved[k] += mass * (1 - up)
            moved[k + 1] += mass * up
        law = moved
    return law


def moran_step(T, counts):
    """One of 30 individuals is replaced by a copy of another. There are three alleles."""
    step = defaultdict(mpq)
    for born in range(3):
        for dead in range(3):
            if counts[born] and counts[dead]:
                following = list(counts)
                following[born] += 1
                following[dead] -= 1
                step[tuple(following)] += mpq(counts[born] * counts[dead], 900)
    return step


def moran():
    return list(pq.Chain(60, (10, 10, 10), moran_step).law().items())


def moran_by_hand():
    law = {(10, 10, 10): mpq(1)}
    for T in range(60):
        moved = defaultdict(mpq)
        for state, mass in law.items():
            for to, chance in moran_step(T, state).items():
                moved[to] += mass * chance
        law = moved
    return sorted(law.items())


def kicked_law(N0):
    return list(pq.CurieWeiss(N0, "1.01").quench(pq.Kick(N0 // 16)).law().values())


@needs("numpy")
def kicked_law_in_floats(N0):
    """The master equation, a row at a time. Logarithms keep the triangle from overflowing."""
    import numpy as np

    logs = [1.01 * np.arange(-N0, N0 + 1, 2.0) ** 2 / (2 * N0)]
    while len(logs[-1]) > 1:
        logs.append(np.logaddexp(logs[-1][:-1], logs[-1][1:]))
    logs.reverse()
    law = np.ones(1)
    for T in range(N0):
        up = 1.0 if N0 // 16 == T + 1 else np.exp(logs[T + 1][1:] - logs[T])
        law = np.append(law * (1 - up), 0) + np.append(0, law * up)
    return law.tolist()


def checks():
    bare = measure(pascal, 256, "257/256")
    within("exact check, N0 = 256 | Pascal's rule", measure(check, 256, "257/256"), bare, 20)
    symbolic = measure(check, 256, sympy.Symbol("q"))
    require(symbolic.result, "symbolic check")
    met = symbolic.megabytes < 1000
    report("symbolic check, N0 = 256 | Pascal's rule", symbolic, bare, "within the limits", met)


def chains():
    ours, peer = measure(tanh_law, 256), measure(tanh_law_by_hand, 256)
    pairs = zip(ours.result, peer.result, strict=True)
    require(all(abs(a - b) <= 1e-48 * b for a, b in pairs), "the law in mpmath")
    within("Process in mpmath, N0 = 256 | master equation on mpf", ours, peer, 5, compare=False)
    within("Moran law, 60 steps | a dict of mpq", measure(moran), measure(moran_by_hand), 2)


def floats():
    for N0 in (256, 4096):
        ours, peer = measure(kicked_law, N0), measure(kicked_law_in_floats, N0)
        pairs = list(zip(map(float, ours.result), peer.result, strict=True))
        error = max(abs(b / a - 1) for a, b in pairs if a > 1e-300)
        require(error < 1e-6, "the law in floats")
        figure = f"{ours.seconds / peer.seconds:.2f}x the time; the floats are off by {error:.0e}"
        report(f"certified kicked law, N0 = {N0} | float64 NumPy", ours, peer, figure, True)


GROUPS = checks, chains, floats
