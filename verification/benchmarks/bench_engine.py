"""Laws, symbolic checks and large sizes."""

import peers
from harness import faster, growth, measure, require, same

import pqexact as pq


def law(N0, kick=None, j0=None, q=None):
    kicks = [pq.Kick(kick)] if kick else []
    return list(pq.CurieWeiss(N0, j0, q=q).quench(*kicks).law().values())


def mean_spin(N0, j0, T, M):
    return [pq.CurieWeiss(N0, j0).mean_spin(T, M)]


def symbolic_check(N0):
    return (
        pq.check_martingale(pq.CurieWeiss(N0, q=peers.sympy.Symbol("q")).quench()).status
        == "proved"
    )


def long_law(N0):
    values = law(N0, j0=1)
    return lambda: sum(values[1:], values[0]).contains(1)  # checked after the clock stops


def sweep(workers):
    def task(shift):
        return pq.CurieWeiss(30_000, j0=1 + shift / 1000).quench(pq.Kick(1875)).law().mean()

    if workers == 1:
        return [task(shift) for shift in range(48)]
    return pq.sweep(task, {"shift": range(48)}, workers=workers)


def engine():
    ours, storm = measure(law, 80, None, None, "81/80"), measure(peers.storm_law, 80, "81/80")
    faster("exact law, N0 = 80 | Storm", ours, storm, 100, 500)
    ours, storm = measure(law, 64, 4, None, "65/64"), measure(peers.storm_law, 64, "65/64", 4)
    faster("exact kicked law, N0 = 64 | Storm", ours, storm, 20, 500)
    ours, steps = measure(law, 2048, 128, "1.01"), measure(peers.master_equation, 2048, "1.01", 128)
    faster("certified kicked law, N0 = 2048 | master equation", ours, steps, 25, 500)


def symbolic():
    for N0 in 12, 24:
        ours, peer = measure(symbolic_check, N0), measure(peers.sympy_defects, N0)
        faster(f"symbolic check, N0 = {N0} | sympy", ours, peer, 100, 1000)


def scale():
    site = 1000, 100
    direct = measure(peers.direct_mean_spin, 10**6, 1, *site)
    require(same(measure(mean_spin, 10**6, 1, *site).result, direct.result), "mean spin")
    ours = measure(mean_spin, 10**12, 1, 10**6, 10**4)
    faster("mean spin, N0 = 1e12 | direct sum at N0 = 1e6", ours, direct, 1, 500, compare=False)

    small, large = (measure(law, N0, N0 // 16, 1) for N0 in (6000, 60_000))
    growth("kicked law, N0 = 60,000 | N0 = 6,000", large, small, 30, 12, 1000)
    products = measure(peers.whole_row_products, 60_000, 1, 3750)
    faster("kicked law, N0 = 60,000 | whole-row products", large, products, 5, 1000)

    small, large = measure(long_law, 10**5), measure(long_law, 10**6)
    require(same(large.result, small.result), "unperturbed law")
    growth("unperturbed law, N0 = 1e6 | N0 = 1e5", large, small, 13, float("inf"), 2000)
    faster(
        "sweep of 48 points, two cores | one core", measure(sweep, 2), measure(sweep, 1), 1.7, 2000
    )


GROUPS = engine, symbolic, scale
