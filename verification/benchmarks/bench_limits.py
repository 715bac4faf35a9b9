"""Long work is refused soon, and under a cap on the address space nothing aborts."""

import gc
import math
import resource
from fractions import Fraction
from functools import partial

import networkx
import numpy  # noqa: F401  (imports are not timed)
import sympy
from probe import forked, in_hand

import pqexact as pq

TARGET = 10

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
pq.Ising(grid(20, 40), J="0.44", h="0.1").log_partition_function()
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
pq.Ising(grid(200, 200), J="0.44").log_partition_function()
pq.Ising(grid(64, 64), q="3/2").partition_function()
pq.Ising(grid(14, 40), J="0.44").mean_response()
pq.MarkovChain(plane, (0, 0)).until(lambda xy: max(map(abs, xy)) > 100).mean_time()
pq.MarkovChain(plane, (0, 0), "ball").until(lambda xy: max(map(abs, xy)) > 450).mean_time()
pq.MarkovChain(plane, (0, 0)).stationary()
pq.MarkovChain(plane, (0, 0)).law(400)
pq.MarkovChain([["1/3", "2/3"], ["1/7", "6/7"]], 0).law(10**9)
pq.MarkovChain.from_rates(lambda n: {(n + 1) % 3000: n + 1}, 0).law(10**4)
pq.symbolic.Walk(r, {r + 1: q, r - 1: 1 - q}).martingales(40)
pq.symbolic.Walk(r, {r + 1: q, r - 1: 1 - q}).exit(0, sympy.Symbol("N"), r).time_moment(40)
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
    "far": lambda T, M: abs(M) >= 40,
    "coin": lambda history: {-1: Fraction(1, 3), 1: Fraction(2, 3)},
    "walk": lambda T, x: dict.fromkeys((x - 1, x, x + 1), Fraction(1, 3)),
    "plane": lambda s: {(s[0] + a, s[1] + b): Fraction(1, 4) for a in (-1, 1) for b in (-1, 1)},
    "spray": lambda T, x: {x + k: Fraction(1, 200) for k in range(200)},
}


def refused(text, seconds):
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
    with pq.set_limits(seconds=seconds):
        in_hand(eval(text, NAMES))


def refusals():
    """Under a limit of one second and a cap of 4 GiB, long work is refused within ten seconds."""
    gc.freeze()  # or each fork would copy the pages that a collection visits
    waits = []
    for text in LONG_JOBS.strip().splitlines():
        seconds, outcome = forked(partial(refused, text, 1), TARGET)
        waits.append(seconds if isinstance(outcome, pq.LimitError) else math.inf)
        if waits[-1] > TARGET:
            print(f"{text} was not refused: {outcome!r}", flush=True)
    print(
        f"{len(waits)} jobs under a limit of 1 s: the last was refused after {max(waits):.1f} s, "
        f"target {TARGET} s: {'met' if max(waits) < TARGET else 'MISSED'}"
    )


GROUPS = [refusals]
