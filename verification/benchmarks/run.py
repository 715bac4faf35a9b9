"""Speed and memory, as ratios measured in one run.

    python verification/benchmarks/run.py [engine] [symbolic] [scale]

Every job runs in a fresh process, so no cache is warm. The clock starts after the imports and stops
when every value is in hand. A job shorter than six seconds is run five times, for the median.
The exit status is 1 if two results differ; a missed target is reported, and is no error.
"""

import os
import platform
import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from typing import NamedTuple

import peers
from flint import arb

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


def both_series(order):
    spin, defect = pq.symbolic.mean_spin_series(order), pq.symbolic.defect_series(order)
    return len(spin) == len(defect) == order + 1 and defect[1] == 0 != defect[2]


def long_law(N0):
    values = law(N0, j0=1)
    return lambda: sum(values[1:], values[0]).contains(1)  # checked after the clock stops


def sweep(workers):
    def task(shift):
        return pq.CurieWeiss(30_000, j0=1 + shift / 1000).quench(pq.Kick(1875)).law().mean()

    if workers == 1:
        return [task(shift) for shift in range(48)]
    return pq.sweep(task, {"shift": range(48)}, workers=workers)


class Run(NamedTuple):
    seconds: float
    megabytes: float
    result: object


def timed(job, arguments):
    if job is peers.storm_law:
        import stormpy  # noqa: F401 (its import is not timed)
    start = time.perf_counter()
    result = job(*arguments)
    seconds = time.perf_counter() - start
    megabytes = peak_megabytes()
    if callable(result):
        result = result()
    elif isinstance(result, list):
        result = [pq.Ball(x) if isinstance(x, arb) else x for x in result]
    return Run(seconds, megabytes, result)


def peak_megabytes():
    if sys.platform == "linux":  # where getrusage would count the parent's peak as well
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


@cache
def measure(job, *arguments):
    runs = []
    while not runs or (runs[0].seconds < 6 and len(runs) < 5):
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
            runs.append(process.submit(timed, job, arguments).result())
    return runs[0]._replace(seconds=statistics.median(run.seconds for run in runs))


def same(ours, theirs):
    if not isinstance(ours, list):
        return ours is theirs is True
    return all(
        a.overlaps(b) and b.rad <= abs(b.mid) * 1e-45 if isinstance(a, pq.Ball) else a == b
        for a, b in zip(ours, theirs, strict=True)
    )


def require(agreed, name):
    if not agreed:
        sys.exit(f"{name}: the results differ")


def report(name, ours, other, figure, met):
    print(
        f"{name:<58}{ours.seconds:8.3f} s {ours.megabytes:5.0f} MB | {other.seconds:7.3f} s "
        f"{other.megabytes:5.0f} MB | {figure}: {'met' if met else 'MISSED'}",
        flush=True,
    )


def faster(name, ours, peer, target, megabytes, compare=True):
    require(not compare or same(ours.result, peer.result), name)
    ratio = peer.seconds / ours.seconds
    met = ratio >= target and ours.megabytes < megabytes
    report(name, ours, peer, f"{ratio:.1f}x faster, target {target}x", met)


def growth(name, large, small, time_target, memory_target, megabytes):
    slower, larger = large.seconds / small.seconds, large.megabytes / small.megabytes
    met = slower <= time_target and larger <= memory_target and large.megabytes < megabytes
    figure = f"{slower:.1f}x the time, {larger:.1f}x the memory, target {time_target}x the time"
    report(name, large, small, figure, met)


def engine():
    ours, storm = measure(law, 80, None, None, "81/80"), measure(peers.storm_law, 80, "81/80")
    faster("exact law, N0 = 80 | Storm", ours, storm, 100, 500)
    ours, storm = measure(law, 64, 4, None, "65/64"), measure(peers.storm_law, 64, "65/64", 4)
    faster("exact kicked law, N0 = 64 | Storm", ours, storm, 20, 500)
    ours, steps = measure(law, 2048, 128, "1.01"), measure(peers.master_equation, 2048, "1.01", 128)
    faster("certified kicked law, N0 = 2048 | master equation", ours, steps, 25, 500)


def symbolic():
    small, large = measure(peers.sympy_defects, 12), measure(peers.sympy_defects, 24)
    faster("symbolic check, N0 = 12 | sympy", measure(symbolic_check, 12), small, 100, 1000)
    faster(
        "symbolic check, N0 = 64 | sympy at N0 = 24", measure(symbolic_check, 64), large, 1, 1000
    )
    faster("both series to order 10 | sympy at N0 = 24", measure(both_series, 10), large, 1, 1000)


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


if __name__ == "__main__":
    groups = {group.__name__: group for group in (engine, symbolic, scale)}
    if not set(sys.argv[1:]) <= set(groups):
        sys.exit(__doc__)
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for name in sys.argv[1:] or groups:
        groups[name]()
