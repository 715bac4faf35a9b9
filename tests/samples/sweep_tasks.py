"""The tasks of the stores sweep-v1-NAME.jsonl, which release 0.1.0 wrote over n = 2, 3, 4."""

from collections import namedtuple

import mpmath
import numpy as np
import sympy

import pqexact as pq

Row = namedtuple("Row", "n squares")
model = pq.CurieWeiss(6, j0=1, digits=10)


def shapes(n):
    parts = pq.doob(pq.CurieWeiss(n, q=2).quench(), [1] * n, lambda T, M: M)
    f = sympy.Function("f", positive=True)
    return {"row": Row(np.int64(n), np.arange(n) ** 2 / 2), "doob": parts, "f": f(n)}


def balls(n):
    return model.mean_spin(n, n), model.quench().law(n), pq.check_martingale(model.quench())


def floats(n):
    return pq.CurieWeiss(n, q="3/2", arithmetic="mpmath").quench().law().variance()


def third(n):
    return mpmath.mpf(int(n)) / 7
