"""Stationary laws, limits and entropy production.

A closed class has one stationary law. Take one of its states away: the mean times spent in the
others between two visits to it, against the time spent in it, are the law up to a factor.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.irrational import Functions, irrational
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.extras import numpy
from pqexact.linear.network import Network
from pqexact.linear.solver import Weights, as_elements, carried, normalized, solver_for
from pqexact.markov.passage import Visits
from pqexact.markov.state_graph import Region
from pqexact.numbers.kinds import Number
from pqexact.process.dynamics import State


def closed_classes(region: Region) -> list[list[int]]:
    return region.network.classes(numpy.flatnonzero(region.network.is_trapped))


def only_class(region: Region, quantity: str) -> list[int]:
    classes = closed_classes(region)
    if len(classes) > 1:
        first, second = (quote(region.states[members[0]]) for members in classes[:2])
        raise InputError(
            f"This chain has {len(classes)} closed classes, such as those of {first} and of "
            f"{second}, and each has its own {quantity}. Use limit() for the long run from a "
            "start, and classes() to list them."
        )
    return classes[0]


def balance(
    arithmetic: Arithmetic[Raw], network: Network, weights: Weights, members: list[int]
) -> Row[Raw]:
    """The stationary law of one closed class."""
    if len(members) == 1:
        return [arithmetic.one]
    closed = network.within(members)
    home = solver_for(arithmetic, closed, weights).busiest()
    away = [node for node in range(closed.size) if node != home]
    leaving = closed.between([home], away)
    inflow = carried(arithmetic, [arithmetic.one], leaving, weights, len(away))
    times = solver_for(arithmetic, closed.within(away), weights).visits(inflow)
    return normalized(arithmetic, times, one_at=home)


def limit(arithmetic: Arithmetic[Raw], region: Region, start: State) -> Row[Raw]:
    """The share of each state in the closed classes, class by class."""
    classes, weights = closed_classes(region), region.weights(arithmetic)
    if len(classes) == 1:
        return balance(arithmetic, region.network, weights, classes[0])
    ends = [node for members in classes for node in members]
    arrivals, shares = iter(Visits(region, start, ends).arrivals(arithmetic)), list[Raw]()
    for members in arithmetic.watched(classes, "This limit"):
        chance = sum((next(arrivals) for _ in members), arithmetic.zero)
        shares += [chance * x for x in balance(arithmetic, region.network, weights, members)]
    return shares


def entropy_production(system: NumberSystem[Any], region: Region) -> Number | float:
    """The sum, over pairs of states, of the net current times log(w(x, y) / w(y, x))."""
    members = only_class(region, "entropy production")
    codes: dict[tuple[int, int], list[int]] = {}
    for x, y, code in region.network.within(members).edges():
        codes.setdefault((x, y), []).append(code)
    if any((y, x) not in codes for x, y in codes):
        return math.inf

    def ingredients(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
        given = region.weights(arithmetic)
        law = list(balance(arithmetic, region.network, given, members))
        weights, found = as_elements(arithmetic, given), [arithmetic.zero, arithmetic.one]
        for x, y in arithmetic.watched(codes, "This entropy production"):
            if x < y:
                forth, back = (_sum([weights[c] for c in codes[pair]]) for pair in ((x, y), (y, x)))
                if not arithmetic.is_zero(current := law[x] * forth - law[y] * back):
                    found += current, forth / back
        return found

    def formula(functions: Functions[Raw], row: Row[Raw]) -> Raw:
        pairs = zip(row[::2], row[1::2], strict=True)
        return functions.sum(current * functions.log(ratio) for current, ratio in pairs)

    return irrational(system, ingredients, formula)


def _sum(terms: Sequence[Raw]) -> Raw:
    return sum(terms[1:], terms[0])
