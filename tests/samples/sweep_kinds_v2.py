"""The task of sweep-v2-kinds.jsonl, which commit fe6173a wrote with one point for each of KINDS.

They are the kinds of our own objects that it could store.
"""

from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import sympy

import pqexact as pq

q = sympy.Symbol("q", positive=True)


def magnet(**options):
    return pq.CurieWeiss(3, **(options or {"q": 2})).quench()


def coin(p):
    return pq.Chain(2, 0, lambda T, x: {x: 1 - p, x + 1: p})


def ring():
    return pq.Ising([(0, 1), (1, 2), (2, 0)], q=2)


def report():
    return pq.verify(4, q=2, T0=2, only="martingale")


def inner_sweep():
    with ThreadPoolExecutor(1) as executor:
        return pq.sweep(lambda n: {"half": Fraction(n, 2)}, {"n": [1, 2]}, executor)


KINDS = {
    "kick": lambda: [pq.Kick(2), pq.Kick(1, r=2), pq.Kick(1, h="1/3")],
    "measure": lambda: magnet().law() - magnet(q=3).law(),
    "symbolic law": lambda: magnet(q=q).law(2),
    "law in mpmath": lambda: magnet(j0=1, arithmetic="mpmath", digits=20).law(2),
    "law from floats": lambda: pq.Process(2, lambda T, M: 0.1, "ball", 20).law(),
    "stopped law": lambda: coin(Fraction(1, 3)).stop(lambda T, x: x == 1),
    "graph state": lambda: list(ring().quench().stop(lambda T, s: T == 2)),
    "law of graph states": lambda: ring().quench().stop(lambda T, s: T == 2),
    "density of states": lambda: ring().density_of_states(),
    "mean response": lambda: pq.CurieWeiss(3, q=2).mean_response(),
    "doob": lambda: pq.doob(magnet(), [1, -1, 1], lambda T, M: M),
    "bounded verdict": lambda: pq.check_martingale(magnet(j0=1, digits=20)),
    "refuted verdict": lambda: pq.check_martingale(ring().quench(), lambda T, s: s.M),
    "optional sampling": lambda: pq.check_optional_sampling(magnet(), lambda T, M: M == 1),
    "proof": lambda: pq.symbolic.prove_identity((q + 1) ** 2, q**2 + 2 * q + 1),
    "derivation": lambda: pq.symbolic.prove_martingale().steps,
    "series": lambda: pq.symbolic.mean_spin_series(1),
    "moments": lambda: pq.symbolic.critical.moments(0, 0, 0, digits=5),
    "report": report,
    "finding": lambda: report()[0],
    "sweep": inner_sweep,
}


def kinds(name):
    return KINDS[name]()
