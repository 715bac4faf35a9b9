"""The mean of growth**t times a polynomial in t, where t is the time of arrival.

In the notation of `passage`, weighing each step by the growth g turns A into A + s, where s is
1/g - 1 for steps, and -log g for rates. So

    E[t (t + 1) ... (t + k - 1) g**t; arrival] = k! g**-k (m / (A + s)**(k + 1)) R.

With rates the left side has t**k, and the right side no g**-k. For s < 0 the mean is finite only if
the inverse of A + s has no negative entry, which is when all the pivots of A + s are positive.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.errors import UndecidedError
from pqexact.linear.solver import as_elements, carried, solver_for
from pqexact.linear.state_reduction import StateReduction
from pqexact.markov.passage import Visits, power_from_rising


class Diverges(Exception):
    """The mean of |g|**t is infinite."""


def weighted_arrivals(
    arithmetic: Arithmetic[Raw],
    visits: Visits,
    growth: Raw,
    polynomials: Mapping[int, Mapping[int, Raw]],
) -> list[Raw]:
    """The mean's terms, for {end: {k: coefficient of t**k}}. With rates, `growth` is log g."""
    region, ends = visits.region, list(polynomials)
    is_rate, weights = region.graph.is_continuous, region.weights(arithmetic)
    if not is_rate and arithmetic.is_zero(growth):  # only a start in the target counts
        at_once = zip(ends, visits.masses(arithmetic, ends), strict=True)
        return [mass * polynomials[end].get(0, 0) for end, mass in at_once]
    # The other states cannot lead to these ends, so no divergence among them counts.
    distances = region.network.distances(ends, backwards=True)
    nodes = [node for node in visits.inside if distances[node] >= 0]
    network, links = region.network.within(nodes), region.network.between(nodes, ends)
    leaking = network.leaking(len(weights))  # at the rate s

    def reduced(s: Raw, examine: Callable[[Raw], object]) -> StateReduction[Raw]:
        elements = [*as_elements(arithmetic, weights), s]
        edges = [(i, j, elements[code]) for i, j, code in leaking.edges()]
        return StateReduction(network.size, edges, arithmetic.remedy, examine)

    def require_positive(pivot: Raw) -> None:
        if arithmetic.is_zero(pivot) or arithmetic.falls_below_zero(pivot):
            raise Diverges
        if not arithmetic.differs_from_zero(pivot):
            raise UndecidedError("Cannot decide whether the observable has a mean at the stop.")

    divide: Callable[[Row[Raw]], Row[Raw]]
    if arithmetic.is_zero(s := -growth if is_rate else 1 / growth - 1):
        divide = solver_for(arithmetic, network, weights).visits
    elif _is_positive(arithmetic, s):
        divide = solver_for(arithmetic, leaking, [*as_elements(arithmetic, weights), s]).visits
    elif is_rate or not arithmetic.falls_below_zero(growth):
        divide = reduced(s, require_positive).solve
    else:
        reduced(-1 / growth - 1, require_positive)
        divide = reduced(s, lambda pivot: None).solve

    row, rising = visits.masses(arithmetic, nodes), []
    for j in range(1 + max(map(max, polynomials.values()))):
        row = divide(row) if nodes else row
        scale = arithmetic.one if is_rate else arithmetic.power(growth, -j)
        rising.append([x * scale for x in carried(arithmetic, row, links, weights, len(ends))])
    rising[0] = [x + y for x, y in zip(rising[0], visits.masses(arithmetic, ends), strict=True)]
    return [
        c * factor * rising[j][place]
        for place, end in enumerate(ends)
        for k, c in polynomials[end].items()
        for j, factor in power_from_rising(k, is_rate).items()
    ]


def _is_positive(arithmetic: Arithmetic[Raw], x: Raw) -> bool:
    with suppress(UndecidedError):  # the pivots may still have clear signs
        return arithmetic.is_negative(-x)
    return False
