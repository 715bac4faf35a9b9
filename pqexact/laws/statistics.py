"""Quantiles and entropies of a law."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Container
from typing import Any

from pqexact.arithmetic.base import Arithmetic, Raw, Row
from pqexact.arithmetic.factor import Factor
from pqexact.arithmetic.irrational import irrational
from pqexact.arithmetic.system import NumberSystem
from pqexact.errors import InputError, UndecidedError, quote
from pqexact.laws import algebra
from pqexact.laws.keys import as_label
from pqexact.laws.lazy_masses import LazyMasses
from pqexact.numbers.kinds import Number
from pqexact.numbers.parameters import has_symbols, read_number


def mass_of(arithmetic: Arithmetic[Raw], law: LazyMasses, keys: Container[Any]) -> Raw:
    """The probability of `keys`. That of all the keys is 1, with no rounding."""
    support = arithmetic.support(law.row(arithmetic))
    if all(key in keys for key, occupied in zip(law, support, strict=True) if occupied):
        return arithmetic.one
    return algebra.weighted_sum(arithmetic, law, lambda key: arithmetic.convert(int(key in keys)))


def positions(law: LazyMasses, wanted: str) -> dict[Any, Number]:
    """The number that each key stands for. A float is the decimal that it prints as."""
    algebra.require_numbers(law, wanted)
    numbers = {
        key: key if isinstance(key, int) else read_number(key, "a key", infinite=True)
        for key in law
    }
    for key in filter(has_symbols, law):
        raise InputError(
            f"The key {quote(key)} holds a symbol, so the keys have no order. Use law.subs first."
        )
    return numbers


def quantile(law: LazyMasses, p: Number) -> Any:
    numbers = positions(law, "a quantile")
    keys = sorted(numbers, key=numbers.__getitem__)
    rank = {key: i for i, key in enumerate(keys)}

    def reaches(arithmetic: Arithmetic[Raw], i: int) -> bool:
        # cdf - p = (1 - p) * below - p * above, in which a far tail is not lost beside 1.
        below, above = arithmetic.convert(1 - p), -arithmetic.convert(p)
        on_mirror = law.mirror is not None and keys[i] + keys[i + 1] == 2 * law.mirror
        if on_mirror and arithmetic.is_zero(below + above):
            return True  # by symmetry the cdf is exactly 1/2 here
        gap = algebra.weighted_sum(arithmetic, law, lambda key: below if rank[key] <= i else above)
        try:
            return arithmetic.sign(gap) >= 0
        except UndecidedError as undecided:
            raise UndecidedError(
                f"The quantile depends on whether cdf({as_label(keys[i])}) reaches p. {undecided}"
            ) from None

    inner = range(len(keys) - 1)  # at the last key the cdf is 1
    level = NumberSystem.choose(None, law.system.digits, 1, [Factor("p", p, is_log=False)])
    system = law.system.join(level)
    return keys[system.decide(lambda a: bisect_left(inner, True, key=lambda i: reaches(a, i)))]


def standard_deviation(law: LazyMasses) -> Number:
    return irrational(
        law.system,
        lambda arithmetic: [algebra.variance(arithmetic, law, is_law=True)],
        lambda functions, variance: functions.sqrt(variance[0]),
    )


def entropy(law: LazyMasses) -> Number:
    def masses(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
        row = law.row(arithmetic)
        return [arithmetic.one] if sum(arithmetic.support(row)) == 1 else row

    return irrational(law.system, masses, lambda f, row: -f.sum(map(f.x_log_x, row)))


class _Singular(Exception):
    """One law has mass where the other has none."""


def relative_entropy(law: LazyMasses, other: LazyMasses) -> Number | float:
    """The sum of q * x log x, with x = p / q. For equal exact laws each term is exactly zero."""
    algebra.shared_names([law, other])
    places = {key: index for index, key in enumerate(other)}

    def pairs(arithmetic: Arithmetic[Raw]) -> Row[Raw]:
        if law is other:
            return [arithmetic.one, arithmetic.one]
        terms, theirs, doubtful = [], other.row(arithmetic), []
        for key, p in zip(law, law.row(arithmetic), strict=True):
            q = theirs[places[key]] if key in places else arithmetic.zero
            if arithmetic.is_zero(p):
                continue
            if arithmetic.is_zero(q) and arithmetic.differs_from_zero(p):
                raise _Singular
            if arithmetic.differs_from_zero(q):
                terms += [q, p / q]
            else:
                doubtful.append((p, q))
        # `sign` raises for a rounded mass that may be zero, so what is left is exact.
        if any(arithmetic.sign(q) == 0 and arithmetic.sign(p) for p, q in doubtful):
            raise _Singular
        return terms

    try:
        return irrational(
            law.system.join(other.system),
            pairs,
            lambda f, row: f.sum(row[i] * f.x_log_x(row[i + 1]) for i in range(0, len(row), 2)),
        )
    except _Singular:
        return math.inf
