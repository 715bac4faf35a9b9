"""No point costs ten times its neighbours.

Each public call is timed along lines through a base point. On a line of couplings, fields or
arithmetics, a point is compared with the line's median. On a line of sizes or digits, which rise,
it is compared with the points on either side. Exact, symbolic and rounded work are kinds apart.
Fields stop at h = 100. Beyond that an entropy or a covariance is what is left when hundreds of
digits have cancelled, and costs what those digits cost.

    python verification/benchmarks/bench_cliffs.py [part of a call's name ...]

With names it prints every point of those calls.
"""

import gc
import statistics
import sys
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import networkx
import numpy  # noqa: F401  (imports are not timed)
import sympy
from probe import forked, in_hand

import pqexact as pq

FLOOR = 0.005  # seconds; a point that takes less counts as taking this
PATIENCE = 6
TARGET = 10
DIGITS = [5, 15, 50, 120, 300]
q, r = sympy.symbols("q r", positive=True)


class Line(NamedTuple):
    call: str
    axis: str
    jobs: dict  # by the axis' value
    rising: bool = False


def law(model):
    return model.quench().law()


def kicked(model, *field, **factor):
    return model.quench(pq.Kick(model.N0 // 4, *field, **factor))


def site(model):
    return 2 * (model.N0 // 8), 2


def far(T, M):
    return abs(M) >= 12


def matrices(model):
    process, T = model.quench(), model.N0 // 2
    return (process.transfer_matrix(T + 1) @ process.transfer_matrix(T)).to_dict()


def recycled(model):
    return model.recycle(2 * (model.N0 // 4))


def moments(model):
    final = kicked(model).law()
    return final.mean(), final.variance(), final.moment(4)


DRAWDOWN = pq.StoppingRule(0, lambda peak, T, M: max(peak, M), lambda peak, T, M: peak - M >= 4)

# A call on a Curie-Weiss model, and its base size in balls, in rationals and in symbols.
CALLS = {
    "log Z, huge": (lambda m: m.log_partition_function(), 10**12, 0, 0),
    "mean spin, huge": (lambda m: m.mean_spin(*site(m)), 10**9, 0, 0),
    "susceptibility, large": (lambda m: m.susceptibility(*site(m)), 10**5, 0, 0),
    "early law, huge": (lambda m: m.quench(pq.Kick(3)).law(8), 10**7, 0, 0),
    "partition function": (lambda m: m.partition_function(), 3000, 300, 100),
    "free law": (lambda m: m.free_law(*site(m)), 3000, 120, 30),
    "law": (law, 4000, 140, 30),
    "law at half time": (lambda m: m.quench().law(m.N0 // 2), 1500, 120, 24),
    "kicked law": (lambda m: kicked(m).law(), 1000, 48, 14),
    "finitely kicked law": (lambda m: kicked(m, r=2).law(), 800, 40, 12),
    "response": (lambda m: m.response(m.N0 // 4), 800, 40, 12),
    "mean response": (lambda m: m.mean_response(), 32, 24, 8),
    "sensitivity": (lambda m: m.sensitivity(max, 3, 8), 1000, 100, 16),
    "covariance": (lambda m: m.quench().covariance(m.N0 // 4, m.N0), 800, 100, 24),
    "path weight": (lambda m: kicked(m).path_weight([1] * m.N0), 600, 100, 24),
    "table": (lambda m: m.quench().table(), 48, 40, 12),
    "moments": (moments, 800, 48, 14),
    "entropy": (lambda m: law(m).entropy(), 2000, 120, 0),
    "relative entropy": (lambda m: kicked(m).law().relative_entropy(law(m)), 600, 40, 0),
    "quantile": (lambda m: kicked(m).law().quantile("1/3"), 800, 48, 0),
    "modes": (lambda m: law(m).modes(), 2000, 140, 0),
    "conditioned": (lambda m: law(m).conditioned(lambda M: M > 0).map(abs), 2000, 100, 24),
    "to_numpy": (lambda m: law(m).to_numpy(), 2000, 140, 0),
    "martingale": (lambda m: pq.check_martingale(m.quench()), 48, 48, 24),
    "refutation": (lambda m: pq.check_martingale(kicked(m)), 64, 64, 24),
    "optional sampling": (lambda m: pq.check_optional_sampling(m.quench(), far), 48, 40, 16),
    "doob": (lambda m: pq.doob(m.quench(), [1, -1] * (m.N0 // 2)), 64, 48, 16),
    "prediction": (lambda m: pq.predict_final(kicked(m), m.N0 // 4), 400, 40, 12),
    "stop": (lambda m: m.quench().stop(far), 120, 64, 16),
    "stop with memory": (lambda m: m.quench().stop(DRAWDOWN), 40, 32, 14),
    "expectation": (lambda m: m.quench().expectation(abs)(0, 0), 56, 40, 14),
    "sample": (lambda m: m.quench().sample(10, seed=1), 56, 48, 0),
    "matrices": (matrices, 200, 48, 12),
    "recycled law": (lambda m: recycled(m).law(20, 0), 100, 16, 6),
    "recycled law, long": (lambda m: recycled(m).law(10**9, 0), 48, 0, 0),
    "stationary law": (lambda m: recycled(m).stationary(), 1000, 64, 16),
    "eigenvalues": (lambda m: recycled(m).eigenvalues(), 48, 32, 0),
    "relaxation time": (lambda m: recycled(m).relaxation_time(), 200, 64, 0),
    "saddle point": (lambda m: m.mean_field().law(), 40, 0, 0),
    "corrected saddle point": (lambda m: m.mean_field(2).law(4024, given=(4000, 4)), 10**4, 0, 0),
}


def sizes(base):
    return [base * n // 12 + odd for n, odd in ((8, 0), (10, 0), (12, 0), (12, 1), (14, 0))]


@cache
def critical(N0):
    """j0="critical", whose own fit is timed apart."""
    return Fraction(str(pq.CurieWeiss(N0, "critical").j0))


def lines(call, job, base, **axes):
    """A line for each axis. Those of sizes and of digits rise."""
    for axis, values in axes.items():
        jobs = {value: partial(job, **base | {axis: value}) for value in values}
        yield Line(call, axis, jobs, rising=axis in ("N0", "digits", "order", "stage"))


def curie_weiss():
    for name, (call, rounded, rational, symbolic) in CALLS.items():

        def job(call=call, **parameters):
            return call(pq.CurieWeiss(**parameters))

        dyadic = Fraction(rounded, 1 << rounded.bit_length())
        yield from lines(
            f"{name}, rounded",
            job,
            {"N0": rounded, "j0": "1.01"},
            N0=sizes(rounded),
            j0=[
                -(10**4),
                -30,
                -1,
                "-1e-30",
                0,
                "1e-30",
                dyadic,
                1,
                critical(rounded),
                3,
                30,
                10**4,
            ],
            h=[0, "1e-30", "0.1", -20, 100],
            digits=DIGITS,
            arithmetic=["ball", "mpmath"],
        )
        if rational:
            base = {"N0": rational, "q": "34/33"}
            couplings = ["1/30", "33/34", 1, "33/32", "34/33", 30]
            yield from lines(
                f"{name}, rational", job, base, N0=sizes(rational), q=couplings, r=[1, "3/2"]
            )
        if symbolic:
            base = {"N0": symbolic, "q": q}
            couplings = [q, 1 / q, sympy.exp(r)]
            yield from lines(f"{name}, symbolic", job, base, N0=sizes(symbolic), q=couplings)


GRAPH_CALLS = {
    "log Z": (lambda ising: ising.log_partition_function(), 7),
    "correlation": (lambda ising: ising.correlation((0, 0), (1, 2)), 7),
    "law": (lambda ising: ising.law(), 5),
    "density of states": (lambda ising: ising.density_of_states(), 5),
    "exchangeable": (lambda ising: law(ising.exchangeable()), 5),
    "kicked law": (lambda ising: kicked(ising).law(), 4),
    "martingale": (lambda ising: pq.check_martingale(c := ising.quench(), c.forecast), 3),
    "sample": (lambda ising: ising.quench().sample(10, seed=1), 4),
}


def graphs():
    for name, (call, width) in GRAPH_CALLS.items():

        def job(N0, call=call, width=width, **parameters):
            return call(pq.Ising(networkx.grid_2d_graph(N0 // width, width), **parameters))

        rows = [width * length for length in (4, 5, 6)]
        yield from lines(
            f"Ising {name}, rounded",
            job,
            {"N0": rows[1], "J": "0.44"},
            N0=rows,
            J=[-30, -1, 0, "1e-30", "0.44", "1/2", 30],
            h=[0, "1e-30", "0.1", -20],
            digits=[15, 50, 120],
            arithmetic=["ball", "mpmath"],
        )
        base = {"N0": rows[1], "q": "3/2"}
        yield from lines(f"Ising {name}, rational", job, base, q=["1/3", 1, "3/2", 2], r=[1, "3/2"])


def urn(N0, pull, **system):
    return pq.Process(N0, lambda T, M: pull * Fraction(M, T + 2), **system)


def lazy_walk(N0, pull, **system):
    return pq.Chain(
        N0, 0, lambda T, x: {x - 1: pull / 4, x: 1 - pull / 2, x + 1: pull / 4}, **system
    )


def listed(N0, pull, **system):
    return pq.Exchangeable([1 + pull * k * k for k in range(N0 + 1)], **system).quench(pq.Kick(4))


CHAIN_CALLS = {
    "law": lambda chain: chain.law(),
    "stop": lambda chain: chain.stop(far),
    "expectation": lambda chain: chain.expectation(abs)(0, 0),
    "martingale": pq.check_martingale,
    "sample": lambda chain: chain.sample(10, seed=1),
}


def chains():
    for kind, make in (("Process", urn), ("Chain", lazy_walk), ("Exchangeable", listed)):
        for name, call in CHAIN_CALLS.items():
            yield from lines(
                f"{kind} {name}",
                lambda call=call, make=make, **parameters: call(make(**parameters)),
                {"N0": 32, "pull": Fraction(1, 3), "arithmetic": "ball"},
                N0=[24, 32, 33],
                pull=[Fraction(x) for x in ("0", "1e-30", "1/3", "1/2", "1")],
                arithmetic=["ball", "mpmath", "rational", "symbolic"],
            )


def theory():
    symbolic = pq.symbolic
    yield from lines("mean spin series", symbolic.mean_spin_series, {}, order=range(2, 9))
    yield from lines("defect series", symbolic.defect_series, {}, order=range(2, 9))
    couplings = [-3, -1, 0, "1e-30", "1/4", "1/2", "0.7"]
    base = {"j0": "1/2"}
    yield from lines("defect bound", symbolic.defect_bound, base, j0=couplings, order=[0, 1, 2])
    yield from lines("critical series", symbolic.critical.series, {}, order=range(5))
    reals = [-(10**6), -30, -1, 0, "1e-30", "1/2", 2, 30, 10**6]
    base = {"x": 1, "tau": 0, "gamma": 0}
    yield from lines(
        "critical moments", symbolic.critical.moments, base, x=reals, gamma=reals, digits=DIGITS
    )
    fit = partial(pq.critical_coupling, method="fit")
    for name, call in (("critical j0", fit), ("bimodality", pq.bimodality_threshold)):
        yield from lines(name, call, {"N0": 256}, N0=[*(4**n for n in range(2, 9))], digits=DIGITS)


def methods():
    """Across the sizes at which one way of summing gives way to another."""

    def spin(**parameters):
        return pq.CurieWeiss(**parameters).mean_spin(3, 1)

    def early(N0, stage, j0):
        return pq.CurieWeiss(N0, j0).quench().law(stage)

    for j0 in (-1, "1/2", 1, 3):
        for digits in (50, 500):
            ladder = [*(4**n for n in range(3, 12)), 10**8, 10**12, 10**18]
            base = {"j0": j0, "digits": digits}
            yield from lines(f"mean spin, j0 = {j0}, {digits} digits", spin, base, N0=ladder)
        stages = [3**n for n in range(8)]
        yield from lines(f"early law, j0 = {j0}", early, {"N0": 50_000, "j0": j0}, stage=stages)


def cost(job):
    seconds, outcome = forked(lambda: in_hand(job()), PATIENCE)
    return min(max(seconds, FLOOR), PATIENCE), outcome


def steepest(line, seconds):
    """The largest ratio of a point to its neighbours, and that point."""
    if not line.rising:
        usual = statistics.median_low(seconds.values())
        return max((cost / usual, str(value)) for value, cost in seconds.items())
    steps = [pair[::way] for pair in pairwise(seconds) for way in (1, -1)]
    return max((seconds[value] / seconds[beside], str(value)) for value, beside in steps)


def cliffs(*names):
    gc.freeze()  # or each fork would copy the pages that a collection visits
    ratios, points = [], 0
    for line in (*curie_weiss(), *graphs(), *chains(), *theory(), *methods()):
        if names and not any(name in line.call for name in names):
            continue
        seconds = {}
        for value, job in line.jobs.items():
            seconds[value], error = cost(job)
            if error:
                sys.exit(f"{line.call}, at {line.axis} = {value}: {error!r}")
        if names:
            shown = (f"{value}: {cost:.2f}" for value, cost in seconds.items())
            print(f"{line.call}, {line.axis} =", *shown, sep="  ", flush=True)
        ratio, value = steepest(line, seconds)
        ratios.append((ratio, f"{line.call}, at {line.axis} = {value}"))
        points += len(seconds)
    ratios.sort(reverse=True)
    for ratio, place in ratios[:10]:
        print(f"{place:<70}{ratio:5.1f}x its neighbours")
    worst = ratios[0][0]
    print(
        f"{points} points on {len(ratios)} lines: the worst costs {worst:.1f}x its neighbours, "
        f"target under {TARGET}x: {'met' if worst < TARGET else 'MISSED'}"
    )


GROUPS = [cliffs]

if __name__ == "__main__":
    cliffs(*sys.argv[1:])
