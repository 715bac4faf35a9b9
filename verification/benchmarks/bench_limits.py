"""The estimates behind each LimitError are true within a factor of 10.

Each job runs to its end while every estimate that it makes is noted. The largest is the lowest
limit under which the job would be allowed, and is compared with what the job then took.

    python verification/benchmarks/bench_estimates.py [part of a job's text ...]
"""

import gc
import math
import sys
import time
from fractions import Fraction
from functools import partial
from types import SimpleNamespace

import networkx
import numpy  # noqa: F401  (imports are not timed)
import sympy
from harness import peak_megabytes
from probe import forked, in_hand

import pqexact as pq
from pqexact.limits import budget
from pqexact.models.exchangeable.triangle import CACHE

TARGET = 10
PATIENCE = 60
LEAST_SECONDS = 0.01  # smaller figures count as these, since no limit is set so low
LEAST_MEGABYTES = 20

JOBS = """
CW(300_000, 1).quench().law()
CW(3000, 1, digits=10_000).quench().law()
CW(240, q="241/240").quench().law()
CW(150, q=q).quench().law()
CW(20_000, 1).quench(Kick(5000)).law()
CW(20_000, 30).quench(Kick(5000)).law()
CW(1500, 1, digits=2000).quench(Kick(400)).law()
CW(6000, 1).quench(*map(Kick, range(100, 6000, 200))).law()
CW(80, q="81/80").quench(Kick(30)).law()
CW(64, q="65/64").quench(Kick(20, r=2)).law()
CW(28, q=q).quench(Kick(8)).law()
CW(14, q=q, r=r).quench(Kick(6)).law()
CW(14, q=1 + q).quench(Kick(6)).law()
pq.Exchangeable(sympy.symbols("w:9")).quench(Kick(4)).law()
CW(400, q="401/400").mean_spin(1, 1)
CW(10**7, q=1, r="3/2").partition_function()
CW(1000, q=2).mean_spin(1, 1)
CW(3000, q=1).quench(Kick(1000)).law().mean()
CW(300, q=1).mean_response()
CW(100, q=1 + q).mean_spin(1, 1)
pq.check_martingale(pq.Process(5000, confined), lambda T, M: 1)
pq.Process(3000, confined).law()
pq.Process(20_000, urn).sample(1, seed=1)
pq.Ising(grid(2, 600), J="0.44").law()
CW(200, q=q).mean_spin(1, 1)
CW(601, q=q).mean_spin(1, 1)
CW(10**12, 1, digits=1200).mean_spin(1, 1)
CW(10**12, -1, digits=500).mean_spin(1, 1)
CW(10**12, "0.5").quench().law(2000)
CW(10**12, -1).quench().law(100)
CW(10**6, -1, digits=1000).mean_spin(1, 1)
CW(200_000, 1).free_law(10, 2)
CW(20_000, 1).response(5000)
CW(72, q="73/72").response(24)
CW(250, 1).mean_response()
CW(250, 1).mean_response(method="law")
CW(64, q="65/64").mean_response()
CW(40, q="41/40").mean_response(method="law")
CW(18, q=q).mean_response()
CW(30, 1).sensitivity(max, 3, 18)
CW(20_000, 1).quench().covariance(5000, 15_000)
CW(200, q="201/200").quench().covariance(70, 140)
CW(20_000, 1).quench().path_weight([1, -1] * 10_000)
CW(400, 1).quench().table()
CW(90, q="91/90").quench().table()
CW(100, q="101/100").quench().law().moment(100_000)
CW(150, 1).mean_field().law()
CW(24, 1, digits=3000).mean_field().law()
CW(10**4, "0.5").mean_field(4).law(80)
pq.check_martingale(CW(200, 1).quench())
pq.check_martingale(CW(60, 1, digits=3000).quench())
pq.check_martingale(CW(180, q="181/180").quench())
pq.check_martingale(CW(90, q=q).quench())
pq.check_martingale(CW(40, q=q, r=r).quench())
pq.check_martingale(CW(24, q=1 + q).quench())
pq.check_martingale(CW(80, "0.5").mean_field())
pq.check_martingale(pq.Process(250, urn))
pq.check_martingale(pq.Process(24, slow))
CW(1000, 1).quench().law().expect(lambda M: slow(0, M))
pq.Chain(2, 0, spray).expectation(slow)(0, 0)
pq.check_optional_sampling(CW(1200, 1).quench(), far)
pq.doob(CW(600, 1).quench(), [1, -1] * 300)
pq.check_hidden_martingale(13, coin)
pq.check_hidden_martingale(400, lambda history: {1: 1})
pq.predict_final(CW(10_000, 1).quench(Kick(2000)), 2000)
pq.Process(400, urn).law()
pq.Process(300, urn, "ball").law()
pq.Process(60, urn, "symbolic").law()
pq.Process(20, lambda T, M: M / (T + q), "symbolic").law()
pq.Process(100, lambda T, M: Fraction(M, T + 2 + M * M)).law()
pq.Process(30, slow).law()
pq.Chain(200, 0, walk).law()
pq.Chain(150, 0, walk, "ball").expectation(abs)(0, 0)
pq.Chain(300, 0, walk).sample(1000, seed=1)
CW(700, 1).quench().stop(far)
CW(120, q="121/120").quench().stop(far)
CW(100, 1).quench().stop(drawdown)
CW(300, 1).quench().expectation(abs)(0, 0)
CW(90, q="91/90").quench().expectation(abs)(0, 0)
CW(600, 1).quench().sample(1, seed=1)
CW(10**5, 1).quench().stop(lambda T, M: T == 60)
CW(50, 1).quench().sample(20_000, seed=1)
CW(120, q="121/120").quench().sample(20, seed=1)
CW(20_000, 1).quench().transfer_matrix(10_000).to_dict()
CW(1000, 1).quench().transfer_matrix(500).to_sympy()
(CW(100, 1).recycle(40).matrix() ** 10**6).to_dict()
(CW(100, 1).recycle(60).matrix() ** 30).to_dict()
(CW(16, q="17/16").recycle(8).matrix() ** 300).to_dict()
CW(256, 1).recycle(128).law(10**9, 0)
CW(2000, 1).recycle(1000).law(300, 0)
CW(32, q="33/32").recycle(16).law(50, 0)
CW(8, q=q).recycle(4).law(40, 0)
CW(40_000, 1).recycle(20_000).stationary()
CW(400, 1).recycle(200).eigenvalues()
CW(20_000, 1).recycle(10_000).relaxation_time()
pq.Ising(grid(14, 14), J="0.44").log_partition_function()
pq.Ising(grid(14, 14), q="3/2").partition_function()
pq.Ising(grid(8, 8), q=q).partition_function()
pq.Ising(grid(10, 10), J="0.44").law()
pq.Ising(grid(10, 10), q="3/2").law()
pq.Ising(grid(11, 11), q=2).density_of_states()
pq.Ising(grid(6, 6), J="0.44").quench(Kick(9)).law()
pq.Ising(grid(10, 10), J="0.44").quench().sample(30, seed=1)
pq.Ising(grid(1, 10_000), q="3/2").correlation((0, 0), (0, 9999))
pq.symbolic.mean_spin_series(16)
pq.symbolic.defect_series(14)
pq.symbolic.defect_bound("0.9", order=8)
pq.symbolic.critical.series(6)
pq.symbolic.critical.moments(2, 1, 0, digits=500)
pq.critical_coupling(10**6, "fit", digits=200)
pq.verify(256)
pq.verify(64, q="65/64")
"""

