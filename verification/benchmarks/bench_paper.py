"""The saddle-point law, samples of the paper's paths, and its audit and series."""

import math

from flint import arb, ctx
from harness import alone, measure, needs, require, within

import pqexact as pq


def saddle_point_law(N0, j0):
    return list(pq.CurieWeiss(N0, j0).mean_field().law().values())


def saddle_point_law_by_hand(N0, j0):
    """The master equation on Arb. Each root, found once for M and -M, starts from a float, takes
    three Newton steps, and is certified by a change of sign."""
    ctx.prec = 220
    e, margin = arb(j0) / N0, arb(2) ** -200

    def mean_spin(H, s):
        field, slope, m = float(H), float(s), 1.0
        for _ in range(50):
            t = math.tanh(field + slope * m)
            step = (m - t) / (1 - slope * (1 - t * t))
            m -= step
            if abs(step) < 1e-9:
                break
        m = arb(m)
        for _ in range(3):
            t = (H + s * m).tanh()
            m = (m - (m - t) / (1 - s * (1 - t * t))).mid()
        low, high = m - margin, m + margin
        assert low < (H + s * low).tanh() and high > (H + s * high).tanh()
        return low.union(high)

    masses = [arb(1)]
    for T in range(N0):
        s, moved = e * (N0 - T), [arb(0)]
        means = {M: mean_spin(e * M, s) if M else arb(0) for M in range(T % 2, T + 1, 2)}
        for M, mass in zip(range(-T, T + 1, 2), masses, strict=True):
            m, half = means[M] if M >= 0 else -means[-M], mass / 2
            moved[-1] += half * (1 - m)
            moved.append(half * (1 + m))
        masses = moved
    return masses


def paper():
    return pq.CurieWeiss(256, j0="critical").quench()


@needs("numpy.random")
def paths(count):
    import numpy as np

    drawn = paper().sample(count, np.random.default_rng(1))
    return lambda: float(np.sum(drawn, axis=1).std())


@needs("numpy.random")
def paths_in_floats(count, N0=256):
    """All the paths at once, a stage at a time, with our table of drifts rounded to floats."""
    import numpy as np

    up = (1 + paper().table().to_numpy()) / 2
    generator, spins, M = np.random.default_rng(1), np.empty((N0, count), int), np.zeros(count, int)
    for T in range(N0):
        spins[T] = np.where(generator.random(count) < up[T, M], 1, -1)
        M += spins[T]
    return lambda: float(M.std())


def findings(N0):
    return pq.verify(N0).ok


def both_series(order):
    spin, defect = pq.symbolic.mean_spin_series(order), pq.symbolic.defect_series(order)
    return len(spin) == len(defect) == order + 1 and defect[1] == 0 != defect[2]


def critical_series(order):
    series = pq.symbolic.critical.series(order)
    return len(series) == order + 1 and series[0] == pq.symbolic.critical.y1


def saddle_point():
    for N0, j0 in (128, "1"), (128, "1.01"), (128, "0.5"), (256, "1.030054796971118"):
        ours, peer = measure(saddle_point_law, N0, j0), measure(saddle_point_law_by_hand, N0, j0)
        within(f"saddle-point law, N0 = {N0}, j0 = {j0[:5]} | a loop on Arb", ours, peer, 2)


def samples():
    ours, floats = measure(paths, 20_000), measure(paths_in_floats, 20_000)
    require(abs(ours.result / floats.result - 1) < 0.03, "the spread of the final M")
    within("20,000 of the paper's paths | a NumPy loop", ours, floats, 3, compare=False)


def audit():
    for job, size in (findings, 256), (findings, 1024), (both_series, 10), (critical_series, 4):
        run, name = measure(job, size), f"{job.__name__}({size})"
        require(run.result, name)
        alone(name, run)


GROUPS = saddle_point, samples, audit
