"""Sums over a measure's entries, and new entries from old."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.symbols.conditions import open_conditions
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, quote
from pqexact.laws.keys import Names, in_order, is_number, usual_names
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.limits.watch import watched
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import read_number


def weighted_sum(
    arithmetic: Arithmetic[Raw], entries: LazyMasses, weight: Callable[[Any], Raw]
) -> Raw:
    row, keys = entries.row(arithmetic), entries.listed
    visited = watched(keys, "This sum over every key", "Give a faster function")
    weights = [
        weight(key) if occupied else arithmetic.zero
        for key, occupied in zip(visited, arithmetic.support(row), strict=True)
    ]
    if not entries.parity:
        return arithmetic.dot(row, weights)
    # Pair M with -M, so that what the symmetry cancels is exactly zero.
    half = len(keys) // 2
    paired = [weights[i] + entries.parity * weights[~i] for i in range(half, len(keys))]
    if keys[half] == 0:
        paired[0] = weights[half] if entries.parity > 0 else arithmetic.zero
    return arithmetic.dot(row[half:], paired)


def total(arithmetic: Arithmetic[Raw], entries: LazyMasses) -> Raw:
    if not entries or entries.parity < 0:
        return arithmetic.zero
    return weighted_sum(arithmetic, entries, lambda _: arithmetic.one)


def require_numbers(entries: LazyMasses, wanted: str) -> None:
    """Refuse to give `wanted`, like "a mean", unless the keys are numbers."""
    if entries.over_sites:
        first, second = entries.names
        raise InputError(
            f"This law is over ({first}, {second}), so {wanted} is ambiguous. Use "
            f".marginal('{second}'), .marginal('{first}') or "
            f".expect(lambda {first}, {second}: ...)."
        )
    for key in () if isinstance(entries.listed, range) else entries:
        if not is_number(key):
            raise InputError(
                f"The {entries.names[0]} {quote(key)} is not a number, so {wanted} has no meaning. "
                "Say which number you mean, by law.map(f) or by chain.law(of=f)."
            )


def key_value(arithmetic: Arithmetic[Raw], key: Any) -> Raw:
    """A float that looks typed, like 0.25, is that decimal. Another is a rounded result."""
    if isinstance(key, float) and float(f"{key:.12g}") == key:
        return arithmetic.convert(read_number(key, "a key"))
    return arithmetic.accept(key, "The function that made the keys")


def moment(arithmetic: Arithmetic[Raw], entries: LazyMasses, n: int) -> Raw:
    if n == 0:
        return total(arithmetic, entries)
    require_numbers(entries, "a moment")
    if entries.parity == (1 if n % 2 else -1):
        return arithmetic.zero
    if n > 2:
        ends = entries.listed[0], entries.listed[-1]
        size = max(arithmetic.power_size(key_value(arithmetic, key), n) for key in ends)
        arithmetic.afford("This moment", 3 * len(entries), size)
    return weighted_sum(
        arithmetic, entries, lambda M: arithmetic.power(key_value(arithmetic, M), n)
    )


def variance(arithmetic: Arithmetic[Raw], entries: LazyMasses, is_law: bool) -> Raw:
    mean = moment(arithmetic, entries, 1)
    if is_law and sum(arithmetic.support(entries.row(arithmetic))) == 1:
        return arithmetic.zero
    centre = arithmetic.anchor(mean) if is_law else 0  # about it, a narrow law does not cancel

    def offset(M: Any) -> Raw:
        return key_value(arithmetic, M) - centre

    if centre:
        mean = weighted_sum(arithmetic, entries, offset)
    square = weighted_sum(arithmetic, entries, lambda M: arithmetic.power(offset(M), 2))
    return square - mean * mean


def image(entries: LazyMasses, places: Mapping[Any, Hashable], names: Names) -> LazyMasses:
    """The mass of each key, moved to its place. A key that has no place is dropped."""
    kept = [i for i, key in enumerate(entries) if key in places]
    targets = [places[entries.listed[i]] for i in kept]
    keys = in_order(targets)

    def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
        row = entries.row(arithmetic)
        scaled = arithmetic.rescaled(row)  # so that no fraction is reduced before it is asked for
        sums = _gather(arithmetic, keys, targets, [scaled[i] for i in kept])
        if scaled is row or not any(support := arithmetic.support(scaled)):
            return sums
        i = support.index(True)
        return arithmetic.multiply(sums, [row[i] / scaled[i]] * len(sums))

    parity = entries.parity if entries.parity and keys and _is_odd(places) else 0
    return LazyMasses(keys, recipe, entries.system, parity, [entries], names)


def _is_odd(places: Mapping[Any, Any]) -> bool:
    return all(
        isinstance(place, numbers.Real) and places.get(-key) == -place
        for key, place in places.items()
    )


def divided(entries: LazyMasses, whole: LazyMasses, event: str) -> LazyMasses[Any]:
    """The masses over the total of `whole`, which is the probability of `event`."""

    def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
        mass = total(arithmetic, whole)
        if not arithmetic.differs_from_zero(mass) and arithmetic.sign(mass) == 0:
            raise InputError(f"{event} has probability 0. Condition on something that can happen.")
        open_conditions().add_divisor(mass)
        return arithmetic.multiply(entries.row(arithmetic), [1 / mass] * len(entries))

    sources = [entries, whole]
    return LazyMasses(entries.listed, recipe, whole.system, entries.parity, sources, entries.names)


def shared_names(parts: Sequence[LazyMasses]) -> Names:
    """What the keys of several measures are. M, which is the default, gives way to other names."""
    pairs = [part for part in parts if part.over_sites]
    singles = [part for part in parts if not part.over_sites]
    for part in singles if pairs else ():
        if not all(isinstance(key, tuple) and len(key) == 2 for key in part):
            raise InputError(
                f"One measure is over {part.names[0]} and one over ({', '.join(pairs[0].names)}). "
                f"Take .marginal('{pairs[0].names[1]}')."
            )
    named = [part.names for part in singles or pairs if part.names != usual_names(part.listed[0])]
    return (named or [parts[0].names])[0]


def combination(factors: Sequence[Number], parts: Sequence[LazyMasses]) -> LazyMasses:
    """The sum of factor * part, over the union of their keys."""
    names = shared_names(parts)
    places = [key for part in parts for key in part]
    keys = parts[0].listed if len(set(places)) == len(parts[0]) else in_order(places)
    inputs = [Factor("the factor", factor, is_log=False) for factor in factors]
    system = NumberSystem.choose(None, parts[0].system.digits, 1, inputs)
    for part in parts:
        system = system.join(part.system)

    def recipe(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
        terms = zip(map(arithmetic.convert, factors), parts, strict=True)
        scaled = [factor * mass for factor, part in terms for mass in part.row(arithmetic)]
        return _gather(arithmetic, keys, places, scaled)

    parity = parts[0].parity if len({part.parity for part in parts}) == 1 else 0
    return LazyMasses(keys, recipe, system, parity, parts, names)


def _gather(
    arithmetic: Arithmetic[Raw], keys: Sequence[Any], places: Sequence[Any], masses: Row[Raw]
) -> Row[Raw]:
    """For each key, the sum of the masses whose place it is."""
    sums = dict.fromkeys(keys, arithmetic.zero)
    for place, mass in zip(places, masses, strict=True):
        sums[place] = sums[place] + mass
    return list(sums.values())