# Each of these would run far past a limit of one second.
LONG_JOBS = """
CW(10**6, 1).quench(Kick(10**5)).law()
CW(10**4, 1).quench(*map(Kick, range(10, 10**4, 10))).law()
CW(3000, 1).quench(*(Kick(T, "0.1") for T in range(1, 3000))).law()
CW(200, q="201/200").quench(Kick(50)).law()
CW(100, q="101/100").quench(*map(Kick, range(1, 100))).law()
CW(64, q=q).quench(Kick(16)).law()
CW(1500, q=q).mean_spin(1, 1)
CW(200, q=1 + q).mean_spin(1, 1)
CW(10**18, -1, digits=10**4).mean_spin(1, 1)
CW(10**18, pq.Ball(-1, "1e-3"), h=1, digits=2).mean_spin(1, 1)
CW(10**12, 1).quench().law(10**6)
CW(10**12, 1).quench().sample(1000, seed=1)
CW(10**12, 1).quench().stop(far)
CW(10**6, 1).quench().stop(lambda T, M: M > 10**4)
pq.doob(CW(10**5, 1).quench(), [1] * 10**5)
CW(2500, 1).mean_response(method="law")
CW(150, q="151/150").mean_response()
CW(30, 1).sensitivity(lambda spins: slow(0, 0), 3, 19)
CW(200, q="201/200").quench().table()
CW(10**5, 1).quench().law().expect(lambda M: slow(0, M))
CW(10**5, 1).quench().law().map(lambda M: slow(0, M))
CW(10**5, 1, digits=3000).quench().law().entropy()
CW(3000, 1).mean_field().law()
CW(10**6, "0.5").mean_field(30).drift(5, 3)
CW(2000, 1).quench().expectation(abs)(0, 0)
CW(10**4, 1).recycle(5000).eigenvalues()
CW(32, q="33/32").recycle(16).law(1000, 0)
CW(3000, 1).recycle(2000).law(10**9, 0)
pq.check_martingale(CW(3000, 1).quench())
pq.check_martingale(CW(500, q="501/500").quench())
pq.check_martingale(pq.Process(200, slow))
pq.check_martingale(CW(300, 1).quench(), slow)
pq.check_optional_sampling(CW(300, 1).quench(), lambda T, M: bool(slow(T, M)))
pq.check_hidden_martingale(19, coin)
pq.Process(300, slow).law()
pq.Process(300, slow).table()
pq.Process(10**5, slow).path_weight([1] * 10**5)
pq.Process(10**5, slow).transfer_matrix(10**5 - 1).to_dict()
pq.Process(300, slow).covariance(100, 300)
pq.Process(300, slow).sample(10**4, seed=1)
pq.Process(80, lambda T, M: M / (T + q + M * M), "symbolic").law()
pq.Chain(3000, 0, walk).law()
pq.Chain(100, 0, spray).law()
pq.Ising(grid(20, 40), J="0.44").log_partition_function()
pq.Ising(grid(14, 14), q=q).partition_function()
pq.Ising(grid(6, 200), q="3/2").law()
pq.Ising(grid(12, 12), J="0.44").quench().law()
pq.Ising(grid(12, 300), J="0.44").quench().sample(100, seed=1)
pq.symbolic.mean_spin_series(40)
pq.symbolic.defect_series(40, 20)
pq.symbolic.defect_bound("0.999", order=30)
pq.symbolic.critical.series(14)
pq.symbolic.critical.moments(2, 1, 0, digits=10**4)
pq.critical_coupling(10**9, "fit", digits=1500)
pq.verify(4096)
pq.verify(4096, only="martingale")
"""


