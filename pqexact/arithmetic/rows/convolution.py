"""Rows of binomials, and convolution with them term by term."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Protocol, TypeVar

from pqexact.arithmetic.base import Arithmetic, Raw
from pqexact.limits.watch import watched

if TYPE_CHECKING:
    from typing_extensions import Self


class Summand(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...


Term = TypeVar("Term", bound=Summand)

_LONG_SUM = 1000  # terms, from which one entry may take long by itself


def binomials(n: int, one: Raw, divide: Callable[[Raw, int], Raw] = operator.truediv) -> list[Raw]:
    """C(n, 0) .. C(n, n), of the same type as `one`."""
    half = [one]
    for k in watched(range(n // 2), "A row of binomials"):
        half.append(divide(half[-1] * (n - k), k + 1))
    return half + half[: (n + 1) // 2][::-1]


def some_binomials(arithmetic: Arithmetic[Raw], n: int, ks: range) -> list[Raw]:
    """C(n, k) for each k, where some k lies in 0..n."""
    first = max(ks.start, 0)
    row = [arithmetic.zero] * (first - ks.start) + [arithmetic.binomial(n, first)]
    for k in watched(range(first, ks.stop - 1), "A row of binomials"):
        row.append(row[-1] * (n - k) / (k + 1))
    return row


def convolve(row: Sequence[Term], kernel: Sequence[Term], start: int, count: int) -> list[Term]:
    """`count` entries of the convolution with a row of binomials, term by term."""
    steps = len(kernel) - 1
    if steps == 1:  # Pascal's rule
        return [row[0], *map(operator.add, row, row[1:]), row[-1]][start : start + count]
    if len(row) == 1:
        return [row[0] * x for x in watched(kernel[start : start + count], "A convolution")]
    entries = []
    for i in watched(range(start, start + count), "A convolution"):
        low, high = max(0, i - steps), min(len(row), i + 1)
        # The kernel is symmetric, so kernel[i - j] is kernel[steps - i + j].
        terms: Iterator[Term]
        terms = map(operator.mul, row[low:high], kernel[steps - i + low : steps - i + high])
        if high - low > _LONG_SUM:
            terms = watched(terms, "A convolution", total=high - low)
        entries.append(sum(terms, next(terms)))
    return entries
