"""A row times exp(t Q), for a generator Q, with all the digits of every entry.

Let L be at least every state's total rate. Then P = I + Q / L has no negative entry, and exp(t Q)
is the mean of P**k over a Poisson law of mean L t. Nothing cancels in that sum, and the mass of its
dropped tail goes into every radius. For a long time, exp(t Q / 2**s) is squared s times instead.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from itertools import count

from flint import arb, arb_mat

from pqexact.arithmetic.base import Raw, Row
from pqexact.arithmetic.enclosures import Enclosures
from pqexact.limits import costs
from pqexact.limits.budget import require, saturated
from pqexact.limits.watch import watched
from pqexact.linear.squaring import is_coarse, squared_stochastic
from pqexact.numbers import dyadic
from pqexact.numbers.context import Working

Entries = dict[tuple[int, int], arb]

_WORK = "The law at this time"
_REMEDY = "Ask for an earlier time or for limit(), or use fewer states"
_TAYLOR_PRODUCTS = 12  # about as many as Arb's exponential takes


def apply_exponential(
    arithmetic: Enclosures[Raw], rates: Mapping[tuple[int, int], Raw], time: Raw, row: Row[Raw]
) -> Row[Raw]:
    """For rates (from, to) off the diagonal, and a time above zero. Every node must get mass."""
    masses, size = [arithmetic.ball(x) for x in row], len(row)
    jumps = {pair: arithmetic.ball(rate * time) for pair, rate in rates.items()}
    totals = [arb(0)] * size
    for (i, _), jump in jumps.items():
        totals[i] += jump
    mean = max(dyadic.finite(total).upper() for total in totals)
    if mean.is_zero():
        return row
    jumps |= {(i, i): mean - total for i, total in enumerate(totals)}
    halvings = max(dyadic.magnitude(mean) or 0, 0)
    terms = saturated(1 << min(halvings, 400)) + arithmetic.bits
    by_steps = 2 * terms * len(jumps)
    by_squares = (halvings + _TAYLOR_PRODUCTS) * size**3 / costs.DENSE_SPEEDUP
    seconds = min(by_steps, by_squares) * costs.ball_product(arithmetic.bits)
    memory = 0 if by_steps < by_squares else 12 * size**2 * arithmetic.size(arithmetic.one)
    require(_WORK, _REMEDY, seconds=seconds, memory=memory)
    if by_steps < by_squares:
        law = _mixture(jumps, mean, masses, arithmetic.bits)
    else:
        is_careful = is_coarse([jump for (i, j), jump in jumps.items() if i != j])
        squared = partial(_squared, jumps, mean, masses, halvings, is_careful)
        law = _until_sharp(squared, arithmetic.bits)
    return [arithmetic.element(x) for x in law]


def _mixture(jumps: Entries, mean: arb, masses: list[arb], bits: int) -> list[arb]:
    """Term k is the Poisson weight of k, times masses P**k. `jumps` is L t P."""
    columns: list[list[tuple[int, arb]]] = [[] for _ in masses]
    for (i, j), jump in jumps.items():
        columns[j].append((i, jump))
    weight = (-mean).exp()
    law = term = [mass * weight for mass in masses]
    for k in watched(count(1), _WORK, _REMEDY, total=math.ceil(float(mean))):
        term = [sum([term[i] * jump for i, jump in column], arb(0)) / k for column in columns]
        law = [x + y for x, y in zip(law, term, strict=True)]
        weight *= mean / k
        if k + 1 > mean:
            # Each later weight is at most mean / (k + 1) times the one before it.
            tail = (weight * mean / (k + 1 - mean)).upper()
            least = tail * arb((1, bits))
            if all(x.upper() > least for x in law):
                return [x + arb(0, tail) for x in law]
    raise AssertionError


def _squared(
    jumps: Entries, mean: arb, masses: list[arb], halvings: int, is_careful: bool
) -> list[arb]:
    matrix, share = arb_mat(len(masses), len(masses)), arb((1, -halvings))
    for (i, j), jump in jumps.items():
        matrix[j, i] = jump * share
    matrix = matrix.exp() * (-mean * share).exp()
    for _ in watched(range(halvings), _WORK, _REMEDY):
        matrix = squared_stochastic(matrix) if is_careful else matrix * matrix
    return list((matrix * arb_mat(len(masses), 1, masses)).entries())


def _until_sharp(compute: Callable[[], list[arb]], bits: int) -> list[arb]:
    """Arb bounds its series by one error for all entries, which may swamp a tiny one."""
    before = None
    for doublings in range(8):
        with Working(bits << doublings):
            law = compute()
        blur = max((x.rad() for x in law if not x > 0), default=None)
        if blur is None or (before is not None and 256 * blur > before):  # the input is to blame
            break
        before = blur
    return law