def slow(T, M):
    """A drift whose cost no formula knows."""
    return sum(range(100_000)) * 0


NAMES = {
    "pq": pq,
    "CW": pq.CurieWeiss,
    "Kick": pq.Kick,
    "Fraction": Fraction,
    "sympy": sympy,
    "grid": networkx.grid_2d_graph,
    "q": sympy.Symbol("q", positive=True),
    "r": sympy.Symbol("r", positive=True),
    "slow": slow,
    "urn": lambda T, M: Fraction(M, T + 2),
    "confined": lambda T, M: Fraction(-M, 3),
    "far": lambda T, M: abs(M) >= 40,
    "coin": lambda history: {-1: Fraction(1, 3), 1: Fraction(2, 3)},
    "walk": lambda T, x: dict.fromkeys((x - 1, x, x + 1), Fraction(1, 3)),
    "spray": lambda T, x: {x + k: Fraction(1, 200) for k in range(200)},
    "drawdown": pq.StoppingRule(0, lambda top, T, M: max(top, M), lambda top, T, M: top - M >= 20),
}


def noting_estimates(job):
    """The largest estimates of job(), each with its work, the bytes cached, and the megabytes."""
    largest = {"seconds": (0, "no estimate"), "memory": (0, "no estimate")}

    def note(work, remedy, **needs):
        for name in largest.keys() & needs.keys():
            largest[name] = max(largest[name], (needs[name], work))

    require = budget.require
    for name, module in sys.modules.items():
        if name.startswith("pqexact") and getattr(module, "require", None) is require:
            module.require = note
    budget.time = SimpleNamespace(monotonic=time.process_time)  # the clock of the measurement
    pq.set_limits(seconds=0.5)  # so that a loop's pace is soon trusted
    before = peak_megabytes()
    in_hand(job())
    return largest, CACHE.size, peak_megabytes() - before


