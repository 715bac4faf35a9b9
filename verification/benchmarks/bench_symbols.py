"""Symbolic laws, the prover, and the estimates behind a refusal of symbolic work."""

import re

import sympy
from harness import faster, measure
from release import measure_release

import pqexact as pq

q, r, x, y, z = sympy.symbols("q r x y z")


def all_entries(N0, kick):
    entries = list(pq.CurieWeiss(N0, q=q).quench(pq.Kick(kick)).law().values())
    return lambda: [entry.xreplace({q: sympy.Integer(2)}) for entry in entries]  # after the clock


def powers(n):
    left, right = (x + y + z + 1) ** n * (x - y) ** n, sympy.expand((x + y + z + 1) * (x - y)) ** n
    return pq.symbolic.prove_identity(left, right).status == "proved"


JOBS = {
    "mean spin, N0 = 200": lambda: pq.CurieWeiss(200, q=q).mean_spin(1, 1),
    "partition function, N0 = 3000": lambda: pq.CurieWeiss(3000, q=q).partition_function(),
    "mean spin at q = 1 + x, N0 = 80": lambda: pq.CurieWeiss(80, q=1 + x).mean_spin(1, 1),
    "kicked law, N0 = 48": lambda: pq.CurieWeiss(48, q=q).quench(pq.Kick(12)).law(),
    "kicked law in q and r, N0 = 20": lambda: pq.CurieWeiss(20, q=q, r=r).quench(pq.Kick(7)).law(),
    "law of 301 weights": lambda: pq.Exchangeable(sympy.symbols("w:301")).quench().law(150),
    "check, N0 = 128": lambda: pq.check_martingale(pq.CurieWeiss(128, q=q).quench()),
    "law of a drift, N0 = 80": lambda: pq.Process(80, lambda T, M: x * M / 99, "symbolic").law(),
}


def run(name):
    JOBS[name]()


def least_limit(name):
    """The least `seconds` under which the job runs, from the refusals on the way to it."""
    limit = 1e-3
    while True:
        try:
            with pq.set_limits(seconds=limit):
                run(name)
                return limit
        except pq.LimitError as refusal:
            limit = 1.3 * float(re.search(r"needs about (\S+) seconds", str(refusal))[1])


def symbols():
    ours, release = measure(all_entries, 32, 8), measure_release(all_entries, 32, 8)
    faster("all entries in a symbolic q, N0 = 32, kicked | release", ours, release, 3, 1000)
    ours, release = measure(powers, 20), measure_release(powers, 20)
    faster("an identity of 20th powers | release", ours, release, 10, 1000)


def symbolic_estimates():
    for name in JOBS:
        seconds, estimate = measure(run, name).seconds, least_limit(name)
        verdict = "met" if 0.1 < estimate / seconds < 10 else "MISSED"
        print(
            f"{'symbolic ' + name:<58}{seconds:8.3f} s | estimated {estimate:.3f} s | "
            f"{estimate / seconds:.2f}x, target within 10x: {verdict}",
            flush=True,
        )


GROUPS = symbols, symbolic_estimates
