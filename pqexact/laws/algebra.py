"""Sums over a measure's entries, and new entries from old."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.numbers.kinds import Number


def weighted_sum(
    arithmetic: Arithmetic[Raw], entries: LazyMasses, weight: Callable[[Any], Raw]
) -> Raw:
    row, keys = entries.row(arithmetic), entries.listed
    weights = [
        weight(key) if occupied else arithmetic.zero
        for key, occupied in zip(keys, arithmetic.support(row), strict=True)
    ]
    if not entries.parity:
        return arithmetic.dot(row, weights)
    # Pair M with -M, so that what the symmetry cancels is exactly zero.
    half = len(keys) // 2
    paired = [weights[i] + entries.parity * weights[~i] for i in range(half, len(keys))]
    if keys[half] == 0:
        paired[0] = weights[half] if entries.parity > 0 else arithmetic.zero
    return arithmetic.dot(row[half:], paired)


def moment(arithmetic: Arithmetic[Raw], entries: LazyMasses, n: int) -> Raw:
    if n and entries.over_sites:
        raise InputError(
            "This law is over (T, M), so a moment is ambiguous. Use .marginal('M'), "
            ".marginal('T') or .expect(lambda T, M: ...)."
        )
    if entries.parity == (1 if n % 2 else -1):
        return arithmetic.zero
    if n == 0:
        return weighted_sum(arithmetic, entries, lambda _: arithmetic.one)
    if n > 2:
        size = arithmetic.power_size(arithmetic.convert(entries.listed[-1]), n)
        arithmetic.afford("This moment", 3 * len(entries), size, len(entries))
    return weighted_sum(arithmetic, entries, lambda M: arithmetic.power(arithmetic.convert(M), n))


def variance(arithmetic: Arithmetic[Raw], entries: LazyMasses, is_law: bool) -> Raw:
    mean = moment(arithmetic, entries, 1)
    centre = arithmetic.anchor(mean) if is_law else 0  # about it, a narrow law does not cancel
    if centre:
        mean = weighted_sum(arithmetic, entries, lambda M: arithmetic.convert(M - centre))
    square = weighted_sum(arithmetic, entries, lambda M: arithmetic.convert((M - centre) ** 2))
    return square - mean * mean


def marginal(entries: LazyMasses, coordinate: int) -> LazyMasses:
    places = [site[coordinate] for site in entries]
    keys = sorted(set(places))
    return LazyMasses(keys, lambda a: _gather(a, keys, places, entries.row(a)), entries.system)


def combination(factors: Sequence[Number], parts: Sequence[LazyMasses]) -> LazyMasses:
    """The sum of factor * part, over the union of their keys."""
    if len({part.over_sites for part in parts}) > 1:
        raise InputError("One measure is over M and one over (T, M). Take .marginal('M').")
    places = [key for part in parts for key in part]
    keys = parts[0].listed if len(set(places)) == len(parts[0]) else sorted(set(places))
    inputs = [Factor("the factor", factor, is_log=False) for factor in factors]
    system = NumberSystem.choose(None, parts[0].system.digits, 1, inputs)
    for part in parts:
        system = system.join(part.system)

    def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
        terms = zip(map(arithmetic.convert, factors), parts, strict=True)
        scaled = [factor * mass for factor, part in terms for mass in part.row(arithmetic)]
        return _gather(arithmetic, keys, places, scaled)

    parity = parts[0].parity if len({part.parity for part in parts}) == 1 else 0
    return LazyMasses(keys, recipe, system, parity, sources=parts)


def _gather(
    arithmetic: Arithmetic[Raw], keys: Sequence[Any], places: Sequence[Any], masses: Row[Raw]
) -> Row[Raw]:
    """For each key, the sum of the masses whose place it is."""
    sums = dict.fromkeys(keys, arithmetic.zero)
    for place, mass in zip(places, masses, strict=True):
        sums[place] = sums[place] + mass
    return list(sums.values())