def chosen(jobs, parts):
    return [x for x in jobs.strip().splitlines() if any(part in x for part in parts or [""])]


def ratio(estimate, measured, least):
    return max(estimate, least) / max(measured, least)


def estimates(*parts):
    gc.freeze()  # or each fork would copy the pages that a collection visits
    times, memories = [], []
    print(f"{'':<66}{'seconds':^17}{'megabytes':^15}\n{'':<66}estimate   true  estimate  true")
    for text in chosen(JOBS, parts):
        seconds, outcome = forked(partial(noting_estimates, partial(eval, text, NAMES)), PATIENCE)
        if not isinstance(outcome, tuple):
            sys.exit(f"{text} did not finish: {outcome!r}")
        largest, cached, megabytes = outcome
        (expected, work), (memory, _) = largest["seconds"], largest["memory"]
        memory += cached  # rows that are kept for later have a bound of their own
        times.append(ratio(expected, seconds, LEAST_SECONDS))
        memories.append(ratio(memory / 1e6, megabytes, LEAST_MEGABYTES))
        off = not all(1 / TARGET <= x <= TARGET for x in (times[-1], memories[-1]))
        print(
            f"{text:<66}{expected:8.2f}{seconds:7.2f}{memory / 1e6:10.0f}{megabytes:6.0f}",
            f"MISSED: {work}" * off,
            flush=True,
        )
    for name, ratios in (("seconds", times), ("memory", memories)):
        met = min(ratios) >= 1 / TARGET and max(ratios) <= TARGET
        print(
            f"{len(ratios)} estimates of {name}: {min(ratios):.2f}x to {max(ratios):.1f}x the "
            f"truth, target within {TARGET}x: {'met' if met else 'MISSED'}"
        )


def refused(text):
    with pq.set_limits(seconds=1):
        in_hand(eval(text, NAMES))


def refusals(*parts):
    """Under a limit of one second, long work is refused within ten."""
    waits = []
    for text in chosen(LONG_JOBS, parts):
        seconds, outcome = forked(partial(refused, text), TARGET)
        waits.append(seconds if isinstance(outcome, pq.LimitError) else math.inf)
        if waits[-1] > TARGET:
            print(f"{text} was not refused: {outcome!r}", flush=True)
    seconds = max(waits, default=0)
    print(
        f"{len(waits)} jobs under a limit of 1 s: the last was refused after {seconds:.1f} s, "
        f"target {TARGET} s: {'met' if seconds < TARGET else 'MISSED'}"
    )


GROUPS = [estimates, refusals]

if __name__ == "__main__":
    for group in GROUPS:
        group(*sys.argv[1:])
