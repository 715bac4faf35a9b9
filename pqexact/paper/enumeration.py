"""Second routes, on a magnet small enough for every configuration and for symbols."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate, combinations, product
from typing import Any

import sympy
from gmpy2 import mpq

from pqexact.checks.verdict import Verdict
from pqexact.paper.setting import Setting
from pqexact.process.kick import Kick
from pqexact.process.lattice import magnetizations

N0, T0, Q = 8, 3, mpq(9, 8)

_r = sympy.Symbol("r", positive=True)


def against_hamiltonian(small: Setting) -> Verdict:
    def sides() -> Iterator[tuple[Any, Any, Any]]:
        for T in range(N0):
            for M in magnetizations(T):
                weights = {
                    free: Q ** (sum(a * b for a, b in combinations(free, 2)) + M * sum(free))
                    for free in product((-1, 1), repeat=N0 - T)
                }
                up = sum(w for free, w in weights.items() if free[0] > 0) / sum(weights.values())
                yield (T, M), small.process.transfer_weights(T, M)[1], up

    return small.agree("the transfer weights follow from the Hamiltonian", sides)


def _slope(expression: sympy.Expr) -> sympy.Expr:
    """d/dh at h = 0, for r = exp(h)."""
    return expression.diff(_r).subs(_r, 1)


def against_derivative(small: Setting) -> Verdict:
    law, response = small.model.quench(Kick(T0, r=_r)).law(), small.model.response(T0)
    return small.agree(
        "the response is the derivative of the kicked law",
        lambda: ((M, response[M], _slope(law[M])) for M in law),
    )


def against_path_derivative(small: Setting) -> Verdict:
    stopped = small.model.quench(Kick(T0, r=_r)).stop(lambda T, M: M >= 3)
    chance = stopped.expect(lambda T, M: M >= 3)
    weighted = small.model.sensitivity(lambda spins: max(accumulate(spins)) >= 3, T0)
    return small.agree(
        "E[q A] is the derivative of the chance that the running maximum reaches 3",
        lambda: [(None, weighted, _slope(chance))],
    )
