"""The saddle-point law, and the audit of the paper."""

import math

from flint import arb, ctx
from harness import faster, measure, require, within
from release import measure_release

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


def statuses(N0):
    return [(finding.id, finding.status) for finding in pq.verify(N0)]


def saddle_point():
    for N0, j0 in (128, "1"), (128, "1.01"), (128, "0.5"), (256, "1.030054796971118"):
        ours, peer = measure(saddle_point_law, N0, j0), measure(saddle_point_law_by_hand, N0, j0)
        within(f"saddle-point law, N0 = {N0}, j0 = {j0[:5]} | a loop on Arb", ours, peer, 2)


def audit():
    for N0, target in (256, 1), (1024, 3):
        ours, released = measure(statuses, N0), measure_release(statuses, N0)
        name = f"verify, N0 = {N0} | the release"
        require(set(released.result) <= set(ours.result), name)
        faster(name, ours, released, target, 1000, compare=False)


GROUPS = saddle_point, audit
