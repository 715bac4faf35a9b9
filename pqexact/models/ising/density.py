"""The density of states: the same elimination, with x**(w s_u s_v) for each edge's weight."""

from __future__ import annotations

import math

import sympy
from gmpy2 import mpq

from pqexact.arithmetic.symbols.polynomials import Polynomial
from pqexact.errors import InputError, quote
from pqexact.limits.budget import require
from pqexact.limits.watch import watched
from pqexact.models.ising.elimination import Elimination
from pqexact.models.ising.equilibrium import NO_DETERMINANTS
from pqexact.models.ising.magnet import Magnet
from pqexact.models.ising.orders import cheapest_plan

_REMEDY = "Use a narrower graph, or fewer different weights"
_LEVEL_BYTES = 400


def density_of_states(magnet: Magnet) -> dict[int | mpq, int]:
    weights: list[mpq] = [edge.bond.weight for edge in magnet.edges]
    for (u, v, _), weight in zip(magnet.edges, weights, strict=True):
        if not isinstance(weight, mpq):
            raise InputError(
                f"The edge {quote((magnet.nodes[u], magnet.nodes[v]))} has the weight "
                f"{quote(weight)}, so equal energies cannot be told. Give rational weights."
            )
    unit = mpq(
        math.gcd(*(int(w.numerator) for w in weights)) or 1,
        math.lcm(*(int(w.denominator) for w in weights)),
    )
    # The polynomials are sparse, because weights like 0.7312 make a few powers of a high degree.
    x = Polynomial.variable(sympy.Symbol("x"))
    plan, one = cheapest_plan(magnet.neighbours), x**0
    remedy = f"{NO_DETERMINANTS}they give no density of states. {_REMEDY}"
    elimination = Elimination(plan, [one, one], Polynomial.size, remedy)
    for u, v, bond in magnet.edges:
        # The power of x counts, in steps of 2 * unit, how far the sum is above its least value.
        gain = x ** int(abs(bond.weight) / unit)
        elimination.add((u, v), (one, gain) if bond.weight > 0 else (gain, one))
    total, least = elimination.total().terms, -sum(map(abs, weights), mpq(0))
    require("The density of states", _REMEDY, memory=_LEVEL_BYTES * len(total))
    counts: dict[int | mpq, int] = {}
    for k in watched(range(len(total))[::-1], "The density of states", _REMEDY):
        level = least + 2 * unit * int(total.monomial(k)[0])
        counts[int(level) if level.denominator == 1 else level] = int(total.coefficient(k))
    return counts
