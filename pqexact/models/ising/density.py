"""The density of states: the same elimination, with x**(w s_u s_v) for each edge's weight."""

from __future__ import annotations

import math

from flint import fmpz_mpoly, fmpz_mpoly_ctx
from gmpy2 import mpq

from pqexact.arithmetic.rows.numerators import Term
from pqexact.errors import InputError, quote
from pqexact.models.ising.elimination import Elimination, Table
from pqexact.models.ising.magnet import Magnet
from pqexact.models.ising.orders import cheapest_plan

# Sparse polynomials, because weights like 0.7312 make a few powers of a very high degree.
_RING = fmpz_mpoly_ctx.get(("x", 1), "lex")


class _Costs:
    def size(self, term: Term) -> float:
        assert isinstance(term, fmpz_mpoly)
        return 100 + len(term) * (24 + int(term.coefficient(len(term) // 2)).bit_length() / 8)

    def seconds(self, size: float) -> float:
        return 5e-7 + 1e-9 * size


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
    plan = cheapest_plan(magnet, frozenset(range(magnet.N0)))
    steps = {spin: step for step, spin in enumerate(plan.order)}
    one, x = _RING.constant(1), _RING.gen(0)
    tables = [Table((step,), [one, one]) for step in steps.values()]
    for u, v, bond in magnet.edges:
        # The power of x counts, in steps of 2 * unit, how far the sum is above its least value.
        gain = x ** int(abs(bond.weight) / unit)
        alike, unlike = (gain, one) if bond.weight > 0 else (one, gain)
        tables.append(Table(tuple(sorted((steps[u], steps[v]))), [alike, unlike, unlike, alike]))
    remedy = "Use a narrower graph, or fewer different weights"
    total = Elimination(plan, _Costs(), remedy, even=True).total(tables, one)
    least = -sum(map(abs, weights), mpq(0))
    counts = sorted((least + 2 * unit * int(power), int(n)) for (power,), n in total.terms())
    return {int(level) if level.denominator == 1 else level: n for level, n in counts}
