"""The tasks of the stores sweep-v2-NAME.jsonl, which commit fe6173a wrote over n = 2, 3, 4.

The store "named" holds the task `plain`, with task_id="thirds".
"""

from fractions import Fraction
from functools import partial

import mpmath
import numpy as np

import pqexact as pq


def lazy_step(T, x):
    return {x - 1: Fraction(1, 4), x: Fraction(1, 4), x + 1: Fraction(1, 2)}


magnet = pq.CurieWeiss(6, j0=1, digits=20)
walk = pq.Chain(4, 0, lazy_step)
final = pq.CurieWeiss(4, q="3/2").quench(pq.Kick(2, r=2)).law()
ring = pq.Ising([(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)], q="3/2")


def plain(n):
    return Fraction(n, 3), mpmath.mpf(n) / 7, np.arange(n) / 2


def model(n):
    return magnet.mean_spin(n, n), magnet.quench(pq.Kick(n)).law()


def chain(n):
    return walk.law(n), walk.stop(lambda T, x: x >= n - 1)


def _moment(masses, n):
    return masses.moment(n)


law = partial(_moment, final)


def graph(n):
    return ring.correlation(0, n), ring.quench().law(n)


def verdicts(n):
    process = pq.CurieWeiss(n + 1, q="3/2").quench()
    return (
        pq.check_martingale(process),
        pq.check_martingale(process, lambda T, M: M),
        pq.check_martingale(process, lambda T, M: float(process.forecast(T, M)) / 3),
        pq.check_optional_sampling(process, lambda T, M: M == 1),
        pq.Ball(n) * (1 / 3),
    )
